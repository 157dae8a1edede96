// The few declarations of the CUDA driver API that the default build needs,
// so that it compiles without NVIDIA's toolkit.
#include <dlfcn.h>
#include <stddef.h>
#include <stdint.h>

typedef unsigned CUresult, CUdevice_attribute, CUjit_option;
typedef int CUdevice;
typedef unsigned long long CUdeviceptr;
typedef struct CUctx_st *CUcontext;
typedef struct CUmod_st *CUmodule;
typedef struct CUfunc_st *CUfunction;
typedef struct CUstream_st *CUstream;

enum {
	CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT = 16,
	CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR = 75,
	CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR = 76,
	CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO = 87,
	CU_JIT_ERROR_LOG_BUFFER = 5,
	CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES = 6,
	CU_JIT_OPTIMIZATION_LEVEL = 7,
	CU_STREAM_NON_BLOCKING = 1,
};

// Each function's symbol, parameters, and the same parameters as arguments.
#define DRIVER_FUNCTIONS(X) \
	X(cuInit, (unsigned flags), (flags)) \
	X(cuDeviceGetCount, (int *count), (count)) \
	X(cuDeviceGet, (CUdevice *device, int index), (device, index)) \
	X(cuDeviceGetName, (char *name, int size, CUdevice device), (name, size, device)) \
	X(cuDeviceTotalMem_v2, (size_t *bytes, CUdevice device), (bytes, device)) \
	X(cuDeviceGetAttribute, (int *value, CUdevice_attribute which, CUdevice device), (value, which, device)) \
	X(cuDevicePrimaryCtxRetain, (CUcontext *context, CUdevice device), (context, device)) \
	X(cuDevicePrimaryCtxRelease_v2, (CUdevice device), (device)) \
	X(cuCtxPushCurrent_v2, (CUcontext context), (context)) \
	X(cuCtxPopCurrent_v2, (CUcontext *context), (context)) \
	X(cuStreamCreate, (CUstream *stream, unsigned flags), (stream, flags)) \
	X(cuStreamSynchronize, (CUstream stream), (stream)) \
	X(cuStreamDestroy_v2, (CUstream stream), (stream)) \
	X(cuMemGetInfo_v2, (size_t *available, size_t *total), (available, total)) \
	X(cuMemAlloc_v2, (CUdeviceptr *at, size_t bytes), (at, bytes)) \
	X(cuMemFree_v2, (CUdeviceptr at), (at)) \
	X(cuMemAllocHost_v2, (void **at, size_t bytes), (at, bytes)) \
	X(cuMemFreeHost, (void *at), (at)) \
	X(cuMemcpyHtoDAsync_v2, (CUdeviceptr to, const void *from, size_t bytes, CUstream stream), (to, from, bytes, stream)) \
	X(cuMemcpyDtoHAsync_v2, (void *to, CUdeviceptr from, size_t bytes, CUstream stream), (to, from, bytes, stream)) \
	X(cuModuleLoadDataEx, (CUmodule *module, const void *image, unsigned n, CUjit_option *options, void **values), \
		(module, image, n, options, values)) \
	X(cuModuleGetFunction, (CUfunction *function, CUmodule module, const char *name), (function, module, name)) \
	X(cuModuleUnload, (CUmodule module), (module)) \
	X(cuLaunchKernel, (CUfunction function, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by, unsigned bz, \
		unsigned shared, CUstream stream, void **args, void **extra), (function, gx, gy, gz, bx, by, bz, shared, stream, args, extra))

// Go cannot call a C function pointer, so each gets a wrapper with the symbol's name.
#define WRAP(name, parameters, arguments) \
	static CUresult (*name##_symbol) parameters; \
	static CUresult name parameters { return name##_symbol arguments; }
DRIVER_FUNCTIONS(WRAP)

// open_libcuda returns NULL, or what went wrong. The text lasts until the thread next uses dlfcn.
static const char *open_libcuda(void) {
	void *library = dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL);
	if (!library) return dlerror();
#define RESOLVE(name, parameters, arguments) \
	if (!(name##_symbol = dlsym(library, #name))) return "libcuda.so.1 lacks " #name ", so it is older than CUDA 11";
	DRIVER_FUNCTIONS(RESOLVE)
	return NULL;
}

// The next two build arrays of pointers, which Go may not pass to C.

static CUresult load_module(CUmodule *module, const char *ptx, size_t level, char *log, size_t size) {
	CUjit_option options[] = {CU_JIT_OPTIMIZATION_LEVEL, CU_JIT_ERROR_LOG_BUFFER, CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES};
	void *values[] = {(void *)level, log, (void *)size};
	return cuModuleLoadDataEx(module, ptx, 3, options, values);
}

static CUresult launch_kernel(CUfunction function, unsigned gx, unsigned gy, unsigned threads, CUstream stream, uint64_t *args, int n) {
	void *pointers[n];
	for (int i = 0; i < n; i++) pointers[i] = &args[i];
	return cuLaunchKernel(function, gx, gy, 1, threads, 1, 1, 0, stream, pointers, NULL);
}
