// Modules and launches.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "driver.h"

enum { JIT_ERROR_LOG_BUFFER = 5, JIT_ERROR_LOG_BUFFER_SIZE_BYTES = 6, JIT_OPTIMIZATION_LEVEL = 7, HIGHEST_LEVEL = 4 };

// A module is also its one function. It outlives its unloading, so a stale handle is always caught.
struct CUmod_st {
	CUcontext context; // NULL once unloaded
	Kernel kernel;
	CUmodule next;
};
static CUmodule modules;

// take_time holds no lock, so that other threads can compile or launch meanwhile.
static void take_time(void) {
	static uint64_t compiling;
	uint64_t now = __atomic_add_fetch(&compiling, 1, __ATOMIC_SEQ_CST), peak = 0;
	while (peak < now && !__atomic_compare_exchange_n(&report->peak_compiling, &peak, now, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {}
	usleep(1000 * settings.compile_milliseconds);
	__atomic_sub_fetch(&compiling, 1, __ATOMIC_SEQ_CST);
}

EXPORT CUresult cuModuleLoadDataEx(CUmodule *module, const void *image, unsigned n, unsigned *options, void **values) {
	take_time();
	IN_CONTEXT(context);
	char *log = NULL, reason[400];
	size_t log_size = 0, level = HIGHEST_LEVEL, lines = 0;
	for (unsigned i = 0; i < n; i++) {
		switch (options[i]) {
		case JIT_ERROR_LOG_BUFFER: log = values[i]; break;
		case JIT_ERROR_LOG_BUFFER_SIZE_BYTES: log_size = (uintptr_t)values[i]; break;
		case JIT_OPTIMIZATION_LEVEL: level = (uintptr_t)values[i]; break;
		default: return violation(INVALID_VALUE, "unknown JIT option %u", options[i]);
		}
	}
	if (level > HIGHEST_LEVEL) return violation(INVALID_VALUE, "unknown level of optimisation");
	Kernel kernel;
	int status = parse(image, &kernel, reason, sizeof reason);
	if (status) violation(status, "invalid PTX: %s", reason);
	if (++report->modules == settings.reject_module) {
		status = INVALID_PTX;
		strcpy(reason, "line 1; error: the stand-in was told to reject this module");
	}
	if (status) {
		if (log) snprintf(log, log_size, "%s", reason);
		free_kernel(&kernel);
		return status;
	}
	*module = malloc(sizeof **module);
	**module = (struct CUmod_st){context, kernel, modules};
	modules = *module;
	report->live_modules++;
	for (const char *s = image; *s; s++) lines += *s == '\n';
	trace("module %s %zu %zu\n", kernel.name, lines, level);
	return SUCCESS;
}

static int check_handle(CUcontext context, CUmodule module) {
	return module && module->context == context ? SUCCESS : violation(INVALID_HANDLE, "a module is not loaded in the current context");
}

EXPORT CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
	IN_CONTEXT(context);
	if (check_handle(context, module)) return INVALID_HANDLE;
	if (strcmp(name, module->kernel.name)) return violation(NOT_FOUND, "no kernel is named %s", name);
	*function = (CUfunction)module;
	return SUCCESS;
}

static void drop(CUmodule module) {
	free_kernel(&module->kernel);
	module->context = NULL;
	report->live_modules--;
}

EXPORT CUresult cuModuleUnload(CUmodule module) {
	IN_CONTEXT(context);
	if (check_handle(context, module)) return INVALID_HANDLE;
	count_hidden_wait(context);
	drop(module);
	return SUCCESS;
}

int drop_modules(CUcontext context) {
	int n = 0;
	for (CUmodule module = modules; module; module = module->next) {
		if (module->context == context) drop(module), n++;
	}
	return n;
}

static bool within(unsigned n, unsigned most) { return n >= 1 && n <= most; }

EXPORT CUresult cuLaunchKernel(CUfunction function, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by, unsigned bz,
	unsigned shared_bytes, CUstream stream, void **arguments, void **extra) {
	IN_CONTEXT(context);
	if (check_handle(context, (CUmodule)function)) return INVALID_HANDLE;
	const Kernel *kernel = &((CUmodule)function)->kernel;
	if (!within(gx, INT32_MAX) || !within(gy, 65535) || !within(gz, 65535)) return violation(INVALID_VALUE, "the grid is beyond the limits");
	if (!within(bx, MAX_THREADS) || !within(by, MAX_THREADS) || !within(bz, 64) || !within(bx * by * bz, kernel->max_threads)) {
		return violation(INVALID_VALUE, "the block is beyond the limits");
	}
	if (shared_bytes || extra || !arguments) return violation(INVALID_VALUE, "a kind of launch that the stand-in lacks");
	Launch launch = {context->device, {gx, gy, gz}, {bx, by, bz}, .corruption = settings.wrong_results ? 1 << 20 : 0};
	for (int i = 0; i < kernel->arguments; i++) memcpy(&launch.arguments[i], arguments[i], 8);
	bool doomed = ++report->launches == settings.fail_launch;
	return enqueue(context, stream, (Work){.kind = KERNEL, .module = (CUmodule)function, .launch = launch, .doomed = doomed});
}

int run_kernel(const Work *work) {
	if (!work->module->context) return violation(LAUNCH_FAILED, "a module is unloaded before its launch has run");
	return work->doomed ? LAUNCH_FAILED : execute(&work->module->kernel, &work->launch);
}
