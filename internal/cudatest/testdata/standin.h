// A stand-in for libcuda.so.1 that interprets PTX. See package cudatest.
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	SUCCESS = 0,
	INVALID_VALUE = 1,
	OUT_OF_MEMORY = 2,
	NOT_INITIALIZED = 3,
	NO_DEVICE = 100,
	INVALID_DEVICE = 101,
	INVALID_CONTEXT = 201,
	INVALID_PTX = 218,
	UNSUPPORTED_PTX_VERSION = 222,
	INVALID_HANDLE = 400,
	NOT_FOUND = 500,
	ILLEGAL_ADDRESS = 700,
	MISALIGNED_ADDRESS = 716,
	LAUNCH_FAILED = 719,
	SYSTEM_DRIVER_MISMATCH = 803,
};

enum { WARP = 32, MAX_THREADS = 1024, MAX_SHARED = 48 << 10, MAX_ARGUMENTS = 64, CAPABILITY = 75, NEWEST_PTX = 81 };

// What fresh memory and registers hold: a NaN, and far from any valid address.
#define POISON 0x7FFDEADDEADDEAD0ull

// Report is mapped from a file, since Go exits without running destructors. It matches cudatest.Report.
typedef struct {
	uint64_t launches, waits, copies, uploaded_bytes, downloaded_bytes, allocations, peak_bytes, modules, peak_compiling;
	uint64_t live_contexts, live_allocations, live_modules, violations;
	char first_violation[512];
} Report;
extern Report *report;

// violation records a misuse of the driver, and returns status.
int violation(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

// trace adds a line to the file that cudatest.Trace reads.
void trace(const char *format, ...) __attribute__((format(printf, 1, 2)));

// A device address is an allocation's number above OFFSET_BITS of offset, so the host cannot follow it.
enum { OFFSET_BITS = 40 };
typedef struct {
	char *data;
	uint64_t size; // 0 once freed
	int device;
} Allocation;
extern Allocation *allocations;
extern uint64_t allocation_count;

// locate returns the host's copy of a range of a device's memory, or NULL if it is out of bounds.
static inline char *locate(int device, uint64_t address, uint64_t bytes) {
	uint64_t number = address >> OFFSET_BITS, offset = address & ((1ull << OFFSET_BITS) - 1);
	if (number >= allocation_count) return NULL;
	Allocation *a = &allocations[number];
	return a->device == device && bytes <= a->size && offset <= a->size - bytes ? a->data + offset : NULL;
}

#define OPERATIONS(X) \
	X(MOV) X(ADD) X(SUB) X(MUL) X(MIN) X(MAD) X(MAD32) X(AND) X(OR) X(XOR) X(SHL) X(SHR) X(SELP) \
	X(FADD) X(FSUB) X(FMUL) X(FDIV) X(FMA) X(FSQRT) X(FNEG) \
	X(FLT) X(FLE) X(FEQ) X(FGT) X(ULT) X(UEQ) X(UGT) X(SLT) \
	X(LD_PARAM) X(LD_GLOBAL) X(ST_GLOBAL) X(LD_SHARED) X(ST_SHARED) \
	X(SKIP_IF) X(SKIP_UNLESS) X(BRA) X(BAR) X(RET)
#define ENUMERATE(name) OP_##name,
typedef enum { OPERATIONS(ENUMERATE) } Op;

// Operands are slots of a thread's register file, in the order written; literals
// have slots too. An address takes two operands, a slot and an offset, and a label is a position.
typedef struct {
	Op op;
	int32_t operand[4];
	int32_t line;
} Instruction;

// The special registers take the first slots, each with an x, y and z.
enum { TID = 0, NTID = 3, CTAID = 6, NCTAID = 9, SPECIAL_SLOTS = 12 };

typedef struct {
	char name[256];
	Instruction *code;
	uint64_t *initial; // a thread's register file as it starts
	int length, slots, arguments, shared_bytes, max_threads;
} Kernel;

// parse returns SUCCESS, or a status and the reason in log. Either way, call free_kernel.
int parse(const char *text, Kernel *kernel, char *log, size_t log_size);
void free_kernel(Kernel *kernel);

typedef struct {
	int device;
	unsigned grid[3], block[3];
	uint64_t arguments[MAX_ARGUMENTS];
	uint64_t corruption; // bits to flip in each value stored to global memory
} Launch;

// execute runs every thread of a launch, and returns the status of the first fault.
int execute(const Kernel *kernel, const Launch *launch);
