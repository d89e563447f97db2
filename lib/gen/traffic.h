/*
 * The frames to send, built before the run so that sending is a copy and a stamp.
 * Sequence number `s` is frame `s % count`.
 */
#pragma once

#include <rte_memcpy.h>

#include "base/buffer.h"
#include "base/error.h"
#include "gen/frame.h"
#include "net/address.h"

/* Frame sizes count the FCS, as RFC 2544 does. Lengths do not. */
#define TRAFFIC_SIZE_MIN 64
#define TRAFFIC_SIZE_MAX 9018
#define TRAFFIC_SIZE_IMIX 0
#define TRAFFIC_FLOWS_MAX 16000000

/* Preamble, FCS and inter-frame gap. */
#define WIRE_OVERHEAD 24

/* In a profile's stack: an entropy label, which differs by flow. */
#define PROFILE_ENTROPY_LABEL UINT32_MAX

struct traffic_frame {
	uint32_t offset; /* in `bytes` */
	uint32_t flow;
	uint16_t stored; /* the rest of the frame is zeros */
	uint16_t length;
	uint16_t stamp_at; /* 0 if it carries none */
};

struct traffic {
	struct buffer bytes;
	struct buffer index; /* of struct traffic_frame */
	uint32_t count;
	uint32_t flows;
	uint32_t unstamped;
	uint32_t length_max;
	uint64_t length_sum;
};

struct traffic_profile {
	enum ip_family family;
	uint32_t size;
	uint32_t flows;
	uint32_t labels[STACK_READ_MAX];
	uint32_t label_count;
	uint32_t ttl;
	uint64_t seed;
	struct mac_address src_mac;
	struct mac_address dst_mac;
	struct ip_prefix src;
	struct ip_prefix dst;
	const struct ip_prefix *destinations; /* if any, flows take these in turn, not `dst` */
	size_t destination_count;
};

struct traffic_replay {
	const char *path;
	bool verbatim;			   /* write no stamps */
	const struct mac_address *src_mac; /* NULL keeps the capture's */
	const struct mac_address *dst_mac;
};

/* `traffic` starts as `{0}`, and needs traffic_free() even after a failure. */
int traffic_from_profile(struct traffic *traffic, const struct traffic_profile *profile,
			 struct error *err);
int traffic_from_capture(struct traffic *traffic, const struct traffic_replay *replay,
			 struct error *err);
void traffic_free(struct traffic *traffic);

/* Append a frame, whose `offset` this fills in. */
int traffic_add(struct traffic *traffic, const uint8_t *bytes, struct traffic_frame frame,
		struct error *err);

/* Write the first `count` frames as a pcap file. */
int traffic_save(const struct traffic *traffic, const char *path, uint64_t count,
		 struct error *err);

/* Append to `prefixes` a struct ip_prefix for each line of the file. All are of one family. */
int destinations_read(const char *path, struct buffer *prefixes, struct error *err);

static inline const struct traffic_frame *traffic_frame(const struct traffic *traffic,
							uint32_t index)
{
	return (const struct traffic_frame *)traffic->index.data + index;
}

static inline double traffic_mean_length(const struct traffic *traffic)
{
	return (double)traffic->length_sum / traffic->count;
}

/* The next frame to send. Starts as `{.traffic = ...}`. */
struct traffic_cursor {
	const struct traffic *traffic;
	uint64_t sequence;
	uint32_t index;
};

static inline void traffic_seek(struct traffic_cursor *cursor, uint64_t sequence)
{
	cursor->sequence = sequence;
	cursor->index = sequence % cursor->traffic->count;
}

/* Write the frame at the cursor, move on, and return the frame's length. */
static __rte_always_inline uint16_t traffic_emit(struct traffic_cursor *cursor, uint8_t *out)
{
	const struct traffic *traffic = cursor->traffic;
	struct traffic_frame frame = *traffic_frame(traffic, cursor->index);

	rte_memcpy(out, traffic->bytes.data + frame.offset, frame.stored);
	if (frame.length > frame.stored)
		memset(out + frame.stored, 0, frame.length - frame.stored);
	if (frame.stamp_at != 0)
		stamp_write(out + frame.stamp_at, (uint32_t)cursor->sequence);
	cursor->sequence++;
	if (++cursor->index == traffic->count)
		cursor->index = 0;
	return frame.length;
}
