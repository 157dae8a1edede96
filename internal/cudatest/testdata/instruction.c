// Decodes and type-checks PTX instructions. Any that is not listed is rejected,
// and so is all arithmetic that leaves its rounding to the driver.
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parser.h"

// Each letter of a form is an operand. A Kind is a source, and its capital a destination.
//   r  an f64 register   m  a u64 or a shared array's address   s  a u32 or a special register
//   a  [register+offset]   k  [kernel parameter]   l  a label   0  barrier 0
static const struct { const char *name, *form; Op op; } known[] = {
	{"fma.rn.f64", "Ffff", OP_FMA}, {"mul.rn.f64", "Fff", OP_FMUL}, {"add.rn.f64", "Fff", OP_FADD},
	{"sub.rn.f64", "Fff", OP_FSUB}, {"div.rn.f64", "Fff", OP_FDIV}, {"sqrt.rn.f64", "Ff", OP_FSQRT}, {"neg.f64", "Ff", OP_FNEG},
	{"mov.b64", "Bb", OP_MOV}, {"mov.f64", "Ff", OP_MOV}, {"mov.u64", "Um", OP_MOV}, {"mov.u32", "Ws", OP_MOV},
	{"cvt.u64.u32", "Uw", OP_MOV}, {"cvta.to.global.u64", "Uu", OP_MOV},
	{"ld.global.nc.f64", "Fa", OP_LD_GLOBAL}, {"ld.global.f64", "Fa", OP_LD_GLOBAL}, {"st.global.f64", "ar", OP_ST_GLOBAL},
	{"ld.global.nc.u64", "Ua", OP_LD_GLOBAL}, {"ld.shared.f64", "Fa", OP_LD_SHARED}, {"st.shared.f64", "ar", OP_ST_SHARED}, {"ld.param.u64", "Uk", OP_LD_PARAM},
	{"mad.lo.u64", "Uuuu", OP_MAD}, {"mad.lo.u32", "Wwww", OP_MAD32}, {"mul.lo.u64", "Uuu", OP_MUL},
	{"add.u64", "Uuu", OP_ADD}, {"sub.u64", "Uuu", OP_SUB}, {"min.u64", "Uuu", OP_MIN},
	{"and.b64", "Bbb", OP_AND}, {"or.b64", "Bbb", OP_OR}, {"xor.b64", "Bbb", OP_XOR},
	{"shl.b64", "Bbw", OP_SHL}, {"shr.u64", "Uuw", OP_SHR}, {"selp.b64", "Bbbp", OP_SELP},
	{"setp.lt.f64", "Pff", OP_FLT}, {"setp.le.f64", "Pff", OP_FLE}, {"setp.eq.f64", "Pff", OP_FEQ}, {"setp.gt.f64", "Pff", OP_FGT},
	{"setp.lt.u64", "Puu", OP_ULT}, {"setp.eq.u64", "Puu", OP_UEQ}, {"setp.gt.u64", "Puu", OP_UGT}, {"setp.lt.s64", "Puu", OP_SLT},
	{"bra", "l", OP_BRA}, {"bar.sync", "0", OP_BAR}, {"ret", "", OP_RET},
};

static bool is_wide(Kind kind) { return kind == BITS64 || kind == FLOAT64 || kind == INT64; }

// Untyped bits agree with any type of their size.
static bool agree(Kind a, Kind b) { return a == b || (is_wide(a) && is_wide(b) && (a == BITS64 || b == BITS64)); }

static Symbol *take_register(Parser *p, Kind kind) {
	Token name = take(p);
	Symbol *s = find(p, name);
	if (s->kind == UNKNOWN) reject(p, "unknown symbol '%.*s'", SHOW(name));
	if (!agree(s->kind, kind)) reject(p, "'%.*s' has the wrong type", SHOW(name));
	return s;
}

static int read_register(Parser *p, Kind kind) {
	Symbol *s = take_register(p, kind);
	if (!s->written) reject(p, "'%s' is read before it is written", s->name);
	return s->value;
}

static int literal_slot(Parser *p, uint64_t bits) {
	char text[24];
	Token name = {text, sprintf(text, "#%llx", (unsigned long long)bits)};
	Symbol *s = find(p, name);
	return s->kind == LITERAL ? s->value : declare(p, name, LITERAL, new_slot(p, bits))->value;
}

static int source(Parser *p, Kind kind) {
	Token t = p->token;
	if (!isdigit((unsigned char)t.text[0]) && t.text[0] != '-') return read_register(p, kind);
	bool is_float = t.length == 18 && !strncmp(t.text, "0d", 2) && strspn(t.text + 2, "0123456789ABCDEFabcdef") == 16;
	if (kind == PREDICATE || is_float != (kind == FLOAT64)) reject(p, "literal '%.*s' has the wrong type", SHOW(t));
	uint64_t bits = is_float ? strtoull(take(p).text + 2, NULL, 16) : take_integer(p);
	if (kind == INT32 && bits > UINT32_MAX) reject(p, "literal '%.*s' is out of range", SHOW(t));
	return literal_slot(p, bits);
}

// parse_operand fills one or two operands from to on, and returns the place after them.
static int32_t *parse_operand(Parser *p, char form, int32_t *to) {
	Kind next = find(p, p->token)->kind;
	switch (form) {
	case 'r':
		*to = read_register(p, FLOAT64);
		break;
	case 'm':
		*to = next == SHARED ? literal_slot(p, find(p, take(p))->value) : source(p, INT64);
		break;
	case 's':
		*to = next == SPECIAL ? find(p, take(p))->value : source(p, INT32);
		break;
	case 'a': {
		expect(p, "[");
		*to++ = read_register(p, INT64);
		int64_t offset = take_if(p, "+") ? (int64_t)take_integer(p) : 0;
		if (offset != (int32_t)offset) reject(p, "the offset is out of range");
		*to = (int32_t)offset;
		expect(p, "]");
		break;
	}
	case 'k':
		expect(p, "[");
		*to = take_register(p, ARGUMENT)->value;
		expect(p, "]");
		break;
	case 'l':
		p->targets[p->kernel->length] = take(p);
		break;
	case '0':
		expect(p, "0");
		break;
	default:
		*to = isupper(form) ? take_register(p, tolower(form))->value : source(p, form);
	}
	return to + 1;
}

void parse_instruction(Parser *p) {
	Kernel *k = p->kernel;
	if (take_if(p, "@")) {
		Op op = take_if(p, "!") ? OP_SKIP_IF : OP_SKIP_UNLESS;
		int guard = read_register(p, PREDICATE);
		k->code[k->length++] = (Instruction){op, {guard}, p->line};
	}
	Token name = take(p);
	size_t i = 0;
	while (!is(name, known[i].name)) {
		if (++i == sizeof known / sizeof *known) reject(p, "unknown instruction '%.*s'", SHOW(name));
	}
	Instruction in = {.op = known[i].op, .line = p->line};
	Token first = p->token;
	int32_t *to = in.operand;
	for (const char *form = known[i].form; *form; form++) {
		if (form > known[i].form) expect(p, ",");
		to = parse_operand(p, *form, to);
	}
	expect(p, ";");
	if (isupper(known[i].form[0])) find(p, first)->written = true;
	k->code[k->length++] = in;
}
