// What the parts of the PTX parser share.
#include <setjmp.h>

#include "standin.h"

typedef struct {
	const char *text;
	int length;
} Token;
#define SHOW(token) (token).length, (token).text // for %.*s

// Registers have the kinds up to PREDICATE. The letters are those of the operand forms.
typedef enum {
	UNKNOWN = 0, BITS64 = 'b', FLOAT64 = 'f', INT64 = 'u', INT32 = 'w', PREDICATE = 'p',
	SPECIAL = 1, ARGUMENT, SHARED, LABEL, LITERAL,
} Kind;

typedef struct {
	char *name;
	Kind kind;
	int value; // a slot, an argument's number, an offset in shared memory, or a position
	bool written;
} Symbol;

typedef struct {
	const char *rest;
	Token token; // the next one; empty at the end of the text
	int line, token_line;
	Kernel *kernel;
	Symbol *symbols; // an open-addressed hash table
	size_t symbol_count, symbol_capacity;
	Token *targets; // for each instruction, the label it branches to
	char *log;
	size_t log_size;
	jmp_buf failed;
} Parser;

_Noreturn void reject(Parser *p, const char *format, ...) __attribute__((format(printf, 2, 3)));

Token take(Parser *p);
bool is(Token token, const char *text);
bool take_if(Parser *p, const char *text);
void expect(Parser *p, const char *text);
uint64_t take_integer(Parser *p);

// find returns a symbol of kind UNKNOWN for a new name. Pointers to symbols last until the next declare.
Symbol *find(Parser *p, Token name);
Symbol *declare(Parser *p, Token name, Kind kind, int value);
int new_slot(Parser *p, uint64_t initial);

void parse_instruction(Parser *p);
