package blocks

import (
	"runtime"
	"strings"
	"testing"
)

func TestBlocksAreZerosUntilReleasedOnce(t *testing.T) {
	var s Set
	defer s.Close()
	for range 2 {
		block, err := s.Take(Large)
		if err != nil || len(block) != Large || block[Large-1] != 0 {
			t.Fatalf("%d values, %v", len(block), err)
		}
		block[Large-1] = 1
		if s.Release(make([]float64, 1)); len(s.mapped) != 1 {
			t.Error("another array released the block")
		}
		s.Release(block[:1])
		if s.Release(block); len(s.mapped) != 0 {
			t.Error("the block is still held")
		}
	}
}

func TestTooMuchIsAnErrorOnLinux(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the heap serves")
	}
	if _, err := new(Set).Take(1 << 57); err == nil || !strings.Contains(err.Error(), "no memory is left") {
		t.Errorf("got %v", err)
	}
}
