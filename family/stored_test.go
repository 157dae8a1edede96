package family_test

import (
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
)

func TestAStoredFamilyKeepsItsMeaning(t *testing.T) {
	f, err := family.Load("testdata/version1.toml")
	if err != nil {
		t.Fatal(err)
	}
	m := (*familyfile.Family)(f)
	task, err := m.Draw(1, familyfile.Test, 0, 1)
	if err != nil {
		t.Fatal(err)
	}
	values, slope := task.Float64s(), make([]float64, 4)
	parameters, initial := values[:len(values)-4], values[len(values)-4:]
	m.System().Slope(1, parameters, initial, slope)
	if smallest, largest := m.Steps(); f.Name() != "stored" || m.Horizon() != 2 || smallest != 0.01 || largest != 0.1 ||
		!slices.Equal(f.States(), []string{"x", "y[1]", "y[2]", "y[3]"}) ||
		!slices.Equal(initial, []float64{4, 1, 2, 3}) || !slices.Equal(slope, []float64{-16 + 14 - 1, 2, -2, -2}) {
		t.Errorf("%s: states %v start at %v with slopes %v", f.Name(), f.States(), initial, slope)
	}
}
