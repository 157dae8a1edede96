// Start-up, devices and contexts.
#include <fcntl.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "driver.h"

enum { MAX_DEVICES = 16, MAX_DEPTH = 8 };
enum { MULTIPROCESSOR_COUNT = 16, COMPUTE_CAPABILITY_MAJOR = 75, COMPUTE_CAPABILITY_MINOR = 76, SINGLE_TO_DOUBLE_RATIO = 87 };

Settings settings;
static Report unread;
Report *report = &unread;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static bool started;
static int trace_file = -1;
static struct CUctx_st contexts[MAX_DEVICES];
static _Thread_local CUcontext stack[MAX_DEPTH];
static _Thread_local int depth;

int violation(int status, const char *format, ...) {
	if (!report->violations++) {
		va_list args;
		va_start(args, format);
		vsnprintf(report->first_violation, sizeof report->first_violation, format, args);
		va_end(args);
	}
	return status;
}

void trace(const char *format, ...) {
	if (trace_file < 0) return;
	va_list args;
	va_start(args, format);
	vdprintf(trace_file, format, args);
	va_end(args);
}

int enter(const char *call, CUcontext *context) {
	pthread_mutex_lock(&lock);
	if (!started) return violation(NOT_INITIALIZED, "%s before cuInit", call);
	if (!depth || !stack[depth - 1]->retained) return violation(INVALID_CONTEXT, "%s with no context current on the thread", call);
	*context = stack[depth - 1];
	return (*context)->broken;
}

void leave(int *status) { pthread_mutex_unlock(&lock); }

static int enter_device(const char *call, int device) {
	pthread_mutex_lock(&lock);
	if (!started) return violation(NOT_INITIALIZED, "%s before cuInit", call);
	return device < 0 || (uint64_t)device >= settings.devices ? violation(INVALID_DEVICE, "%s on device %d", call, device) : SUCCESS;
}

#define ON_DEVICE(device) \
	__attribute__((cleanup(leave))) int entered = enter_device(__func__, device); \
	if (entered) return entered

static uint64_t setting(const char *name, uint64_t otherwise) {
	const char *text = getenv(name);
	return text ? strtoull(text, NULL, 10) : otherwise;
}

__attribute__((constructor)) static void configure(void) {
	settings = (Settings){
		.devices = setting("STANDIN_DEVICES", 1),
		.memory_bytes = setting("STANDIN_MEMORY_BYTES", 4ull << 30),
		.multiprocessors = setting("STANDIN_MULTIPROCESSORS", 108),
		.compile_milliseconds = setting("STANDIN_COMPILE_MILLISECONDS", 0),
		.fail_init = setting("STANDIN_FAIL_INIT", 0),
		.fail_allocation = setting("STANDIN_FAIL_ALLOCATION", 0),
		.reject_module = setting("STANDIN_REJECT_MODULE", 0),
		.fail_launch = setting("STANDIN_FAIL_LAUNCH", 0),
		.wrong_results = setting("STANDIN_WRONG_RESULTS", 0),
	};
	if (settings.devices > MAX_DEVICES) settings.devices = MAX_DEVICES;
	const char *path = getenv("STANDIN_TRACE");
	if (path) trace_file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
	path = getenv("STANDIN_REPORT");
	if (!path) return;
	int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
	if (file < 0 || ftruncate(file, sizeof *report) ||
		(report = mmap(NULL, sizeof *report, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)) == MAP_FAILED) {
		perror(path);
		abort();
	}
	close(file);
}

EXPORT CUresult cuInit(unsigned flags) {
	if (flags) return violation(INVALID_VALUE, "cuInit with flags");
	if (settings.fail_init) return SYSTEM_DRIVER_MISMATCH;
	if (!settings.devices) return NO_DEVICE;
	started = true;
	return SUCCESS;
}

EXPORT CUresult cuDeviceGetCount(int *count) {
	ON_DEVICE(0);
	*count = (int)settings.devices;
	return SUCCESS;
}

EXPORT CUresult cuDeviceGet(int *device, int index) {
	ON_DEVICE(index);
	*device = index;
	return SUCCESS;
}

EXPORT CUresult cuDeviceGetName(char *name, int size, int device) {
	ON_DEVICE(device);
	snprintf(name, size, "Stand-in GPU %c", 'A' + device);
	return SUCCESS;
}

EXPORT CUresult cuDeviceTotalMem_v2(size_t *bytes, int device) {
	ON_DEVICE(device);
	*bytes = settings.memory_bytes;
	return SUCCESS;
}

EXPORT CUresult cuDeviceGetAttribute(int *value, unsigned attribute, int device) {
	ON_DEVICE(device);
	switch (attribute) {
	case MULTIPROCESSOR_COUNT: *value = (int)settings.multiprocessors; return SUCCESS;
	case SINGLE_TO_DOUBLE_RATIO: *value = 2; return SUCCESS;
	case COMPUTE_CAPABILITY_MAJOR: *value = CAPABILITY / 10; return SUCCESS;
	case COMPUTE_CAPABILITY_MINOR: *value = CAPABILITY % 10; return SUCCESS;
	}
	return violation(INVALID_VALUE, "unknown device attribute %u", attribute);
}

EXPORT CUresult cuDevicePrimaryCtxRetain(CUcontext *context, int device) {
	ON_DEVICE(device);
	*context = &contexts[device];
	contexts[device].device = device;
	contexts[device].retained++;
	report->live_contexts++;
	return SUCCESS;
}

EXPORT CUresult cuDevicePrimaryCtxRelease_v2(int device) {
	ON_DEVICE(device);
	CUcontext context = &contexts[device];
	if (!context->retained) return violation(INVALID_CONTEXT, "a context is released more often than retained");
	report->live_contexts--;
	if (--context->retained) return SUCCESS;
	if (depth && stack[depth - 1] == context) violation(SUCCESS, "a context is released while it is current");
	int left_streams = drop_streams(context), left_allocations = drop_allocations(context), left_modules = drop_modules(context);
	// A broken context offers no other way to free them.
	if ((left_streams || left_allocations || left_modules) && !context->broken) {
		violation(SUCCESS, "%d streams, %d allocations and %d modules leaked", left_streams, left_allocations, left_modules);
	}
	context->broken = SUCCESS;
	return SUCCESS;
}

EXPORT CUresult cuCtxPushCurrent_v2(CUcontext context) {
	ON_DEVICE(0);
	if (context < contexts || context >= contexts + MAX_DEVICES || !context->retained) return violation(INVALID_CONTEXT, "a dead context is pushed");
	if (depth == MAX_DEPTH) return violation(INVALID_VALUE, "contexts are pushed but not popped");
	stack[depth++] = context;
	return SUCCESS;
}

EXPORT CUresult cuCtxPopCurrent_v2(CUcontext *context) {
	ON_DEVICE(0);
	if (!depth) return violation(INVALID_CONTEXT, "a context is popped on a thread that has none");
	depth--;
	if (context) *context = stack[depth];
	return SUCCESS;
}
