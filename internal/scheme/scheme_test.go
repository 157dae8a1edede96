package scheme

import (
	"reflect"
	"slices"
	"testing"
)

func TestAPlainTableauPacksRowByRow(t *testing.T) {
	a, b := [][]float64{{0, 0, 0}, {1, 0, 0}, {2, 3, 0}}, []float64{4, 5, 6}
	p := Pack(a, b)
	if !slices.Equal(p.Theta, []float64{1, 2, 3, 4, 5, 6}) || p.Shape != Plain(3) {
		t.Errorf("packed as %v", p)
	}
	gotA, gotB := Unpack(p)
	clear(p.Theta)
	if !reflect.DeepEqual(gotA, a) || !slices.Equal(gotB, b) {
		t.Errorf("unpacked as %v, %v", gotA, gotB)
	}
}

func TestExtendAddsTheNewSlope(t *testing.T) {
	a, b := Unpack(Extend(Pack([][]float64{{0, 0}, {1, 0}}, []float64{0.25, 0.75})))
	if !reflect.DeepEqual(a, [][]float64{{0, 0, 0}, {1, 0, 0}, {0.25, 0.75, 0}}) || !slices.Equal(b, []float64{0.25, 0.75, 0}) {
		t.Errorf("extended as %v, %v", a, b)
	}
}

func TestMemoryComesFirst(t *testing.T) {
	slopes, states := [][]float64{{0, 0}, {1, 2}, {3, 4}}, [][]float64{{0, 0}, {5, 6}, {7, 8}}
	p := PackMemory([][]float64{{0, 0}, {9, 0}}, []float64{10, 11}, slopes, states)
	if !slices.Equal(p.Theta, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}) {
		t.Errorf("packed as %v", p.Theta)
	}
	if gotSlopes, gotStates := UnpackMemory(p); !reflect.DeepEqual(gotSlopes, slopes) || !reflect.DeepEqual(gotStates, states) {
		t.Errorf("unpacked as %v, %v", gotSlopes, gotStates)
	}
	if got := Node(p, 2); got != 21+7-7-2*8 {
		t.Errorf("the last node is %v", got)
	}
	m := Method{Packed: p, Starter: Packed[float64]{Shape: Plain(9)}}
	if m.Evaluations(1) != 9 || m.Evaluations(10) != 2*9+8*2 {
		t.Errorf("1 and 10 steps cost %d and %d", m.Evaluations(1), m.Evaluations(10))
	}
}
