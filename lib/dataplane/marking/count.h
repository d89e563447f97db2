/* What a worker does for each packet of a measured flow. It is inline, for the data path's loops.
 */
#pragma once

#include "dataplane/marking/journal.h"
#include "net/label.h"

/* --- What few packets need, in marker.c --- */

void marker_follow_packet_clock(struct marker *marker, const struct rte_mbuf *mbuf);
void marker_read_clock(struct marker *marker);

/* For a flow that is not in the index slot `at`, where its search starts. It may be added. */
struct record *marker_find_record(struct marker *marker, struct open_block *block, uint64_t tag,
				  uint32_t at);

/* Make this packet the block's delay sample, unless another worker has one. Returns the LSE bit. */
uint32_t marker_try_sample(struct marker *marker, struct record *record);

/* --- For each packet --- */

static inline void marker_note_sample(const struct marker *marker, struct record *record)
{
	record->sample_ns = marker->now_ns;
	record->samples++;
}

/* Before the calls below for this packet, so that a replay can go by the time of its capture. */
static inline void marker_begin_packet(struct marker *marker, const struct rte_mbuf *mbuf)
{
	if (__builtin_expect(marker->packet_clock != NULL, 0))
		marker_follow_packet_clock(marker, mbuf);
}

static inline void marker_need_time(struct marker *marker)
{
	if (__builtin_expect(!marker->has_time, 0))
		marker_read_clock(marker);
}

static inline struct record *marker_count(struct marker *marker, struct open_block *block,
					  uint32_t flow_id, enum marking_point point)
{
	const uint32_t key = (uint32_t)point << LABEL_BITS | flow_id;
	const uint64_t tag = (uint64_t)block->serial << 32 | key;
	const uint32_t at = key * 0x9e3779b1U >> (32 - MARKER_INDEX_BITS);
	struct record *record = __builtin_expect(block->index[at].tag == tag, 1)
					? block->index[at].record
					: marker_find_record(marker, block, tag, at);

	record->packets++;
	record->last_ns = marker->now_ns;
	return record;
}

/* Count a packet that gets this Flow-ID here. Returns its loss color and delay bits of the LSE. */
static inline uint32_t marker_stamp(struct marker *marker, uint32_t flow_id)
{
	marker_need_time(marker);

	const uint32_t color = marker->color_bit;
	struct record *record = marker_count(marker, marker->stamped, flow_id, MARKING_INGRESS);

	if (__builtin_expect(marker->may_sample && !record->sample_settled, 0))
		return color | marker_try_sample(marker, record);
	return color;
}

/* Count a packet that arrived with the Flow-ID entry `lse`. */
static inline void marker_observe(struct marker *marker, uint32_t lse, enum marking_point point)
{
	marker_need_time(marker);

	struct record *record = marker_count(
		marker, &marker->open[(lse & LSE_FLOW_LOSS_COLOR) != 0], lse_label(lse), point);

	record->edge_to_edge = (lse & LSE_FLOW_EDGE_TO_EDGE) != 0;
	if (lse & LSE_FLOW_DELAY_SAMPLE)
		marker_note_sample(marker, record);
}
