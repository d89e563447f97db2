/*
 * The data path: bursts of frames in, batches of rewritten frames out. It knows no devices, and
 * never blocks, locks, logs or allocates.
 *
 * A burst passes through the stages of pipeline.c. Each frame has a `struct packet`, in which one
 * stage leaves its results for the next. By the last stage a packet has a group, or has left the
 * pipeline as a drop or an exception. Packets leave in the order that they came.
 *
 * Each stage's header holds the loop that most packets need, and is compiled once for each
 * instruction set. The file of the same name that ends in _rare.c holds what few packets need.
 */
#pragma once

#include "dataplane/datapath/counters.h"
#include "dataplane/datapath/exception.h"
#include "dataplane/datapath/sliced.h"
#include "dataplane/marking/marker.h"
#include "snapshot/choice.h"

#define BURST_MAX 256

/* Enough to hide a miss to memory, where a NIC has left the frame. */
#define PREFETCH_AHEAD 8

enum packet_flag {
	PACKET_CHAINED = 1 << 0,
	PACKET_ROUTER_ALERT = 1 << 1, /* to be put back on top */
	PACKET_MARKED = 1 << 2,	      /* `marks` is set */
	PACKET_SHAPED = 1 << 3,	      /* its slice is one of this router's */
	PACKET_UNCHECKED =
		1 << 4, /* stage 1 has left its Ethernet header to ethernet_input_any() */
};

struct packet {
	struct rte_mbuf *mbuf;
	/* The header being read; in the end, what the new stack goes in front of. */
	uint8_t *header;
	const struct group *group; /* group_none once the packet has left the pipeline */
	uint32_t size;		   /* from `header` to the packet's end */
	uint32_t fill_be;	   /* see struct stack_chunk */
	union {
		struct {
			union arrival arrival;
			uint16_t ethertype_be; /* of `header` */
			uint8_t choice;	       /* its place in the group's shortlist */
		};
		uint64_t start; /* those three, so that one store sets them */
	};
	uint32_t service_label;
	struct marks marks;
} __rte_cache_aligned;

/* It has no members, and its shortlist names no usable adjacency. */
extern const struct group group_none;

/* The packets of a burst that wait for one stage. */
struct worklist {
	size_t count;
	struct packet *packets[BURST_MAX];
};

/*
 * A row's `origin` holds its packet's place in the burst. Above that it may carry the TTL of labels
 * that were popped, which then replaces the header's.
 */
#define ORIGIN_TTL_SHIFT 8
#define ORIGIN_CARRIES_TTL 0x80000000U
static_assert(BURST_MAX == 1 << ORIGIN_TTL_SHIFT, "a place fills the bits below the TTL");

#define IPV6_ADDRESS_WORDS (IP_ADDRESS_SIZE / sizeof(uint32_t))

/* An IP header in wire order, with the next four bytes and what else a vector loop needs. */
struct ipv4_row {
	uint32_t version_tos_length;
	uint32_t id_fragment;
	uint32_t ttl_protocol_checksum;
	uint32_t addresses[2];
	uint32_t ports;
	uint32_t size; /* from the header to the frame's end */
	uint32_t origin;
};

struct ipv6_row {
	uint32_t version_class_flow;
	uint32_t length_next_hops;
	uint32_t addresses[2 * IPV6_ADDRESS_WORDS];
	uint32_t ports;
	uint32_t size;
	uint32_t origin;
} __rte_aligned(64);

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
	unsigned int unchecked_count;
	unsigned int group_flags; /* those of all its packets' groups together */
	bool any_switched;	  /* a label forwards one of its packets */
	struct worklist deferred;
	struct worklist keyless; /* switched packets whose key takes a search of the stack */
	size_t row_counts[IP_FAMILY_COUNT];

	/* By a packet's place in the burst. Loops over them run on to the end of a vector. */
	struct packet packets[BURST_MAX];
	uint32_t hashes[BURST_MAX + SIMD_LANES_MAX];
	struct rte_mbuf *mbufs[BURST_MAX + PREFETCH_AHEAD];

	struct ipv4_row ipv4_rows[BURST_MAX] __rte_cache_aligned;
	struct ipv6_row ipv6_rows[BURST_MAX];

	struct traffic uncounted[PORT_MAX]; /* takes the place of rx for other origins */
	struct sliced_packet shaped[BATCH_MAX];
	struct batches batches;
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

/* The label stack as it arrived. Only until the frame is rewritten. */
static inline uint8_t *packet_stack(const struct forwarder *fw, const struct packet *packet)
{
	return rte_pktmbuf_mtod_offset(
		packet->mbuf, uint8_t *,
		fw->snapshot->ports->filters[packet->arrival.port].link_size);
}

/* After the input stages: whether a label forwards the packet, as opposed to a route. */
static inline bool packet_is_switched(const struct packet *packet)
{
	return packet->ethertype_be == htobe16(ETHERTYPE_MPLS);
}

static inline uint32_t packet_fill(const struct packet *packet)
{
	return be32toh(packet->fill_be);
}

static inline uint32_t row_origin(const struct forwarder *fw, enum ip_family family, size_t row)
{
	return family == IP_V4 ? fw->ipv4_rows[row].origin : fw->ipv6_rows[row].origin;
}

static inline struct packet *row_packet(struct forwarder *fw, enum ip_family family, size_t row)
{
	return &fw->packets[row_origin(fw, family, row) % BURST_MAX];
}

static inline uint32_t *packet_hash(struct forwarder *fw, const struct packet *packet)
{
	return &fw->hashes[(size_t)(packet - fw->packets)];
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
