// Runs a block's threads one after another, each as far as its next barrier.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "standin.h"

typedef union {
	uint64_t u;
	int64_t s;
	double f;
} Slot;

// A word of shared memory remembers its users, to find the races that running threads in turn would hide.
// Phases count barriers from 1.
enum { SEVERAL = -1 };
typedef struct {
	uint64_t value;
	int write_phase, writer, read_phase, reader;
} Word;

typedef struct {
	const Kernel *kernel;
	const Launch *launch;
	Word *shared;
	int phase;
} Block;

static int fault(const Block *b, const Instruction *in, int status, const char *what) {
	return violation(status, "kernel %s, line %d: %s", b->kernel->name, in->line, what);
}

static int access_shared(Block *b, const Instruction *in, int thread, uint64_t address, Slot *value) {
	if (address % 8) return fault(b, in, MISALIGNED_ADDRESS, "misaligned shared address");
	if (address / 8 >= (uint64_t)b->kernel->shared_bytes / 8) return fault(b, in, ILLEGAL_ADDRESS, "shared address out of bounds");
	Word *w = &b->shared[address / 8];
	bool store = in->op == OP_ST_SHARED;
	if ((w->write_phase == b->phase && w->writer != thread) || (store && w->read_phase == b->phase && w->reader != thread)) {
		return fault(b, in, LAUNCH_FAILED, "race on shared memory");
	}
	if (store) {
		w->value = value->u, w->write_phase = b->phase, w->writer = thread;
		return SUCCESS;
	}
	if (!w->write_phase) return fault(b, in, LAUNCH_FAILED, "shared memory is read before it is written");
	w->reader = w->read_phase == b->phase && w->reader != thread ? SEVERAL : thread;
	w->read_phase = b->phase;
	value->u = w->value;
	return SUCCESS;
}

static int global_fault(const Block *b, const Instruction *in, uint64_t address) {
	return address % 8 ? fault(b, in, MISALIGNED_ADDRESS, "misaligned global address")
		: fault(b, in, ILLEGAL_ADDRESS, "global address out of bounds");
}

// resume runs a thread from *position, and leaves that at the barrier or return that stops it.
static int resume(Block *b, int thread, Slot *r, const Instruction **position) {
#define HANDLER(name) &&name,
	static const void *handlers[] = {OPERATIONS(HANDLER)};
	const Instruction *in = *position;
	const int device = b->launch->device;
	uint64_t executed = 0, address;
	char *place;
	int status;
#define D r[in->operand[0]]
#define A r[in->operand[1]]
#define B r[in->operand[2]]
#define C r[in->operand[3]]
#define DISPATCH executed++; goto *handlers[in->op]
#define NEXT in++; DISPATCH
	DISPATCH;
MOV: D = A; NEXT;
ADD: D.u = A.u + B.u; NEXT;
SUB: D.u = A.u - B.u; NEXT;
MUL: D.u = A.u * B.u; NEXT;
MIN: D.u = A.u < B.u ? A.u : B.u; NEXT;
MAD: D.u = A.u * B.u + C.u; NEXT;
MAD32: D.u = (uint32_t)(A.u * B.u + C.u); NEXT;
AND: D.u = A.u & B.u; NEXT;
OR: D.u = A.u | B.u; NEXT;
XOR: D.u = A.u ^ B.u; NEXT;
SHL: D.u = B.u < 64 ? A.u << B.u : 0; NEXT;
SHR: D.u = B.u < 64 ? A.u >> B.u : 0; NEXT;
SELP: D = C.u ? A : B; NEXT;
FADD: D.f = A.f + B.f; NEXT;
FSUB: D.f = A.f - B.f; NEXT;
FMUL: D.f = A.f * B.f; NEXT;
FDIV: D.f = A.f / B.f; NEXT;
FMA: D.f = fma(A.f, B.f, C.f); NEXT;
FSQRT: D.f = sqrt(A.f); NEXT;
FNEG: D.f = -A.f; NEXT;
FLT: D.u = A.f < B.f; NEXT;
FLE: D.u = A.f <= B.f; NEXT;
FEQ: D.u = A.f == B.f; NEXT;
FGT: D.u = A.f > B.f; NEXT;
ULT: D.u = A.u < B.u; NEXT;
UEQ: D.u = A.u == B.u; NEXT;
UGT: D.u = A.u > B.u; NEXT;
SLT: D.u = A.s < B.s; NEXT;
LD_PARAM: D.u = b->launch->arguments[in->operand[1]]; NEXT;
LD_GLOBAL:
	address = A.u + in->operand[2];
	if (address % 8 || !(place = locate(device, address, 8))) return global_fault(b, in, address);
	D.u = *(uint64_t *)place;
	NEXT;
ST_GLOBAL:
	address = D.u + in->operand[1];
	if (address % 8 || !(place = locate(device, address, 8))) return global_fault(b, in, address);
	*(uint64_t *)place = B.u ^ b->launch->corruption;
	NEXT;
LD_SHARED:
	if ((status = access_shared(b, in, thread, A.u + in->operand[2], &D))) return status;
	NEXT;
ST_SHARED:
	if ((status = access_shared(b, in, thread, D.u + in->operand[1], &B))) return status;
	NEXT;
SKIP_IF: in += D.u != 0; NEXT;
SKIP_UNLESS: in += D.u == 0; NEXT;
BRA: in = b->kernel->code + in->operand[0]; DISPATCH;
BAR:
RET:
	report->instructions += executed;
	*position = in;
	return SUCCESS;
}

static void set_index(Slot *to, uint64_t index, const unsigned size[3]) {
	for (int axis = 0; axis < 3; index /= size[axis++]) {
		to[axis].u = index % size[axis];
		to[3 + axis].u = size[axis];
	}
}

static int run_block(Block *b, uint64_t index, int threads, Slot *registers) {
	const Kernel *k = b->kernel;
	const Instruction *start = k->code;
	memset(b->shared, 0, k->shared_bytes / 8 * sizeof(Word));
	for (b->phase = 1;; b->phase++) {
		const Instruction *stop = NULL;
		for (int thread = 0; thread < threads; thread++) {
			Slot *r = registers + (size_t)thread * k->slots;
			if (b->phase == 1) {
				memcpy(r, k->initial, k->slots * sizeof *r);
				set_index(r + TID, thread, b->launch->block);
				set_index(r + CTAID, index, b->launch->grid);
			}
			const Instruction *at = start;
			int status = resume(b, thread, r, &at);
			if (status) return status;
			if (stop && at != stop && (at->op == OP_BAR || stop->op == OP_BAR)) {
				return fault(b, at, LAUNCH_FAILED, "not all threads reach the same barrier");
			}
			stop = at;
		}
		if (stop->op == OP_RET) return SUCCESS;
		start = stop + 1;
	}
}

int execute(const Kernel *kernel, const Launch *launch) {
	int threads = launch->block[0] * launch->block[1] * launch->block[2], status = SUCCESS;
	Slot *registers = malloc((size_t)threads * kernel->slots * sizeof *registers);
	Block block = {kernel, launch, malloc((kernel->shared_bytes / 8 + 1) * sizeof(Word)), 0};
	// Blocks may run in any order. Backwards exposes a kernel that counts on the obvious one.
	for (uint64_t index = (uint64_t)launch->grid[0] * launch->grid[1] * launch->grid[2]; index-- && !status;) {
		status = run_block(&block, index, threads, registers);
	}
	free(block.shared);
	free(registers);
	return status;
}
