/*
 * The data path: bursts of frames in, batches of rewritten frames out. It knows no devices, and
 * never blocks, locks, logs or allocates.
 *
 * A burst passes through the stages of pipeline.c. A packet is known by its place in the burst, and
 * one stage leaves its results for the next in arrays by that place, so that a stage can work on a
 * vector of packets at once. By the last stage a packet has a group, or has left the pipeline as a
 * drop or an exception. Packets leave in the order that they came.
 *
 * Each stage's header holds the loop that most packets need, and is compiled once for each
 * instruction set. The file of the same name that ends in _rare.c holds what few packets need.
 */
#pragma once

#include "dataplane/datapath/counters.h"
#include "dataplane/datapath/exception.h"
#include "dataplane/datapath/sliced.h"
#include "dataplane/datapath/worklist.h"
#include "dataplane/marking/marker.h"
#include "snapshot/choice.h"

/* Enough to hide a miss to memory, where a NIC has left the frame. */
#define PREFETCH_AHEAD 8

/* The arrays by packet are this long, so that a loop may run on to the end of a vector. */
#define BURST_ROOM (BURST_MAX + SIMD_LANES_MAX)
static_assert(PREFETCH_AHEAD <= SIMD_LANES_MAX, "prefetching runs on as well");

/* A copy of the bytes around the start of a frame's payload, where vector loops can read them. */
struct packet_head {
	uint16_t unused;
	uint16_t ethertype_be;
	uint32_t words[7]; /* the top labels, or an IPv4 header and its ports */
} __rte_aligned(32);

/* It has no members, and its shortlist has no usable path. */
extern const struct group group_none;

/* A flag beside the TTL of labels that were popped, which then replaces the IP header's. */
#define TTL_CARRIED 0x80000000U

/* The packets that wait for one IP family's stage. */
struct ip_worklist {
	struct worklist list;
	uint32_t carried_ttls[BURST_MAX]; /* in the list's order; 0 where no TTL is carried */
};

/* Room for a burst on top of what exception handlers have queued. */
#define BATCH_MAX (2 * BURST_MAX)

/* The frames that are ready to leave by each port. */
struct batches {
	struct rte_mbuf **ends[PORT_MAX];
	uint64_t bytes[PORT_MAX];
	struct rte_mbuf *mbufs[PORT_MAX][BATCH_MAX];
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
	struct batches batches; /* first, where the output stage reaches it with the least work */

	/* The owner sets these. */
	const struct snapshot *snapshot;
	struct counters *counters;
	struct traffic *path_counters;
	struct marker *marker; /* NULL: Flow-IDs are imposed and removed, but not measured */
	struct trace *trace;   /* for the traced pipeline only */
	struct forwarder_hooks hooks;

	/* The owner empties these after each burst. */
	uint64_t chained_ports; /* a bit for each batch that holds a chain of buffers */
	size_t shaped_count;

	/* The burst in hand. */
	enum frame_origin origin;
	unsigned int count;
	unsigned int group_flags; /* those of all its packets' groups together */
	bool any_chain_or_alert;  /* one has PACKET_CHAINED or PACKET_ROUTER_ALERT */
	bool any_switched;	  /* a label forwards one of its packets */

	struct worklist unusual; /* frames that fail the quick checks of stage 1 */
	struct worklist labelled;
	struct worklist keyless; /* labelled, with a key that takes a search of the stack */
	struct worklist to_pop;	 /* labelled, and more than a swap */
	struct ip_worklist ip[IP_FAMILY_COUNT];

	/* By packet. */
	struct packet_head head[BURST_ROOM];
	struct rte_mbuf *mbuf[BURST_ROOM];
	/* The header being read; in the end, what the new stack goes in front of. */
	uint8_t *header[BURST_ROOM];
	const struct group *group[BURST_ROOM]; /* group_none once it has left the pipeline */
	union arrival arrival[BURST_ROOM];
	uint32_t ethertype[BURST_ROOM];	   /* of `header` */
	uint32_t size[BURST_ROOM];	   /* from `header` to the packet's end */
	uint32_t label[BURST_ROOM];	   /* the top one, while it is still to be looked up */
	uint32_t leaf[BURST_ROOM];	   /* of its route */
	uint32_t fill_be[BURST_ROOM];	   /* see struct stack_chunk */
	uint32_t exposed_word[BURST_ROOM]; /* if a label forwards it: mpls_exposed_words() */
	uint32_t hash[BURST_ROOM];
	uint32_t choice[BURST_ROOM]; /* its path in the group's shortlist, as an offset in bytes */
	struct marks marks[BURST_ROOM];

	/* By port: this burst's frames, until stage 1 ends and adds them to the rx counters. */
	uint64_t arrived_packets[PORT_MAX];
	uint64_t arrived_bytes[PORT_MAX];

	struct sliced_packet shaped[BATCH_MAX];
};

/* For a forwarder that is all zeros. */
void forwarder_init(struct forwarder *fw);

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

void packet_drop(struct forwarder *fw, size_t packet, enum drop_reason reason);

/* For the kinds that pass on the frame as it arrived. */
void packet_raise(struct forwarder *fw, size_t packet, enum exception_kind kind,
		  enum drop_reason reason);

/* What an exception says of the packet's arrival; so it is due before the frame is rewritten. */
struct exception packet_exception(const struct forwarder *fw, size_t packet);

/* The bytes from `at` on that may be read: of a chain, only the first buffer's. */
static inline uint32_t packet_readable(const struct forwarder *fw, size_t packet, const uint8_t *at)
{
	return rte_pktmbuf_mtod(fw->mbuf[packet], const uint8_t *) + fw->mbuf[packet]->data_len -
	       at;
}

/* The label stack as it arrived. Only until the frame is rewritten. */
static inline uint8_t *packet_stack(const struct forwarder *fw, size_t packet)
{
	return rte_pktmbuf_mtod_offset(
		fw->mbuf[packet], uint8_t *,
		fw->snapshot->ports->filters[fw->arrival[packet].port].link_size);
}

/* After the input stages: whether a label forwards the packet, as opposed to a route. */
static inline bool packet_is_switched(const struct forwarder *fw, size_t packet)
{
	return fw->ethertype[packet] == ETHERTYPE_MPLS;
}

static inline uint32_t packet_fill(const struct forwarder *fw, size_t packet)
{
	return be32toh(fw->fill_be[packet]);
}

/* Of a packet that a route forwards; it may be NO_LABEL. */
static inline uint32_t packet_service_label(const struct forwarder *fw, size_t packet)
{
	return fw->snapshot->leaves[fw->leaf[packet]].service_label;
}

static inline size_t batch_count(const struct forwarder *fw, size_t port)
{
	return fw->batches.ends[port] - fw->batches.mbufs[port];
}

static inline void batch_add(struct forwarder *fw, size_t port, struct rte_mbuf *mbuf, size_t size)
{
	*fw->batches.ends[port] = mbuf;
	fw->batches.ends[port]++;
	fw->batches.bytes[port] += size;
}

static inline void batch_empty(struct forwarder *fw, size_t port)
{
	fw->batches.ends[port] = fw->batches.mbufs[port];
	fw->batches.bytes[port] = 0;
}
