package familyfile

import (
	"fmt"
	"io"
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
		"id,rate,u\na,1.5,-2\n# bad run, sensor slipped\nb,0.25,1000\n",
		"rate,u\n1.5,-2\n# the 5\" pipe, \"twice\n  #9,9\n#TODO, check\n#########\n0.25,1000\n",
		"id,rate,u\n#1,1.5,-2\n# slipped, twice, sorry\n##2,9,9\n#3,0.25,1000\n",
		"id,rate,u\n\"#1\",1.5,-2\n#N/A,0.25,1000\n",
		"rate,u\n1.5,-2  # measured twice, in May\n0.25,1000,# once\n",
		"#rate u\n1.5 -2 # measured twice\n0.25 1000\n",
		"# u,rate,drag\nrate,u\n# u,rate,drag\n1.5,-2\n0.25,1000\n",
		"#,rate,u\n1,1.5,-2\n2,0.25,1000\n",
		"id rate u\na 1.5 -2\nb 0.25 1000\n",
		"note,rate,u\n\"two\n# lines\",1.5,-2\n,0.25,1000\n",

		// R's write.csv, write.csv2, and write.table with its options.
		"\"\",\"rate\",\"u\"\n\"1\",1.5,-2\n\"2\",0.25,1000\n",
		"\"\";\"rate\";\"u\"\n\"1\";1,5;-2\n\"2\";0,25;1000\n",
		"\"rate\" \"u\"\n\"1\" 1.5 -2\n\"2\" 0.25 1000\n",
		"\"rate\",\"u\"\n\"7\",1.5,-2\n\"3\",0.25,1e+03\n",
		"\"site\" \"rate\" \"u\" \"note\"\n\"1\" \"Le Mans\" 1.5 -2 \"\"\n\"2\" \"Spa\" 0.25 1000 \"wet\"\n",
		"\"rate\" \"u\"  \n\"1\" 1.5 -2  \n\"2\" 0.25 1000  \n",
		"rate u\n1 1.5 -2\n2 0.25 1000\n",
		"rate\tu\nfirst\t1.5\t-2\nsecond\t0.25\t1000\n",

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

func TestACommentedRowIsNamedAndNotSolved(t *testing.T) {
	for text, want := range map[string]string{
		",rate,u\n0,1.5,-2\n#1,99,0\n2,0.25,1000\n":                "t.csv:3: skipping this row, which",
		"id;rate;u\n# a;9.9;0\nb;1,500;-2\nc;0,25;1000\n#d;99;0\n": "t.csv:2: skipping this row and 1 more",
	} {
		m := withTasks(t, parse(t, sample), text)
		wantClose(t, text, draw(t, m, 1, All, 0, m.Available(All))["rate"], []float64{1.5, 0.25})
		wantWarning(t, m, want)
	}
}

func TestVectorsKeepTheirNumbering(t *testing.T) {
	const file = "horizon = 1\nstep = 0.1\n[initial]\n%s\n[equations]\n%s\n"
	fromOne := parse(t, fmt.Sprintf(file, `"y[1:3]" = 0`, `"y[i=1:3]" = "-y[i]"`))
	fromZero := parse(t, fmt.Sprintf(file, `"y[0:2]" = 0`, `"y[i=0:2]" = "-y[i]"`))
	scalars := parse(t, fmt.Sprintf(file, "y1 = 0\ny2 = 0\ny3 = 0", "y1 = 'y2'\ny2 = 'y3'\ny3 = 'y1'"))
	for _, c := range []struct {
		family       *Family
		read, refuse []string
	}{
		{
			family: fromOne,
			read:   []string{"y1,y2,y3", "y.1,y.2,y.3", "y.1.,y.2.,y.3.", "y(1),y(2),y(3)", "y1,y2,y3,y4"},
			refuse: []string{"y0,y1,y2", "y_0,y_1,y_2", "y[0],y[1],y[2]", "Y.0,Y.1,Y.2", "y0,y1,y2,y3", "y,y.1,y.2"},
		},
		{family: fromZero, read: []string{"y0,y1,y2"}, refuse: []string{"y1,y2,y3", "y.1,y.2,y.3"}},
		{family: scalars, read: []string{"y1,y2,y3", "y1,y2,y3,y0"}, refuse: []string{"y0,y1,y2"}},
	} {
		for _, header := range c.read {
			tasks, err := withTasks(t, c.family, header+"\n10,20,30\n").Draw(1, All, 0, 1)
			if err != nil {
				t.Fatal(err)
			}
			wantClose(t, header, tasks.Float64s(), []float64{10, 20, 30})
		}
		for _, header := range c.refuse {
			_, err := c.family.WithTasks("t.csv", []byte(header+"\n10,20,30\n"))
			wantError(t, err, "t.csv:1", "numbering")
		}
	}
	matrix := builtin(t, "dense", "d=2")
	if got := withTasks(t, matrix, "A.1.1,A.1.2.,A(2,1),y1\n1,2,3,4\n").TasksCSV(); got != "\"A[1,1]\",\"A[1,2]\",\"A[2,1]\",y[1]\n1,2,3,4\n" {
		t.Errorf("got %q", got)
	}
	_, err := matrix.WithTasks("t.csv", []byte("A_0_0,A_0_1,A_1_0,A_1_1\n1,2,3,4\n"))
	wantError(t, err, "numbering", "A[1,1]")
}

func TestWhatCouldGroupThousands(t *testing.T) {
	base := parse(t, sample)
	for _, cell := range []string{"1,000", "99,999", "100,000", "999,999", "-999,999"} {
		_, err := base.WithTasks("t.csv", []byte("rate\tu\n1\t"+cell+"\n"))
		wantError(t, err, "t.csv:2", "thousands")
	}
	for cell, want := range map[string]float64{"0,999": 0.999, ",999": 0.999, "1000,001": 1000.001, "1,25": 1.25, "1,2345": 1.2345, "1,2e1": 12} {
		wantClose(t, cell, draw(t, withTasks(t, base, "rate\tu\n1\t"+cell+"\n"), 1, All, 0, 1)["u"], []float64{want})
	}
}

func TestAnOpenQuoteDoesNotBufferTheFile(t *testing.T) {
	rest := strings.NewReader(strings.Repeat("1,2\n", MaxLineLength))
	_, err := parse(t, sample).ReadTasks("t.csv", io.MultiReader(strings.NewReader("rate,u\n1,\"2\n"), rest))
	wantError(t, err, "t.csv:2", "never closed")
	if rest.Len() == 0 {
		t.Error("the whole file was read")
	}
}

func TestTableMistakes(t *testing.T) {
	for text, want := range map[string][]string{
		"":                                    {"t.csv is empty"},
		"rate,u\n":                            {"no rows"},
		"1,2\n3,4\n":                          {"no header row", "rate, drag, u, v"},
		"rtae,u\n1,2\n":                       {"t.csv:1", `did you mean "rate"`},
		"rate,u,darg\n1,2,3\n":                {`did you mean "drag"`},
		"rate,u,v0\n1,2,3\n":                  {`did you mean "v"`},
		"rate,u,v (m/s)\n1,2,3\n":             {`did you mean "v"`},
		"rate,position\n1,2\n":                {"no column for u", `"position"`},
		"rate,u,U\n1,2,3\n":                   {"both give u"},
		"title\n\nrate,u\n1,2\n1,x\n":         {"t.csv:5", "column u", "not a number"},
		"rate,u\n1,NaN\n":                     {"t.csv:2", "finite"},
		"rate,u\n#N/A,1\n":                    {"t.csv:2", "not a number"},
		"rate,u\n1,\n":                        {"t.csv:2", "no value for u"},
		"rate,u\n1,5,2\n":                     {"t.csv:2", "semicolons"},
		"rate,u,\n1,5,2\n":                    {"t.csv:2", "semicolons"},
		"rate,u\n1,\"2\n3,4\n":                {"t.csv:2", "quotes"},
		"rate,u\n1,\"1,234\"\n":               {"t.csv:2", "thousands"},
		"rate;u\n1,5;1.234\n":                 {"t.csv:2", "thousands"},
		"rate;u\n1.5;1,234\n":                 {"t.csv:2", "thousands"},
		"rate;u\n1;1.234,5\n":                 {"t.csv:2", "thousands"},
		"id,rate,u\n1,1,2\nSum,1,2\n":         {"t.csv:3", "summary"},
		"rate,u\n#DIV/0!,#DIV/0!\n":           {"t.csv:2", "not a number"},
		"rate;u\n1;2\n#NV;2\n":                {"t.csv:3", "not a number"},
		"rate,u\n1,2\n####,2\n":               {"t.csv:3", "not a number"},
		"rate,u\n#1,2\n":                      {"no rows"},
		"id,rate,u\n#1,1,2\n#2,1,\n":          {"t.csv:3", "no value for u"},
		"rate,u\n1,2\"\"\n":                   {"t.csv:2", "quotes"},
		"rate u\n5 1 2\n":                     {"t.csv:2", "more cells"},
		"rate u\n1 1 2\n1 3 4\n":              {"t.csv:3", "line up"},
		"\"rate\" \"u\"\n\"1\" 1 2\n3 4\n":    {"t.csv:3", "line up"},
		"\"rate\",\"u\"\n\"1\",\"2\",\"3\"\n": {"t.csv:2", "more cells"},
		strings.Repeat("1", 5<<20):            {"a line of t.csv"},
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
	wantWarning(t, m, "setting drag has no effect")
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
	for text, want := range map[string]bool{rows: true, numberedRows(199): false, numberedRows(201): false, "": false} {
		if withTasks(t, m, rows).SameTasks(text) != want {
			t.Errorf("SameTasks of %d bytes is not %v", len(text), want)
		}
	}
}

func TestCheckSplit(t *testing.T) {
	base := parse(t, sample)
	for _, text := range []string{numberedRows(1), numberedRows(9), numberedRows(9) + numberedRows(9)} {
		_, err := withTasks(t, base, text).CheckSplit()
		wantError(t, err, "too few", "at least 10")
	}
	huge := withTasks(t, base, numberedRows(1))
	huge.rows.rows = maxRecordedValues/2 + 1
	_, err := huge.CheckSplit()
	wantError(t, err, "at most 5000000")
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
