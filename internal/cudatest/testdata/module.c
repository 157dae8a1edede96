// The directives and declarations of a PTX module with one kernel.
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parser.h"

static Token take_name(Parser *p) {
	Token t = take(p);
	bool valid = isalpha((unsigned char)t.text[0]) || (t.length > 1 && strchr("_$%", t.text[0]));
	if (!valid || t.length > 200 || memchr(t.text, '.', t.length)) reject(p, "'%.*s' is not a valid name", SHOW(t));
	return t;
}

static int take_count(Parser *p, int most) {
	uint64_t n = take_integer(p);
	if (n < 1 || n > (uint64_t)most) reject(p, "%llu is not between 1 and %d", (unsigned long long)n, most);
	return (int)n;
}

static void parse_header(Parser *p, int *status) {
	// The first PTX version of each target that has every instruction known here.
	static const struct { const char *name; int capability, since; } targets[] = {
		{"sm_35", 35, 31}, {"sm_50", 50, 40}, {"sm_60", 60, 50}, {"sm_70", 70, 60}, {"sm_75", 75, 63}, {"sm_80", 80, 70},
	};
	expect(p, ".version");
	Token t = take(p);
	if (t.length != 3 || !isdigit((unsigned char)t.text[0]) || t.text[1] != '.' || !isdigit((unsigned char)t.text[2])) reject(p, "bad version");
	int version = 10 * (t.text[0] - '0') + t.text[2] - '0';
	if (version > NEWEST_PTX) {
		*status = UNSUPPORTED_PTX_VERSION;
		reject(p, "version %.*s is newer than the driver", SHOW(t));
	}
	expect(p, ".target");
	t = take(p);
	bool supported = false;
	for (size_t i = 0; i < sizeof targets / sizeof *targets; i++) {
		supported |= is(t, targets[i].name) && targets[i].capability <= CAPABILITY && targets[i].since <= version;
	}
	if (!supported) reject(p, "target %.*s does not suit this version or GPU", SHOW(t));
	expect(p, ".address_size");
	expect(p, "64");
}

static void parse_signature(Parser *p) {
	Kernel *k = p->kernel;
	take_if(p, ".visible");
	expect(p, ".entry");
	Token name = take_name(p);
	snprintf(k->name, sizeof k->name, "%.*s", SHOW(name));
	expect(p, "(");
	do {
		expect(p, ".param");
		expect(p, ".u64"); // gorgonia.org/cu can pass nothing else
		if (k->arguments == MAX_ARGUMENTS) reject(p, "too many parameters");
		declare(p, take_name(p), ARGUMENT, k->arguments++);
	} while (take_if(p, ","));
	expect(p, ")");
	k->max_threads = MAX_THREADS;
	if (take_if(p, ".maxntid")) {
		k->max_threads = take_count(p, MAX_THREADS);
		for (int i = 0; i < 2 && take_if(p, ","); i++) k->max_threads *= take_count(p, MAX_THREADS);
	}
}

static void parse_registers(Parser *p) {
	Token type = take(p);
	Kind kind = is(type, ".b64") ? BITS64 : is(type, ".f64") ? FLOAT64 : is(type, ".u64") || is(type, ".s64") ? INT64
		: is(type, ".u32") ? INT32 : is(type, ".pred") ? PREDICATE : UNKNOWN;
	if (!kind) reject(p, "unknown register type %.*s", SHOW(type));
	do {
		Token name = take_name(p);
		if (!take_if(p, "<")) {
			declare(p, name, kind, new_slot(p, POISON));
			continue;
		}
		for (int i = 0, n = take_count(p, 1 << 24); i < n; i++) {
			char numbered[256];
			declare(p, (Token){numbered, sprintf(numbered, "%.*s%d", SHOW(name), i)}, kind, new_slot(p, POISON));
		}
		expect(p, ">");
	} while (take_if(p, ","));
	expect(p, ";");
}

static void parse_shared(Parser *p) {
	Kernel *k = p->kernel;
	expect(p, ".align");
	int alignment = take_count(p, 256);
	if (alignment & (alignment - 1)) reject(p, "an alignment must be a power of two");
	expect(p, ".b8");
	// An array gets no more alignment than it asks for.
	int offset = (k->shared_bytes + 7) / 8 * 8 + alignment % 8;
	declare(p, take_name(p), SHARED, offset);
	expect(p, "[");
	k->shared_bytes = offset + take_count(p, 1 << 30);
	if (k->shared_bytes > MAX_SHARED) reject(p, "too much shared memory");
	expect(p, "]");
	expect(p, ";");
}

static void parse_body(Parser *p) {
	Kernel *k = p->kernel;
	expect(p, "{");
	while (!take_if(p, "}")) {
		if (take_if(p, ".reg")) {
			parse_registers(p);
		} else if (take_if(p, ".shared")) {
			parse_shared(p);
		} else if (*p->rest == ':') {
			declare(p, take_name(p), LABEL, k->length);
			expect(p, ":");
		} else {
			parse_instruction(p);
		}
	}
	if (p->token.length) reject(p, "text after the kernel");
	k->code[k->length] = (Instruction){.op = OP_RET};
	for (int i = 0; i < k->length; i++) {
		if (k->code[i].op != OP_BRA) continue;
		Symbol *label = find(p, p->targets[i]);
		p->line = k->code[i].line;
		if (label->kind != LABEL) reject(p, "unknown label '%.*s'", SHOW(p->targets[i]));
		k->code[i].operand[0] = label->value;
	}
}

static void declare_special_registers(Parser *p) {
	static const char *names[] = {"%tid", "%ntid", "%ctaid", "%nctaid"};
	for (int i = 0; i < SPECIAL_SLOTS; i++) {
		char name[16];
		declare(p, (Token){name, sprintf(name, "%s.%c", names[i / 3], "xyz"[i % 3])}, SPECIAL, new_slot(p, 0));
	}
}

static void parse_guarded(Parser *p, int *status) {
	if (setjmp(p->failed)) return;
	declare_special_registers(p);
	take(p);
	parse_header(p, status);
	parse_signature(p);
	parse_body(p);
	*status = SUCCESS;
}

int parse(const char *text, Kernel *kernel, char *log, size_t log_size) {
	size_t most = 3; // instructions: each ends in a semicolon, and a guard adds one
	for (const char *s = text; *s; s++) most += *s == ';' || *s == '@';
	*kernel = (Kernel){.code = calloc(most, sizeof(Instruction))};
	Parser p = {.rest = text, .token_line = 1, .kernel = kernel, .targets = calloc(most, sizeof(Token)), .log = log, .log_size = log_size};
	int status = INVALID_PTX;
	parse_guarded(&p, &status);
	for (size_t i = 0; i < p.symbol_capacity; i++) free(p.symbols[i].name);
	free(p.symbols);
	free(p.targets);
	return status;
}

void free_kernel(Kernel *kernel) {
	free(kernel->code);
	free(kernel->initial);
	*kernel = (Kernel){0};
}
