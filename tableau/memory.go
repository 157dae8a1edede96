package tableau

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/tableau/internal/jsondoc"
)

// maxMemory is over twice what any Adams method of the catalogue needs.
const maxMemory = 16

// Memory lets a method also read the last m states and their slopes, which earlier steps have paid for.
// The point of stage i, and y_new as row s, each gain
//
//	Σₗ States[i][l−1]·(yₙ₋ₗ − yₙ) + h·Σₗ Slopes[i][l−1]·f(tₙ₋ₗ, yₙ₋ₗ)      l = 1 … m
type Memory struct {
	Slopes, States [][]float64 // (s+1)×m, with a first row of zeros
	Starter        *Tableau    // the plain method that takes the first m steps
}

// packed takes a valid tableau.
func (t *Tableau) packed() scheme.Packed[float64] {
	if t.Memory == nil {
		return scheme.Pack(t.A, t.B)
	}
	return scheme.PackMemory(t.A, t.B, t.Memory.Slopes, t.Memory.States)
}

// starterPart leads the names of the starter's parts.
const starterPart = "the starter's "

func (m *Memory) flaw(stages int) *flaw {
	for _, part := range []struct {
		name string
		rows rows
	}{{name: "slopes", rows: m.Slopes}, {name: "states", rows: m.States}} {
		if len(part.rows) != stages+1 {
			return flawIn(part.name, "has %d rows; give %d, one per stage and one for the new point", len(part.rows), stages+1)
		}
		for i, row := range part.rows {
			name, length := rowName(i, part.name), len(m.Slopes[0])
			switch {
			case len(row) != length || length < 1 || length > maxMemory:
				return flawIn(name, "has %d entries; give every row of slopes and states one per past step, for 1 to %d steps", len(row), maxMemory)
			case i == 0 && slices.ContainsFunc(row, func(x float64) bool { return x != 0 }):
				return flawIn(name, "is not zero; the first stage is the slope at the current point, so write zeros")
			}
			if found := outOfRange(name, row); found != nil {
				return found
			}
		}
	}
	if m.Starter == nil || m.Starter.Memory != nil {
		return flawIn("memory", "needs a starter without memory of its own, to take the first %d steps", len(m.Slopes[0]))
	}
	if found := m.Starter.flaw(); found != nil {
		return &flaw{part: starterPart + found.part, message: starterPart + found.message}
	}
	return nil
}

var memoryKeys = []string{"slopes", "states", "starter"}

// checkStrayMemory refuses parts of a memory among the file's own keys. To ignore them would give another method.
func (p *parser) checkStrayMemory(unknown []jsondoc.Value) {
	p.checkTypos(unknown, "memory")
	for _, member := range unknown {
		if slices.Contains(memoryKeys, keyOf(member)) {
			p.failAt(member, `the key %q stands outside "memory"; move it inside`, member.Key)
		}
	}
}

// memory reads the key of that name, if the file has it.
func (p *parser) memory() *Memory {
	// In the first version the word had no meaning, and a file may use it for a note.
	if value, ok := p.parts["memory"]; !ok || p.version < memoryVersion && !value.IsObject() {
		return nil
	}
	if p.version < memoryVersion {
		p.fail("memory", "memory needs format version %d, which older releases refuse rather than misread; raise the version", memoryVersion)
	}
	p.open("memory", "", memoryKeys...)
	p.open("starter", starterPart, "a", "b")
	starter := &Tableau{Name: p.text(starterPart + "name"), A: p.matrix(starterPart, "a"), B: p.numbers(starterPart + "b")}
	starter.A = square(starter.A, starter.Stages())
	return &Memory{Slopes: p.matrix("", "slopes"), States: p.matrix("", "states"), Starter: starter}
}

// open files the members of an object among the parts, each under the prefix.
func (p *parser) open(part, prefix string, required ...string) {
	value := p.parts[part]
	if p.err != nil {
		return
	}
	if !value.IsObject() {
		p.failAt(value, "%s must be an object with the keys %q", part, required)
		return
	}
	members, err := value.Children(part, maxKeys)
	p.err = err
	for _, member := range members {
		key := keyOf(member)
		if !slices.Contains(required, key) && prefix+key != starterPart+"name" {
			continue
		}
		if _, repeated := p.parts[prefix+key]; repeated {
			p.failAt(member, "the key %q appears twice; keep one", key)
		}
		p.parts[prefix+key] = member
	}
	for _, key := range required {
		if _, ok := p.parts[prefix+key]; !ok {
			p.failAt(value, "%s lacks the key %q; it needs all of %q", part, key, required)
		}
	}
}

// json writes the value of the file's key "memory".
func (m *Memory) json(starterName string) string {
	const inner, innermost = "    ", "      "
	return fmt.Sprintf("{\n    \"slopes\": %s,\n    \"states\": %s,\n    \"starter\": {\n      \"name\": %s,\n      \"a\": %s,\n      \"b\": %s\n    }\n  }",
		rowByRow(m.Slopes, inner), rowByRow(m.States, inner), starterName, rowByRow(m.Starter.A, innermost), oneLine(m.Starter.B))
}
