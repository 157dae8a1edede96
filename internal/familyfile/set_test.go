package familyfile

import (
	"slices"
	"testing"
)

func TestSetEqualsEditingTheFile(t *testing.T) {
	for assignment, edit := range map[string][]string{
		"rate=uniform(2, 3)":           {"uniform(1, 2)", "uniform(2, 3)"},
		` RATE = "uniform(2, 3)"`:      {"uniform(1, 2)", "uniform(2, 3)"},
		"drag=−rate":                   {"-0.5", `"-rate"`},
		"rate=-2*drag":                 {`"uniform(1, 2)"`, "1"},
		"v=.25":                        {`"2*u"`, "0.25"},
		"initial.v=0":                  {`"2*u"`, "0"},
		"equations.u=sin(v)":           {`u = "v"`, `u = "sin(v)"`},
		"horizon=2*pi":                 {"2.0", "6.283185307179586"},
		"step=[0.02,0.2]":              {"0.01, 0.1", "0.02, 0.2"},
		"step=0.02,0.2":                {"0.01, 0.1", "0.02, 0.2"},
		"equations.u=if(v >= 0, v, 0)": {`u = "v"`, `u = "if(v >= 0, v, 0)"`},
		"scales.u=1e3":                 {"[equations]", "[scales]\nu = 1000\n[equations]"},
		"step=0.1":                     {"0.01, 0.1", "0.1, 0.1"},
		`name=a "b" \ [c]`:             {`"sample"`, `'a "b" \ [c]'`},
	} {
		base := parse(t, sample)
		m, err := base.Set(assignment)
		if err != nil {
			t.Fatal(err)
		}
		wantSame(t, assignment, m, parse(t, edited(edit...)))
		wantSame(t, assignment+", from Source", parse(t, m.Source()), m)
		wantSame(t, assignment+", the original", base, parse(t, sample))
	}
}

func TestSetOnArrays(t *testing.T) {
	for _, c := range []struct {
		assignments []string
		want        []float64
	}{
		{[]string{"y=7"}, []float64{7, 7}},
		{[]string{"y=[1, 2*d]"}, []float64{1, 4}},
		{[]string{"y=[1, 2]", "y=3"}, []float64{3, 3}},
		{[]string{"y[k=1:d]=k^2"}, []float64{1, 4}},
		{[]string{"y=1", "y[2]=5", "y[2]=6"}, []float64{1, 6}},
		{[]string{"y[2]=5", "y[1:d]=2"}, []float64{2, 2}},
	} {
		m := builtin(t, "dense", append(c.assignments, "d=2")...)
		tasks := draw(t, m, 1, Test, 0, 1)
		wantClose(t, c.assignments[0], slices.Concat(tasks["y[1]"], tasks["y[2]"]), c.want)
		checkOutcome(t, m, nil)
	}
}

func TestSetMistakes(t *testing.T) {
	for assignment, want := range map[string]string{
		"d": "name=value", "=1": "name=value", "d=": "empty", "d=2.5": "whole number", "d=0": "whole number",
		"horizen=1": `did you mean "horizon"`, "equation.y=1": `did you mean "equations"`, "q=1": `no "q"`,
		"A[9,9]=1": "no A[9,9]", "A[1]=1": "number of indices", "A=uniform(2, 1)": "reversed",
		"step=[0.1": "expected", "step[1]=0.1": "no elements", "equations.y=y[i+1]": "no y[5]",
	} {
		_, err := builtin(t, "dense").Set(assignment)
		wantError(t, err, `the override "`+assignment, want)
	}
	wantWarning(t, parse(t, sample, "parameters.rat=3"), "no expression reads rat")
}
