/*
 * A memif client that builds frames in the shared rings and reads them there. DPDK's driver copies
 * each frame through an mbuf in both directions, which is as much work as the router under test
 * has; this does a fraction of it, and needs no EAL.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "device/memif/protocol.h"
#include "gen/memif_socket.h"

/* Unused, at the end: DPDK's server may copy a whole mbuf into a slot, whatever its size. */
#define REGION_MARGIN 16384

struct ring {
	struct memif_ring *shared;
	uint32_t buffers_at; /* in the region */
	uint32_t size;
	int event_fd;
	uint16_t head;
	uint16_t tail; /* sending: the server's, as last read; receiving: the next slot to read */
};

struct memif {
	struct backend backend;
	int socket_fd;
	struct memif_offer offer;
	uint8_t *region;
	uint32_t buffer_size;
	uint32_t tx_count;
	uint32_t rx_count;
	uint32_t rx_turn;
	struct ring tx[BACKEND_QUEUES_MAX];
	struct ring rx[BACKEND_QUEUES_MAX];
};

static struct memif *memif_of(struct backend *backend)
{
	return CONTAINER_OF(backend, struct memif, backend);
}

static uint32_t buffer_offset(const struct ring *ring, uint16_t slot, uint32_t buffer_size)
{
	return ring->buffers_at + (slot & (ring->size - 1)) * buffer_size;
}

static struct memif_slot *slot_at(const struct ring *ring, uint16_t slot)
{
	return &ring->shared->slots[slot & (ring->size - 1)];
}

/* Reading the server's index is a cache miss, so it is done only if the last value is not enough.
 */
static unsigned int ring_room(struct ring *ring, unsigned int wanted)
{
	if (ring->size - (uint16_t)(ring->head - ring->tail) < wanted)
		ring->tail = atomic_load_explicit(&ring->shared->tail, memory_order_acquire);
	return RTE_MIN(wanted, ring->size - (uint16_t)(ring->head - ring->tail));
}

static __rte_always_inline void ring_put(struct ring *ring, uint8_t *region, uint32_t buffer_size,
					 struct traffic_cursor *cursor)
{
	uint32_t offset = buffer_offset(ring, ring->head, buffer_size);
	uint32_t length = traffic_emit(cursor, region + offset);

	*slot_at(ring, ring->head++) = (struct memif_slot){.length = length, .offset = offset};
}

static void ring_publish(struct ring *ring)
{
	atomic_store_explicit(&ring->shared->head, ring->head, memory_order_release);
	if (!(atomic_load_explicit(&ring->shared->flags, memory_order_relaxed) &
	      MEMIF_RING_NO_INTERRUPTS))
		eventfd_write(ring->event_fd, 1);
}

/* These lines are in the server's cache. Prefetching them lets the misses overlap. */
static __rte_always_inline void ring_claim(const struct ring *ring, uint8_t *region,
					   uint32_t buffer_size, uint16_t slot, bool two_lines)
{
	uint8_t *buffer = region + buffer_offset(ring, slot, buffer_size);

	__builtin_prefetch(slot_at(ring, slot), 1);
	__builtin_prefetch(buffer, 1);
	if (two_lines)
		__builtin_prefetch(buffer + MEMIF_LINE_SIZE, 1);
}

/* Works on copies, which the compiler can keep in registers while frames are written. */
static void send_on_one_queue(struct backend *backend, struct traffic_cursor *cursor,
			      unsigned int count)
{
	struct memif *memif = memif_of(backend);
	unsigned int room = ring_room(&memif->tx[0], count);
	struct traffic_cursor next = *cursor;
	struct ring ring = memif->tx[0];
	uint32_t buffer_size = memif->buffer_size;
	uint8_t *region = memif->region;
	uint32_t free_slots = ring.size - (uint16_t)(ring.head - ring.tail);
	bool two_lines = next.traffic->length_max > MEMIF_LINE_SIZE;

	if (room == 0)
		return;
	for (unsigned int i = 0; i < room && i < BACKEND_PREFETCH_AHEAD; i++)
		ring_claim(&ring, region, buffer_size, ring.head + i, two_lines);
	for (unsigned int i = 0; i < room; i++) {
		if (i + BACKEND_PREFETCH_AHEAD < free_slots)
			ring_claim(&ring, region, buffer_size, ring.head + BACKEND_PREFETCH_AHEAD,
				   two_lines);
		ring_put(&ring, region, buffer_size, &next);
	}
	*cursor = next;
	memif->tx[0].head = ring.head;
	ring_publish(&memif->tx[0]);
}

/* A flow keeps to one queue, as under RSS. */
static void send_by_flow(struct backend *backend, struct traffic_cursor *cursor, unsigned int count)
{
	struct memif *memif = memif_of(backend);

	for (unsigned int i = 0; i < count; i++) {
		uint32_t flow = traffic_frame(cursor->traffic, cursor->index)->flow;
		struct ring *ring = &memif->tx[flow % memif->tx_count];

		if (ring_room(ring, 1) == 0)
			break;
		ring_put(ring, memif->region, memif->buffer_size, cursor);
	}
	for (uint32_t i = 0; i < memif->tx_count; i++)
		ring_publish(&memif->tx[i]);
}

/* The server can write to the slots, so their offsets and lengths are not trusted. */
static unsigned int ring_take(const struct memif *memif, struct ring *ring,
			      struct backend_frame *frames)
{
	uint16_t end = atomic_load_explicit(&ring->shared->tail, memory_order_acquire);
	uint16_t next = ring->tail;
	unsigned int ready = RTE_MIN((uint16_t)(end - next), (uint16_t)BACKEND_BURST);
	unsigned int count = 0;

	for (unsigned int i = 0; i < ready; i += MEMIF_SLOTS_PER_LINE)
		__builtin_prefetch(slot_at(ring, next + i), 1);
	while (next != end && count < BACKEND_BURST) {
		const struct memif_slot *slot = slot_at(ring, next);
		const uint8_t *data =
			memif->region + buffer_offset(ring, next++, memif->buffer_size);
		uint32_t length = slot->length;
		uint32_t readable = RTE_MIN(length, memif->buffer_size);

		while ((slot->flags & MEMIF_SLOT_CONTINUES) && next != end) {
			slot = slot_at(ring, next++);
			length += slot->length;
		}
		frames[count++] = (struct backend_frame){data, readable, length};
	}
	ring->tail = next;
	return count;
}

static unsigned int memif_receive(struct backend *backend, struct backend_frame *frames)
{
	struct memif *memif = memif_of(backend);
	unsigned int count = 0;

	for (uint32_t i = 0; i < memif->rx_count && count == 0; i++) {
		if (++memif->rx_turn == memif->rx_count)
			memif->rx_turn = 0;
		count = ring_take(memif, &memif->rx[memif->rx_turn], frames);
	}
	return count;
}

static void ring_refill(struct ring *ring, uint32_t buffer_size)
{
	const struct ring fixed = *ring;
	uint16_t end = fixed.tail + fixed.size;

	for (uint16_t slot = fixed.head; slot != end; slot++)
		*slot_at(&fixed, slot) = (struct memif_slot){
			.length = buffer_size, .offset = buffer_offset(&fixed, slot, buffer_size)};
	ring->head = end;
	atomic_store_explicit(&ring->shared->head, end, memory_order_release);
}

static void memif_release(struct backend *backend)
{
	struct memif *memif = memif_of(backend);

	ring_refill(&memif->rx[memif->rx_turn], memif->buffer_size);
}

static bool memif_is_up(struct backend *backend)
{
	return memif_socket_is_up(memif_of(backend)->socket_fd);
}

/* When a return ring is full it is the server that drops, and counts. */
static uint64_t memif_missed(struct backend *backend __rte_unused)
{
	return 0;
}

static void memif_close(struct backend *backend)
{
	struct memif *memif = memif_of(backend);

	if (memif->socket_fd >= 0)
		memif_socket_close(memif->socket_fd);
	for (unsigned int i = 0; i < memif->offer.ring_count; i++)
		close(memif->offer.rings[i].event_fd);
	if (memif->region != NULL)
		munmap(memif->region, memif->offer.region_size);
	if (memif->offer.region_fd >= 0)
		close(memif->offer.region_fd);
	free(memif);
}

static uint64_t ring_bytes(uint32_t size, uint32_t buffer_size)
{
	return sizeof(struct memif_ring) + size * (sizeof(struct memif_slot) + buffer_size);
}

static int map_region(struct memif *memif, uint64_t size)
{
	int fd = memfd_create("elsr-gen", MFD_CLOEXEC | MFD_ALLOW_SEALING);

	memif->offer.region_fd = fd;
	memif->offer.region_size = size;
	if (fd < 0 || ftruncate(fd, size) < 0 || fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK) < 0)
		return -errno;

	void *region = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0);

	if (region == MAP_FAILED)
		return -errno;
	memif->region = region;
	return 0;
}

/* Lay out `count` rings from offset `*at`, each followed by its buffers. */
static int add_rings(struct memif *memif, struct ring *rings, uint32_t count, uint32_t size,
		     uint32_t *at)
{
	for (uint32_t i = 0; i < count; i++) {
		int event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

		if (event_fd < 0)
			return -errno;
		memif->offer.rings[memif->offer.ring_count++] = (struct memif_ring_offer){
			.to_server = rings == memif->tx,
			.index = i,
			.offset = *at,
			.size = size,
			.event_fd = event_fd,
		};
		rings[i] = (struct ring){
			.shared = (struct memif_ring *)(memif->region + *at),
			.buffers_at = *at + ring_bytes(size, 0),
			.size = size,
			.event_fd = event_fd,
		};
		rings[i].shared->cookie = MEMIF_RING_COOKIE;
		rings[i].shared->flags = rings == memif->rx ? MEMIF_RING_NO_INTERRUPTS : 0;
		*at += ring_bytes(size, memif->buffer_size);
	}
	return 0;
}

/*
 * The first ring to the server has to be at offset 0. DPDK's server works out a ring's address
 * before it checks that it is connected, and knows an unmapped ring only by a null address.
 */
static int build_rings(struct memif *memif, const struct memif_settings *settings)
{
	uint64_t size =
		REGION_MARGIN +
		memif->tx_count * ring_bytes(settings->ring_size, memif->buffer_size) +
		memif->rx_count * ring_bytes(settings->return_ring_size, memif->buffer_size);
	uint32_t at = 0;
	int result = size > UINT32_MAX ? -EFBIG : map_region(memif, size);

	if (memif->region == NULL)
		return result;
	result = add_rings(memif, memif->tx, memif->tx_count, settings->ring_size, &at);
	if (result == 0)
		result = add_rings(memif, memif->rx, memif->rx_count, settings->return_ring_size,
				   &at);
	return result;
}

int backend_open_memif(const struct memif_settings *settings, const struct traffic *traffic,
		       uint64_t wait_ns, struct backend **backend, struct error *err)
{
	struct memif *memif = malloc(sizeof(*memif));

	if (memif == NULL)
		return error_no_memory(err);
	*memif = (struct memif){
		.backend = {.send = settings->queues == 1 ? send_on_one_queue : send_by_flow,
			    .receive = memif_receive,
			    .release = memif_release,
			    .is_up = memif_is_up,
			    .missed = memif_missed,
			    .close = memif_close},
		.socket_fd = -1,
		.offer.region_fd = -1,
		/* No larger than they need be, to keep the rings in cache. */
		.buffer_size =
			RTE_ALIGN_CEIL(traffic->length_max + BACKEND_FRAME_GROWTH, MEMIF_LINE_SIZE),
		.tx_count = settings->queues,
		.rx_count = settings->return_queues,
	};

	int result = build_rings(memif, settings);

	if (result < 0)
		error_set(err, result, "cannot make the memif rings: %s", strerror(-result));
	else
		memif->socket_fd = memif_socket_connect(settings, &memif->offer, wait_ns, err);
	if (memif->socket_fd < 0) {
		memif_close(&memif->backend);
		return err->code;
	}
	/* Only after the handshake, because a server resets the rings as it connects. */
	for (uint32_t i = 0; i < memif->rx_count; i++)
		ring_refill(&memif->rx[i], memif->buffer_size);
	*backend = &memif->backend;
	return 0;
}
