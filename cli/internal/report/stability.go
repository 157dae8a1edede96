package report

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func stabilitySection(groups []group) page.Section {
	var figures []page.Figure
	limits := &page.Table{Header: []string{"Method", "Real limit", "Imaginary limit"}}
	listed := map[string]bool{}
	for _, g := range groups {
		c := chart.Chart{X: chart.Axis{Label: "real part of hλ"}, Y: chart.Axis{Label: "imaginary part of hλ"}, Plane: true}
		add := func(name string, t *tableau.Tableau, style chart.Style, filled bool) {
			a := t.Analyze()
			if !listed[name] {
				limits.Add(name, page.Number(a.RealStability), page.Number(a.ImaginaryStability))
			}
			listed[name] = true
			for _, loop := range nearOrigin(boundary(a.StabilityPolynomial)) {
				line := chart.Series{Name: name, Style: style, Filled: filled}
				for _, z := range loop {
					line.Add(real(z), imag(z))
				}
				c.Series, name = append(c.Series, line), ""
			}
		}
		for i, s := range g.subjects {
			add(s.label, s.tableau, chart.Subject(i).Line(), len(g.subjects) == 1)
		}
		for i, rival := range g.rivals() {
			add(rival.Name, rival, chart.Rival(i), false)
		}
		figures = append(figures, page.Figure{Title: "Stability regions" + g.part, Chart: c,
			Caption: "On y′ = λy, steps of size h do not grow while hλ lies inside the curve. A larger region allows larger steps on stiff equations."})
		if len(groups) == 1 {
			figures = append(figures, g.decayFigure())
		}
	}
	return page.Section{ID: "stability", Title: "Stability", Blocks: []page.Block{{Figures: figures},
		{Folded: "How far the regions reach along the axes", Table: limits}}}
}

// decayFigure is the stability polynomial on the negative axis, beside the exact exp.
func (g group) decayFigure() page.Figure {
	const points = 80
	c, reach := chart.Chart{X: chart.Axis{Label: "hλ"}, Y: chart.Axis{Label: "factor on y in one step", Least: -1.3, Most: 1.3}}, 2.5
	for _, s := range g.subjects {
		reach = max(reach, min(100, float64(s.tableau.Analyze().RealStability)))
	}
	add := func(name string, style chart.Style, r func(complex128) complex128) {
		line := chart.Series{Name: name, Style: style}
		for i := range points + 1 {
			x := -1.1 * reach * float64(i) / points
			if line.Add(x, real(r(complex(x, 0)))); cmplx.Abs(r(complex(x, 0))) > 1.2 {
				break // it is unstable from here
			}
		}
		c.Series = append(c.Series, line)
	}
	for i, s := range g.subjects {
		add(s.label, chart.Subject(i).Line(), polynomial(s.tableau.Analyze().StabilityPolynomial).at)
	}
	for i, rival := range g.rivals() {
		add(rival.Name, chart.Rival(i), polynomial(rival.Analyze().StabilityPolynomial).at)
	}
	add("exact", chart.Context(), cmplx.Exp)
	return page.Figure{Title: "One step of a decay", Chart: c, Caption: "The same equation, for real λ. A method is stable while the factor stays between −1 and 1."}
}

// polynomial has its constant term first.
type polynomial []float64

func (p polynomial) at(z complex128) (value complex128) {
	for _, coefficient := range slices.Backward(p) {
		value = value*z + complex(coefficient, 0)
	}
	return value
}

// boundary returns the closed curves on which the polynomial has modulus 1. As θ
// goes once round, each root of R(z) = exp(iθ) moves to where another began.
func boundary(r polynomial) (loops [][]complex128) {
	const angles = 96
	for len(r) > 1 && math.Abs(r[len(r)-1]) < 1e-30 {
		r = r[:len(r)-1]
	}
	roots := make([]complex128, len(r)-1)
	for i := range roots {
		roots[i] = cmplx.Rect(math.Pow(math.Abs(r[len(roots)]), -1/float64(len(roots))), 0.4+2*math.Pi*float64(i)/float64(len(roots)))
	}
	arcs := make([][]complex128, len(roots))
	for k := range angles + 1 {
		// The half step avoids real values of R, at which roots can meet.
		refine(roots, r, cmplx.Rect(1, 2*math.Pi*(float64(k)+0.5)/angles))
		for i, z := range roots {
			arcs[i] = append(arcs[i], z)
		}
	}
	for len(arcs) > 0 {
		loop := arcs[0]
		for arcs = arcs[1:]; ; {
			end := loop[len(loop)-1]
			next := slices.IndexFunc(arcs, func(arc []complex128) bool { return cmplx.Abs(arc[0]-end) < 1e-6*cmplx.Abs(end) })
			if next < 0 {
				break
			}
			loop, arcs = append(loop, arcs[next][1:]...), slices.Delete(arcs, next, next+1)
		}
		loops = append(loops, loop)
	}
	return loops
}

// refine moves guesses to the roots of R(z) = target, by Weierstrass's iteration.
func refine(roots []complex128, r polynomial, target complex128) {
	for range 500 {
		moved := 0.0
		for i, z := range roots {
			others := complex(r[len(roots)], 0)
			for j, other := range roots {
				if j != i {
					others *= z - other
				}
			}
			roots[i] -= (r.at(z) - target) / others
			moved = max(moved, cmplx.Abs(roots[i]-z)/cmplx.Abs(z))
		}
		if moved < 1e-11 {
			return
		}
	}
}

// nearOrigin drops islands so far out that they would shrink the main region to a dot.
func nearOrigin(loops [][]complex128) [][]complex128 {
	reach := func(loop []complex128) (nearest, farthest float64) {
		nearest = math.Inf(1)
		for _, z := range loop {
			nearest, farthest = min(nearest, cmplx.Abs(z)), max(farthest, cmplx.Abs(z))
		}
		return nearest, farthest
	}
	closest, size := math.Inf(1), 0.0
	for _, loop := range loops {
		if nearest, farthest := reach(loop); nearest < closest {
			closest, size = nearest, farthest
		}
	}
	return slices.DeleteFunc(loops, func(loop []complex128) bool {
		nearest, _ := reach(loop)
		return !(nearest < 1.5*size)
	})
}
