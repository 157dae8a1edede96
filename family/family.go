package family

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
)

// Family is a family of initial value problems. Get one from Load or Parse.
// It is immutable and safe for concurrent use.
type Family familyfile.Family

// Names returns the names of the built-in families, in alphabetical order.
func Names() []string { return familyfile.Builtins() }

// Load returns the built-in family of that name, or else reads the file at that path.
func Load(nameOrPath string) (*Family, error) { return wrap(familyfile.Load(nameOrPath)) }

// Parse reads the contents of a family file. The file name appears in errors,
// and names the family if the contents do not.
func Parse(file string, data []byte) (*Family, error) { return wrap(familyfile.Parse(file, data)) }

// Name returns the family's name.
func (f *Family) Name() string { return f.compiled().Name() }

// Horizon returns the time at which trajectories end. They start at 0.
func (f *Family) Horizon() float64 { return f.compiled().Horizon() }

// Steps returns the range of step sizes. Its ends may be equal.
func (f *Family) Steps() (smallest, largest float64) { return f.compiled().Steps() }

// States returns the names of the states, in the order of the state vector.
func (f *Family) States() []string { return slices.Clone(f.compiled().System().States) }

// Parameters returns the names of the parameters that vary between tasks and that the equations or outputs read.
func (f *Family) Parameters() []string { return slices.Clone(f.compiled().System().Parameters) }

// Outputs returns the names of the extra columns that solving gives.
func (f *Family) Outputs() []string { return slices.Clone(f.compiled().System().Outputs) }

// Source returns a family file that includes the changes made by Set, but not the rows of WithTasks.
func (f *Family) Source() string { return f.compiled().Source() }

// Set returns a family with values replaced, as in "a=uniform(2, 3)", "horizon=10"
// or "step=[0.02, 0.2]". A state's name means its initial value; write
// "equations.u=..." for its derivative.
func (f *Family) Set(assignments ...string) (*Family, error) {
	return wrap(f.compiled().Set(assignments...))
}

// WithTasks returns a family whose tasks are the rows of a CSV file. The header
// names parameters and states, and a value without a column keeps its expression.
func (f *Family) WithTasks(path string) (*Family, error) {
	return wrap(f.compiled().WithTasksFile(path))
}

func (f *Family) compiled() *familyfile.Family { return (*familyfile.Family)(f) }

func wrap(m *familyfile.Family, err error) (*Family, error) { return (*Family)(m), err }
