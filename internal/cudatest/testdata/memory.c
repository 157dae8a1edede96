// Device memory, pinned memory, and copies between them. Numbers are never reused, so a stale address is always caught.
#include <stdlib.h>
#include <string.h>

#include "driver.h"

static Allocation null_page[1];
Allocation *allocations = null_page;
uint64_t allocation_count = 1;

enum { MAX_PINNED = 16 };
static Allocation pinned[MAX_PINNED];

void poison(void *data, size_t bytes) {
	for (size_t i = 0; i < bytes / 8; i++) ((uint64_t *)data)[i] = POISON;
}

EXPORT CUresult cuMemGetInfo_v2(size_t *available, size_t *total) {
	IN_CONTEXT(context);
	*total = settings.memory_bytes;
	*available = settings.memory_bytes - context->used_bytes;
	return SUCCESS;
}

EXPORT CUresult cuMemAlloc_v2(CUdeviceptr *address, size_t bytes) {
	IN_CONTEXT(context);
	if (!bytes) return violation(INVALID_VALUE, "an allocation of no bytes");
	report->allocations++;
	if (settings.fail_allocation && report->allocations >= settings.fail_allocation) return OUT_OF_MEMORY;
	if (bytes > settings.memory_bytes - context->used_bytes) return OUT_OF_MEMORY;
	uint64_t *data = malloc(bytes);
	if (!data) return OUT_OF_MEMORY;
	poison(data, bytes);
	if (allocations == null_page) allocations = calloc(1, sizeof *allocations);
	allocations = realloc(allocations, (allocation_count + 1) * sizeof *allocations);
	allocations[allocation_count] = (Allocation){(char *)data, bytes, context->device};
	*address = allocation_count++ << OFFSET_BITS;
	context->used_bytes += bytes;
	if (context->used_bytes > report->peak_bytes) report->peak_bytes = context->used_bytes;
	report->live_allocations++;
	return SUCCESS;
}

static void drop(CUcontext context, Allocation *a) {
	context->used_bytes -= a->size;
	report->live_allocations--;
	free(a->data);
	*a = (Allocation){0};
}

EXPORT CUresult cuMemFree_v2(CUdeviceptr address) {
	IN_CONTEXT(context);
	if (address % (1ull << OFFSET_BITS) || !locate(context->device, address, 1)) return violation(INVALID_VALUE, "freeing what is not allocated");
	count_hidden_wait(context);
	drop(context, &allocations[address >> OFFSET_BITS]);
	return SUCCESS;
}

EXPORT CUresult cuMemAllocHost_v2(void **host, size_t bytes) {
	IN_CONTEXT(context);
	for (Allocation *a = pinned; a < pinned + MAX_PINNED; a++) {
		if (a->size) continue;
		*a = (Allocation){*host = malloc(bytes), bytes, context->device};
		return SUCCESS;
	}
	return OUT_OF_MEMORY;
}

static void unpin(Allocation *a) {
	free(a->data);
	*a = (Allocation){0};
}

EXPORT CUresult cuMemFreeHost(void *host) {
	IN_CONTEXT(context);
	for (Allocation *a = pinned; a < pinned + MAX_PINNED; a++) {
		if (!a->size || a->data != host) continue;
		count_hidden_wait(context);
		unpin(a);
		return SUCCESS;
	}
	return violation(INVALID_VALUE, "freeing what is not pinned");
}

bool is_pinned(const void *host, size_t bytes) {
	for (Allocation *a = pinned; a < pinned + MAX_PINNED; a++) {
		if (bytes && bytes <= a->size && (uintptr_t)host - (uintptr_t)a->data <= a->size - bytes) return true;
	}
	return false;
}

int drop_allocations(CUcontext context) {
	int n = 0;
	for (Allocation *a = allocations; a < allocations + allocation_count; a++) {
		if (a->size && a->device == context->device) drop(context, a), n++;
	}
	for (Allocation *a = pinned; a < pinned + MAX_PINNED; a++) {
		if (a->size && a->device == context->device) unpin(a), n++;
	}
	return n;
}

static int queue_copy(CUcontext context, CUstream stream, Work copy) {
	if (!locate(context->device, copy.address, copy.bytes)) return violation(INVALID_VALUE, "a copy is out of bounds");
	if (!is_pinned(copy.host, copy.bytes)) return violation(INVALID_VALUE, "a copy uses memory that is not pinned, and so would block");
	report->copies++;
	*(copy.kind == UPLOAD ? &report->uploaded_bytes : &report->downloaded_bytes) += copy.bytes;
	return enqueue(context, stream, copy);
}

EXPORT CUresult cuMemcpyHtoDAsync_v2(CUdeviceptr to, const void *from, size_t bytes, CUstream stream) {
	IN_CONTEXT(context);
	return queue_copy(context, stream, (Work){.kind = UPLOAD, .address = to, .host = (void *)from, .bytes = bytes});
}

EXPORT CUresult cuMemcpyDtoHAsync_v2(void *to, CUdeviceptr from, size_t bytes, CUstream stream) {
	IN_CONTEXT(context);
	return queue_copy(context, stream, (Work){.kind = DOWNLOAD, .address = from, .host = to, .bytes = bytes});
}
