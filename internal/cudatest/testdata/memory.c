// Device memory. Numbers are never reused, so a stale address is always caught.
#include <stdlib.h>
#include <string.h>

#include "driver.h"

static Allocation null_page[1];
Allocation *allocations = null_page;
uint64_t allocation_count = 1;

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
	for (size_t i = 0; i < bytes / 8; i++) data[i] = POISON;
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
	drop(context, &allocations[address >> OFFSET_BITS]);
	return SUCCESS;
}

int drop_allocations(CUcontext context) {
	int n = 0;
	for (Allocation *a = allocations; a < allocations + allocation_count; a++) {
		if (a->size && a->device == context->device) drop(context, a), n++;
	}
	return n;
}

EXPORT CUresult cuMemcpyHtoD_v2(CUdeviceptr to, const void *from, size_t bytes) {
	IN_CONTEXT(context);
	char *place = locate(context->device, to, bytes);
	if (!place) return violation(INVALID_VALUE, "an upload is out of bounds");
	memcpy(place, from, bytes);
	report->uploaded_bytes += bytes;
	return SUCCESS;
}

EXPORT CUresult cuMemcpyDtoH_v2(void *to, CUdeviceptr from, size_t bytes) {
	IN_CONTEXT(context);
	char *place = locate(context->device, from, bytes);
	if (!place) return violation(INVALID_VALUE, "a download is out of bounds");
	memcpy(to, place, bytes);
	report->downloaded_bytes += bytes;
	return SUCCESS;
}
