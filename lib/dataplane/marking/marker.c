#include "dataplane/marking/marker.h"

#include <assert.h>

#include "base/digest.h"
#include "dataplane/marking/count.h"

static_assert(MARKER_INDEX_SIZE >= 2 * MARKING_FLOWS_MAX, "probing needs free slots");

static void block_open(struct marker *marker, struct open_block *block, uint64_t start_ms)
{
	block->start_ms = start_ms;
	block->period_ms = marker->period_ms;
	block->serial++;
	block->first_record = atomic_load_explicit(&marker->record_count, memory_order_relaxed);
	block->flow_count = 0;
	block->untracked = NULL;
}

/* Send the packets that have the color of block `number` to that block. */
static void block_select(struct marker *marker, uint64_t number)
{
	struct open_block *block = &marker->open[number % 2];
	uint64_t start_ms = number * marker->period_ms;
	uint64_t records = atomic_load_explicit(&marker->record_count, memory_order_relaxed);

	/* If the clock keeps jumping back, a block could stay open until its records are reused. */
	if (block->start_ms != start_ms || block->period_ms != marker->period_ms ||
	    records - block->first_record > MARKING_JOURNAL_SIZE / 2)
		block_open(marker, block, start_ms);
}

static void enter_quarter(struct marker *marker)
{
	marker->quarter_ns = marker->period_ms * NS_PER_MS / 4;

	uint64_t quarters = marker->now_ns / marker->quarter_ns;
	uint64_t number = quarters / 4;
	unsigned int quarter = quarters % 4;

	marker->quarter_start_ns = quarters * marker->quarter_ns;
	marker->stamped = &marker->open[number % 2];
	marker->color_bit = number % 2 * LSE_FLOW_LOSS_COLOR;
	/* RFC 9341 section 5: keep delay samples out of the guard bands at the block's edges. */
	marker->may_sample = quarter == 1 || quarter == 2;
	block_select(marker, number);
	/* A packet of the other color is late or early, whichever edge is nearer. */
	block_select(marker, quarter < 2 && number > 0 ? number - 1 : number + 1);
}

static void set_time(struct marker *marker, uint64_t now_ns)
{
	marker->has_time = true;
	marker->now_ns = now_ns;
	if (now_ns - marker->quarter_start_ns >= marker->quarter_ns)
		enter_quarter(marker);
}

void marker_read_clock(struct marker *marker)
{
	set_time(marker, marking_now_ns(marker->marking));
}

void marker_begin_burst(struct marker *marker, uint32_t period_ms)
{
	marker->has_time = false;
	if (marker->period_ms != period_ms) {
		marker->period_ms = period_ms;
		marker->quarter_ns = 0;
	}
}

void marker_follow_packet_clock(struct marker *marker, const struct rte_mbuf *mbuf)
{
	uint64_t captured_ns = marker->packet_clock(mbuf);

	set_time(marker, captured_ns != 0 ? captured_ns : marker->now_ns);
}

static void forget(struct marker *marker, const struct record *record)
{
	uint64_t end_ms = record->start_ms + record->period_ms;

	if (end_ms > atomic_load_explicit(&marker->forgotten_until_ms, memory_order_relaxed))
		atomic_store_explicit(&marker->forgotten_until_ms, end_ms, memory_order_relaxed);
}

/*
 * The journal is a ring that another thread reads without a lock. The record that will be
 * overwritten next is declared lost one step early. So a reader can copy a record, read
 * `record_count` again, and know from it whether the worker may have been writing that record.
 */
static struct record *record_append(struct marker *marker, const struct open_block *block,
				    uint32_t flow_id, enum marking_point point)
{
	uint64_t count = atomic_load_explicit(&marker->record_count, memory_order_relaxed);
	struct record *record = &marker->journal[count % MARKING_JOURNAL_SIZE];

	atomic_thread_fence(memory_order_release);
	*record = (struct record){.start_ms = block->start_ms,
				  .period_ms = block->period_ms,
				  .flow_id = flow_id,
				  .point = point,
				  .first_ns = marker->now_ns};
	forget(marker, &marker->journal[(count + 1) % MARKING_JOURNAL_SIZE]);
	atomic_store_explicit(&marker->record_count, count + 1, memory_order_release);
	return record;
}

/* A full block stays full, so a worker counts either all packets of a flow in it or none. */
static struct record *record_create(struct marker *marker, struct open_block *block,
				    struct index_slot *slot, uint64_t tag)
{
	if (block->flow_count == MARKING_FLOWS_MAX) {
		if (block->untracked == NULL)
			block->untracked = record_append(marker, block, FLOW_UNTRACKED, 0);
		marker->untracked_packets++;
		return block->untracked;
	}
	block->flow_count++;
	slot->tag = tag;
	slot->record = record_append(marker, block, tag & LABEL_MAX, (uint32_t)tag >> LABEL_BITS);
	return slot->record;
}

struct record *marker_find_record(struct marker *marker, struct open_block *block, uint64_t tag,
				  uint32_t at)
{
	while (block->index[at].tag != tag && block->index[at].tag >> 32 == block->serial)
		at = (at + 1) % MARKER_INDEX_SIZE;

	struct index_slot *slot = &block->index[at];

	return slot->tag == tag ? slot->record : record_create(marker, block, slot, tag);
}

/* True for the one worker that asks first (RFC 9341 section 3.2.2). */
static bool claim_sample(const struct marker *marker, const struct record *record)
{
	uint32_t claim = digest_word(record->start_ms, (uint64_t)record->period_ms << 32) | 1;

	return atomic_exchange_explicit(&marker->marking->sample_claims[record->flow_id], claim,
					memory_order_relaxed) != claim;
}

uint32_t marker_try_sample(struct marker *marker, struct record *record)
{
	record->sample_settled = true;
	if (record->flow_id == FLOW_UNTRACKED || !claim_sample(marker, record))
		return 0;
	marker_note_sample(marker, record);
	return LSE_FLOW_DELAY_SAMPLE;
}
