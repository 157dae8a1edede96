package symbolic

import (
	"fmt"
	"hash"
	"math"

	"github.com/chewxy/hm"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// extension is a Gorgonia operation for the functions that Gorgonia lacks: atan, sinh and cosh.
type extension kernels.Op

var extensionValues = map[kernels.Op]func(float64) float64{
	kernels.OpAtan: math.Atan, kernels.OpSinh: math.Sinh, kernels.OpCosh: math.Cosh,
}

func (e extension) SymDiff(inputs G.Nodes, _, seed *G.Node) (G.Nodes, error) {
	x := inputs[0]
	if kernels.Op(e) == kernels.OpAtan {
		divisor := Apply(kernels.OpAdd, Constant(x.Graph(), 1), Apply(kernels.OpMul, x, x))
		return G.Nodes{Apply(kernels.OpDiv, seed, divisor)}, nil
	}
	other := kernels.OpSinh
	if kernels.Op(e) == kernels.OpSinh {
		other = kernels.OpCosh
	}
	return G.Nodes{Apply(kernels.OpMul, Apply(other, x), seed)}, nil
}

func (e extension) Do(inputs ...G.Value) (G.Value, error) {
	function := extensionValues[kernels.Op(e)]
	if batch, ok := inputs[0].(tensor.Tensor); ok {
		return batch.Apply(function)
	}
	return G.NewF64(function(inputs[0].Data().(float64))), nil
}

func (extension) InferShape(inputs ...G.DimSizer) (tensor.Shape, error) {
	return inputs[0].(tensor.Shape).Clone(), nil
}

func (extension) Type() hm.Type           { return hm.NewFnType(hm.TypeVariable('a'), hm.TypeVariable('a')) }
func (extension) Arity() int              { return 1 }
func (extension) DiffWRT(int) []bool      { return []bool{true} }
func (extension) ReturnsPtr() bool        { return false }
func (extension) CallsExtern() bool       { return false }
func (extension) OverwritesInput() int    { return -1 }
func (e extension) WriteHash(h hash.Hash) { fmt.Fprint(h, e) }
func (e extension) Hashcode() uint32      { return uint32(e) }
func (e extension) String() string        { return fmt.Sprint("extension", uint8(e)) }
