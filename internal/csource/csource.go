// Package csource writes a program as C, so that generated code can be compared with a C compiler's.
package csource

import (
	"fmt"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Flags let gcc vectorise the loop over the tasks, and change no result but the order of the sums.
var Flags = []string{"-O3", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"}

const prelude = `#include <math.h>
#include <stdint.h>
typedef union { double f; uint64_t u; } word;
static inline double real(uint64_t u) { return (word){.u = u}.f; }
static inline uint64_t bits(double f) { return (word){.f = f}.u; }
static inline double mask(int holds) { return real(holds ? ~0ull : 0); }
`

// forms has each operation as a C expression of its operands, A, B and C, and its immediate, I.
var forms = map[kernels.Op]string{
	kernels.OpConst: "real(I)", kernels.OpParam: "params[I]", kernels.OpLoad: "rows[I + task]",
	kernels.OpSqrt: "sqrt(A)", kernels.OpShiftLeft: "real(bits(A) << I)", kernels.OpShiftRight: "real(bits(A) >> I)",
	kernels.OpAdd: "A + B", kernels.OpSub: "A - B", kernels.OpMul: "A * B", kernels.OpDiv: "A / B",
	kernels.OpMin: "A < B ? A : B", kernels.OpMax: "A > B ? A : B",
	kernels.OpLess: "mask(A < B)", kernels.OpLessEqual: "mask(A <= B)", kernels.OpEqual: "mask(A == B)",
	kernels.OpAnd: "real(bits(A) & bits(B))", kernels.OpOr: "real(bits(A) | bits(B))", kernels.OpXor: "real(bits(A) ^ bits(B))",
	kernels.OpMulAdd: "fma(A, B, C)", kernels.OpMulSub: "fma(A, B, -C)", kernels.OpNegMulAdd: "fma(-A, B, C)",
	kernels.OpSelect: "(int64_t)bits(A) < 0 ? B : C",
}

// Write returns a function named program, for a program that has no loop and no stores.
// Buffer i starts at row firstRows[i].
func Write(p *kernels.Program, tasks int, firstRows []int) string {
	var c strings.Builder
	var sums []string
	c.WriteString(prelude)
	fmt.Fprintf(&c, "enum { PARAMS = %d, SUMS = %d };\n", p.Params, p.Sums)
	c.WriteString("__attribute__((noipa)) void program(const double *restrict rows, const double *restrict params, double *restrict sums) {\n")
	for i := range p.Sums {
		sums = append(sums, fmt.Sprint("s", i))
		fmt.Fprintf(&c, "double s%d = 0;\n", i)
	}
	for v, in := range p.Code {
		if v == p.Before {
			fmt.Fprintf(&c, "#pragma omp simd reduction(+:%s)\nfor (long task = 0; task < %d; task++) {\n", strings.Join(sums, ", "), tasks)
		}
		if in.Op == kernels.OpSum {
			fmt.Fprintf(&c, "s%d += v%d;\n", in.Imm, in.Args[0])
			continue
		}
		if in.Op == kernels.OpLoad {
			in.Imm = (uint64(firstRows[in.Binding]) + in.Imm) * uint64(tasks)
		}
		operands := strings.NewReplacer("A", fmt.Sprint("v", in.Args[0]), "B", fmt.Sprint("v", in.Args[1]), "C", fmt.Sprint("v", in.Args[2]), "I", fmt.Sprint(in.Imm, "ul"))
		fmt.Fprintf(&c, "double v%d = %s;\n", v, operands.Replace(forms[in.Op]))
	}
	c.WriteString("}\n")
	for i := range p.Sums {
		fmt.Fprintf(&c, "sums[%d] = s%[1]d;\n", i)
	}
	return c.String() + "}\n"
}
