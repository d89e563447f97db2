#include "cli/commands/flows_join.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#include "base/vector.h"

/*
 * Each router reports, for every Flow-ID, how many packets it counted in each marking period (a
 * block). Sorting all blocks by flow, by place on the path and by time puts the two ends of every
 * hop next to each other, so one pass gives each hop's loss and delay.
 */

/* A block, and where along the path it was counted. */
struct sighting {
	const struct flow_block *block;
	const struct flows_report *report;
	size_t stage;
};

/* A measuring point: the sightings of one flow at one stage of the path, in order of time. */
struct station {
	const struct stage *stage;
	const struct sighting *next;
	const struct sighting *end;
};

/* The sum of what the routers of one station counted for one block. */
struct tally {
	bool trusted;
	uint64_t packets;
	unsigned int samples;
	uint64_t sample_ns;
};

struct join {
	const struct survey *survey;
	struct hop_block *blocks; /* room for those of any one hop */
	hop_visitor *visit;
	void *context;
};

static int compare_times(const struct flow_block *a, const struct flow_block *b)
{
	return a->start_ms != b->start_ms ? COMPARE(a->start_ms, b->start_ms)
					  : COMPARE(a->period_ms, b->period_ms);
}

/* A router that both marks a flow and sees it come back is two stations. */
static size_t position(const struct sighting *sighting)
{
	return 2 * sighting->stage + (sighting->block->point != MARKING_INGRESS);
}

static int compare_sightings(const void *left, const void *right)
{
	const struct sighting *a = left;
	const struct sighting *b = right;

	if (a->block->flow_id != b->block->flow_id)
		return COMPARE(a->block->flow_id, b->block->flow_id);
	if (position(a) != position(b))
		return COMPARE(position(a), position(b));
	return compare_times(a->block, b->block);
}

/* Whether the router was counting throughout `block`, so that no entry for it means no packets. */
static bool silence_means_zero(const struct marking_report *report, const struct flow_block *block)
{
	for (size_t i = 0; i < report->untracked_count; i++)
		if (report->untracked[i].start_ms == block->start_ms)
			return false;
	for (size_t i = 0; i < report->span_count; i++)
		if (marking_span_holds(&report->spans[i], block->start_ms, block->period_ms))
			return true;
	return false;
}

static bool is_among(const struct flows_report *report, const struct sighting *first,
		     const struct sighting *end)
{
	while (first < end && first->report != report)
		first++;
	return first < end;
}

/* Add up the station's sightings of the same time as `block`, and move past them. */
static struct tally take_tally(struct station *station, const struct flow_block *block)
{
	const struct sighting *first = station->next;
	struct tally tally = {.trusted = true};

	for (; station->next < station->end && compare_times(station->next->block, block) == 0;
	     station->next++) {
		const struct flow_block *seen = station->next->block;

		tally.trusted &= seen->complete;
		tally.packets += seen->packets;
		tally.samples += seen->has_sample;
		if (seen->has_sample)
			tally.sample_ns = seen->sample_ns;
	}
	for (size_t i = 0; i < station->stage->report_count; i++) {
		const struct flows_report *report = &station->stage->reports[i];

		tally.trusted &= is_among(report, first, station->next) ||
				 silence_means_zero(&report->content, block);
	}
	return tally;
}

static const struct flow_block *earliest(const struct station *a, const struct station *b)
{
	if (a->next == a->end)
		return b->next != b->end ? b->next->block : NULL;
	if (b->next == b->end || compare_times(a->next->block, b->next->block) <= 0)
		return a->next->block;
	return b->next->block;
}

static void sum_blocks(struct hop *hop)
{
	double delay_sum_ns = 0;

	hop->delay_min_ns = INT64_MAX;
	hop->delay_max_ns = INT64_MIN;
	for (const struct hop_block *b = hop->blocks; b < hop->blocks + hop->block_count; b++) {
		hop->sent += b->sent;
		hop->received += b->received;
		if (!b->has_delay)
			continue;
		hop->delay_count++;
		hop->delay_min_ns = MIN(hop->delay_min_ns, b->delay_ns);
		hop->delay_max_ns = MAX(hop->delay_max_ns, b->delay_ns);
		delay_sum_ns += (double)b->delay_ns;
	}
	if (hop->delay_count > 0)
		hop->delay_mean_ns = (int64_t)(delay_sum_ns / (double)hop->delay_count);
}

static void join_hop(const struct join *join, struct station from, struct station to)
{
	struct hop hop = {.flow_id = from.next->block->flow_id,
			  .from = from.stage,
			  .to = to.stage,
			  .blocks = join->blocks};

	for (const struct flow_block *block; (block = earliest(&from, &to)) != NULL;) {
		struct tally sent = take_tally(&from, block);
		struct tally received = take_tally(&to, block);

		if (!sent.trusted || !received.trusted) {
			hop.skipped_blocks++;
			continue;
		}
		join->blocks[hop.block_count++] = (struct hop_block){
			.start_ms = block->start_ms,
			.period_ms = block->period_ms,
			.sent = sent.packets,
			.received = received.packets,
			.has_delay = sent.samples == 1 && received.samples == 1,
			.delay_ns = (int64_t)(received.sample_ns - sent.sample_ns),
		};
	}
	sum_blocks(&hop);
	join->visit(join->context, &hop);
}

/* If the last station to see a flow is not its egress, every packet was lost after it. The loss
 * belongs to the hop that leads to the next stage that should have counted them. */
static void join_last_hop(const struct join *join, struct station last)
{
	size_t stage = last.next->stage;

	for (const struct sighting *sighting = last.next; sighting < last.end; sighting++)
		if (sighting->block->point == MARKING_EGRESS)
			return;
	if (stage + 1 == join->survey->stage_count)
		return;
	stage = last.next->block->edge_to_edge ? join->survey->stage_count - 1 : stage + 1;
	join_hop(join, last, (struct station){&join->survey->stages[stage], last.end, last.end});
}

static struct station station_at(const struct join *join, const struct sighting *first,
				 const struct sighting *limit)
{
	struct station station = {&join->survey->stages[first->stage], first, first};

	while (station.end < limit && station.end->block->flow_id == first->block->flow_id &&
	       position(station.end) == position(first))
		station.end++;
	return station;
}

/* If a later stage saw a flow that an earlier one did not, the earlier one does not measure that
 * flow, and is skipped. */
static void join_sightings(const struct join *join, const struct sighting *next,
			   const struct sighting *end)
{
	while (next < end) {
		struct station from = station_at(join, next, end);

		next = from.end;
		if (next < end && next->block->flow_id == from.next->block->flow_id)
			join_hop(join, from, station_at(join, next, end));
		else
			join_last_hop(join, from);
	}
}

static void collect_sightings(const struct survey *survey, size_t index, struct buffer *sightings)
{
	const struct stage *stage = &survey->stages[index];

	for (size_t i = 0; i < stage->report_count; i++) {
		const struct flows_report *report = &stage->reports[i];

		for (size_t j = 0; j < report->content.block_count; j++) {
			struct sighting sighting = {&report->content.blocks[j], report, index};

			if (survey->only_flow_id == 0 ||
			    survey->only_flow_id == sighting.block->flow_id)
				buffer_append(sightings, &sighting, sizeof(sighting));
		}
	}
}

int flows_join(const struct survey *survey, hop_visitor *visit, void *context)
{
	struct buffer collected = {0};

	for (size_t i = 0; i < survey->stage_count; i++)
		collect_sightings(survey, i, &collected);

	struct sighting *sightings = (struct sighting *)collected.data;
	size_t count = collected.size / sizeof(*sightings);
	struct join join = {survey, calloc(count + 1, sizeof(*join.blocks)), visit, context};
	int ret = collected.failed || join.blocks == NULL ? -ENOMEM : 0;

	if (ret == 0 && count > 0) {
		qsort(sightings, count, sizeof(*sightings), compare_sightings);
		join_sightings(&join, sightings, sightings + count);
	}
	free(join.blocks);
	buffer_free(&collected);
	return ret;
}
