package search

import (
	"math"
	"slices"
	"sync"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// starters returns the catalogue's methods, by stages from 1. Callers must not change them.
var starters = sync.OnceValue(func() (byStages [][]scheme.Packed[float64]) {
	for _, t := range tableau.Catalogue() {
		for len(byStages) < t.Stages() {
			byStages = append(byStages, nil)
		}
		byStages[t.Stages()-1] = append(byStages[t.Stages()-1], testbed.Pack(t).Packed)
	}
	return byStages
})

// finestStarter is the one that methods train with, so that its errors hide none of theirs.
func finestStarter() scheme.Packed[float64] {
	all := starters()
	return all[len(all)-1][0]
}

// withCheapestStarter returns the method with the starter of fewest stages that keeps its loss within what is allowed.
func withCheapestStarter(m scheme.Method, loss func(scheme.Method) float64, allowed float64) scheme.Method {
	for _, group := range starters() {
		best, lowest := m, math.Inf(1)
		for _, starter := range group {
			tried := scheme.Method{Packed: m.Packed, Starter: starter}
			if value := loss(tried); value < lowest {
				best, lowest = tried, value
			}
		}
		if lowest <= allowed {
			return best
		}
	}
	return m
}

// withStarters returns the method with each published starter, the finest last. A plain method needs none.
func withStarters(m scheme.Packed[float64]) (methods []scheme.Method) {
	if m.Memory == 0 {
		return []scheme.Method{{Packed: m}}
	}
	for _, starter := range slices.Concat(starters()...) {
		methods = append(methods, scheme.Method{Packed: m, Starter: starter})
	}
	return methods
}
