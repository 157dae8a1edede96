// Tokens and symbols of PTX text.
#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parser.h"

void reject(Parser *p, const char *format, ...) {
	char reason[256];
	va_list args;
	va_start(args, format);
	vsnprintf(reason, sizeof reason, format, args);
	va_end(args);
	snprintf(p->log, p->log_size, "line %d; error: %s", p->line, reason);
	longjmp(p->failed, 1);
}

static bool in_word(char c) { return isalnum((unsigned char)c) || c == '_' || c == '$' || c == '.'; }

Token take(Parser *p) {
	Token taken = p->token;
	p->line = p->token_line;
	const char *s = p->rest;
	for (;; s++) {
		if (s[0] == '/' && s[1] == '/') s += strcspn(s, "\n");
		if (!isspace((unsigned char)*s)) break;
		p->token_line += *s == '\n';
	}
	const char *end = s + (*s != 0);
	if (*s == '%' || in_word(*s)) {
		while (in_word(*end)) end++;
	}
	p->token = (Token){s, (int)(end - s)};
	p->rest = end;
	return taken;
}

bool is(Token token, const char *text) { return !strncmp(token.text, text, token.length) && !text[token.length]; }

bool take_if(Parser *p, const char *text) {
	if (!is(p->token, text)) return false;
	take(p);
	return true;
}

void expect(Parser *p, const char *text) {
	if (!take_if(p, text)) reject(p, "expected '%s' before '%.*s'", text, SHOW(p->token));
}

uint64_t take_integer(Parser *p) {
	bool negative = take_if(p, "-");
	Token t = take(p);
	char *end;
	errno = 0;
	uint64_t n = strtoull(t.text, &end, 0);
	if (!isdigit((unsigned char)t.text[0]) || errno || end + (*end == 'U') != t.text + t.length) reject(p, "'%.*s' is not an integer", SHOW(t));
	return negative ? -n : n;
}

Symbol *find(Parser *p, Token name) {
	size_t hash = 0;
	for (int i = 0; i < name.length; i++) hash = (hash ^ (unsigned char)name.text[i]) * 0x100000001B3;
	for (;; hash++) {
		Symbol *s = &p->symbols[hash & (p->symbol_capacity - 1)];
		if (!s->name || is(name, s->name)) return s;
	}
}

static void grow_symbols(Parser *p) {
	Symbol *old = p->symbols;
	size_t capacity = p->symbol_capacity;
	p->symbol_capacity = capacity ? 2 * capacity : 256;
	p->symbols = calloc(p->symbol_capacity, sizeof *old);
	for (size_t i = 0; i < capacity; i++) {
		if (old[i].name) *find(p, (Token){old[i].name, (int)strlen(old[i].name)}) = old[i];
	}
	free(old);
}

Symbol *declare(Parser *p, Token name, Kind kind, int value) {
	if (2 * ++p->symbol_count > p->symbol_capacity) grow_symbols(p);
	Symbol *s = find(p, name);
	if (s->name) reject(p, "'%.*s' is declared twice", SHOW(name));
	*s = (Symbol){strndup(name.text, name.length), kind, value, false};
	return s;
}

int new_slot(Parser *p, uint64_t initial) {
	Kernel *k = p->kernel;
	if (!(k->slots & (k->slots - 1))) k->initial = realloc(k->initial, (2 * k->slots + 1) * sizeof *k->initial);
	k->initial[k->slots] = initial;
	return k->slots++;
}
