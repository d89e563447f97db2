/* Accounts for the frames that come back: by flow, by path, and by how long they took. */
#pragma once

#include "gen/backend.h"
#include "gen/histogram.h"
#include "gen/known_layouts.h"

#define SINK_PATHS_MAX 255
#define SINK_PATH_SLOTS 4096
#define SINK_SAMPLE_SIZE 256

/* Frames that leave for one MAC under one label stack, entropy labels apart. */
struct sink_path {
	uint64_t key;
	uint64_t frames;
	uint64_t flows; /* that were first seen here */
	uint32_t sample_size;
	uint8_t sample[SINK_SAMPLE_SIZE]; /* the start of its first frame */
};

/* What arrived during one trial. */
struct sink_counts {
	uint64_t received; /* frames of this trial, less duplicates */
	uint64_t bytes;
	uint64_t reordered;  /* came after a later frame of their flow (RFC 4737 section 3) */
	uint64_t duplicated; /* repeated their flow's latest frame */
	uint64_t late;	     /* sent in an earlier trial */
	uint64_t foreign;    /* not sent by the generator */
	uint64_t flows;
	uint64_t flow_changes;	 /* times that a flow changed its path or its entropy label */
	uint64_t entropy_labels; /* different values among the flows */
	uint32_t path_count;
	struct sink_path paths[SINK_PATHS_MAX + 1]; /* the last gathers all that did not fit */
	struct histogram latency_ns;
};

struct sink {
	const struct traffic *traffic;
	bool listening; /* another process sends */
	uint64_t first; /* this trial's sequence numbers: from `first`, up to but without `end` */
	uint64_t end;
	unsigned int sample_bits; /* one frame in 2^sample_bits is timed */
	uint64_t lap_start;	  /* the sequence number at which the traffic last started over */
	struct sink_flow *flows;
	uint64_t *sent_at_ns;
	struct known_layouts layouts;
	uint8_t path_slots[SINK_PATH_SLOTS]; /* a path's index plus one */
	uint64_t entropy_seen[(LABEL_MAX + 1) / 64];
	struct sink_counts counts;
};

/* NULL if memory runs out. `traffic` must outlive the sink. */
struct sink *sink_new(const struct traffic *traffic, bool listening);
void sink_free(struct sink *sink);

/* Start counting afresh. Unless `time_all`, the latency is taken from a sample of the frames. */
void sink_begin_trial(struct sink *sink, bool time_all);

/* Every frame before sequence number `end` has now been sent. */
void sink_note_sent(struct sink *sink, uint64_t end, uint64_t now_ns);

void sink_take(struct sink *sink, const struct backend_frame *frames, unsigned int count,
	       uint64_t now_ns);
