package tableau

import (
	"fmt"
	"math/big"
	"slices"
)

// Beyond these numbers of slopes, the stability regions are too small to be of use.
const maxBashforthSlopes, maxPredictorSlopes = 6, 8

// Adams returns fresh copies of the published methods with memory: Adams–Bashforth of orders
// 2 to 6, and the same corrected once by Adams–Moulton, of orders 3 to 9. vern7 starts them.
func Adams() (methods []*Tableau) {
	for slopes := 2; slopes <= maxBashforthSlopes; slopes++ {
		predictor := quadrature(0, slopes)
		methods = append(methods, adams(fmt.Sprint("ab", slopes), "Adams–Bashforth", rows{{0}}, predictor[:1], predictor[1:]))
	}
	for slopes := 2; slopes <= maxPredictorSlopes; slopes++ {
		predictor, corrector := quadrature(0, slopes), quadrature(1, slopes+1)
		methods = append(methods, adams(fmt.Sprint("abm", slopes+1), "Adams–Bashforth–Moulton, in PECE mode",
			rows{{0, 0}, {predictor[0], 0}}, weights{corrector[1], corrector[0]}, predictor[1:], corrector[2:]))
	}
	return methods
}

func adams(name, source string, a rows, b weights, slopes ...weights) *Tableau {
	memory := &Memory{Starter: find(efficient(), "vern7"), Slopes: slices.Insert(slopes, 0, make(weights, len(slopes[0])))}
	for _, row := range memory.Slopes {
		memory.States = append(memory.States, make(weights, len(row)))
	}
	return &Tableau{Name: name, Source: source + "; Hairer, Nørsett and Wanner (1993)", A: a, B: b, Memory: memory}
}

// quadrature returns the weights that integrate, from 0 to 1, the polynomial through the n nodes
// first, first−1, …: each is the integral of a Lagrange polynomial, exact until it is rounded.
func quadrature(first, n int) weights {
	w := make(weights, n)
	for i := range w {
		product, divisor := []int64{1}, int64(1) // of (x − node), from the constant term up
		for j := range n {
			if j == i {
				continue
			}
			product = append([]int64{0}, product...)
			for k := range len(product) - 1 {
				product[k] -= int64(first-j) * product[k+1]
			}
			divisor *= int64(j - i)
		}
		integral := new(big.Rat)
		for k, c := range product {
			integral.Add(integral, big.NewRat(c, int64(k+1)*divisor))
		}
		w[i], _ = integral.Float64()
	}
	return w
}
