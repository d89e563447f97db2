/*
 * The data path: bursts of frames in, batches of rewritten frames out. It knows no devices, and
 * never blocks, locks, logs or allocates.
 *
 * A burst passes through the stages of pipeline.c. Each stage's header holds the loop that most
 * packets need; the file of the same name that ends in _rare.c holds what few do. Packets leave in
 * the order that they came.
 */
#pragma once

#include "dataplane/datapath/counters.h"
#include "dataplane/datapath/exception.h"
#include "dataplane/datapath/sliced.h"
#include "dataplane/marking/marker.h"
#include "snapshot/snapshot.h"

#define BURST_MAX 256

enum packet_flag {
	PACKET_CHAINED = 1 << 0,
	PACKET_ROUTER_ALERT = 1 << 1, /* to be put back on top */
	PACKET_MARKED = 1 << 2,	      /* `marks` is set */
	PACKET_SHAPED = 1 << 3,	      /* its slice is one of this router's */
};

/* In `fill`, between the label stack and the IP header: the TTL there replaces the header's. */
#define FILL_TTL_CARRIED LSE_BOTTOM

struct packet {
	struct rte_mbuf *mbuf;
	/* The header being read; in the end, what the new stack goes in front of. */
	uint8_t *header;
	const struct rewrite *rewrite; /* NULL once the packet has left the pipeline early */
	uint32_t size;		       /* from `header` to the packet's end */
	uint32_t fill;		       /* see struct stack_chunk; in host order */
	uint16_t ethertype_be;	       /* of `header` */
	uint8_t port;
	uint8_t flags;
	uint32_t hash;
	uint32_t service_label;
	struct marks marks;
} __rte_cache_aligned;

/* The packets of a burst that wait for one stage. */
struct lane {
	unsigned int count;
	struct packet *packets[BURST_MAX];
};

/* Room for a burst on top of what exception handlers have queued. */
#define BATCH_MAX (2 * BURST_MAX)

struct batch {
	unsigned int count;
	struct rte_mbuf *mbufs[BATCH_MAX];
};

/* Only a received frame is counted as rx, or needs the port's destination MAC. */
enum frame_origin {
	FRAME_RECEIVED,
	FRAME_TRACED,
	FRAME_GENERATED, /* by the router. Classifiers are for traffic that arrives, and skip it. */
};

struct forwarder;

/* Each takes the packet. */
struct forwarder_hooks {
	void (*drop)(struct forwarder *fw, struct rte_mbuf *mbuf, enum drop_reason reason);
	void (*raise)(struct forwarder *fw, const struct exception *exception);
};

struct forwarder {
	/* The owner sets these. */
	const struct snapshot *snapshot;
	struct counters *counters;
	struct traffic *path_counters;
	struct marker *marker; /* NULL: Flow-IDs are imposed and removed, but not measured */
	struct trace *trace;   /* for the traced pipeline only */
	struct forwarder_hooks hooks;

	/* The owner empties these after each burst. */
	uint64_t pending_ports; /* a bit for each batch that is not empty */
	unsigned int shaped_count;
	struct sliced_packet shaped[BATCH_MAX];
	struct batch batches[PORT_MAX];

	enum frame_origin origin; /* of the burst in hand */
	struct packet packets[BURST_MAX];
	struct lane mpls;
	struct lane ip[IP_FAMILY_COUNT];
};

/* Forward up to BURST_MAX frames. */
typedef void pipeline_fn(struct forwarder *fw, unsigned int port, enum frame_origin origin,
			 struct rte_mbuf *const *mbufs, unsigned int count);

pipeline_fn pipeline_scalar, pipeline_avx2, pipeline_avx512, pipeline_traced;

struct pipeline {
	const char *name;
	pipeline_fn *run;
};

/* Those that this CPU can run, the fastest first. They give the same bytes. Ends with a NULL name.
 */
const struct pipeline *pipelines_available(void);

/* Queue a finished frame: for the shaper if `slid` is a slice, or else in the port's batch. */
void forwarder_queue(struct forwarder *fw, struct rte_mbuf *mbuf, unsigned int port, uint32_t slid,
		     unsigned int tc);

/* --- For the stages: the two ways to leave the pipeline early --- */

void packet_drop(struct forwarder *fw, struct packet *packet, enum drop_reason reason);

/* For the kinds that pass on the frame as it arrived. */
void packet_raise(struct forwarder *fw, struct packet *packet, enum exception_kind kind,
		  enum drop_reason reason);

/* What an exception says of the packet's arrival; so it is due before the frame is rewritten. */
struct exception packet_exception(const struct forwarder *fw, const struct packet *packet);

/* The bytes from `at` on that may be read: of a chain, only the first buffer's. */
static inline uint32_t packet_readable(const struct packet *packet, const uint8_t *at)
{
	return rte_pktmbuf_mtod(packet->mbuf, const uint8_t *) + packet->mbuf->data_len - at;
}

static inline void batch_add(struct forwarder *fw, unsigned int port, struct rte_mbuf *mbuf)
{
	struct batch *batch = &fw->batches[port];

	batch->mbufs[batch->count++] = mbuf;
}
