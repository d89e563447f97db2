#include "dataplane/marking/marking.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/marking/journal.h"
#include "net/label.h"

/* The kernel backs these large, zeroed arrays only as they are written. */
static bool marker_init(struct marker *marker, struct marking *marking)
{
	*marker = (struct marker){
		.marking = marking,
		.journal = calloc(MARKING_JOURNAL_SIZE, sizeof(struct record)),
		.open[0].index = calloc(MARKER_INDEX_SIZE, sizeof(struct index_slot)),
		.open[1].index = calloc(MARKER_INDEX_SIZE, sizeof(struct index_slot)),
	};
	return marker->journal != NULL && marker->open[0].index != NULL &&
	       marker->open[1].index != NULL;
}

struct marking *marking_create(unsigned int worker_count)
{
	struct marking *marking = calloc(1, sizeof(*marking));

	if (marking == NULL)
		return NULL;
	marking->sample_claims = calloc(LABEL_MAX + 1, sizeof(*marking->sample_claims));
	marking->markers = aligned_alloc(MARKER_ALIGNMENT, worker_count * sizeof(struct marker));

	bool ready = marking->sample_claims != NULL && marking->markers != NULL;

	while (ready && marking->worker_count < worker_count)
		ready = marker_init(&marking->markers[marking->worker_count++], marking);
	if (ready)
		return marking;
	marking_destroy(marking);
	return NULL;
}

void marking_destroy(struct marking *marking)
{
	if (marking == NULL)
		return;
	for (unsigned int i = 0; i < marking->worker_count; i++) {
		free(marking->markers[i].journal);
		free(marking->markers[i].open[0].index);
		free(marking->markers[i].open[1].index);
	}
	free(marking->markers);
	free((void *)marking->sample_claims);
	free(marking);
}

struct marker *marking_marker(struct marking *marking, unsigned int worker)
{
	return &marking->markers[worker];
}

static void span_begin(struct marking *marking, uint32_t period_ms, uint64_t from_ms)
{
	if (marking->span_count == MARKING_SPANS_MAX) {
		marking->span_count--;
		memmove(marking->spans, marking->spans + 1,
			marking->span_count * sizeof(*marking->spans));
	}
	marking->spans[marking->span_count++] = (struct marking_span){
		.period_ms = period_ms, .from_ms = from_ms, .until_ms = UINT64_MAX};
}

/* A router that has just started has missed no packet, so its first block is as good as any. */
static void spans_restart(struct marking *marking, uint32_t period_ms)
{
	uint64_t now_ms = marking->follows_packets ? 0 : marking_now_ns(marking) / NS_PER_MS;

	marking->span_count = 0;
	span_begin(marking, period_ms, period_ms != 0 ? now_ms - now_ms % period_ms : now_ms);
}

void marking_set_period(struct marking *marking, uint32_t period_ms)
{
	if (marking->span_count == 0) {
		spans_restart(marking, period_ms);
		return;
	}

	struct marking_span *current = &marking->spans[marking->span_count - 1];
	uint64_t now_ns = marking_now_ns(marking);

	if (current->period_ms == period_ms)
		return;
	current->until_ms = marking_closed_until_ms(now_ns, current->period_ms);
	span_begin(marking, period_ms, (now_ns + NS_PER_MS - 1) / NS_PER_MS);
}

static void change_clock(struct marking *marking)
{
	if (marking->span_count > 0)
		spans_restart(marking, marking->spans[marking->span_count - 1].period_ms);
}

void marking_set_clock(struct marking *marking, uint64_t time_ns)
{
	bool was_manual = atomic_exchange(&marking->manual_ns, time_ns) != 0;

	if (was_manual != (time_ns != 0))
		change_clock(marking);
}

void marking_follow_packets(struct marking *marking, marking_packet_clock *clock)
{
	marking->follows_packets = true;
	for (unsigned int i = 0; i < marking->worker_count; i++)
		marking->markers[i].packet_clock = clock;
	change_clock(marking);
}

bool marking_follows_packets(const struct marking *marking)
{
	return marking->follows_packets;
}
