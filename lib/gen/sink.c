#include "gen/sink.h"

#include <stdlib.h>

#include <rte_branch_prediction.h>

#define SAMPLE_BITS 5
#define SEND_TIMES (1U << 20)
#define PATH_SLOT_SHIFT 52

/* One word, so that it is read and written in one step. */
struct sink_flow {
	/*
	 * One more than the highest sequence number seen, above a hash of the latest frame's path
	 * and entropy label.
	 */
	uint64_t next_and_route;
};

#define ROUTE_BITS 16

struct sink *sink_new(const struct traffic *traffic, bool listening)
{
	struct sink *sink = calloc(1, sizeof(*sink));

	if (sink == NULL)
		return NULL;
	sink->traffic = traffic;
	sink->listening = listening;
	sink->flows = calloc(traffic->flows, sizeof(*sink->flows));
	sink->sent_at_ns = calloc(SEND_TIMES, sizeof(*sink->sent_at_ns));
	if (sink->flows == NULL || sink->sent_at_ns == NULL) {
		sink_free(sink);
		return NULL;
	}
	return sink;
}

void sink_free(struct sink *sink)
{
	if (sink == NULL)
		return;
	free(sink->flows);
	free(sink->sent_at_ns);
	free(sink);
}

void sink_begin_trial(struct sink *sink, bool time_all)
{
	sink->first = sink->end;
	sink->sample_bits = time_all ? 0 : SAMPLE_BITS;
	memset(&sink->layouts, 0, sizeof(sink->layouts));
	memset(sink->path_slots, 0, sizeof(sink->path_slots));
	memset(sink->entropy_seen, 0, sizeof(sink->entropy_seen));
	memset(&sink->counts, 0, sizeof(sink->counts));
}

/*
 * Which frame is timed in a group of 2^sample_bits. Its place in the group moves on now and then,
 * or the same few flows would be the only ones ever timed.
 */
static uint64_t timed_in_group(const struct sink *sink, uint64_t group)
{
	return group << sink->sample_bits | ((group >> 7) & ((1U << sink->sample_bits) - 1));
}

void sink_note_sent(struct sink *sink, uint64_t end, uint64_t now_ns)
{
	for (uint64_t group = sink->end >> sink->sample_bits; timed_in_group(sink, group) < end;
	     group++) {
		if (timed_in_group(sink, group) >= sink->end)
			sink->sent_at_ns[group % SEND_TIMES] = now_ns;
	}
	sink->end = end;
}

static void time_frame(struct sink *sink, uint64_t sequence, uint64_t now_ns)
{
	uint64_t group = sequence >> sink->sample_bits;

	if (timed_in_group(sink, group) == sequence && !sink->listening &&
	    (sink->end >> sink->sample_bits) - group < SEND_TIMES)
		histogram_add(&sink->counts.latency_ns,
			      now_ns - sink->sent_at_ns[group % SEND_TIMES]);
}

static __rte_noinline struct sink_path *add_path(struct sink *sink, uint32_t slot, uint64_t key,
						 const struct backend_frame *frame)
{
	struct sink_path *path = &sink->counts.paths[sink->counts.path_count];

	if (sink->counts.path_count < SINK_PATHS_MAX) {
		sink->path_slots[slot] = ++sink->counts.path_count;
		path->key = key;
		path->sample_size = RTE_MIN(frame->readable, (uint32_t)SINK_SAMPLE_SIZE);
		memcpy(path->sample, frame->data, path->sample_size);
	}
	return path;
}

static __rte_always_inline struct sink_path *count_frame(struct sink *sink, uint64_t key,
							 const struct backend_frame *frame)
{
	uint32_t slot = key >> PATH_SLOT_SHIFT;
	struct sink_path *path;

	for (;; slot = (slot + 1) % SINK_PATH_SLOTS) {
		if (unlikely(sink->path_slots[slot] == 0)) {
			path = add_path(sink, slot, key, frame);
			break;
		}
		path = &sink->counts.paths[sink->path_slots[slot] - 1];
		if (likely(path->key == key))
			break;
	}
	path->frames++;
	sink->counts.received++;
	sink->counts.bytes += frame->length;
	return path;
}

static void count_new_flow(struct sink *sink, struct sink_path *path, uint32_t entropy_label)
{
	uint64_t *seen = &sink->entropy_seen[entropy_label / 64];
	uint64_t bit = UINT64_C(1) << entropy_label % 64;

	sink->counts.flows++;
	path->flows++;
	sink->counts.entropy_labels += entropy_label != 0 && !(*seen & bit);
	*seen |= bit;
}

/* Most frames are of the same lap through the traffic as the one before, which saves a division. */
static struct sink_flow *flow_of(struct sink *sink, uint64_t sequence)
{
	if (unlikely(sequence - sink->lap_start >= sink->traffic->count))
		sink->lap_start = sequence - sequence % sink->traffic->count;
	return &sink->flows[traffic_frame(sink->traffic, sequence - sink->lap_start)->flow];
}

static void take_stamped(struct sink *sink, const struct backend_frame *frame,
			 const struct frame_layout *layout, uint64_t sequence, uint64_t now_ns)
{
	struct sink_flow *flow = flow_of(sink, sequence);
	uint16_t route = (layout->path_key + layout->entropy_label) * FRAME_KEY_MULTIPLIER >>
			 (64 - ROUTE_BITS);
	uint64_t next = flow->next_and_route >> ROUTE_BITS;

	if (unlikely(sequence + 1 == next)) {
		sink->counts.duplicated++;
		return;
	}

	struct sink_path *path = count_frame(sink, layout->path_key, frame);

	if (next <= sink->first)
		count_new_flow(sink, path, layout->entropy_label);
	else if (unlikely((uint16_t)flow->next_and_route != route))
		sink->counts.flow_changes++;
	if (unlikely(sequence < next))
		sink->counts.reordered++;
	else
		next = sequence + 1;
	flow->next_and_route = next << ROUTE_BITS | route;
	time_frame(sink, sequence, now_ns);
}

/* A listener learns from the frames themselves which sequence numbers were sent. */
static uint64_t learn_sequence(struct sink *sink, uint32_t stamp)
{
	if (sink->first == sink->end) {
		/* Add 2^32, so that frames which were sent earlier but arrive later stay positive.
		 */
		sink->first = (UINT64_C(1) << 32) + stamp;
		sink->end = sink->first;
	}

	uint64_t sequence = sink->end + (int32_t)(stamp - (uint32_t)sink->end);

	sink->first = RTE_MIN(sink->first, sequence);
	sink->end = RTE_MAX(sink->end, sequence + 1);
	return sequence;
}

static inline void prefetch_headers(const struct backend_frame *frame)
{
	__builtin_prefetch(frame->data);
	if (frame->readable > RTE_CACHE_LINE_SIZE)
		__builtin_prefetch(frame->data + RTE_CACHE_LINE_SIZE);
}

void sink_take(struct sink *sink, const struct backend_frame *frames, unsigned int count,
	       uint64_t now_ns)
{
	for (unsigned int i = 0; i < count && i < BACKEND_PREFETCH_AHEAD; i++)
		prefetch_headers(&frames[i]);
	for (const struct backend_frame *frame = frames; frame < frames + count; frame++) {
		if (frames + count - frame > BACKEND_PREFETCH_AHEAD)
			prefetch_headers(frame + BACKEND_PREFETCH_AHEAD);

		struct frame_layout layout =
			known_layouts_parse(&sink->layouts, frame->data, frame->readable);
		uint64_t sequence = UINT64_MAX;
		uint32_t stamp;

		if (likely(layout.stamp_at != 0 &&
			   stamp_read(frame->data + layout.stamp_at, &stamp)))
			sequence = sink->listening
					   ? learn_sequence(sink, stamp)
					   : sink->end - (uint32_t)((uint32_t)sink->end - stamp);
		if (likely(sequence >= sink->first && sequence < sink->end))
			take_stamped(sink, frame, &layout, sequence, now_ns);
		else if (sequence < sink->first)
			sink->counts.late++;
		else if (sink->traffic->unstamped > 0)
			count_frame(sink, layout.path_key, frame);
		else
			sink->counts.foreign++;
	}
}
