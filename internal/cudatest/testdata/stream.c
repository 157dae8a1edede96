// Streams. Queued work runs as late as it may, in the wait, so a result that is read without
// one is missing, and so is an input that was reused or freed too soon.
#include <stdlib.h>
#include <string.h>

#include "driver.h"

enum { STREAM_NON_BLOCKING = 1 };

// A stream outlives its destruction, so a stale handle is always caught.
struct CUstream_st {
	CUcontext context; // NULL once destroyed
	Work *first, **end;
	CUstream next;
};
static CUstream streams;

EXPORT CUresult cuStreamCreate(CUstream *stream, unsigned flags) {
	IN_CONTEXT(context);
	if (flags != STREAM_NON_BLOCKING) return violation(INVALID_VALUE, "a kind of stream that the stand-in lacks");
	*stream = malloc(sizeof **stream);
	**stream = (struct CUstream_st){context, NULL, &(*stream)->first, streams};
	streams = *stream;
	return SUCCESS;
}

static int check_stream(CUcontext context, CUstream stream) {
	return stream && stream->context == context ? SUCCESS : violation(INVALID_HANDLE, "a stream is not of the current context");
}

int enqueue(CUcontext context, CUstream stream, Work work) {
	if (check_stream(context, stream)) return INVALID_HANDLE;
	if (work.kind == UPLOAD) work.promised = memcpy(malloc(work.bytes), work.host, work.bytes);
	if (work.kind == DOWNLOAD) poison(work.host, work.bytes);
	*stream->end = malloc(sizeof work);
	**stream->end = work;
	stream->end = &(*stream->end)->next;
	return SUCCESS;
}

static int copy(int device, const Work *w) {
	char *place = locate(device, w->address, w->bytes);
	if (!place) return violation(ILLEGAL_ADDRESS, "memory is freed before a queued copy has run");
	if (!is_pinned(w->host, w->bytes)) return violation(ILLEGAL_ADDRESS, "pinned memory is freed before a queued copy has run");
	if (w->kind == DOWNLOAD) {
		memcpy(w->host, place, w->bytes);
		return SUCCESS;
	}
	if (memcmp(w->host, w->promised, w->bytes)) return violation(LAUNCH_FAILED, "the source of an upload changed before the wait");
	memcpy(place, w->host, w->bytes);
	return SUCCESS;
}

// drain empties the stream, and runs its work until a fault breaks the context.
static void drain(CUcontext context, CUstream stream) {
	while (stream->first) {
		Work *w = stream->first;
		if (!context->broken) context->broken = w->kind == KERNEL ? run_kernel(w) : copy(context->device, w);
		stream->first = w->next;
		free(w->promised);
		free(w);
	}
	stream->end = &stream->first;
}

EXPORT CUresult cuStreamSynchronize(CUstream stream) {
	IN_CONTEXT(context);
	if (check_stream(context, stream)) return INVALID_HANDLE;
	report->waits++;
	drain(context, stream);
	return context->broken;
}

// The real driver waits for the device before it frees anything, so that counts as a wait. Queued
// work stays queued, since nothing documents that it would be safe.
void count_hidden_wait(CUcontext context) {
	for (CUstream stream = streams; stream; stream = stream->next) {
		report->waits += stream->context == context && stream->first;
	}
}

EXPORT CUresult cuStreamDestroy_v2(CUstream stream) {
	IN_CONTEXT(context);
	if (check_stream(context, stream)) return INVALID_HANDLE;
	if (stream->first) return violation(INVALID_VALUE, "a stream is destroyed with work that nobody waited for");
	stream->context = NULL;
	return SUCCESS;
}

int drop_streams(CUcontext context) {
	int n = 0;
	for (CUstream stream = streams; stream; stream = stream->next) {
		if (stream->context != context) continue;
		drain(context, stream);
		stream->context = NULL;
		n++;
	}
	return n;
}
