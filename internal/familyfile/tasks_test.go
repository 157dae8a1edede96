package familyfile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func numberedRows(n int) string {
	text := []byte("rate,u\n")
	for i := range n {
		text = fmt.Appendf(text, "%v,%d\n", 1/float64(i+3), i)
	}
	return string(text)
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"rate,u\n1.5,-2\n0.25,1000\n",
		"\ufeffU , Rate\r\n−2 , 1.5\r\n1e3, .25",
		"rate;u\n1,5;-2\n0,25;1000\n",
		"sep=;\nrate;u;\n1,500;-2;\n;;\n0,25;1000;\n",
		"Measured rate and u, May\n\n\"rate\",\"u\"\n\"1,5\",-2\n\n,\n\"0,25\",1000\n",
		"rate\tu\n1,5\t-2\n0,25\t1000\n",
		"# rate u\n  1.5   -2 \n# again\n0.25  1000\n",
		",rate,u\n0,1.5,-2\n,rate,u\n1,0.25,1000\n",
		"id,rate,u,note\n#1,1.5,-2,\"two\nlines\"\n# 2,0.25,1000\n",
		"```csv\nrate,u\n1.5,-2\n0.25,1000\n```\n",
	} {
		m := withTasks(t, parse(t, sample), text)
		tasks := draw(t, m, 1, All, 0, m.Available(All))
		wantClose(t, text, slices.Concat(tasks["rate"], tasks["u"], tasks["v"]), []float64{1.5, 0.25, -2, 1000, -4, 2000})
	}
	for _, text := range []string{"a\n1,5\n", "a,y\n1.500,1\n", "a;y\n1,500;1\n"} {
		wantClose(t, text, draw(t, withTasks(t, builtin(t, "linear"), text), 1, All, 0, 1)["a"], []float64{1.5})
	}
}

func TestArrayHeadings(t *testing.T) {
	m := withTasks(t, builtin(t, "dense", "d=2"), "A[1,1],\"A[1, 2]\",A_2_1,a_2_2,y1,y_2\n1,2,3,4,5,6\n")
	if got, want := m.TasksCSV(), "\"A[1,1]\",\"A[1,2]\",\"A[2,1]\",\"A[2,2]\",y[1],y[2]\n1,2,3,4,5,6\n"; got != want {
		t.Errorf("got %q", got)
	}
	checkOutcome(t, m, nil)
	_, err := m.Set("d=1")
	wantError(t, err, "no longer has")
}

func TestTableMistakes(t *testing.T) {
	for text, want := range map[string][]string{
		"":                            {"t.csv is empty"},
		"rate,u\n":                    {"no rows"},
		"1,2\n3,4\n":                  {"no header row", "rate, drag, u, v"},
		"rtae,u\n1,2\n":               {"t.csv:1", `did you mean "rate"`},
		"rate,u,darg\n1,2,3\n":        {`did you mean "drag"`},
		"rate,u,v0\n1,2,3\n":          {`did you mean "v"`},
		"rate,u,v (m/s)\n1,2,3\n":     {`did you mean "v"`},
		"rate,position\n1,2\n":        {"no column for u", `"position"`},
		"rate,u,U\n1,2,3\n":           {"both give u"},
		"title\n\nrate,u\n1,2\n1,x\n": {"t.csv:5", "column u", "not a number"},
		"rate,u\n1,NaN\n":             {"t.csv:2", "finite"},
		"rate,u\n#N/A,1\n":            {"t.csv:2", "not a number"},
		"rate,u\n1,\n":                {"t.csv:2", "no value for u"},
		"rate,u\n1,5,2\n":             {"t.csv:2", "semicolons"},
		"rate,u,\n1,5,2\n":            {"t.csv:2", "semicolons"},
		"rate,u\n1,\"2\n3,4\n":        {"t.csv:2", "quotes"},
		"rate,u\n1,\"1,234\"\n":       {"t.csv:2", "thousands"},
		"rate;u\n1,5;1.234\n":         {"t.csv:2", "thousands"},
		"rate;u\n1.5;1,234\n":         {"t.csv:2", "thousands"},
		"rate;u\n1;1.234,5\n":         {"t.csv:2", "thousands"},
		"id,rate,u\n1,1,2\nSum,1,2\n": {"t.csv:3", "summary"},
		strings.Repeat("1", 5<<20):    {"a line of t.csv"},
	} {
		_, err := parse(t, sample).WithTasks("t.csv", []byte(text))
		wantError(t, err, want...)
	}
	_, err := withTasks(t, parse(t, sample, "v=1/u"), "rate,u\n1,2\n1,0\n").Draw(1, All, 0, 2)
	wantError(t, err, "task 2 of t.csv")
}

func TestColumnsReplaceAnyValue(t *testing.T) {
	m := withTasks(t, parse(t, sample, "drag=0"), "id,rate,drag,u\n7,2,3,4\n")
	wantClose(t, "slope", slope(m, 0, []float64{2, 3}, []float64{4, 8}), []float64{8, 16})
	wantWarning(t, m, `ignoring "id"`)
	wantWarning(t, m, "--set has no effect on drag")
	wantWarning(t, withTasks(t, builtin(t, "kepler"), "x,y,vx,vy\n1,0,0,1\n"), "")

	m = withTasks(t, parse(t, sample), "rate\n1\n2\n")
	wantWarning(t, m, "no column for u, so each row draws")
	m, err := m.Set("u=5")
	if err != nil {
		t.Fatal(err)
	}
	wantWarning(t, m, "")
	wantClose(t, "v", draw(t, m, 1, All, 0, 2)["v"], []float64{10, 10})
}

func TestSplitsShareNoRow(t *testing.T) {
	rows := numberedRows(200)
	path := filepath.Join(t.TempDir(), "t.csv")
	if err := os.WriteFile(path, []byte(rows+numberedRows(50)), 0o600); err != nil {
		t.Fatal(err)
	}
	m, err := parse(t, sample).WithTasksFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var all []float64
	for split, want := range map[Split]int{Training: 120, Validation: 40, Test: 40} {
		got := draw(t, m, 1, split, 0, m.Available(split))["u"]
		if len(got) != want || slices.Equal(got, draw(t, m, 2, split, 0, want)["u"]) {
			t.Errorf("%v has %d rows, or ignores the seed", split, len(got))
		}
		wantClose(t, "from TasksCSV", draw(t, withTasks(t, m, m.TasksCSV()), 1, split, 5, want-5)["u"], got[5:])
		_, err := m.Draw(1, split, 1, want)
		wantError(t, err, "has only")
		all = append(all, got...)
	}
	slices.Sort(all)
	wantClose(t, "every row once", all, draw(t, m, 1, All, 0, 250)["u"][:200])
	if got := withTasks(t, m, rows).TasksCSV(); got != rows {
		t.Errorf("TasksCSV lost digits:\n%s", got)
	}
}

func TestCheckSplit(t *testing.T) {
	base := parse(t, sample)
	for _, text := range []string{numberedRows(1), numberedRows(9), numberedRows(9) + numberedRows(9)} {
		_, err := withTasks(t, base, text).CheckSplit()
		wantError(t, err, "too few", "at least 10")
	}
	for m, want := range map[*Family]string{
		base:                                  "",
		withTasks(t, base, numberedRows(100)): "",
		withTasks(t, base, numberedRows(10)):  "6 for training, 2 for validation and 2 for test",
		withTasks(t, base, numberedRows(100)+numberedRows(1)): "100 distinct",
	} {
		if got, err := m.CheckSplit(); err != nil || !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func BenchmarkWithTasks(b *testing.B) {
	m, data := parse(b, sample), []byte(numberedRows(1_000_000))
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		if _, err := m.WithTasks("t.csv", data); err != nil {
			b.Fatal(err)
		}
	}
}
