/* Copying frames out of and into the client's rings. Nothing that the client wrote is trusted. */
#include <sys/eventfd.h>

#include "device/memif/session.h"

/*
 * Frames are copied in steps. Before each, buffers are prefetched up to AHEAD slots beyond it, and
 * slots twice as far. A CPU ignores prefetches beyond the few dozen that it can have under way.
 */
#define STEP 16
#define AHEAD 48

#define COPY_UNIT 32

static struct memif_slot *slot_at(const struct ring_end *end, uint16_t index)
{
	return &end->shared->slots[index & end->mask];
}

/* A slot is copied before it is checked, so that the client cannot change it after the check. */
static struct memif_slot slot_copy(const volatile struct memif_slot *slot)
{
	return (struct memif_slot){slot->flags, slot->region, slot->length, slot->offset, 0};
}

static struct memif_slot slot_read(const struct ring_end *end, uint16_t index)
{
	return slot_copy(slot_at(end, index));
}

/*
 * Clients keep a ring's buffers in one region, or in long runs. So the loops below take the region
 * of their first slot for all, and leave a slot in any other to the general code.
 */
struct numbered_region {
	uint8_t *base;
	uint64_t size;
	uint16_t number;
};

static struct numbered_region region_of(const struct session *session, const struct ring_end *end)
{
	const uint16_t number = slot_read(end, end->next).region % REGIONS_MAX;

	return (struct numbered_region){session->regions[number].base,
					session->regions[number].size, number};
}

static bool region_holds(const struct numbered_region *region, struct memif_slot slot)
{
	return slot.region == region->number && (uint64_t)slot.offset + slot.length <= region->size;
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

/* How many slots we may use. Reading the head is a cache miss, so it is done only when needed. */
static uint16_t slots_ready(struct ring_end *end, unsigned int wanted)
{
	if (distance(end->next, end->head) < wanted) {
		uint16_t head = atomic_load_explicit(&end->shared->head, memory_order_acquire);

		if (likely(distance(end->next, head) <= end->mask + 1))
			end->head = head;
	}
	return distance(end->next, end->head);
}

/* A step ends where the ring wraps, so that its slots lie in a row. */
static unsigned int next_step(const struct ring_end *end, unsigned int wanted)
{
	wanted = RTE_MIN(wanted, (unsigned int)STEP);
	wanted = RTE_MIN(wanted, end->mask + 1U - (end->next & end->mask));
	return RTE_MIN(wanted, distance(end->next, end->head));
}

/* Advance a prefetch cursor, but not past the head. Returns its old position. */
static uint16_t advance(const struct ring_end *end, uint16_t *cursor, unsigned int reach)
{
	uint16_t ready = distance(end->next, end->head);
	uint16_t from = distance(end->next, *cursor) <= ready ? *cursor : end->next;

	*cursor = end->next + RTE_MAX(distance(end->next, from), RTE_MIN(reach, ready));
	return from;
}

/* Prefetch the next step's cache lines and some beyond, so that the misses overlap. */
static __rte_always_inline void ask_ahead(const struct session *session, struct ring_end *end,
					  bool to_write)
{
	uint16_t index = advance(end, &end->slots_asked, STEP + 2 * AHEAD);

	for (int left = distance(index, end->slots_asked); left > 0;
	     left -= MEMIF_SLOTS_PER_LINE, index += MEMIF_SLOTS_PER_LINE)
		prefetch(slot_at(end, index), to_write);

	/* Two lines at most: within a longer frame the hardware's own prefetcher takes over. */
	uint32_t last_byte = RTE_MIN(end->frame_size - 1, (uint32_t)MEMIF_LINE_SIZE);

	index = advance(end, &end->buffers_asked, STEP + AHEAD);

	const uintptr_t base = (uintptr_t)region_of(session, end).base;
	const struct memif_slot *slots = end->shared->slots;
	const size_t mask = end->mask;

	for (size_t at = index, last = at + distance(index, end->buffers_asked); at < last; at++) {
		const uintptr_t start = base + slots[at & mask].offset;

		prefetch((const void *)start, to_write);
		prefetch((const void *)(start + last_byte), to_write);
	}
}

/* A short frame takes two copies of a fixed size, which overlap in its middle. */
static __rte_always_inline void copy_ends(uint8_t *to, const uint8_t *from, size_t size,
					  const size_t half)
{
	memcpy(to, from, half);
	memcpy(to + size - half, from + size - half, half);
}

static __rte_always_inline void copy_frame(uint8_t *to, const uint8_t *from, size_t size)
{
	if (likely(size >= COPY_UNIT && size <= 2 * COPY_UNIT))
		copy_ends(to, from, size, COPY_UNIT);
	else if (size >= COPY_UNIT && size <= 4 * COPY_UNIT)
		copy_ends(to, from, size, 2 * COPY_UNIT);
	else
		memcpy(to, from, size);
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

/* Take a frame of any size and any number of slots. If it is bad, `mbuf` is left empty. */
static __rte_noinline bool receive_any(const struct session *session, struct ring_end *end,
				       struct rte_mbuf *mbuf)
{
	struct memif_slot slot;
	bool sound = true;

	rte_pktmbuf_reset(mbuf);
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

/* Take up to `count` frames, for as long as each is one good slot that fits its buffer. */
static __rte_always_inline unsigned int receive_plain(const struct session *session,
						      struct ring_end *end, struct rte_mbuf **mbufs,
						      unsigned int count)
{
	const struct numbered_region region = region_of(session, end);
	const struct memif_slot *shared = slot_at(end, end->next);
	const uint32_t room = mbufs[0]->buf_len - RTE_PKTMBUF_HEADROOM;
	size_t i = 0;

	for (; region.base != NULL && i < count; i++, shared++) {
		const struct memif_slot slot = slot_copy(shared);
		struct rte_mbuf *mbuf = mbufs[i];

		if (unlikely(!region_holds(&region, slot) || slot.length > room ||
			     (slot.flags & MEMIF_SLOT_CONTINUES)))
			break;
		/* A buffer in a pool is a single segment with one reference already. */
		mbuf->data_off = RTE_PKTMBUF_HEADROOM;
		mbuf->ol_flags = 0;
		mbuf->data_len = slot.length;
		mbuf->pkt_len = slot.length;
		copy_frame((uint8_t *)mbuf->buf_addr + RTE_PKTMBUF_HEADROOM,
			   region.base + slot.offset, slot.length);
	}
	end->next += i;
	return i;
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
	if (unlikely(rte_mempool_get_bulk(server->pool, (void **)mbufs, count) < 0)) {
		server->pool_misses += count;
		return 0;
	}
	while (received < count && end.next != end.head) {
		unsigned int step = next_step(&end, count - received);

		ask_ahead(session, &end, false);

		unsigned int plain = receive_plain(session, &end, mbufs + received, step);

		received += plain;
		if (unlikely(plain < step))
			received += receive_any(session, &end, mbufs[received]);
	}
	if (unlikely(received < count))
		rte_mempool_put_bulk(server->pool, (void **)mbufs + received, count - received);
	end.frame_size = received != 0 ? mbufs[0]->pkt_len : 0;
	atomic_store_explicit(&end.shared->tail, end.next, memory_order_release);
	session->rx[queue] = end;
	return received;
}

/* --- Sending --- */

/* Put a frame of any size into as many slots as it takes. False if there are too few good ones. */
static __rte_noinline bool send_any(const struct session *session, struct ring_end *end,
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

/* Send and free up to `count` frames, for as long as each is one buffer of ours that fits its slot.
 */
static __rte_always_inline unsigned int send_plain(const struct session *session,
						   struct ring_end *end, struct rte_mbuf **mbufs,
						   unsigned int count)
{
	const struct numbered_region region = region_of(session, end);
	struct memif_slot *shared = slot_at(end, end->next);
	struct rte_mempool *pool = session->server->pool;
	size_t i = 0;

	for (; region.base != NULL && i < count; i++, shared++) {
		const struct memif_slot slot = slot_copy(shared);
		const struct rte_mbuf *mbuf = mbufs[i];
		uint32_t size = mbuf->data_len;

		if (unlikely(!region_holds(&region, slot) || size > slot.length ||
			     mbuf->nb_segs != 1 || mbuf->pool != pool || !RTE_MBUF_DIRECT(mbuf) ||
			     rte_mbuf_refcnt_read(mbuf) != 1))
			break;
		copy_frame(region.base + slot.offset, rte_pktmbuf_mtod(mbuf, const uint8_t *),
			   size);
		shared->flags = 0;
		shared->length = size;
	}
	end->next += i;
	rte_mempool_put_bulk(pool, (void **)mbufs, i);
	return i;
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
	while (sent < count && end.next != end.head) {
		unsigned int step = next_step(&end, count - sent);

		ask_ahead(session, &end, true);

		unsigned int plain = send_plain(session, &end, mbufs + sent, step);

		sent += plain;
		if (likely(plain == step))
			continue;
		if (!send_any(session, &end, mbufs[sent]))
			break;
		rte_pktmbuf_free(mbufs[sent++]);
	}
	atomic_store_explicit(&end.shared->tail, end.next, memory_order_release);
	session->tx[queue] = end;
	if (sent != 0 && !(atomic_load_explicit(&end.shared->flags, memory_order_relaxed) &
			   MEMIF_RING_NO_INTERRUPTS))
		eventfd_write(end.event_fd, 1);
	return sent;
}
