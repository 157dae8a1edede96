// Runs a block's warps one after another, each as far as its next barrier. The threads of a warp
// share each instruction until a guard divides them, and meet again at the barrier.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "standin.h"

typedef union {
	uint64_t u[WARP];
	int64_t s[WARP];
	double f[WARP];
} Slot;

typedef uint32_t Lanes;
#define ALL_LANES UINT32_MAX

// A word of shared memory remembers its users, to find the races that a fixed order would hide.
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
	const Instruction *stop; // the barrier or return that threads have reached in this phase
	uint64_t executed;       // instructions of warps, in the whole launch
} Block;

static int fault(const Block *b, const Instruction *in, int status, const char *what) {
	return violation(status, "kernel %s, line %d: %s", b->kernel->name, in->line, what);
}

static inline int access_shared(Block *b, const Instruction *in, int thread, uint64_t address, uint64_t *value) {
	if (address % 8) return fault(b, in, MISALIGNED_ADDRESS, "misaligned shared address");
	if (address / 8 >= (uint64_t)b->kernel->shared_bytes / 8) return fault(b, in, ILLEGAL_ADDRESS, "shared address out of bounds");
	Word *w = &b->shared[address / 8];
	bool store = in->op == OP_ST_SHARED;
	if ((w->write_phase == b->phase && w->writer != thread) || (store && w->read_phase == b->phase && w->reader != thread)) {
		return fault(b, in, LAUNCH_FAILED, "race on shared memory");
	}
	if (store) {
		w->value = *value, w->write_phase = b->phase, w->writer = thread;
		return SUCCESS;
	}
	if (!w->write_phase) return fault(b, in, LAUNCH_FAILED, "shared memory is read before it is written");
	w->reader = w->read_phase == b->phase && w->reader != thread ? SEVERAL : thread;
	w->read_phase = b->phase;
	*value = w->value;
	return SUCCESS;
}

static inline int access_global(const Block *b, const Instruction *in, uint64_t address, uint64_t *value) {
	if (address % 8) return fault(b, in, MISALIGNED_ADDRESS, "misaligned global address");
	uint64_t *place = (uint64_t *)locate(b->launch->device, address, 8);
	if (!place) return fault(b, in, ILLEGAL_ADDRESS, "global address out of bounds");
	if (in->op == OP_ST_GLOBAL) {
		*place = *value ^ b->launch->corruption;
	} else {
		*value = *place;
	}
	return SUCCESS;
}

// load_together is a short cut for the usual loads: one value for all threads, or neighbours for neighbours.
static inline bool load_together(int device, const Slot *base, int32_t offset, Slot *to) {
	uint64_t first = base->u[0], unequal = 0, apart = 0;
	for (uint64_t i = 0; i < WARP; i++) {
		unequal |= base->u[i] - first;
		apart |= base->u[i] - first - 8 * i;
	}
	first += offset;
	const uint64_t *place = (uint64_t *)locate(device, first, unequal ? sizeof *to : 8);
	if ((unequal && apart) || first % 8 || !place) return false;
	if (unequal) {
		memcpy(to, place, sizeof *to);
	} else {
		for (uint64_t i = 0, value = *place; i < WARP; i++) to->u[i] = value;
	}
	return true;
}

static int arrive(Block *b, const Instruction *at) {
	if (b->stop && at != b->stop && (at->op == OP_BAR || b->stop->op == OP_BAR)) {
		return fault(b, at, LAUNCH_FAILED, "not all threads reach the same barrier");
	}
	b->stop = at;
	return SUCCESS;
}

#define D r[in->operand[0]]
#define A r[in->operand[1]]
#define B r[in->operand[2]]
#define C r[in->operand[3]]
#define ONE_BY_ONE(statement) \
	for (Lanes left = lanes; left; left &= left - 1) { \
		int i = __builtin_ctz(left); \
		statement; \
	}
#define EACH(statement) \
	if (lanes == ALL_LANES) { \
		_Pragma("GCC ivdep") for (int i = 0; i < WARP; i++) statement; \
	} else ONE_BY_ONE(statement)
#define CHECKED(access) ONE_BY_ONE(if ((status = access)) return status)

// run takes some lanes of a warp, whose registers are r, to a barrier or a return.
static int run(Block *b, int first_thread, Slot *r, Lanes lanes, const Instruction *in) {
	for (int status;; in++) {
		b->executed++;
		switch (in->op) {
		case OP_MOV: EACH(D.u[i] = A.u[i]); break;
		case OP_ADD: EACH(D.u[i] = A.u[i] + B.u[i]); break;
		case OP_SUB: EACH(D.u[i] = A.u[i] - B.u[i]); break;
		case OP_MUL: EACH(D.u[i] = A.u[i] * B.u[i]); break;
		case OP_MIN: EACH(D.u[i] = A.u[i] < B.u[i] ? A.u[i] : B.u[i]); break;
		case OP_MAD: EACH(D.u[i] = A.u[i] * B.u[i] + C.u[i]); break;
		case OP_MAD32: EACH(D.u[i] = (uint32_t)(A.u[i] * B.u[i] + C.u[i])); break;
		case OP_AND: EACH(D.u[i] = A.u[i] & B.u[i]); break;
		case OP_OR: EACH(D.u[i] = A.u[i] | B.u[i]); break;
		case OP_XOR: EACH(D.u[i] = A.u[i] ^ B.u[i]); break;
		case OP_SHL: EACH(D.u[i] = B.u[i] < 64 ? A.u[i] << B.u[i] : 0); break;
		case OP_SHR: EACH(D.u[i] = B.u[i] < 64 ? A.u[i] >> B.u[i] : 0); break;
		case OP_SELP: EACH(D.u[i] = B.u[i] ^ ((A.u[i] ^ B.u[i]) & -C.u[i])); break;
		case OP_FADD: EACH(D.f[i] = A.f[i] + B.f[i]); break;
		case OP_FSUB: EACH(D.f[i] = A.f[i] - B.f[i]); break;
		case OP_FMUL: EACH(D.f[i] = A.f[i] * B.f[i]); break;
		case OP_FDIV: EACH(D.f[i] = A.f[i] / B.f[i]); break;
		case OP_FMA: EACH(D.f[i] = fma(A.f[i], B.f[i], C.f[i])); break;
		case OP_FSQRT: EACH(D.f[i] = sqrt(A.f[i])); break;
		case OP_FNEG: EACH(D.f[i] = -A.f[i]); break;
		case OP_FLT: EACH(D.u[i] = A.f[i] < B.f[i]); break;
		case OP_FLE: EACH(D.u[i] = A.f[i] <= B.f[i]); break;
		case OP_FEQ: EACH(D.u[i] = A.f[i] == B.f[i]); break;
		case OP_FGT: EACH(D.u[i] = A.f[i] > B.f[i]); break;
		case OP_ULT: EACH(D.u[i] = A.u[i] < B.u[i]); break;
		case OP_UEQ: EACH(D.u[i] = A.u[i] == B.u[i]); break;
		case OP_UGT: EACH(D.u[i] = A.u[i] > B.u[i]); break;
		case OP_SLT: EACH(D.u[i] = A.s[i] < B.s[i]); break;
		case OP_LD_PARAM: EACH(D.u[i] = b->launch->arguments[in->operand[1]]); break;
		case OP_LD_GLOBAL:
			if (lanes == ALL_LANES && load_together(b->launch->device, &A, in->operand[2], &D)) break;
			CHECKED(access_global(b, in, A.u[i] + in->operand[2], &D.u[i]));
			break;
		case OP_ST_GLOBAL: CHECKED(access_global(b, in, D.u[i] + in->operand[1], &B.u[i])); break;
		case OP_LD_SHARED: CHECKED(access_shared(b, in, first_thread + i, A.u[i] + in->operand[2], &D.u[i])); break;
		case OP_ST_SHARED: CHECKED(access_shared(b, in, first_thread + i, D.u[i] + in->operand[1], &B.u[i])); break;
		case OP_SKIP_IF:
		case OP_SKIP_UNLESS: {
			uint64_t set = 0;
			for (uint64_t i = 0; i < WARP; i++) set |= (D.u[i] & 1) << i;
			Lanes skipping = lanes & (in->op == OP_SKIP_IF ? set : ~set);
			if (skipping == lanes) {
				in++;
			} else if (skipping) {
				if ((status = run(b, first_thread, r, skipping, in + 2))) return status;
				lanes &= ~skipping;
			}
			break;
		}
		case OP_BRA: in = b->kernel->code + in->operand[0] - 1; break;
		case OP_BAR:
		case OP_RET: return arrive(b, in);
		}
	}
}

static void set_index(Slot *to, int lane, unsigned index, const unsigned size[3]) {
	to[0].u[lane] = index % size[0];
	to[1].u[lane] = index / size[0] % size[1];
	to[2].u[lane] = index / size[0] / size[1];
}

static void fill(Slot *slot, uint64_t value) {
	for (int i = 0; i < WARP; i++) slot->u[i] = value;
}

// fresh_registers returns the register files of a block's warps as they start, but for the block's index.
static Slot *fresh_registers(const Kernel *k, const Launch *launch, int warps) {
	Slot *all = aligned_alloc(sizeof *all, (size_t)warps * k->slots * sizeof *all);
	for (int warp = 0; warp < warps; warp++) {
		Slot *r = all + (size_t)warp * k->slots;
		for (int slot = 0; slot < k->slots; slot++) fill(r + slot, k->initial[slot]);
		for (int lane = 0; lane < WARP; lane++) set_index(r + TID, lane, warp * WARP + lane, launch->block);
		for (int axis = 0; axis < 3; axis++) {
			fill(r + NTID + axis, launch->block[axis]);
			fill(r + NCTAID + axis, launch->grid[axis]);
		}
	}
	return all;
}

static void start_warp(const Block *b, Slot *r, uint64_t index) {
	for (int slot = SPECIAL_SLOTS; slot < b->kernel->slots; slot++) {
		if (b->kernel->initial[slot] == POISON) fill(r + slot, POISON);
	}
	for (int axis = 0; axis < 3; index /= b->launch->grid[axis++]) fill(r + CTAID + axis, index % b->launch->grid[axis]);
}

static int run_block(Block *b, uint64_t index, int threads, Slot *registers) {
	const Instruction *start = b->kernel->code;
	memset(b->shared, 0, b->kernel->shared_bytes / 8 * sizeof(Word));
	for (b->phase = 1;; b->phase++) {
		b->stop = NULL;
		for (int first = 0; first < threads; first += WARP) {
			Slot *r = registers + (size_t)first / WARP * b->kernel->slots;
			if (b->phase == 1) start_warp(b, r, index);
			int status = run(b, first, r, threads - first < WARP ? (1u << (threads - first)) - 1 : ALL_LANES, start);
			if (status) return status;
		}
		if (b->stop->op == OP_RET) return SUCCESS;
		start = b->stop + 1;
	}
}

int execute(const Kernel *kernel, const Launch *launch) {
	int threads = launch->block[0] * launch->block[1] * launch->block[2], warps = (threads + WARP - 1) / WARP, status = SUCCESS;
	uint64_t blocks = (uint64_t)launch->grid[0] * launch->grid[1] * launch->grid[2];
	Slot *registers = fresh_registers(kernel, launch, warps);
	Block block = {.kernel = kernel, .launch = launch, .shared = malloc((kernel->shared_bytes / 8 + 1) * sizeof(Word))};
	// Blocks may run in any order. Backwards exposes a kernel that counts on the obvious one.
	for (uint64_t index = blocks; index-- && !status;) status = run_block(&block, index, threads, registers);
	free(block.shared);
	free(registers);
	trace("launch %s %llu %llu\n", kernel->name, (unsigned long long)blocks * warps, (unsigned long long)block.executed);
	return status;
}
