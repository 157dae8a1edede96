package tableau_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/peer"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

var memoryFormats = []string{"c", "go", "python", "scipy", "latex"}

// trialMethods has one method of each shape that an exporter treats differently, by the
// identifier that its name becomes.
func trialMethods(t *testing.T, format string) map[string]*tableau.Tableau {
	learned := load(t, fixture)
	learned.Name, learned.Source, learned.Training.FamilyName = "*/\n\"learned\" \\", hostile, hostile
	learned.Training.FamilyOrder = 9

	rng := rand.New(rand.NewPCG(5, 5))
	wide := randomMethod(rng, 15)
	wide.Name, wide.BEmbedded = "wide", randomMethod(rng, 15).B
	clear(wide.A[3])

	methods := map[string]*tableau.Tableau{"rknn_learned": learned, "rknn_wide": wide}
	for _, name := range []string{"euler", "rk4", "ralston3", "cashkarp5", "dopri5"} {
		methods["rknn_"+name] = load(t, name)
	}
	if !slices.Contains(memoryFormats, format) {
		return methods
	}
	methods["rknn_decay_2m2"], methods["rknn_ab2"], methods["rknn_abm5"] = load(t, memoryFixture), load(t, "ab2"), load(t, "abm5")
	methods["rknn_deep"] = randomMemory(t, rng, 5, 4) // it has more stages than its starter
	methods["rknn_deep"].Name = "deep"
	return methods
}

// A workspace holds a driver and the trial methods in one format.
type workspace struct {
	*testing.T
	dir     string
	methods map[string]*tableau.Tableau
}

// newWorkspace names each export by pattern, in which %s is the method's identifier.
func newWorkspace(t *testing.T, format, pattern string) workspace {
	t.Parallel()
	w := workspace{t, t.TempDir(), trialMethods(t, format)}
	if err := os.CopyFS(w.dir, os.DirFS("testdata/drivers")); err != nil {
		t.Fatal(err)
	}
	for id, method := range w.methods {
		w.write(fmt.Sprintf(pattern, id), exported(t, method, format))
	}
	return w
}

func (w workspace) write(name, text string) {
	path := filepath.Join(w.dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		w.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		w.Fatal(err)
	}
}

func (w workspace) run(program string, args ...string) string {
	w.Helper()
	var complaints strings.Builder
	command := exec.Command(program, args...)
	command.Dir, command.Stderr = w.dir, &complaints
	out, err := command.Output()
	if err != nil {
		w.Fatalf("%s: %v\n%.4000s%.2000s", command, err, &complaints, out)
	}
	return string(out)
}

// compileAndRun builds a C or C++ driver, which finds the exports through methods.h.
func (w workspace) compileAndRun(compiler, header string, args ...string) string {
	w.Helper()
	compiler = peer.Command(w, compiler)
	w.write("probe.cpp", "#include <"+header+">\n")
	if exec.Command(compiler, "-M", "-x", "c++", filepath.Join(w.dir, "probe.cpp")).Run() != nil {
		peer.Missing(w, header)
	}
	includes, list := "", "#define METHODS"
	for id, method := range w.methods {
		includes += fmt.Sprintf("#include \"%s.h\"\n", id)
		kind := "PLAIN"
		if method.BEmbedded != nil {
			kind = "PAIR"
		}
		if method.Memory != nil {
			kind = "MEMORY"
		}
		list += fmt.Sprintf(" %s(%s, %s)", kind, id, strings.ToUpper(id))
	}
	w.write("methods.h", includes+list+"\n")
	w.run(compiler, append(args, "-Wall", "-Wextra", "-Werror", "-pedantic", "-lm", "-o", "driver")...)
	return w.run(filepath.Join(w.dir, "driver"))
}

// results holds a driver's lines, each "method problem mode", the number of evaluations
// of f, and the states.
type results map[string][]float64

func (w workspace) parse(output string) results {
	parsed := results{}
	for line := range strings.Lines(output) {
		fields := strings.Fields(line)
		key := strings.Join(fields[:3], " ")
		for _, field := range fields[3:] {
			x, err := strconv.ParseFloat(field, 64)
			if err != nil {
				w.Fatalf("unexpected output: %s", line)
			}
			parsed[key] = append(parsed[key], x)
		}
	}
	return parsed
}

func (w workspace) compare(got results, key string, want []float64, tolerance float64) (evaluations int) {
	w.Helper()
	values := got[key]
	if len(values) == 0 || !slices.EqualFunc(values[1:], want, func(x, y float64) bool { return math.Abs(x-y) <= tolerance }) {
		w.Fatalf("%s:\ngot  %v\nwant %v", key, values, want)
	}
	return int(values[0])
}

// checkFixed also allows only so many evaluations beyond one per stage and step.
func (w workspace) checkFixed(got results, mode string, spare int) {
	w.Helper()
	for id, method := range w.methods {
		for problem, family := range problems {
			key := id + " " + problem + " " + mode
			evaluations := w.compare(got, key, expectedTrajectory(w, family, method, driverStep), 1e-12)
			if needed := testbed.Pack(method).Evaluations(20); evaluations < needed || evaluations > needed+spare {
				w.Errorf("%s: %d evaluations, where %d are needed", key, evaluations, needed)
			}
		}
	}
}

// checkSteppers also holds the runs that follow a reset, or a change of step, to the first.
func (w workspace) checkSteppers(got results) {
	w.Helper()
	w.checkFixed(got, "fixed", 0)
	for id, method := range w.methods {
		for problem := range problems {
			key := id + " " + problem + " "
			if first := got[key+"fixed"]; method.Memory != nil && (!slices.Equal(got[key+"reset"], first) || !slices.Equal(got[key+"changed"], first)) {
				w.Errorf("%sremembers an earlier run", key)
			}
		}
	}
}

// checkAdaptive checks runs at a tolerance of 1e-7. The target's own copies of the twins
// must take the same steps, which shows that the estimate and its order arrived intact.
func (w workspace) checkAdaptive(got results, twins ...string) {
	w.Helper()
	for problem, family := range problems {
		truth := expectedTrajectory(w, family, load(w, "verner6"), 1./256)
		for id, method := range w.methods {
			tolerance := 1e-5
			if id == "rknn_wide" {
				tolerance = 1e-2 // its order is 1
			}
			if method.BEmbedded != nil {
				w.compare(got, id+" "+problem+" adaptive", truth[len(truth)-2:], tolerance)
			}
		}
		for _, id := range twins {
			twin := got[id+" "+problem+" twin"]
			if evaluations := w.compare(got, id+" "+problem+" adaptive", twin[1:], 1e-12); evaluations != int(twin[0]) {
				w.Errorf("%s %s: %d evaluations, but the target's own takes %v", id, problem, evaluations, twin[0])
			}
		}
	}
}

func TestC(t *testing.T) {
	w := newWorkspace(t, "c", "%s.h")
	w.checkSteppers(w.parse(w.compileAndRun("gcc", "math.h", "-std=c99", "-O2", "c.c")))
	w.checkSteppers(w.parse(w.compileAndRun("g++", "math.h", "-std=c++11", "c.c")))
}

func TestGo(t *testing.T) {
	w := newWorkspace(t, "go", "go/%s/step.go")
	imports, entries := "", ""
	for id, method := range w.methods {
		imports += fmt.Sprintf("import %s \"driver/%[1]s\"\n", id)
		if method.Memory == nil {
			entries += fmt.Sprintf("plain[%q] = %[1]s.Step\n", id)
		} else {
			entries += fmt.Sprintf("remembering[%q] = &%[1]s.State{}\n", id)
		}
	}
	w.write("go/methods.go", "package main\n"+imports+"func init() {\n"+entries+"}\n")
	w.write("go/go.mod", "module driver\ngo 1.18\n")
	w.checkSteppers(w.parse(w.run(peer.Command(t, "go"), "run", "-C", "go", ".")))
}

func TestPython(t *testing.T) {
	for _, library := range []string{"math", "numpy", "torch"} {
		t.Run(library, func(t *testing.T) {
			w := newWorkspace(t, "python", "%s.py")
			w.checkSteppers(w.parse(w.run(peer.Python(t, library), "run_step.py", library)))
		})
	}
}

func TestSciPy(t *testing.T) {
	w := newWorkspace(t, "scipy", "%s.py")
	python := peer.Python(t, "scipy")
	got := w.parse(w.run(python, "run_scipy.py"))
	w.checkFixed(got, "fixed", 0)
	w.checkFixed(got, "t_eval", 1)
	w.checkAdaptive(got, "rknn_ralston3", "rknn_dopri5")
	w.run(python, "-W", "error::UserWarning", "scipy_behaviour.py")
	w.run(python, "remembering.py")
}

func TestSundials(t *testing.T) {
	w := newWorkspace(t, "sundials", "%s.h")
	args := []string{"-std=c99", "sundials.c", "-lsundials_arkode", "-lsundials_nvecserial"}
	w.write("core.c", "#include <sundials/sundials_config.h>\n#if SUNDIALS_VERSION_MAJOR < 7\n#error\n#endif\n")
	if exec.Command(peer.Command(t, "gcc"), "-E", filepath.Join(w.dir, "core.c")).Run() == nil {
		args = append(args, "-lsundials_core")
	}
	got := w.parse(w.compileAndRun("gcc", "arkode/arkode_erkstep.h", args...))
	w.checkFixed(got, "fixed", 1)
	w.checkAdaptive(got, "rknn_ralston3", "rknn_dopri5")
}

func TestBoost(t *testing.T) {
	w := newWorkspace(t, "boost", "%s.h")
	got := w.parse(w.compileAndRun("g++", "boost/numeric/odeint.hpp", "-std=c++14", "boost.cpp"))
	w.checkFixed(got, "fixed", 1)
	w.checkAdaptive(got, "rknn_cashkarp5", "rknn_dopri5")
}

func TestDiffraxIsValidPython(t *testing.T) {
	w := newWorkspace(t, "diffrax", "%s.py")
	w.run(peer.Python(t), "-m", "compileall", "-q", ".")
}
