package xpp

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// network is a "special" array of weighted sums:
//
//	conv(ends, n, reach, w, u)     z(i) = Σⱼ w[reach + j]·u[i + j]     j = −reach … reach
//	mmult(width, n, w, u)          z(i) = Σⱼ w[width·i + j]·u[j]       j = 0 … width − 1
type network struct {
	line
	name, ends     string // ends is "" for a matrix
	size, reach    int    // for a matrix, reach is its width
	weights, input string
	elements       map[int]*model.Symbol
}

var (
	convolution = regexp.MustCompile(`^(\w+)=conv\(([ez0p])\w*,(\d{1,6}),(\d{1,6}),(\w+),(\w+)\)$`)
	product     = regexp.MustCompile(`^(\w+)=mmult\(()(\d{1,6}),(\d{1,6}),(\w+),(\w+)\)$`)
)

func (r *reader) declareNetwork(l line, text string) error {
	compact := strings.ToLower(strings.Join(strings.Fields(text), ""))
	parts := convolution.FindStringSubmatch(compact)
	if parts == nil {
		parts = product.FindStringSubmatch(compact)
	}
	if parts == nil {
		return r.Errorf(l.number, "special %s cannot be imported, as it is no conv or mmult; write it with sum and shift", textio.Shorten(text))
	}
	n := &network{line: l, name: parts[1], ends: parts[2], weights: parts[5], input: parts[6], elements: map[int]*model.Symbol{}}
	n.size, _ = strconv.Atoi(parts[3])
	n.reach, _ = strconv.Atoi(parts[4])
	if n.ends == "" {
		n.size, n.reach = n.reach, n.size
	}
	s, err := r.declare(l, n.name, model.Function)
	r.networks[s] = n
	return err
}

// element returns z(i), which is a definition of its own. Beyond the array it is 0.
func (p *parser) element(n *network, i int) *model.Formula {
	if i < 0 || i >= n.size {
		return model.Number(0)
	}
	if n.elements[i] == nil {
		s := p.Add(model.Symbol{Name: fmt.Sprintf("%s_%d", n.name, i), Invented: true, Line: n.number, Role: model.Definition, Value: p.weightedSum(n, i)})
		n.elements[i] = s
		p.positions[s] = math.MaxInt // XPPAUT computes it after all fixed quantities
	}
	return model.Read(n.elements[i])
}

func (p *parser) weightedSum(n *network, i int) *model.Formula {
	weights, count, first := p.tables[p.symbols[n.weights]], 2*n.reach+1, 0
	if n.ends == "" {
		count, first = n.reach, n.reach*i
	}
	if weights == nil || first+count > weights.points {
		return p.failf("%s needs %s to be a table of at least %d points; correct line %d", n.name, n.weights, first+count, n.number)
	}
	p.terms += count
	if p.terms > model.MaxParts {
		return p.fail(p.tooLarge(n.number))
	}
	var terms []*model.Formula
	for j := range count {
		if k, inside := n.source(i, j); inside {
			terms = append(terms, model.Infix(weights.sample(first+j), "*", p.shifted(n.input, k)))
		}
	}
	return model.Join("+", 0, terms...)
}

// source returns the element of u that the j-th weight of z(i) multiplies, if there is one.
func (n *network) source(i, j int) (k int, inside bool) {
	k = i + j - n.reach
	switch n.ends {
	case "":
		return j, true
	case "p":
		return (k%n.size + n.size) % n.size, true
	case "e": // mirrored about both ends
		k = max(k, -k)
		mirrored := 2*(n.size-1) - k
		return min(k, max(mirrored, -mirrored)), k < 2*n.size
	}
	return k, k >= 0 && k < n.size
}
