package model

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
)

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

var meanings = []struct {
	operator string
	apply    func(x, y float64) float64
}{
	{"+", func(x, y float64) float64 { return x + y }},
	{"-", func(x, y float64) float64 { return x - y }},
	{"*", func(x, y float64) float64 { return x * y }},
	{"/", func(x, y float64) float64 { return x / y }},
	{"^", math.Pow},
	{"<", func(x, y float64) float64 { return truth(x < y) }},
	{">=", func(x, y float64) float64 { return truth(x >= y) }},
	{"!=", func(x, y float64) float64 { return truth(x != y) }},
	{"and", func(x, y float64) float64 { return truth(x != 0 && y != 0) }},
	{"or", func(x, y float64) float64 { return truth(x != 0 || y != 0) }},
}

// randomFormula returns a formula with its value.
func randomFormula(random *rand.Rand, depth int) (*Formula, float64) {
	if depth == 0 || random.IntN(5) == 0 {
		x := []float64{0, 2, -3, 0.1, -1e-7, 1e21, math.Pi}[random.IntN(7)]
		return Number(x), x
	}
	a, x := randomFormula(random, depth-1)
	switch random.IntN(8) {
	case 0:
		return Negative(a), -x
	case 1:
		return Not(a), truth(x == 0)
	}
	b, y := randomFormula(random, depth-1)
	meaning := meanings[random.IntN(len(meanings))]
	return Infix(a, meaning.operator, b), meaning.apply(x, y)
}

func TestSpellingKeepsEveryBit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		f, want := randomFormula(random, 4)
		var s speller
		s.formula(f)
		got, isFinite := expr.Constant(s.String())
		if isFinite != (math.Abs(want) <= math.MaxFloat64) || isFinite && got != want {
			t.Fatalf("%s reads back as %v, not %v", s.String(), got, want)
		}
	}
}

func TestSpellingHasNoIdleBrackets(t *testing.T) {
	a, b := Read(&Symbol{Name: "a"}), Read(&Symbol{Name: "b"})
	for want, f := range map[string]*Formula{
		"-a*b + a/(b*a)":   Infix(Infix(Negative(a), "*", b), "+", Infix(a, "/", Infix(b, "*", a))),
		"a < b < 1e-7":     Ordered("<", a, b, Number(1e-7)),
		"(a^b)^(-2)":       Infix(Infix(a, "^", b), "^", Number(-2)),
		"not a or a and b": Infix(Not(a), "or", Infix(a, "and", b)),
	} {
		var s speller
		s.formula(f)
		if s.String() != want {
			t.Errorf("got %s, want %s", s.String(), want)
		}
	}
}
