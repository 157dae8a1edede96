package tableau_test

import (
	"bytes"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/stability"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const memoryFixture = "testdata/version2.json"

func TestVersion2Opens(t *testing.T) {
	starter := load(t, "ssp3")
	starter.Source = ""
	want := &tableau.Tableau{
		Name: "decay-2m2", Source: "A fixture: every key that version 2 adds, with made-up values",
		A: [][]float64{{0, 0}, {1.25, 0}}, B: []float64{0.75, 0.5},
		Memory: &tableau.Memory{
			Slopes:  [][]float64{{0, 0}, {-0.5, 0.125}, {0.25, -0.125}},
			States:  [][]float64{{0, 0}, {0.25, -0.0625}, {0.125, 0.125}},
			Starter: starter,
		},
		Training: &tableau.Training{
			FamilyName: "decay", Family: "horizon = 2\nstep = 0.05\n[initial]\ny = \"uniform(1, 2)\"\n[equations]\ny = \"-y\"\n",
			Step: [2]float64{0.05, 0.05}, Horizon: 2, FamilyOrder: 1, Seed: 1, Device: "cpu",
			Settings: tableau.Settings{Method: "search", Stages: 2, Memory: new(2), Error: 0.001},
		},
	}
	got := load(t, memoryFixture)
	if !reflect.DeepEqual(got, want) || !slices.Equal(got.C(), []float64{0, 0.75}) {
		t.Errorf("read %+v\nwith %+v, %+v and nodes %v", got, got.Memory, got.Training, got.C())
	}
	path := filepath.Join(t.TempDir(), "saved.json")
	if err := want.Save(path); err != nil {
		t.Fatal(err)
	}
	if saved := readFile(t, path); !bytes.Equal(saved, bytes.ReplaceAll(readFile(t, memoryFixture), []byte("\r"), nil)) {
		t.Errorf("saved as\n%s", saved)
	}
}

func TestMistakesInMemoryAreExplained(t *testing.T) {
	for want, edit := range map[string][]string{
		":11: memory needs format version 2":                 {`"version": 2`, `"version": 1`},
		`:11: unknown key "memroy"; did you mean "memory"`:   {`"memory": {`, `"memroy": {`},
		`:11: the key "slopes" stands outside "memory"`:      {`"memory": {`, `"slopes": [], "notes": {`},
		":11: memory must be an object":                      {`"memory": {`, `"memory": 2, "notes": {`},
		`:11: memory lacks the key "states"`:                 {`"states"`, `"stages"`},
		`:17: the key "slopes" appears twice`:                {`"states"`, `"Slopes"`},
		":12: slopes has 2 rows; give 3":                     {"[-0.5, 0.125],", ""},
		":19: row 2 of states has 1 entries":                 {"[0.25, -0.0625]", "[0.25]"},
		":13: row 1 of slopes is not zero":                   {"\"slopes\": [\n      [0,", "\"slopes\": [\n      [1,"},
		`:14: entry 1 of row 2 of slopes is "half"`:          {"-0.5", `"half"`},
		":19: row 2 of states has 1e+20 as entry 2":          {"-0.0625", "1e20"},
		":22: starter must be an object":                     {`"starter": {`, `"starter": "rk4", "notes": {`},
		`:22: starter lacks the key "b"`:                     {`"b": [0.1666`, `"weights": [0.1666`},
		":27: the starter's row 3 of a has 0.5 in column 3":  {"0.25, 0.25, 0]", "0.25, 0.25, 0.5]"},
		":10: b_embedded is for adaptive steps":              {`"b": [0.75`, `"b_embedded": [1, 0], "b": [0.75`},
		":10: entry 2 of c is 1.25, but row 2 of a sums to ": {`"b": [0.75`, `"c": [0, 1.25], "b": [0.75`},
	} {
		text := strings.ReplaceAll(string(readFile(t, memoryFixture)), "\r", "")
		_, err := tableau.Parse("m.json", []byte(strings.Replace(text, edit[0], edit[1], 1)))
		wantInputError(t, err, "m.json"+want)
	}
	method := load(t, memoryFixture)
	method.Memory.Starter = method
	wantInputError(t, method.Validate(), "starter without memory")
}

func TestAdamsMethodsHaveTheirOrders(t *testing.T) {
	var names []string
	for _, method := range tableau.Adams() {
		names = append(names, method.Name)
		analysis := method.Analyze()
		if order := int(method.Name[len(method.Name)-1] - '0'); analysis.ClassicalOrder != order || method.Memory.Starter.Name != "vern7" {
			t.Errorf("%s has order %d", method.Name, analysis.ClassicalOrder)
		}
		if roots := analysis.ParasiticRoots; !slices.Equal(roots, make([][2]float64, len(method.Memory.Slopes[0]))) {
			t.Errorf("%s has the parasitic roots %v", method.Name, roots)
		}
	}
	if got := strings.Join(names, " "); got != "ab2 ab3 ab4 ab5 ab6 abm3 abm4 abm5 abm6 abm7 abm8 abm9" {
		t.Errorf("the methods are %s", got)
	}
	abm4 := load(t, "abm4")
	got := slices.Concat(abm4.A[1][:1], abm4.Memory.Slopes[1], abm4.B, abm4.Memory.Slopes[2])
	if want := []float64{23. / 12, -16. / 12, 5. / 12, 19. / 24, 9. / 24, -5. / 24, 1. / 24}; !slices.Equal(got, want) {
		t.Errorf("abm4 has %v, want %v", got, want)
	}
	for name, want := range map[string]float64{"ab2": 0, "ab3": 12 / (5 * math.Sqrt(11)), "ab5": 0, "ab6": 0, "abm3": 1.2} {
		if got := float64(load(t, name).Analyze().ImaginaryStability); !near(got, want, 1e-7) {
			t.Errorf("%s: imaginary interval %v, want %v", name, got, want)
		}
	}
	// The root −1 leaves the circle at ρ(−1)/σ(−1).
	for name, want := range map[string]float64{"ab2": 1, "ab3": 6. / 11, "ab4": 3. / 10, "ab5": 90. / 551} {
		if got := float64(load(t, name).Analyze().RealStability); !near(got, want, 1e-8) {
			t.Errorf("%s: real interval %v, want %v", name, got, want)
		}
	}
}

// twoStep is yₙ₊₁ = yₙ + state·(yₙ₋₁ − yₙ) + h·(b·fₙ + slope·fₙ₋₁).
func twoStep(t *testing.T, state, b, slope float64) tableau.Analysis {
	memory := &tableau.Memory{Slopes: [][]float64{{0}, {slope}}, States: [][]float64{{0}, {state}}, Starter: load(t, "rk4")}
	return (&tableau.Tableau{A: [][]float64{{0}}, B: []float64{b}, Memory: memory}).Analyze()
}

func TestFamousTwoStepMethods(t *testing.T) {
	leapfrog := twoStep(t, 1, 2, 0)
	if leapfrog.ClassicalOrder != 2 || leapfrog.ParasiticRoots[0] != [2]float64{-1, 0} || leapfrog.RealStability != 0 || !near(float64(leapfrog.ImaginaryStability), 1, 1e-6) {
		t.Errorf("leapfrog: %+v", leapfrog)
	}
	// The only one of order 3 is not zero-stable.
	unstable := twoStep(t, 5, 4, 2)
	if unstable.ClassicalOrder != 3 || unstable.ParasiticRoots[0] != [2]float64{-5, 0} || unstable.RealStability != 0 || unstable.ImaginaryStability != 0 {
		t.Errorf("order 3: %+v", unstable)
	}
}

// randomMemory is consistent and zero-stable, and has no other order.
func randomMemory(t *testing.T, rng *rand.Rand, stages, memory int) *tableau.Tableau {
	method := randomMethod(rng, stages)
	method.Memory = &tableau.Memory{Starter: load(t, "heun2")}
	for row := range stages + 1 {
		slopes, states := make([]float64, memory), make([]float64, memory)
		for l := 0; row > 0 && l < memory; l++ {
			slopes[l], states[l] = 0.2*rng.NormFloat64(), (rng.Float64()-0.5)/float64(memory*memory)
			if row == stages {
				method.B[0] -= slopes[l] - float64(l+1)*states[l]
			}
		}
		method.Memory.Slopes, method.Memory.States = append(method.Memory.Slopes, slopes), append(method.Memory.States, states)
	}
	return method
}

// growthFactors are the eigenvalues of a step on y' = zy, written as a real matrix on the states kept.
func growthFactors(method *tableau.Tableau, z complex128) []complex128 {
	kept := len(method.Memory.Slopes[0]) + 1
	step := mat.NewDense(2*kept, 2*kept, nil)
	for column := range kept {
		past := make([]complex128, kept)
		past[column] = 1
		var points []complex128
		for i, row := range append(slices.Clone(method.A), method.B) {
			y := past[0]
			for l, earlier := range past[1:] {
				y += complex(method.Memory.States[i][l], 0)*(earlier-past[0]) + complex(method.Memory.Slopes[i][l], 0)*z*earlier
			}
			for j, point := range points {
				y += complex(row[j], 0) * z * point
			}
			points = append(points, y)
		}
		for i, y := range slices.Concat(points[len(points)-1:], past[:kept-1]) {
			step.Slice(2*i, 2*i+2, 2*column, 2*column+2).(*mat.Dense).Copy(mat.NewDense(2, 2, []float64{real(y), -imag(y), imag(y), real(y)}))
		}
	}
	var eigen mat.Eigen
	eigen.Factorize(step, mat.EigenNone)
	return eigen.Values(nil)
}

func TestStabilityWithMemoryMatchesEigenvalues(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for trial := range 48 {
		method := randomMemory(t, rng, 1+trial%3, 1+trial%4)
		analysis := method.Analyze()
		growth := func(z complex128) (largest float64) {
			for _, factor := range growthFactors(method, z) {
				largest = max(largest, cmplx.Abs(factor))
			}
			return largest
		}
		for _, root := range analysis.ParasiticRoots {
			isRoot := func(factor complex128) bool { return cmplx.Abs(factor-complex(root[0], root[1])) < 1e-7 }
			if !slices.ContainsFunc(growthFactors(method, 0), isRoot) || isRoot(1) || analysis.ClassicalOrder != 1 {
				t.Fatalf("trial %d: %+v", trial, analysis)
			}
		}
		end := complex(-float64(analysis.RealStability), 0)
		for _, z := range append(stability.Recurrence(analysis.StabilityRecurrence).Outline(7), end) {
			if inside := end/2 + 0.99*(z-end/2); math.Abs(growth(z)-1) > 1e-6 || growth(inside) >= 1 {
				t.Fatalf("trial %d: a step grows by %v at the edge %v, and by %v inside", trial, growth(z), z, growth(inside))
			}
		}
	}
}

// A hybrid method reaches an order that its stages alone cannot, on a problem that is neither scalar nor autonomous.
func TestOrderWithMemoryIsTheSlopeOfTheError(t *testing.T) {
	hybrid := &tableau.Tableau{A: [][]float64{{0, 0}, {4, 0}}, B: []float64{4. / 3, 1. / 3}, Memory: &tableau.Memory{
		// The unstable method of order 3 predicts, and Simpson's rule corrects.
		Slopes: [][]float64{{0}, {2}, {1. / 3}}, States: [][]float64{{0}, {5}, {1}}, Starter: load(t, "vern7"),
	}}
	truth := expectedTrajectory(t, forced, load(t, "vern8"), 1./64)
	for method, want := range map[*tableau.Tableau]int{hybrid: 4, load(t, "ab3"): 3, load(t, "abm5"): 5, load(t, memoryFixture): 1} {
		miss := func(step float64) float64 {
			path := expectedTrajectory(t, forced, method, step)
			return floats.Distance(path[len(path)-2:], truth[len(truth)-2:], 2)
		}
		slope := math.Log2(miss(1./128) / miss(1./256))
		if order := method.Analyze().ClassicalOrder; order != want || math.Abs(slope-float64(want)) > 0.15 {
			t.Errorf("%v: order %d and slope %.2f, want %d", method.B, order, slope, want)
		}
	}
}

func TestExportsWithMemoryWarnOfJumpsOrRefuse(t *testing.T) {
	method := load(t, memoryFixture)
	for _, format := range tableau.Formats() {
		if !slices.Contains(memoryFormats, format) {
			err := method.Export(io.Discard, format)
			wantInputError(t, err, "train without memory")
			if fault.Flags(err) != "--memory 0" {
				t.Errorf("%s names the flags %q", format, fault.Flags(err))
			}
			continue
		}
		header, _, _ := strings.Cut(exported(t, method, format), "\n\n")
		for _, want := range []string{"control loop whose inputs jump every step", "--memory 0", "Horizon:         2;", "Step:            0.05;"} {
			if !strings.Contains(header, want) {
				t.Errorf("%s: no %q in\n%s", format, want, header)
			}
		}
	}
	learned := load(t, memoryFixture)
	learned.Memory.Starter.Name = "learned"
	if limit := "after a reset elsewhere"; !strings.Contains(exported(t, learned, "c"), limit) || strings.Contains(exported(t, method, "c"), limit) {
		t.Error("a learned starter, and no other, should come with its limit")
	}
	latex := strings.Join(strings.Fields(exported(t, method, "latex")), " ")
	for _, want := range []string{
		`{c|cc|cc|cc} c & u_{1} & u_{2} & v_{1} & v_{2} & a \\`,
		`\frac{3}{4} & \frac{1}{4} & -\frac{1}{16} & -\frac{1}{2} & \frac{1}{8} & \frac{5}{4} \\`,
		`\hline & \frac{1}{8} & \frac{1}{8} & \frac{1}{4} & -\frac{1}{8} & \frac{3}{4} & \frac{1}{2} \end`,
		`\hline & \frac{1}{6} & \frac{1}{6} & \frac{2}{3} \end`,
	} {
		if !strings.Contains(latex, want) {
			t.Errorf("no %q in\n%s", want, latex)
		}
	}
}
