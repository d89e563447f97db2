/* What the forwarding code does with one frame. Nothing is sent, counted or marked. */
#pragma once

#include "dataplane/datapath/drop.h"
#include "net/label.h"
#include "snapshot/snapshot.h"

#define TRACE_STEPS_MAX 96
#define TRACE_FRAME_MAX 65280

/* The pops are in the order of their sizes. */
enum trace_step_kind {
	TRACE_POP_LABEL,  /* `value` is a local label or an explicit null */
	TRACE_POP_PAIR,	  /* `value` is the EL */
	TRACE_POP_TRIPLE, /* `value` is the Flow-ID */
	TRACE_SWITCH,	  /* `value` is the label whose entry forwards the packet */
};

struct trace_step {
	enum trace_step_kind kind;
	uint32_t value;
};

enum trace_outcome {
	TRACE_SENT,
	TRACE_DROPPED,
	TRACE_EXCEPTION
};

struct trace {
	unsigned int step_count;
	struct trace_step steps[TRACE_STEPS_MAX];

	bool routed; /* `route` matched */
	struct ip_prefix route;
	uint16_t vrf;  /* in which it was looked up */
	uint32_t rule; /* the index of the classifier rule that matched, plus one; or 0 */

	/* What went into `hash`. With `entropy_depth` set, the one label is that EL. */
	bool hashed;
	unsigned int hashed_label_count;
	uint32_t hashed_labels[STACK_READ_MAX];
	unsigned int entropy_depth;
	bool hashed_ip;
	struct ip_address src;
	struct ip_address dst;
	uint8_t protocol;
	bool hashed_ports;
	uint16_t src_port;
	uint16_t dst_port;
	uint32_t flow_label;
	bool hashed_tunnel;
	uint32_t tunnel_id; /* a TEID, SPI, GRE key or session; or the hash of an inner flow */
	uint32_t hash;

	bool has_path; /* so the next three are set */
	uint32_t adjacency;
	uint8_t port_out;
	uint32_t entropy_label; /* 0 if none was imposed */
	uint32_t slid;		/* or UINT32_MAX */

	enum trace_outcome outcome;
	enum drop_reason reason; /* of a drop, or what an exception counts if it is not handled */
	bool is_local;		 /* the exception is a frame for the router itself */
	uint8_t port_in;	 /* of an exception: the port that has its tags */

	/* The frame as it leaves, or would but for its size or an unresolved neighbour. */
	uint32_t frame_size;
	uint8_t frame[TRACE_FRAME_MAX + 256];
};

/* Run `frame` as if it arrived on `port`, whatever its destination MAC. 0, -E2BIG or -ENOMEM. */
int trace_frame(const struct snapshot *snapshot, unsigned int port, const uint8_t *frame,
		size_t size, struct trace *trace);
