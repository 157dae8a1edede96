package symbolic

import (
	"fmt"
	"hash"

	"github.com/chewxy/hm"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// extension is a Gorgonia operation for a function that Gorgonia lacks. The table of functions gives its rule.
type extension ode.Op

func (e extension) SymDiff(inputs G.Nodes, _, seed *G.Node) (rules G.Nodes, err error) {
	f := ode.Op(e).Function()
	if len(f.Derivatives) != len(inputs) {
		return nil, fmt.Errorf("the table gives %s no derivative", f.Name)
	}
	nodes := expr.Algebra[*G.Node]{Number: func(x float64) *G.Node { return Constant(seed.Graph(), x) }, Apply: Apply}
	for _, derivative := range f.Derivatives {
		rules = append(rules, Apply(ode.Mul, expr.Formula(derivative, nodes, inputs...), seed))
	}
	return rules, nil
}

func (e extension) Do(inputs ...G.Value) (G.Value, error) {
	eval, last := ode.Op(e).Function().Eval, inputs[len(inputs)-1]
	batch, isBatch := inputs[0].(tensor.Tensor)
	if !isBatch {
		return G.NewF64(eval(inputs[0].Data().(float64), last.Data().(float64), 0)), nil
	}
	xs, ys := batch.Data().([]float64), last.Data().([]float64)
	values := make([]float64, len(xs))
	for i := range values {
		values[i] = eval(xs[i], ys[i], 0)
	}
	return tensor.New(tensor.WithBacking(values)), nil
}

func (extension) InferShape(inputs ...G.DimSizer) (tensor.Shape, error) {
	return inputs[0].(tensor.Shape).Clone(), nil
}

func (e extension) Type() hm.Type {
	a := hm.TypeVariable('a')
	return hm.NewFnType([]hm.Type{a, a, a}[:e.Arity()+1]...)
}

func (e extension) Arity() int            { return ode.Op(e).Operands() }
func (e extension) DiffWRT(int) []bool    { return []bool{true, true}[:e.Arity()] }
func (extension) ReturnsPtr() bool        { return false }
func (extension) CallsExtern() bool       { return false }
func (extension) OverwritesInput() int    { return -1 }
func (e extension) WriteHash(h hash.Hash) { fmt.Fprint(h, e) }
func (e extension) Hashcode() uint32      { return uint32(e) }
func (e extension) String() string        { return fmt.Sprint("extension", uint8(e)) }
