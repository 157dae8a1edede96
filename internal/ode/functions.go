package ode

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Function is all that the program knows of one operation. Its formulas are in the family
// language, with x, y and z for the operands and with pi.
type Function struct {
	Name     string
	Operands int
	// Eval is the plain statement of its meaning.
	Eval func(x, y, z float64) float64

	// A kernel computes it by the operation Kernel, or else by the formula Expansion.
	// Package graph itself writes the comparisons, If, Abs, Min and Max, which need masks.
	Kernel    kernels.Op
	Expansion string
	// Derivatives are by each operand. Without them, Gorgonia has a rule for the
	// Kernel, or the Expansion is differentiated as it stands.
	Derivatives []string

	// Steep is set where a value exists but a slope does not, as at sqrt(0). The slope then counts as 0.
	Steep bool
	// Jumps is set if the Expansion switches. A System then holds the expansion, so that
	// whoever looks for switches meets only Less, LessEqual, Equal and Floor.
	Jumps bool
	// Kinks is set if the function has a corner or a cut of its own.
	Kinks bool
}

// functions is indexed by Op. A new function is one more entry at the end: the tests then hold its
// kernel to 4 units in the last place of mpmath's, and its derivatives and series to mpmath's too.
var functions = [...]Function{
	Add: {Name: "+", Operands: 2, Eval: func(x, y, _ float64) float64 { return x + y }, Kernel: kernels.OpAdd},
	Sub: {Name: "-", Operands: 2, Eval: func(x, y, _ float64) float64 { return x - y }, Kernel: kernels.OpSub},
	Mul: {Name: "*", Operands: 2, Eval: func(x, y, _ float64) float64 { return x * y }, Kernel: kernels.OpMul},
	Div: {Name: "/", Operands: 2, Eval: func(x, y, _ float64) float64 { return x / y }, Kernel: kernels.OpDiv},
	Pow: {Name: "^", Operands: 2, Eval: binary(math.Pow), Kernel: kernels.OpPow, Steep: true},
	Neg: {Name: "-", Operands: 1, Eval: func(x, _, _ float64) float64 { return -x }, Kernel: kernels.OpNeg},

	Less:      {Name: "<", Operands: 2, Eval: func(x, y, _ float64) float64 { return truth(x < y) }},
	LessEqual: {Name: "<=", Operands: 2, Eval: func(x, y, _ float64) float64 { return truth(x <= y) }},
	Equal:     {Name: "==", Operands: 2, Eval: func(x, y, _ float64) float64 { return truth(x == y) }},
	If:        {Name: "if", Operands: 3, Eval: choose},
	// Adding ±2⁵² rounds to the nearest whole number, and from there on all numbers are whole.
	Floor: {Name: "floor", Operands: 1, Eval: unary(math.Floor), Derivatives: []string{"0"},
		Expansion: where(where("if(abs(x) < W, N - (x < N), x)", "N", "x + if(x < 0, -W, W) - if(x < 0, -W, W)"), "W", literal(0x1p52))},

	Min:  {Name: "min", Operands: 2, Eval: binary(math.Min), Kinks: true},
	Max:  {Name: "max", Operands: 2, Eval: binary(math.Max), Kinks: true},
	Abs:  {Name: "abs", Operands: 1, Eval: unary(math.Abs), Kinks: true},
	Sqrt: {Name: "sqrt", Operands: 1, Eval: unary(math.Sqrt), Kernel: kernels.OpSqrt, Steep: true},
	Exp:  {Name: "exp", Operands: 1, Eval: unary(math.Exp), Kernel: kernels.OpExp},
	Log:  {Name: "log", Operands: 1, Eval: unary(math.Log), Kernel: kernels.OpLog},
	Sin:  {Name: "sin", Operands: 1, Eval: unary(math.Sin), Kernel: kernels.OpSin},
	Cos:  {Name: "cos", Operands: 1, Eval: unary(math.Cos), Kernel: kernels.OpCos},
	Tan:  {Name: "tan", Operands: 1, Eval: unary(math.Tan), Expansion: "sin(x)/cos(x)"},
	Cot:  {Name: "cot", Operands: 1, Eval: func(x, _, _ float64) float64 { return 1 / math.Tan(x) }, Expansion: "cos(x)/sin(x)"},
	Atan: {Name: "atan", Operands: 1, Eval: unary(math.Atan), Kernel: kernels.OpAtan, Derivatives: []string{"1/(1 + x*x)"}},
	Sinh: {Name: "sinh", Operands: 1, Eval: unary(math.Sinh), Kernel: kernels.OpSinh, Derivatives: []string{"cosh(x)"}},
	Cosh: {Name: "cosh", Operands: 1, Eval: unary(math.Cosh), Kernel: kernels.OpCosh, Derivatives: []string{"sinh(x)"}},
	Tanh: {Name: "tanh", Operands: 1, Eval: unary(math.Tanh), Kernel: kernels.OpTanh},
	Atan2: {Name: "atan2", Operands: 2, Eval: binary(atan2), Steep: true, Kinks: true, Derivatives: []string{"y/(x*x + y*y)", "-x/(x*x + y*y)"},
		Expansion: "if(x == 0 and y == 0, 0, if(y < 0, atan(x/y) + if(x < 0, -pi, pi), atan(x/abs(y))))"},

	Mod: {Name: "mod", Operands: 2, Eval: binary(mod), Expansion: "x - y*floor(x/y)", Jumps: true},
	{Name: "heav", Operands: 1, Eval: func(x, _, _ float64) float64 { return truth(x >= 0) }, Expansion: "x >= 0", Jumps: true},
	{Name: "sign", Operands: 1, Eval: func(x, _, _ float64) float64 { return truth(x > 0) - truth(x < 0) }, Expansion: "(x > 0) - (x < 0)", Jumps: true},
	{Name: "ceil", Operands: 1, Eval: unary(math.Ceil), Expansion: "-floor(-x)", Jumps: true},

	{Name: "asin", Operands: 1, Eval: unary(asin), Steep: true, Derivatives: []string{"1/sqrt((1 - x)*(1 + x))"},
		Expansion: "atan(x/sqrt((1 - x)*(1 + x)))"},
	{Name: "acos", Operands: 1, Eval: unary(acos), Steep: true, Derivatives: []string{"-1/sqrt((1 - x)*(1 + x))"},
		Expansion: "2*atan(sqrt((1 - x)/(1 + x)))"},
	// Beyond 1e150 a square would overflow, and 1 is lost beside it.
	{Name: "asinh", Operands: 1, Eval: unary(math.Asinh), Derivatives: []string{"1/sqrt(1 + x*x)"},
		Expansion: odd("log1p(if(A > 1e150, A, A + A*A/(1 + sqrt(1 + A*A)))) + if(A > 1e150, " + ln2 + ", 0)")},
	{Name: "acosh", Operands: 1, Eval: unary(math.Acosh), Steep: true, Derivatives: []string{"1/sqrt((x - 1)*(x + 1))"},
		Expansion: "log1p(if(x > 1e150, x, x - 1 + sqrt((x - 1)*(abs(x) + 1)))) + if(x > 1e150, " + ln2 + ", 0)"},
	{Name: "atanh", Operands: 1, Eval: unary(math.Atanh), Derivatives: []string{"1/((1 - x)*(1 + x))"},
		Expansion: odd("log1p(2*A/(1 - A))/2")},
	{Name: "log10", Operands: 1, Eval: unary(log10), Derivatives: []string{log10E + "/x"},
		Expansion: nearWhole("log(x)*" + log10E)},
	{Name: "log2", Operands: 1, Eval: unary(log2), Derivatives: []string{log2E + "/x"},
		Expansion: nearWhole("log(x)*" + log2E)},
	// Beyond 0.7, subtracting 1 costs at most a bit.
	{Name: "expm1", Operands: 1, Eval: unary(math.Expm1), Derivatives: []string{"exp(x)"},
		Expansion: "if(abs(x) < 0.7, x + x*x*" + horner("x", exponentialSeries(2)) + ", exp(x) - 1)"},
	// The second term restores what 1 + x rounded away.
	{Name: "log1p", Operands: 1, Eval: unary(math.Log1p), Derivatives: []string{"1/(1 + x)"},
		Expansion: "log(1 + x) + if(x > -1 and x < 1e300, (x - (1 + x - 1))/(1 + x), 0)"},
	// Every derivative of the quotient would cancel near 0, and none of the polynomial's does.
	{Name: "exprel", Operands: 1, Eval: unary(exprel),
		Expansion: "if(abs(x) < 0.7, " + horner("x", exponentialSeries(1)) + ", (exp(x) - 1)/x)"},
	{Name: "erf", Operands: 1, Eval: unary(math.Erf), Derivatives: []string{literal(2/math.SqrtPi) + "*exp(-(x*x))"},
		Expansion: "if(abs(x) < 1, x*" + horner("(x*x)", erfSeries()) + ", " +
			odd(where("1 - exp(-(B*B))*"+horner("((B - 2.5)/(B + 2.5))", scaledErfc), "B", "min(A, 6)")) + ")"},
	// Scaling by 2^∓600 is exact, and keeps the squares in range.
	{Name: "hypot", Operands: 2, Eval: binary(math.Hypot), Steep: true, Derivatives: []string{"x/hypot(x, y)", "y/hypot(x, y)"},
		Expansion: where("sqrt((S*x)^2 + (S*y)^2)/S", "S",
			"if(max(abs(x), abs(y)) > 1e150, "+literal(0x1p-600)+", if(max(abs(x), abs(y)) < 1e-150, "+literal(0x1p600)+", 1))")},
	// A step of Newton's method removes the error that rounding 1/3 causes.
	{Name: "cbrt", Operands: 1, Eval: unary(math.Cbrt), Steep: true, Derivatives: []string{"1/(3*cbrt(x)*cbrt(x))"},
		Expansion: odd(where("if(A > 0 and R < 1e300, R - (R - A/(R*R))/3, A)", "R", "A^(1/3)"))},
}
