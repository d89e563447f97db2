/* Copying frames out of and into the client's rings. Nothing that the client wrote is trusted. */
#include <sys/eventfd.h>

#include <rte_memcpy.h>

#include "memif/session.h"

/* How far past the current burst, in slots, buffers are asked for; and slots twice as far. */
#define AHEAD 128

/* The hardware's own prefetcher takes over within a longer frame. */
#define PREFETCHED_SIZE_MAX (3 * MEMIF_LINE_SIZE)

#define SLOTS_PER_LINE (MEMIF_LINE_SIZE / sizeof(struct memif_slot))

static struct memif_slot *slot_at(const struct ring_end *end, uint16_t index)
{
	return &end->shared->slots[index & end->mask];
}

/* One copy is both checked and used, whatever the client does to the original meanwhile. */
static struct memif_slot slot_read(const struct ring_end *end, uint16_t index)
{
	const volatile struct memif_slot *slot = slot_at(end, index);

	return (struct memif_slot){slot->flags, slot->region, slot->length, slot->offset, 0};
}

/* NULL if the slot points outside the shared memory. */
static uint8_t *buffer_of(const struct session *session, struct memif_slot slot)
{
	const struct region *region = &session->regions[slot.region % REGIONS_MAX];

	return likely((uint64_t)slot.offset + slot.length <= region->size &&
		      slot.region < REGIONS_MAX)
		       ? region->base + slot.offset
		       : NULL;
}

static uint16_t distance(uint16_t from, uint16_t to)
{
	return to - from;
}

static __rte_always_inline void prefetch(const void *address, bool to_write)
{
	if (to_write)
		__builtin_prefetch(address, 1);
	else
		__builtin_prefetch(address, 0);
}

/* The slots that are ours. The client's cache line is read only if those known are too few. */
static uint16_t slots_ready(struct ring_end *end, unsigned int wanted)
{
	if (distance(end->next, end->head) < wanted) {
		uint16_t head = atomic_load_explicit(&end->shared->head, memory_order_acquire);

		if (likely(distance(end->next, head) <= end->mask + 1))
			end->head = head;
	}
	return distance(end->next, end->head);
}

/* Move a cursor that lags, but not past the head; returns where it was. */
static uint16_t advance(const struct ring_end *end, uint16_t *cursor, unsigned int reach)
{
	uint16_t ready = distance(end->next, end->head);
	uint16_t from = distance(end->next, *cursor) <= ready ? *cursor : end->next;

	*cursor = end->next + RTE_MAX(distance(end->next, from), RTE_MIN(reach, ready));
	return from;
}

/* Ask for the cache lines of the next `count` slots and more, so that the waits for them overlap.
 */
static __rte_always_inline void ask_ahead(const struct session *session, struct ring_end *end,
					  unsigned int count, bool to_write)
{
	uint16_t index = advance(end, &end->slots_asked, count + 2 * AHEAD);

	for (int left = distance(index, end->slots_asked); left > 0;
	     left -= SLOTS_PER_LINE, index += SLOTS_PER_LINE)
		prefetch(slot_at(end, index), to_write);

	index = advance(end, &end->buffers_asked, count + AHEAD);
	for (const uint16_t last = end->buffers_asked; index != last; index++) {
		const struct memif_slot *slot = slot_at(end, index);
		uintptr_t start =
			(uintptr_t)session->regions[slot->region % REGIONS_MAX].base + slot->offset;
		uint32_t size = RTE_MIN(to_write ? end->frame_size : slot->length,
					(uint32_t)PREFETCHED_SIZE_MAX);

		for (uintptr_t line = start & -MEMIF_LINE_SIZE; line < start + size;
		     line += MEMIF_LINE_SIZE)
			prefetch((const void *)line, to_write);
	}
}

/* --- Receiving --- */

static bool append(struct rte_mbuf *head, const uint8_t *bytes, uint32_t size)
{
	struct rte_mbuf *last = rte_pktmbuf_lastseg(head);

	if (size > UINT16_MAX + 1 - head->pkt_len)
		return false;
	while (size > 0) {
		if (rte_pktmbuf_tailroom(last) == 0) {
			last->next = rte_pktmbuf_alloc(head->pool);
			if (last->next == NULL)
				return false;
			last = last->next;
			head->nb_segs++;
		}

		uint32_t step = RTE_MIN(size, (uint32_t)rte_pktmbuf_tailroom(last));

		memcpy(rte_pktmbuf_mtod_offset(last, void *, last->data_len), bytes, step);
		last->data_len += step;
		head->pkt_len += step;
		bytes += step;
		size -= step;
	}
	return true;
}

/* Take a frame of any size and any number of slots. If it is bad, `mbuf` is left as it was. */
static bool receive_any(const struct session *session, struct ring_end *end, struct rte_mbuf *mbuf)
{
	struct memif_slot slot;
	bool sound = true;

	do {
		slot = slot_read(end, end->next++);

		const uint8_t *buffer = buffer_of(session, slot);

		sound = sound && buffer != NULL && append(mbuf, buffer, slot.length);
	} while ((slot.flags & MEMIF_SLOT_CONTINUES) && end->next != end->head);
	if (sound && !(slot.flags & MEMIF_SLOT_CONTINUES))
		return true;
	session->server->bad_frames++;
	rte_pktmbuf_free(mbuf->next);
	rte_pktmbuf_reset(mbuf);
	return false;
}

unsigned int memif_server_receive(struct memif_server *server, unsigned int queue,
				  struct rte_mbuf **mbufs, unsigned int count)
{
	struct session *session = atomic_load_explicit(&server->connected, memory_order_acquire);

	if (session == NULL || session->rx[queue].shared == NULL)
		return 0;

	struct ring_end end = session->rx[queue];
	unsigned int received = 0;

	count = RTE_MIN(count, slots_ready(&end, count + 2 * AHEAD));
	if (count == 0)
		return 0;
	ask_ahead(session, &end, count, false);
	if (unlikely(rte_pktmbuf_alloc_bulk(server->pool, mbufs, count) < 0)) {
		server->pool_misses += count;
		return 0;
	}

	const uint32_t room = rte_pktmbuf_tailroom(mbufs[0]);

	while (received < count && end.next != end.head) {
		struct memif_slot slot = slot_read(&end, end.next);
		const uint8_t *buffer = buffer_of(session, slot);
		struct rte_mbuf *mbuf = mbufs[received];

		if (unlikely(buffer == NULL || slot.length > room ||
			     (slot.flags & MEMIF_SLOT_CONTINUES))) {
			received += receive_any(session, &end, mbuf);
			continue;
		}
		rte_memcpy(rte_pktmbuf_mtod(mbuf, void *), buffer, slot.length);
		mbuf->data_len = slot.length;
		mbuf->pkt_len = slot.length;
		end.next++;
		received++;
	}
	if (unlikely(received < count))
		rte_pktmbuf_free_bulk(mbufs + received, count - received);
	atomic_store_explicit(&end.shared->tail, end.next, memory_order_release);
	session->rx[queue] = end;
	return received;
}

/* --- Sending --- */

/* Put a frame of any size into as many slots as it takes. False if there are too few good ones. */
static bool send_any(const struct session *session, struct ring_end *end,
		     const struct rte_mbuf *mbuf)
{
	uint64_t room = 0;

	for (uint16_t index = end->next; room < mbuf->pkt_len; index++) {
		if (index == end->head || buffer_of(session, slot_read(end, index)) == NULL)
			return false;
		room += slot_read(end, index).length;
	}
	for (uint32_t sent = 0; sent < mbuf->pkt_len && end->next != end->head; end->next++) {
		struct memif_slot slot = slot_read(end, end->next);
		uint8_t *buffer = buffer_of(session, slot);
		uint32_t step = buffer != NULL ? RTE_MIN(slot.length, mbuf->pkt_len - sent) : 0;
		const void *bytes = step != 0 ? rte_pktmbuf_read(mbuf, sent, step, buffer) : NULL;

		if (bytes != NULL && bytes != buffer)
			memcpy(buffer, bytes, step);
		sent += step;
		slot_at(end, end->next)->length = step;
		slot_at(end, end->next)->flags = sent < mbuf->pkt_len ? MEMIF_SLOT_CONTINUES : 0;
	}
	return true;
}

unsigned int memif_server_send(struct memif_server *server, unsigned int queue,
			       struct rte_mbuf **mbufs, unsigned int count)
{
	struct session *session = atomic_load_explicit(&server->connected, memory_order_acquire);

	if (session == NULL || count == 0)
		return 0;

	struct ring_end end = session->tx[queue];
	unsigned int sent = 0;

	end.frame_size = mbufs[0]->pkt_len;
	slots_ready(&end, count + 2 * AHEAD);
	ask_ahead(session, &end, count, true);
	for (; sent < count && end.next != end.head; sent++) {
		struct memif_slot slot = slot_read(&end, end.next);
		uint8_t *buffer = buffer_of(session, slot);
		const struct rte_mbuf *mbuf = mbufs[sent];
		uint32_t size = mbuf->pkt_len;

		if (unlikely(buffer == NULL || size > slot.length || size != mbuf->data_len)) {
			if (!send_any(session, &end, mbuf))
				break;
			continue;
		}
		rte_memcpy(buffer, rte_pktmbuf_mtod(mbuf, const void *), size);
		slot_at(&end, end.next)->flags = 0;
		slot_at(&end, end.next++)->length = size;
	}
	atomic_store_explicit(&end.shared->tail, end.next, memory_order_release);
	session->tx[queue] = end;
	rte_pktmbuf_free_bulk(mbufs, sent);
	if (sent != 0 && !(atomic_load_explicit(&end.shared->flags, memory_order_relaxed) &
			   MEMIF_RING_NO_INTERRUPTS))
		eventfd_write(end.event_fd, 1);
	return sent;
}
