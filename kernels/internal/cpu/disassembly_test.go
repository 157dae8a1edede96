//go:build linux && amd64 && !race

package cpu

import (
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/peer"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/amd64"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/arm64"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/kerneltest"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// This test executes what GNU objdump reads in the generated code, and never the code itself.
// So it checks every encoding, also of the instruction sets that the host lacks.
func TestDisassemblyComputesThePortableBits(t *testing.T) {
	x86 := []string{"objdump", "-mi386:x86-64", "-Mintel"}
	x86Bases := strings.Fields("rsi rdx rax rbx r8 r9 r10 r11 r13")
	for name, set := range map[Backend]instructionSet{
		AVX2:   {amd64.AVX2, x86, x86Bases},
		AVX512: {amd64.AVX512, x86, x86Bases},
		NEON:   {arm64.NEON, []string{"aarch64-linux-gnu-objdump", "-maarch64"}, strings.Fields("x0 x1 x2 x3 x4 x5 x6 x7 x8")},
	} {
		t.Run(string(name), func(t *testing.T) {
			peer.Command(t, set.objdump[0])
			want := open(t, Portable, 1)
			got := &disassembler{device: open(t, Portable, 1), instructionSet: set, t: t}
			rng := rand.New(rand.NewPCG(3, 4))
			for trial := range 16 {
				got.effort = codegen.Effort(trial % 2)
				kerneltest.Compare(t, want, got, kerneltest.Random(rng), rng, 1+rng.IntN(40))
			}
			checkSpecialValues(t, want, got)
			checkDistantRows(t, want, got)
			checkCarries(t, want, got, 12)
		})
	}
}

type instructionSet struct {
	target  codegen.Target
	objdump []string
	bases   []string // the general register of each codegen.Base
}

// disassembler is a device whose kernels are listings.
type disassembler struct {
	*device
	instructionSet
	effort codegen.Effort
	t      *testing.T
}

func (d *disassembler) Name() string { return "the disassembly" }

func (d *disassembler) Compile(p *ir.Program) (target.Kernel, error) {
	text, layout := codegen.Compile(p, d.target, d.effort)
	path := filepath.Join(d.t.TempDir(), "code")
	if err := os.WriteFile(path, text, 0o666); err != nil {
		return nil, err
	}
	out, err := exec.Command(d.objdump[0], slices.Concat(d.objdump[1:], []string{"-Dz", "-bbinary", "--no-show-raw-insn", path})...).Output()
	if err != nil {
		return nil, err
	}
	l := &listing{native: native{layout: layout}, disassembler: d}
	for line := range strings.Lines(string(out)) {
		if label, instruction, found := strings.Cut(line, ":\t"); found {
			address, _ := strconv.ParseInt(strings.TrimSpace(label), 16, 0)
			if part := slices.Index(layout.Entries[:], int(address)); part >= 0 {
				l.starts[part] = len(l.code)
			}
			l.code = append(l.code, parseInstruction(int(address), instruction))
		}
	}
	return newKernel(d.device, p, l), nil
}

type instruction struct {
	address  int
	mnemonic string
	operands []operand
}

type operand struct {
	register string // of an address, if inMemory
	number   int    // an immediate, or an offset in bytes
	inMemory bool
	scalar   bool // one float64 of memory
}

var (
	operandPattern = regexp.MustCompile(`(QWORD \w+ |\w+ PTR )?(\[)?([a-z]+\d*)?(?:\.\w+)?(?:[+#]?(0x[0-9a-f]+|\d+))?\]?(?:\{1to8\})?`)
	offsetPattern  = regexp.MustCompile(`(\[x\d+), #`)
	vectorPattern  = regexp.MustCompile(`^(?:[xyz]mm|q)`)
)

// parseInstruction names every view of a vector register v0, v1, …. A mask becomes the second operand.
func parseInstruction(address int, text string) (in instruction) {
	in.address = address
	text, _, _ = strings.Cut(strings.TrimPrefix(text, "{evex} "), "//")
	text = offsetPattern.ReplaceAllString(text, "$1+")
	in.mnemonic = strings.Fields(text)[0]
	for _, match := range operandPattern.FindAllStringSubmatch(strings.TrimPrefix(text, in.mnemonic), -1) {
		if match[0] == "" {
			continue
		}
		number, _ := strconv.ParseInt(match[4], 0, 0)
		in.operands = append(in.operands, operand{
			register: vectorPattern.ReplaceAllString(match[3], "v"), number: int(number),
			inMemory: match[2] != "", scalar: strings.HasPrefix(match[1], "QWORD"),
		})
	}
	return in
}

// listing interprets disassembled code. Its memory is Go's slices, so it also checks bounds.
type listing struct {
	native
	*disassembler
	code     []instruction
	starts   [codegen.After + 1]int
	vectors  map[string][]float64
	pointers map[string]pointer
}

type pointer struct {
	data []float64
	at   int
}

func (l *listing) free() {}

func (l *listing) setParams(f *frame, params []float64) {
	l.layout.Uniforms.SetParams(f.uniforms, params)
	l.run(f, span{part: codegen.Uniform, rounds: 1, passes: 1})
}

func (l *listing) run(f *frame, s span) {
	for i := range s.rounds * s.passes {
		round, lane := s.firstRound+i/s.passes, s.lane+i%s.passes*l.width()
		l.vectors = map[string][]float64{} // no register outlasts a pass
		l.pointers = map[string]pointer{l.bases[0]: {f.scratch, 0}, l.bases[1]: {f.uniforms, 0}, l.bases[2]: {f.sums, lane}}
		for j, b := range f.buffers {
			l.pointers[l.bases[3+j]] = pointer{b.data, b.at + round*b.stride + lane}
		}
		l.pass(l.starts[s.part])
	}
}

func (l *listing) pass(at int) {
	var zeroFlag bool
	for ; l.code[at].mnemonic != "ret"; at++ {
		switch in := l.code[at]; in.mnemonic {
		case "vtestpd", "kortestb": // of a register with itself
			zeroFlag = in.operands[0] == in.operands[1] && !slices.ContainsFunc(l.vectors[in.operands[0].register], math.Signbit)
		case "je":
			for zeroFlag && l.code[at+1].address != in.operands[0].number {
				at++
			}
		default:
			l.execute(in)
		}
	}
}

// lane returns the place of an operand's value in one lane.
func (l *listing) lane(o operand, lane int) *float64 {
	switch {
	case o.inMemory && o.scalar:
		return l.lane(operand{register: o.register, number: o.number, inMemory: true}, 0)
	case o.inMemory:
		p := l.pointers[o.register]
		return &p.data[p.at+o.number/bytesPerValue+lane]
	case o.register == "":
		return new(float64(o.number))
	case l.vectors[o.register] == nil:
		l.vectors[o.register] = slices.Repeat([]float64{math.NaN()}, l.target.Lanes)
	}
	return &l.vectors[o.register][lane]
}

func (l *listing) execute(in instruction) {
	o := in.operands
	switch {
	case in.mnemonic == "prefetcht0":
		return
	case in.mnemonic == "mov" && o[0].register[0] == 'x':
		l.pointers[o[0].register] = pointer{at: o[1].number / bytesPerValue}
		return
	case in.mnemonic == "add":
		offset, base := l.pointers[o[1].register], l.pointers[o[2].register]
		l.pointers[o[0].register] = pointer{base.data, base.at + offset.at}
		return
	case in.mnemonic == "str":
		o = []operand{o[1], o[0]}
	}
	for lane := l.target.Lanes - 1; lane >= 0; lane-- { // a scalar store leaves lane 0
		var x [4]float64
		for i := range o {
			x[i] = *l.lane(o[i], lane)
		}
		result, known := meaning(in.mnemonic, x[0], x[1], x[2], x[3])
		if !known {
			l.t.Fatalf("the code has %v", in)
		}
		*l.lane(o[0], lane) = result
	}
}

// meaning is each instruction's result in one lane, by Intel's and Arm's manuals. d is the destination's old value.
func meaning(mnemonic string, d, a, b, c float64) (result float64, known bool) {
	bits, float := math.Float64bits, math.Float64frombits
	merge := func(mask, yes, no float64) float64 { return float(bits(mask)&bits(yes) | ^bits(mask)&bits(no)) }
	sign := func(x float64) float64 { return ir.Mask(math.Signbit(x)) }
	switch mnemonic {
	case "vmovupd", "vmovsd", "vbroadcastsd", "vpmovm2q", "mov", "ldr", "str":
		return a, true
	case "vaddpd", "fadd":
		return a + b, true
	case "vsubpd", "fsub":
		return a - b, true
	case "vmulpd", "fmul":
		return a * b, true
	case "vdivpd", "fdiv":
		return a / b, true
	case "vsqrtpd", "fsqrt":
		return math.Sqrt(a), true
	case "fneg":
		return -a, true
	case "vminpd":
		return merge(ir.Mask(a < b), a, b), true
	case "vmaxpd":
		return merge(ir.Mask(a > b), a, b), true
	case "vandpd", "and":
		return float(bits(a) & bits(b)), true
	case "vorpd", "orr":
		return float(bits(a) | bits(b)), true
	case "vxorpd", "eor":
		return float(bits(a) ^ bits(b)), true
	case "vpsllq", "shl":
		return float(bits(a) << int(b)), true
	case "vpsrlq", "ushr":
		return float(bits(a) >> int(b)), true
	case "vcmpeqpd", "fcmeq":
		return ir.Mask(a == b), true
	case "vcmplt_oqpd":
		return ir.Mask(a < b), true
	case "vcmple_oqpd":
		return ir.Mask(a <= b), true
	case "fcmgt":
		return ir.Mask(a > b), true
	case "fcmge":
		return ir.Mask(a >= b), true
	case "vpmovq2m", "cmlt":
		return sign(a), true
	case "vblendvpd":
		return merge(sign(c), b, a), true
	case "vblendmpd":
		return merge(a, c, b), true
	case "bsl":
		return merge(d, a, b), true
	case "bit":
		return merge(b, a, d), true
	case "bif":
		return merge(b, d, a), true
	case "fmla":
		return math.FMA(a, b, d), true
	case "fmls":
		return math.FMA(-a, b, d), true
	}
	return fusedMeaning(mnemonic, [...]float64{d, a, b})
}

// fusedMeaning reads the digits in a name such as vfmadd132pd as the two factors and the addend.
func fusedMeaning(mnemonic string, operands [3]float64) (result float64, known bool) {
	at := strings.IndexAny(mnemonic, "123")
	if at < 0 || mnemonic[at+3:] != "pd" {
		return 0, false
	}
	x, y, z := operands[mnemonic[at]-'1'], operands[mnemonic[at+1]-'1'], operands[mnemonic[at+2]-'1']
	switch mnemonic[:at] {
	case "vfmadd":
		return math.FMA(x, y, z), true
	case "vfmsub":
		return math.FMA(x, y, -z), true
	case "vfnmadd":
		return math.FMA(-x, y, z), true
	}
	return 0, false
}
