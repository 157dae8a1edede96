package codegen

// trace is allocated code as a Core sees it. A nil trace records nothing.
type trace struct {
	operations   []operation
	instructions int
	virtuals     int32
	vectorBytes  int32
	places       place // the highest
}

// place numbers what an operation can wait for: the virtual registers, and then the vectors of scratch.
type place int32

// nowhere stands for all other memory, which no pass both writes and then reads.
const nowhere place = 0

type operation struct {
	unit    unit
	latency uint8
	folded  bool // a read that is part of the next instruction
	result  place
	sources [3]place
}

func placeOf(v Virtual) place { return place(1 + v) }

func (t *trace) placeIn(memory Operand) place {
	if memory.Base != Scratch {
		return nowhere
	}
	return place(1 + t.virtuals + memory.Offset/t.vectorBytes)
}

func (t *trace) add(o operation) {
	t.operations = append(t.operations, o)
	t.places = max(t.places, o.result, o.sources[0], o.sources[1], o.sources[2])
	if !o.folded {
		t.instructions++
	}
}

func (t *trace) compute(s *Step) {
	if t == nil {
		return
	}
	o := operation{result: placeOf(s.Result)}
	o.unit, o.latency = costOf(s.Op)
	for i, arg := range s.operands() {
		o.sources[i] = placeOf(arg)
	}
	t.add(o)
}

func (t *trace) read(v Virtual, from Operand, folded bool) {
	if t != nil {
		t.add(operation{unit: reader, latency: readLatency, folded: folded, result: placeOf(v), sources: [3]place{t.placeIn(from)}})
	}
}

func (t *trace) write(v Virtual, to Operand) {
	if t != nil {
		t.add(operation{unit: writer, latency: writeLatency, result: t.placeIn(to), sources: [3]place{placeOf(v)}})
	}
}

func (t *trace) duplicate() {
	if t != nil {
		t.add(operation{unit: renamer})
	}
}

// skipped counts instructions that seldom run, and yet take room in the cache.
func (t *trace) skipped(instructions int) {
	if t != nil {
		t.instructions += instructions
	}
}
