package family

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/family/internal/sbml"
	"github.com/rknn-gpu/rknn-gpu/family/internal/trial"
	"github.com/rknn-gpu/rknn-gpu/family/internal/xpp"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// ImportOptions are the choices that a model file leaves open. The zero value is ready to use.
type ImportOptions struct {
	// Horizon is the end time. At 0 it is the model's own, or else one that a trial solve proposes.
	Horizon float64
	// Vary turns each nonzero parameter and initial value x into a uniform range, x ± Vary·|x|.
	// It is from 0 up to but excluding 1.
	Vary float64
	// Progress, if not nil, is told what part of the trial solve's greatest work is done.
	Progress func(fraction float64)
}

// Imported is a model as a family.
type Imported struct {
	Family *Family  // its Source is the family file
	Notes  []string // what to know or edit; they also head the file
	Stiff  bool     // stability, not accuracy, limits the steps of explicit methods
}

// Import reads an SBML or XPPAUT model, and proposes steps and scales for it from a trial solve.
// It opens no other file. What is not an ODE, such as an event or a delay, is refused with its
// name and line. docs/import.md describes both formats.
func Import(ctx context.Context, path string, options ImportOptions) (*Imported, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	m, err := readModel(path)
	if err != nil {
		return nil, err
	}
	budget := trial.NewBudget(ctx, options.Progress)
	settings := model.Settings{Horizon: cmp.Or(options.Horizon, m.Horizon), Vary: options.Vary}
	if settings.Horizon == 0 {
		settings.Horizon, err = proposeHorizon(budget, m)
		if err != nil {
			return nil, err
		}
	}
	draft, err := m.Write(settings)
	if err != nil {
		return nil, err
	}
	proposal, err := trial.Run(budget, draft.Family, m.Step)
	if err != nil {
		return nil, draft.LocateError(err)
	}
	notes := m.Notes
	for _, note := range proposal.Notes {
		notes = append(notes, draft.Locate(note))
	}
	if !proposal.Varies {
		notes = append(notes, `every value is fixed, so the family is a single task; to train on a set of them, `+
			`give entries of [parameters] and [initial] ranges, as in k = "uniform(0.9, 1.1)"`)
	}
	settings.Smallest, settings.Largest, settings.Scales = proposal.Smallest, proposal.Largest, proposal.Scales
	settings.Comments = []string{fmt.Sprintf("Imported from %s. The steps and scales come from a trial solve.", filepath.Base(path))}
	for _, note := range notes {
		settings.Comments = append(settings.Comments, "Note: "+strings.Replace(note, path, filepath.Base(path), 1))
	}
	draft, err = m.Write(settings)
	if err != nil {
		return nil, err
	}
	// Read again under its own name, which later messages give with its own lines.
	f, err := familyfile.Parse(stem(path)+".toml", []byte(draft.Source()))
	if err != nil {
		return nil, err
	}
	return &Imported{Family: (*Family)(f), Notes: notes, Stiff: proposal.Stiff}, nil
}

// Horizons beyond these would leave no room in a float64 for steps and their powers.
const shortestHorizon, longestHorizon = 1e-100, 1e100

func (o ImportOptions) check() error {
	if o.Horizon != 0 && !(o.Horizon >= shortestHorizon && o.Horizon <= longestHorizon) {
		return fault.Inputf("the horizon is %g; give a time from %g to %g", o.Horizon, shortestHorizon, longestHorizon)
	}
	if o.Vary < 0 || o.Vary >= 1 || math.IsNaN(o.Vary) {
		return fault.Inputf("a variation of %g%% is out of range; give one from 0 to below 100%%, so that values keep their signs", 100*o.Vary)
	}
	return nil
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// readModel tells the formats apart by content, as SBML files have many extensions.
func readModel(path string) (*model.Model, error) {
	text, err := textio.ReadFile(path, model.MaxFileSize)
	if err != nil {
		return nil, err
	}
	read := xpp.Read
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case strings.HasPrefix(strings.TrimSpace(text), "<"):
		read = sbml.Read
	case extension == ".toml":
		return nil, fault.Inputf("%s is a family file already; use it as it is", path)
	case slices.Contains([]string{".xml", ".sbml"}, extension):
		return nil, fault.Inputf("%s does not start as XML does, with <; check that it is the right file", path)
	case extension == ".dif":
		return nil, fault.Inputf("%s holds XPPAUT's difference equations, and a family has only ODEs; import an .ode file", path)
	}
	m, err := read(path, text)
	if err != nil {
		return nil, err
	}
	m.Name = cmp.Or(model.Prose(m.Name), model.Prose(stem(path)), "model")
	return m, m.Finish()
}

// proposeHorizon solves the model with its own values, so that varying them does not move the horizon.
func proposeHorizon(budget *trial.Budget, m *model.Model) (float64, error) {
	draft, err := m.Write(model.Settings{Horizon: 1})
	if err != nil {
		return 0, err
	}
	horizon, reason, err := trial.Horizon(budget, draft.Family)
	if err != nil {
		return 0, draft.LocateError(err)
	}
	m.Notes = append(m.Notes, fmt.Sprintf("the model has no end time, so the horizon of %g is a guess (%s); set it to the time that you need", horizon, reason))
	return horizon, nil
}
