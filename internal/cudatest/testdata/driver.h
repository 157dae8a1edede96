// The state behind the driver's entry points.
#include "standin.h"

#define EXPORT __attribute__((visibility("default")))

typedef unsigned CUresult;
typedef unsigned long long CUdeviceptr;
typedef struct CUctx_st *CUcontext;
typedef struct CUmod_st *CUmodule;
typedef struct CUfunc_st *CUfunction;
typedef struct CUstream_st *CUstream;

// The primary context of a device.
struct CUctx_st {
	int device, retained;
	int broken; // the status of a failed launch, which every later call returns
	uint64_t used_bytes;
};

// Settings mirrors cudatest.Options.
typedef struct {
	uint64_t devices, memory_bytes, multiprocessors, compile_milliseconds;
	uint64_t fail_init, fail_allocation, reject_module, fail_launch, wrong_results;
} Settings;
extern Settings settings;

// enter takes the driver's lock, and returns SUCCESS if the calling thread has a usable context.
int enter(const char *call, CUcontext *context);
void leave(int *status);
#define IN_CONTEXT(context) \
	CUcontext context; \
	__attribute__((cleanup(leave))) int entered = enter(__func__, &context); \
	if (entered) return entered

// Work is a copy or a launch in a stream.
typedef struct Work {
	enum { UPLOAD, DOWNLOAD, KERNEL } kind;
	struct Work *next;

	CUdeviceptr address;
	size_t bytes;
	void *host, *promised; // the second is what an upload's source held when it was queued

	CUmodule module;
	Launch launch;
	bool doomed; // by the settings
} Work;

int enqueue(CUcontext context, CUstream stream, Work work);
int run_kernel(const Work *work);
void count_hidden_wait(CUcontext context);
bool is_pinned(const void *host, size_t bytes);
void poison(void *data, size_t bytes);

// These free what a dying context still owns, and return how many there were.
int drop_streams(CUcontext context);
int drop_allocations(CUcontext context);
int drop_modules(CUcontext context);
