package graph_test

import (
	"math"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

func TestSwitchesAreToldApart(t *testing.T) {
	type found struct {
		inTime, onState int
		readsTime       bool
	}
	for slope, want := range map[string]found{
		"-a*y":                       {},
		"abs(a - 0.5) + (y == 0)":    {},
		"sin(t)":                     {readsTime: true},
		"a*heav(t - 2)":              {inTime: 1, readsTime: true},
		"mod(t, 2) < a":              {inTime: 2, readsTime: true},
		"floor(t) < 3":               {inTime: 1, readsTime: true},
		"max(y, 0) + min(t, 1)":      {inTime: 1, onState: 1, readsTime: true},
		"t > 1 + heav(y)":            {onState: 2, readsTime: true},
		"if(y > 0 and y < 1, 1, -y)": {onState: 2},
	} {
		s := graph.FindSwitches(testbedtest.Family(t, scalarFamily(slope)).System())
		if got := (found{inTime: len(s.InTime), onState: len(s.OnState), readsTime: s.ReadsTime}); got != want {
			t.Errorf("%s: got %+v, want %+v", slope, got, want)
		}
	}
}

func TestAPieceHasOneSidedLimitsAtItsEnds(t *testing.T) {
	for _, test := range []struct {
		slope       string
		from, limit float64
		want        []float64 // the end; whether a switch lies at the start, and at the end; f at both
	}{
		{"t + (t >= 1)", 0.5, 0.75, []float64{0.75, 0, 0, 0.5, 0.75}},
		{"t + (t >= 1)", 0.5, 2, []float64{1, 0, 1, 0.5, 1}},
		{"t + (t >= 1)", 0.5, 1, []float64{1, 0, 1, 0.5, 1}},
		{"t + (t > 1)", 1, 2, []float64{2, 1, 0, 2, 3}},
		{"mod(t, 0.1)", 0.1 + 0.2, 2, []float64{0.4, 1, 1, 0, 0.1}},
		{"mod(t, 0.1)", 0.3, 2, []float64{0.4, 1, 1, 0, 0.1}}, // a rounding error before its switch
		{"sin(t)/abs(sin(t))", 0, 4, []float64{math.Pi, 1, 1, 1, 1}},
		{"(t - 1)/abs(t - 1)", 0.5, 2, []float64{1, 0, 1, -1, -1}},
		{"heav(32 + t^5 - t^6)", 0, 2.5, []float64{2, 0, 1, 1, 1}}, // its series at 0 ends before the term that turns it
		{"min(t, 1) + 2*max(t, 1)", 1, 3, []float64{3, 1, 0, 3, 7}},
	} {
		got, _ := task{family: scalarFamily(test.slope), values: []float64{0}, theta: []float64{test.from}}.run(t,
			func(b *kernels.Builder, f graph.Field, y []graph.Value, theta graph.Method) []graph.Value {
				from, flag := theta.Theta[0], func(mask graph.Value) graph.Value { return b.Select(mask, b.Const(1), b.Const(0)) }
				p := f.Piece(from, b.Const(test.limit), 1)
				return []graph.Value{p.End, flag(p.AtStart), flag(p.AtEnd), p.Field.Slope(from, y)[0], p.Field.Slope(p.End, y)[0]}
			})
		if !slices.EqualFunc(got, test.want, func(x, y float64) bool { return math.Abs(x-y) < 1e-12 }) {
			t.Errorf("%s from %v to %v: got %v, want %v", test.slope, test.from, test.limit, got, test.want)
		}
	}
}

func TestAnOutlookContinuesItsBranches(t *testing.T) {
	for slope, want := range map[string]float64{"abs(y)": -1, "max(0, y)": -1, "min(y, 0)": 0, "floor(y) + heav(y)": 1, "atan2(y, -1)": 1.25 * math.Pi} {
		got, _ := task{family: scalarFamily(slope), values: []float64{0.5}, theta: []float64{-1}}.run(t,
			func(b *kernels.Builder, f graph.Field, y []graph.Value, theta graph.Method) []graph.Value {
				beyond, _ := f.Outlook(b.Const(0), y, 4).Slope(b.Const(0), theta.Theta)
				return beyond
			})
		if !(math.Abs(got[0]-want) < 1e-15) {
			t.Errorf("%s, continued from 0.5 to -1: got %v, want %v", slope, got[0], want)
		}
	}
}
