package testbed

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Classical returns the catalogue's methods with that many stages, the reference first.
func Classical(stages int) []*tableau.Tableau {
	return slices.DeleteFunc(tableau.Catalogue(), func(t *tableau.Tableau) bool { return t.Stages() != stages })
}

// Pack returns a tableau's coefficients as kernels take them.
func Pack(t *tableau.Tableau) scheme.Method {
	if t.Memory == nil {
		return scheme.Method{Packed: scheme.Pack(t.A, t.B)}
	}
	return scheme.Method{
		Packed:  scheme.PackMemory(t.A, t.B, t.Memory.Slopes, t.Memory.States),
		Starter: scheme.Pack(t.Memory.Starter.A, t.Memory.Starter.B),
	}
}

// PackAll packs each of the tableaux.
func PackAll(tableaux []*tableau.Tableau) (methods []scheme.Method) {
	for _, t := range tableaux {
		methods = append(methods, Pack(t))
	}
	return methods
}

// Unpack reverses Pack.
func Unpack(m scheme.Method) *tableau.Tableau {
	t := &tableau.Tableau{}
	t.A, t.B = scheme.Unpack(m.Packed)
	if m.Memory > 0 {
		t.Memory = &tableau.Memory{Starter: Unpack(scheme.Method{Packed: m.Starter})}
		t.Memory.Slopes, t.Memory.States = scheme.UnpackMemory(m.Packed)
		t.Memory.Starter.Name = "learned"
		if published := Published(scheme.Method{Packed: m.Starter}); published != nil {
			t.Memory.Starter.Name = published.Name
		}
	}
	return t
}

// Published returns the published method that has these coefficients, or nil.
func Published(m scheme.Method) *tableau.Tableau {
	for _, t := range slices.Concat(tableau.Catalogue(), tableau.Adams()) {
		if packed := Pack(t); packed.Shape == m.Shape && slices.Equal(packed.Theta, m.Theta) && slices.Equal(packed.Starter.Theta, m.Starter.Theta) {
			return t
		}
	}
	return nil
}

// Params declares a method of that shape as the next parameters of a program.
func Params(b *kernels.Builder, shape scheme.Shape) graph.Method {
	return scheme.Of(shape, b.Params(shape.Len()))
}

// Constants puts a method's coefficients in the code, where zeros cost nothing.
func Constants(b *kernels.Builder, p scheme.Packed[float64]) graph.Method {
	values := make([]graph.Value, len(p.Theta))
	for i, c := range p.Theta {
		values[i] = b.Const(c)
	}
	return scheme.Of(p.Shape, values)
}
