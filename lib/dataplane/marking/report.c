#include "dataplane/marking/report.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#include "base/buffer.h"
#include "dataplane/marking/journal.h"

/* The last millisecond that JSON readers with doubles still get right. */
#define END_OF_TIME_MS ((UINT64_C(1) << 53) - 1)

struct copied_record {
	struct record record;
	uint64_t worker_bit;
};

struct reading {
	const struct marking *marking;
	uint32_t flow_id;
	uint64_t now_ns;
	uint64_t from_ms; /* blocks that start earlier are left out */
	struct buffer copies;
};

static uint64_t closed_until_ms(const struct reading *reading, uint32_t period_ms)
{
	if (reading->marking->follows_packets)
		return END_OF_TIME_MS;
	return marking_closed_until_ms(reading->now_ns, period_ms);
}

static bool is_wanted(const struct reading *reading, const struct record *record)
{
	return record->start_ms + record->period_ms <=
		       closed_until_ms(reading, record->period_ms) &&
	       (reading->flow_id == 0 || record->flow_id == reading->flow_id ||
		record->flow_id == FLOW_UNTRACKED);
}

/* From the newest record back, until the journal ends or the worker has overtaken the reader. */
static void copy_journal(struct reading *reading, unsigned int worker)
{
	const struct marker *marker = &reading->marking->markers[worker];
	struct copied_record copy = {.worker_bit = UINT64_C(1) << worker};

	for (uint64_t n = atomic_load(&marker->record_count); n-- > 0;) {
		copy.record = marker->journal[n % MARKING_JOURNAL_SIZE];
		atomic_thread_fence(memory_order_acquire);
		if (atomic_load(&marker->record_count) - n >= MARKING_JOURNAL_SIZE)
			break;
		if (is_wanted(reading, &copy.record))
			buffer_append(&reading->copies, &copy, sizeof(copy));
	}
	reading->from_ms = MAX(reading->from_ms, atomic_load(&marker->forgotten_until_ms));
}

static bool same_block(const struct record *a, const struct record *b)
{
	return a->start_ms == b->start_ms && a->period_ms == b->period_ms;
}

/* Within a block, the untracked come last. */
static int compare_records(const void *left, const void *right)
{
	const struct record *a = left;
	const struct record *b = right;

	if (a->start_ms != b->start_ms)
		return a->start_ms < b->start_ms ? -1 : 1;
	if (a->period_ms != b->period_ms)
		return a->period_ms < b->period_ms ? -1 : 1;
	if (a->flow_id != b->flow_id)
		return a->flow_id < b->flow_id ? -1 : 1;
	return a->point - b->point;
}

static void keep_last_blocks(struct reading *reading, const struct copied_record *copies,
			     size_t count, uint32_t last)
{
	for (size_t i = count; i-- > 1;) {
		if (!same_block(&copies[i - 1].record, &copies[i].record) && --last == 0) {
			reading->from_ms = MAX(reading->from_ms, copies[i].record.start_ms);
			return;
		}
	}
}

static void add_spans(const struct reading *reading, struct marking_report *report)
{
	for (unsigned int i = 0; i < reading->marking->span_count; i++) {
		struct marking_span span = reading->marking->spans[i];

		span.from_ms = MAX(span.from_ms, reading->from_ms);
		span.until_ms = MIN(span.until_ms, closed_until_ms(reading, span.period_ms));
		if (span.period_ms != 0 && span.from_ms < span.until_ms)
			report->spans[report->span_count++] = span;
	}
}

static bool is_within_span(const struct marking_report *report, const struct record *record)
{
	for (size_t i = 0; i < report->span_count; i++)
		if (marking_span_holds(&report->spans[i], record->start_ms, record->period_ms))
			return true;
	return false;
}

/* Sum the records that equal the first. Returns how many there were. */
static size_t add_flow(struct marking_report *report, const struct copied_record *copies,
		       size_t count, uint64_t full_workers)
{
	const struct record *first = &copies[0].record;
	struct flow_block *block = &report->blocks[report->block_count++];
	uint64_t samples = 0;
	size_t used = 0;

	*block = (struct flow_block){.start_ms = first->start_ms,
				     .period_ms = first->period_ms,
				     .flow_id = first->flow_id,
				     .point = first->point,
				     .edge_to_edge = first->edge_to_edge,
				     .first_ns = UINT64_MAX};
	for (; used < count && compare_records(first, &copies[used].record) == 0; used++) {
		const struct record *record = &copies[used].record;

		block->packets += record->packets;
		block->first_ns = MIN(block->first_ns, record->first_ns);
		block->last_ns = MAX(block->last_ns, record->last_ns);
		block->sample_ns = MAX(block->sample_ns, record->sample_ns);
		samples += record->samples;
		full_workers &= ~copies[used].worker_bit;
	}
	block->has_sample = samples == 1;
	/* A worker that ran out of room and lacks the flow may have seen some of its packets. */
	block->complete = full_workers == 0 && is_within_span(report, first);
	return used;
}

static void add_block(struct marking_report *report, const struct copied_record *copies,
		      size_t count)
{
	struct untracked_block untracked = {.start_ms = copies[0].record.start_ms,
					    .period_ms = copies[0].record.period_ms};
	uint64_t full_workers = 0;

	for (; count > 0 && copies[count - 1].record.flow_id == FLOW_UNTRACKED; count--) {
		untracked.packets += copies[count - 1].record.packets;
		full_workers |= copies[count - 1].worker_bit;
	}
	if (full_workers != 0)
		report->untracked[report->untracked_count++] = untracked;
	for (size_t i = 0; i < count;)
		i += add_flow(report, copies + i, count - i, full_workers);
}

static int summarize(struct reading *reading, uint32_t last, struct marking_report *report)
{
	struct copied_record *copies = (struct copied_record *)reading->copies.data;
	size_t count = reading->copies.size / sizeof(*copies);

	report->blocks = calloc(count + 1, sizeof(*report->blocks));
	report->untracked = calloc(count + 1, sizeof(*report->untracked));
	if (report->blocks == NULL || report->untracked == NULL)
		return -ENOMEM;
	if (count > 0)
		qsort(copies, count, sizeof(*copies), compare_records);
	if (last != 0)
		keep_last_blocks(reading, copies, count, last);
	add_spans(reading, report);
	for (size_t begin = 0, end = 0; begin < count; begin = end) {
		while (end < count && same_block(&copies[begin].record, &copies[end].record))
			end++;
		if (copies[begin].record.start_ms >= reading->from_ms)
			add_block(report, copies + begin, end - begin);
	}
	return 0;
}

static const char *clock_name(const struct marking *marking)
{
	if (marking->follows_packets)
		return "capture";
	return atomic_load(&marking->manual_ns) != 0 ? "manual" : "system";
}

int marking_report(const struct marking *marking, const struct marking_query *query,
		   struct marking_report *report)
{
	struct reading reading = {
		.marking = marking, .flow_id = query->flow_id, .now_ns = marking_now_ns(marking)};

	*report = (struct marking_report){.clock = clock_name(marking)};
	for (unsigned int worker = 0; worker < marking->worker_count; worker++)
		copy_journal(&reading, worker);

	int ret = reading.copies.failed ? -ENOMEM : summarize(&reading, query->last, report);

	buffer_free(&reading.copies);
	if (ret < 0)
		marking_report_free(report);
	return ret;
}

void marking_report_free(struct marking_report *report)
{
	free(report->blocks);
	free(report->untracked);
	*report = (struct marking_report){0};
}

uint64_t marking_untracked_packets(const struct marking *marking)
{
	uint64_t packets = 0;

	for (unsigned int i = 0; i < marking->worker_count; i++)
		packets +=
			__atomic_load_n(&marking->markers[i].untracked_packets, __ATOMIC_RELAXED);
	return packets;
}
