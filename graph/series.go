package graph

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// powerSeries expands values as power series in one variable, about zero.
//
// Differentiating k times over makes a program that grows like k³. Instead the
// first derivative, z' = Σ pᵢ·xᵢ', is read as an equation between series, which
// gives k·z[k] = Σᵢ Σⱼ j·xᵢ[j]·pᵢ[k−j]. So Gorgonia's one rule for each operation
// yields that operation's Taylor recurrence, at a cost that grows like k².
type powerSeries struct {
	b        *kernels.Builder
	defined  map[Value]func(k int) Value
	known    byValue[[]Value]
	partials byValue[[len(kernels.Instr{}.Args)]derived] // by operand
}

// newPowerSeries returns an expansion in which every value is constant.
func newPowerSeries(b *kernels.Builder) *powerSeries {
	return &powerSeries{b: b, defined: map[Value]func(int) Value{}}
}

// Line returns a symbol for start + x, where x is the series' variable.
func (s *powerSeries) Line(start Value) Value {
	return s.Symbol(func(k int) Value { return [...]Value{start, s.b.Const(1), s.b.Const(0)}[min(k, 2)] })
}

// Symbol returns a symbol with the given coefficients.
func (s *powerSeries) Symbol(coefficient func(k int) Value) Value {
	v := s.b.Symbol()
	s.defined[v] = coefficient
	return v
}

// Terms returns the coefficients of xᵏ in the values: their kth derivatives over k!.
func (s *powerSeries) Terms(values []Value, k int) []Value {
	return mapped(values, func(v Value) Value { return s.at(v, k) })
}

func (s *powerSeries) at(v Value, order int) Value {
	known := s.known.at(v)
	for k := len(*known); k <= order; k++ {
		term := s.next(v, k)
		*known = append((*known)[:k], term)
	}
	return (*known)[order]
}

func (s *powerSeries) next(v Value, k int) Value {
	in := s.b.Instr(v)
	switch {
	case s.defined[v] != nil:
		return s.defined[v](k)
	case k == 0:
		return s.constantTerm(v)
	case in.Op == kernels.OpSelect:
		return s.b.Select(s.at(in.Args[0], 0), s.at(in.Args[1], k), s.at(in.Args[2], k))
	}
	term := s.total(s.products(v, k), k)
	if mayOverflow(s.b, v) {
		return flatBeyondOverflow(s.b, term, s.at(in.Args[1], 0))
	}
	return term
}

func (s *powerSeries) constantTerm(v Value) Value {
	in := s.b.Instr(v)
	args := s.Terms(arguments(in), 0)
	switch {
	case slices.Equal(args, arguments(in)):
		return v
	case in.Op == kernels.OpLabel:
		return apply(s.b, functionOf(in), args...)
	}
	return s.b.Apply(in.Op, args...)
}

// product is weight·x·p.
type product struct {
	weight int
	x, p   Value
}

// products lists the terms of k·v[k], with like terms collected. That turns the
// two halves of the product rule into one Cauchy product, and halves a square's.
func (s *powerSeries) products(v Value, k int) (list []product) {
	b, in := s.b, s.b.Instr(v)
	for i, arg := range arguments(in) {
		var slopes []Value
		for j, x := range s.coefficients(arg, k) {
			if j == 0 || b.Is(x, 0) {
				continue
			}
			if slopes == nil {
				slopes = s.coefficients(s.partial(v, i), k-j)
			}
			p := slopes[k-j]
			if b.Is(p, 0) {
				continue
			}
			like := slices.IndexFunc(list, func(t product) bool { return t.x == x && t.p == p || t.x == p && t.p == x })
			if like >= 0 {
				list[like].weight += j
			} else {
				list = append(list, product{j, x, p})
			}
		}
	}
	return list
}

// partial remembers each derivative, which every order needs.
func (s *powerSeries) partial(v Value, operand int) Value {
	p := &s.partials.at(v)[operand]
	if !p.known {
		*p = derived{value: partial(s.b, v, operand), known: true}
	}
	return p.value
}

// total returns the sum of the products over k, with as few scalings as it can.
func (s *powerSeries) total(list []product, k int) Value {
	b := s.b
	once, twice, other := b.Const(0), b.Const(0), b.Const(0)
	for _, t := range list {
		switch t.weight {
		case k:
			once = b.Add(once, b.Mul(t.x, t.p))
		case 2 * k:
			twice = b.Add(twice, b.Mul(t.x, t.p))
		default:
			other = b.Add(other, b.Mul(b.Scale(float64(t.weight), t.x), t.p))
		}
	}
	return b.Add(b.Add(once, b.Scale(2, twice)), b.Scale(1/float64(k), other))
}
