#include "daemon/api/methods/recording.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>

static size_t record_size(uint32_t captured_length)
{
	return roundup(sizeof(struct record) + captured_length, alignof(struct record));
}

struct recording *recording_create(const struct recording_options *options)
{
	struct recording *recording = calloc(1, sizeof(*recording));

	if (recording == NULL)
		return NULL;
	recording->options = *options;
	recording->options.size =
		MIN(options->size, options->count * record_size(options->snap_length));
	recording->frames_due = options->count;
	atomic_init(&recording->end, SIZE_MAX);
	/* Populated now, so that no worker takes a page fault. */
	recording->room = mmap(NULL, recording->options.size, PROT_READ | PROT_WRITE,
			       MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	if (recording->room != MAP_FAILED)
		return recording;
	free(recording);
	return NULL;
}

void recording_destroy(struct recording *recording)
{
	munmap(recording->room, recording->options.size);
	free(recording);
}

/* A driver may claim a longer packet than its chain holds. */
static uint32_t bytes_in_chain(const struct rte_mbuf *mbuf)
{
	uint32_t size = 0;

	for (; mbuf != NULL; mbuf = mbuf->next)
		size += mbuf->data_len;
	return size;
}

static void record_frame(struct recording *recording, const struct record *header,
			 const struct rte_mbuf *mbuf)
{
	uint32_t captured =
		MIN(MIN(bytes_in_chain(mbuf), mbuf->pkt_len), recording->options.snap_length);
	size_t size = record_size(captured);
	size_t start =
		atomic_fetch_add_explicit(&recording->bytes_claimed, size, memory_order_relaxed);

	if (start + size > recording->options.size) {
		if (start <= recording->options.size)
			atomic_store_explicit(&recording->end, start, memory_order_relaxed);
		return;
	}

	struct record *record = (struct record *)(recording->room + start);
	const void *bytes = rte_pktmbuf_read(mbuf, 0, captured, record->bytes);

	if (bytes != NULL && bytes != record->bytes)
		memcpy(record->bytes, bytes, captured);
	record->point = header->point;
	record->detail = header->detail;
	record->time_ns = header->time_ns;
	record->length = mbuf->pkt_len;
	record->captured_length = captured;
	atomic_store_explicit(&record->size, size, memory_order_release);
}

static bool is_complete(const struct recording *recording)
{
	return atomic_load_explicit(&recording->end, memory_order_relaxed) != SIZE_MAX ||
	       atomic_load_explicit(&recording->frames_claimed, memory_order_relaxed) >=
		       recording->options.count;
}

void recording_offer(struct recording *recording, enum capture_point point, unsigned int detail,
		     struct rte_mbuf *const *mbufs, unsigned int count)
{
	const struct recording_options *options = &recording->options;

	if ((options->points >> point & 1) == 0 ||
	    (options->detail != RECORDING_ANY_DETAIL && options->detail != detail) ||
	    is_complete(recording))
		return;

	struct record header = {
		.point = point, .detail = detail, .time_ns = clock_ns(CLOCK_REALTIME)};
	uint64_t first =
		atomic_fetch_add_explicit(&recording->frames_claimed, count, memory_order_relaxed);

	for (unsigned int i = 0; i < count && first + i < options->count; i++)
		record_frame(recording, &header, mbufs[i]);
}

void recording_stop(struct recording *recording)
{
	uint64_t claimed = atomic_fetch_add_explicit(
		&recording->frames_claimed, recording->options.count, memory_order_relaxed);

	recording->frames_due = MIN(recording->frames_due, claimed);
}

const struct record *recording_next(struct recording *recording)
{
	if (recording->bytes_read + sizeof(struct record) > recording->options.size)
		return NULL;

	struct record *record = (struct record *)(recording->room + recording->bytes_read);
	unsigned int size = atomic_load_explicit(&record->size, memory_order_acquire);

	if (size == 0)
		return NULL;
	recording->bytes_read += size;
	recording->frames_read++;
	return record;
}

enum recording_state recording_state(const struct recording *recording)
{
	if (recording->frames_read == recording->frames_due)
		return RECORDING_COMPLETE;
	return recording->bytes_read == atomic_load_explicit(&recording->end, memory_order_relaxed)
		       ? RECORDING_FULL
		       : RECORDING_RUNNING;
}
