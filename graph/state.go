package graph

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// State is what each step passes to the next. A plain method needs only Y.
type State struct {
	Y       []Value
	changes [][]Value // yₙ₋ₗ₊₁ − yₙ₋ₗ for l = 1, 2, …, which round far less than the states, and only shift as they age
	slopes  [][]Value // fₙ₋ₗ
}

// Start returns the state at y with room for that many past steps, which a starter must then take.
func Start(b *kernels.Builder, y []Value, memory int) State {
	past := slices.Repeat([]Value{b.Const(0)}, 2*memory*len(y))
	return StateOf(slices.Concat(y, past), memory)
}

// Values lists the state, Y first, for carrying or storing: (1 + 2·memory)·len(Y) values.
func (s State) Values() []Value {
	return slices.Concat(s.Y, slices.Concat(s.changes...), slices.Concat(s.slopes...))
}

// StateOf reverses Values.
func StateOf(values []Value, memory int) State {
	parts := slices.Collect(slices.Chunk(values, len(values)/(1+2*memory)))
	return State{Y: parts[0], changes: parts[1 : 1+memory], slopes: parts[1+memory:]}
}

// moved returns the state after y, whose slope is given, has changed by so much.
func (s State) moved(b *kernels.Builder, change, slope []Value) State {
	memory := len(s.changes)
	return State{
		Y:       Zipped(s.Y, change, b.Add),
		changes: slices.Concat([][]Value{change}, s.changes)[:memory],
		slopes:  slices.Concat([][]Value{slope}, s.slopes)[:memory],
	}
}
