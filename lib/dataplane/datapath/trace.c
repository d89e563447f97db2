#include "dataplane/datapath/trace.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/datapath/forwarder.h"

/* A forwarder of its own, with one buffer that belongs to no pool. */
struct tracer {
	struct forwarder fw;
	struct counters counters;
	struct rte_mbuf mbuf;
	uint8_t buffer[UINT16_MAX];
};

static void on_drop(struct forwarder *fw, struct rte_mbuf *mbuf, enum drop_reason reason)
{
	(void)mbuf;
	fw->trace->outcome = TRACE_DROPPED;
	fw->trace->reason = reason;
}

static void on_raise(struct forwarder *fw, const struct exception *exception)
{
	fw->trace->outcome = TRACE_EXCEPTION;
	fw->trace->reason = exception->reason;
	fw->trace->is_local = exception->kind == EXCEPTION_LOCAL;
	fw->trace->port_in = exception->port;
	fw->trace->vrf = exception->vrf;
}

int trace_frame(const struct snapshot *snapshot, unsigned int port, const uint8_t *frame,
		size_t size, struct trace *trace)
{
	if (size > TRACE_FRAME_MAX)
		return -E2BIG;

	struct tracer *tracer = aligned_alloc(_Alignof(struct tracer), sizeof(*tracer));

	if (tracer == NULL)
		return -ENOMEM;

	struct rte_mbuf *mbuf = &tracer->mbuf;

	memset(tracer, 0, sizeof(*tracer));
	memset(trace, 0, offsetof(struct trace, frame));
	trace->slid = NO_SLICE;
	forwarder_init(&tracer->fw);
	tracer->fw.snapshot = snapshot;
	tracer->fw.counters = &tracer->counters;
	tracer->fw.trace = trace;
	tracer->fw.hooks = (struct forwarder_hooks){on_drop, on_raise};
	mbuf->buf_addr = tracer->buffer;
	mbuf->buf_len = sizeof(tracer->buffer);
	mbuf->data_off = RTE_PKTMBUF_HEADROOM;
	mbuf->nb_segs = 1;
	mbuf->pkt_len = mbuf->data_len = size;
	memcpy(rte_pktmbuf_mtod(mbuf, void *), frame, size);

	pipeline_traced(&tracer->fw, port, FRAME_TRACED, &mbuf, 1);
	if (trace->has_path) {
		trace->frame_size = mbuf->data_len;
		memcpy(trace->frame, rte_pktmbuf_mtod(mbuf, void *), mbuf->data_len);
	}
	free(tracer);
	return 0;
}
