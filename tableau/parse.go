package tableau

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau/internal/jsondoc"
)

const (
	maxKeys = 1000
	// maxListLength is generous so that a method of too many stages is told just that.
	maxListLength = 1000
	// nodeTolerance lets nodes and coefficients that were printed to eight digits agree.
	nodeTolerance = 1e-7
)

var (
	knownKeys = []string{"format", "version", "name", "source", "a", "b", "b_embedded", "memory", "training", "c"}
	// otherNames are what other tools call b_embedded. To ignore one would drop the estimate unseen.
	otherNames = []string{"bhat", "b_hat", "b̂", "bstar", "b_star", "embedded"}
)

// parser keeps the first error, so that reading a file is a plain list of its keys.
type parser struct {
	root    jsondoc.Value
	parts   map[string]jsondoc.Value // by key in lower case, and by rowName
	version float64
	err     error
}

func parse(file, text string) (*Tableau, error) {
	root, err := jsondoc.Parse(file, text)
	if err != nil {
		return nil, err
	}
	if !root.IsObject() {
		return nil, root.Errorf(`not a tableau file; expected {"format": %q, "version": %d, "a": …, "b": …}`, formatName, formatVersion)
	}
	members, err := root.Children("the file", maxKeys)
	if err != nil {
		return nil, err
	}
	p := &parser{root: root, parts: map[string]jsondoc.Value{}}
	unknown := p.index(members)
	p.checkFormat()
	p.checkTypos(unknown, "format", "version", "name", "source", "a", "b", "b_embedded", "training")
	p.require("format", fmt.Sprintf("%q", formatName))
	p.require("version", fmt.Sprint(formatVersion))
	p.require("a", "[[0, 0], [1, 0]]")
	p.require("b", "[0.5, 0.5]")
	if p.version == memoryVersion {
		p.checkStrayMemory(unknown)
	}

	t := &Tableau{Name: p.text("name"), Source: p.text("source"), A: p.matrix("", "a"), B: p.numbers("b")}
	t.BEmbedded, t.Memory = p.numbers("b_embedded"), p.memory()
	if record, ok := p.parts["training"]; ok && p.err == nil {
		p.err = record.Decode(&t.Training)
	}
	if p.err != nil {
		return nil, p.err
	}
	t.A = square(t.A, t.Stages())
	if found := t.flaw(); found != nil {
		p.fail(found.part, "%s", found.message)
	}
	p.checkNodes(t)
	if p.err != nil {
		return nil, p.err
	}
	return t, nil
}

func (p *parser) failAt(place jsondoc.Value, format string, args ...any) {
	if p.err == nil {
		p.err = place.Errorf(format, args...)
	}
}

func (p *parser) fail(part, format string, args ...any) {
	place, ok := p.parts[part]
	if !ok {
		place = p.root
	}
	p.failAt(place, format, args...)
}

func keyOf(member jsondoc.Value) string {
	return strings.ToLower(strings.TrimSpace(textio.Plain(member.Key)))
}

// index files the known members under their keys, and returns the others.
func (p *parser) index(members []jsondoc.Value) (unknown []jsondoc.Value) {
	for _, member := range members {
		key := keyOf(member)
		_, repeated := p.parts[key]
		switch {
		case member.IsNull():
		case !slices.Contains(knownKeys, key):
			unknown = append(unknown, member)
		case repeated:
			p.failAt(member, "the key %q appears twice; keep one", key)
		default:
			p.parts[key] = member
		}
	}
	return unknown
}

func (p *parser) checkFormat() {
	if format, ok := p.parts["format"]; ok && !strings.EqualFold(strings.TrimSpace(textio.Plain(format.Text())), formatName) {
		p.failAt(format, "not a tableau file: its format is %q, not %q", textio.Shorten(format.Text()), formatName)
	}
	if value, ok := p.parts["version"]; ok {
		version, err := textio.ParseNumber(value.Text())
		p.version = version
		switch {
		case err != nil || version < 1 || version != math.Trunc(version):
			p.failAt(value, "%q is not a version of the format; write %d", textio.Shorten(value.Text()), formatVersion)
		case version > memoryVersion:
			p.failAt(value, "the file has format version %v, but this release reads up to version %d; upgrade rknn-gpu",
				version, memoryVersion)
		}
	}
}

// checkTypos refuses an unknown key only if it looks like one that the file lacks.
func (p *parser) checkTypos(unknown []jsondoc.Value, keys ...string) {
	lacking := slices.DeleteFunc(keys, func(key string) bool {
		_, present := p.parts[key]
		return present
	})
	for _, member := range unknown {
		meant, ok := textio.Nearest(member.Key, lacking)
		if slices.Contains(lacking, "b_embedded") && slices.Contains(otherNames, strings.ToLower(member.Key)) {
			meant, ok = "b_embedded", true
		}
		if ok {
			p.failAt(member, "unknown key %q; did you mean %q?", member.Key, meant)
		}
	}
}

func (p *parser) require(key, example string) {
	if _, ok := p.parts[key]; !ok {
		p.failAt(p.root, "the key %q is missing; a tableau file needs it, as in %q: %s", key, key, example)
	}
}

func (p *parser) text(key string) string {
	value, ok := p.parts[key]
	if !ok {
		return ""
	}
	if value.IsList() || value.IsObject() {
		p.failAt(value, "%s must be text in quotes", key)
	}
	return value.Text()
}

// list returns the items of a part, and whether there is such a list.
func (p *parser) list(part string) (items []jsondoc.Value, ok bool) {
	value, ok := p.parts[part]
	if !ok || p.err != nil {
		return nil, false
	}
	if !value.IsList() {
		p.failAt(value, "%s must be a list; put it in square brackets", part)
		return nil, false
	}
	items, p.err = value.Children(part, maxListLength)
	return items, p.err == nil
}

func (p *parser) matrix(prefix, name string) [][]float64 {
	rows, _ := p.list(prefix + name)
	a := make([][]float64, len(rows))
	for i, row := range rows {
		p.parts[prefix+rowName(i, name)] = row
		a[i] = p.numbers(prefix + rowName(i, name))
	}
	return a
}

func (p *parser) numbers(part string) []float64 {
	items, ok := p.list(part)
	if !ok {
		return nil
	}
	values := make([]float64, len(items))
	for j, item := range items {
		values[j], ok = coefficient(item.Text())
		if !ok {
			p.failAt(item, `entry %d of %s is %q, not a finite number; write it like 0.5, -2e-3, "1/6" or "(2-sqrt(2))/6"`,
				j+1, part, textio.Shorten(item.Text()))
		}
	}
	return values
}

// coefficient reads a number, or an expression of numbers.
func coefficient(text string) (float64, bool) {
	if x, err := textio.ParseNumber(text); err == nil {
		return x, true
	}
	return expr.Constant(strings.NewReplacer("⁄", "/", "∕", "/").Replace(text))
}

// square fills in the zeros that books leave out: those on and above the diagonal, and
// the whole first row. Rows that are short of more than that stay as they are.
func square(a [][]float64, stages int) [][]float64 {
	triangle := len(a) == stages-1
	for i, row := range a {
		triangle = triangle && len(row) == i+1
	}
	if triangle {
		a = slices.Insert(a, 0, nil)
	}
	for i, row := range a {
		if i <= len(row) && len(row) < stages {
			a[i] = slices.Concat(row, make([]float64, stages-len(row)))
		}
	}
	return a
}

func (p *parser) checkNodes(t *Tableau) {
	given := p.numbers("c")
	if given == nil || p.err != nil {
		return
	}
	if len(given) != t.Stages() {
		p.fail("c", "c has %d nodes for %d stages; correct it or remove it, as it follows from a", len(given), t.Stages())
		return
	}
	for i, sum := range t.C() {
		size := max(1, slices.Max(t.A[i]), -slices.Min(t.A[i]))
		if math.Abs(given[i]-sum) > nodeTolerance*size {
			p.fail("c", "entry %d of c is %v, but %s sums to %v; correct the row, or remove c to use the sums",
				i+1, given[i], rowName(i, "a"), sum)
		}
	}
}
