/* The memif server, with the test as its client: careful at first, then careless. */
#include "unit/unit.h"

#include <poll.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "device/memif/protocol.h"
#include "device/memif/server.h"
#include "rig/rig.h"

#define LOG2_SLOTS 6
#define SLOTS (1 << LOG2_SLOTS)
#define BUFFER_SIZE 128
#define RING_BYTES (sizeof(struct memif_ring) + SLOTS * (sizeof(struct memif_slot) + BUFFER_SIZE))
#define REGION_SIZE (2 * RING_BYTES)
#define PATIENCE_MS 30000

struct link {
	struct memif_server *server;
	char socket[32];
	int fd;
	int region_fd;
	uint8_t *region;
	struct memif_ring *to_server;
	struct memif_ring *from_server;
};

static void no_bursts_run(void)
{
}

static struct memif_message await(int fd)
{
	struct memif_message message;
	int passed_fd;

	assert_int_equal(poll(&(struct pollfd){fd, POLLIN, 0}, 1, PATIENCE_MS), 1);
	assert_int_equal(memif_message_receive(fd, &message, &passed_fd), 0);
	return message;
}

static uint16_t ask(int fd, struct memif_message message, int passed_fd)
{
	assert_int_equal(memif_message_send(fd, &message, passed_fd), 0);
	return await(fd).type;
}

static int dial(const struct link *link)
{
	struct sockaddr_un address;
	struct error err;
	int size = memif_address(link->socket, &address, &err);
	int fd = socket(AF_UNIX, SOCK_SEQPACKET, 0);

	assert_int_equal(connect(fd, (struct sockaddr *)&address, size), 0);
	assert_int_equal(await(fd).type, MEMIF_HELLO);
	return fd;
}

static uint16_t introduce(int fd, uint32_t id, const char *secret)
{
	struct memif_message init = {.type = MEMIF_INIT,
				     .init = {.version = MEMIF_VERSION, .id = id}};

	memcpy(init.init.secret, secret, strlen(secret));
	return ask(fd, init, -1);
}

static uint16_t offer_region(const struct link *link, uint64_t size)
{
	return ask(link->fd, (struct memif_message){MEMIF_ADD_REGION, .region = {0, size}},
		   link->region_fd);
}

static uint16_t offer_ring(const struct link *link, uint16_t flags, uint32_t offset)
{
	int event_fd = eventfd(0, 0);
	uint16_t answer = ask(
		link->fd,
		(struct memif_message){MEMIF_ADD_RING, .ring = {flags, 0, 0, offset, LOG2_SLOTS}},
		event_fd);

	close(event_fd);
	return answer;
}

static int open_link(void **state)
{
	static struct link link;
	const struct memif_server_options options = {.socket = link.socket,
						     .id = 7,
						     .secret = "sesame",
						     .queues = 1,
						     .takes_unsealed = *state != NULL,
						     .wait_for_bursts = no_bursts_run};
	struct error err;

	snprintf(link.socket, sizeof(link.socket), "@elsr-test-%d", getpid());
	assert_int_equal(memif_server_open(&options, &link.server, &err), 0);
	assert_int_equal(memif_server_start(link.server, rig_pool(), &err), 0);
	link.region_fd = memfd_create("rings", MFD_ALLOW_SEALING);
	assert_int_equal(ftruncate(link.region_fd, REGION_SIZE), 0);
	link.region =
		mmap(NULL, REGION_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, link.region_fd, 0);
	link.to_server = (struct memif_ring *)link.region;
	link.from_server = (struct memif_ring *)(link.region + RING_BYTES);
	link.to_server->cookie = link.from_server->cookie = MEMIF_RING_COOKIE;
	link.fd = dial(&link);
	assert_int_equal(introduce(link.fd, 7, "sesame"), MEMIF_ACK);
	*state = &link;
	return 0;
}

static int close_link(void **state)
{
	struct link *link = *state;

	memif_server_close(link->server);
	munmap(link->region, REGION_SIZE);
	close(link->region_fd);
	close(link->fd);
	return rte_mempool_full(rig_pool()) ? 0 : -1;
}

static void offer_rings_and_connect(struct link *link)
{
	assert_int_equal(offer_ring(link, MEMIF_RING_TO_SERVER, 0), MEMIF_ACK);
	assert_int_equal(offer_ring(link, 0, RING_BYTES), MEMIF_ACK);
	assert_int_equal(ask(link->fd, (struct memif_message){.type = MEMIF_CONNECT}, -1),
			 MEMIF_CONNECTED);
	assert_true(memif_server_is_connected(link->server));
}

static void connect_link(struct link *link)
{
	assert_int_equal(offer_region(link, REGION_SIZE), MEMIF_ACK);
	offer_rings_and_connect(link);
}

static struct memif_slot *add_slot(const struct link *link, struct memif_ring *ring,
				   uint32_t length)
{
	unsigned int index = ring->head++ % SLOTS;
	uint32_t buffers_at = (uint8_t *)&ring->slots[SLOTS] - link->region;

	ring->slots[index] =
		(struct memif_slot){.length = length, .offset = buffers_at + index * BUFFER_SIZE};
	return &ring->slots[index];
}

static void put_frame(const struct link *link, const uint8_t *frame, uint32_t size)
{
	for (uint32_t at = 0; at < size; at += BUFFER_SIZE) {
		struct memif_slot *slot =
			add_slot(link, link->to_server, RTE_MIN(size - at, (uint32_t)BUFFER_SIZE));

		memcpy(link->region + slot->offset, frame + at, slot->length);
		slot->flags = at + BUFFER_SIZE < size ? MEMIF_SLOT_CONTINUES : 0;
	}
}

static uint32_t take_frame(const struct link *link, uint16_t first, uint8_t *frame)
{
	uint32_t size = 0;

	for (uint16_t index = first; index != link->from_server->tail; index++) {
		const struct memif_slot *slot = &link->from_server->slots[index % SLOTS];

		memcpy(frame + size, link->region + slot->offset, slot->length);
		size += slot->length;
		assert_int_equal(slot->flags, (uint16_t)(index + 1) != link->from_server->tail);
	}
	return size;
}

/* Enough of them for the 16-bit indexes to wrap. */
static void frames_of_any_size_come_back_whole(void **state)
{
	struct link *link = *state;
	uint8_t frame[SLOTS * BUFFER_SIZE];
	uint8_t echo[sizeof(frame)];
	struct rte_mbuf *mbufs[4];
	uint64_t seed = 1;

	connect_link(link);
	for (unsigned int i = 0; i < sizeof(frame); i++)
		frame[i] = random_below(&seed, 256);
	for (unsigned int round = 0; round < 6000; round++) {
		uint32_t size =
			1 + random_below(&seed, round % 2 != 0 ? sizeof(frame) : BUFFER_SIZE);
		const uint8_t *bytes = frame + random_below(&seed, sizeof(frame) - size + 1);
		uint16_t first = link->from_server->tail;

		put_frame(link, bytes, size);
		assert_int_equal(memif_server_receive(link->server, 0, mbufs, 4), 1);
		while ((uint16_t)(link->from_server->head - first) < SLOTS)
			add_slot(link, link->from_server, BUFFER_SIZE);
		assert_int_equal(memif_server_send(link->server, 0, mbufs, 1), 1);
		assert_int_equal(take_frame(link, first, echo), size);
		assert_memory_equal(echo, bytes, size);
	}
}

/* The second region is other memory, so a frame that is read from the wrong one is all zeros. */
static void slots_may_change_region_at_any_time(void **state)
{
	struct link *link = *state;
	const int fd = memfd_create("buffers", MFD_ALLOW_SEALING);
	struct rte_mbuf *mbufs[SLOTS];
	uint64_t seed = 1;

	assert_int_equal(ftruncate(fd, REGION_SIZE), 0);

	uint8_t *regions[] = {link->region,
			      mmap(NULL, REGION_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0)};

	assert_int_equal(offer_region(link, REGION_SIZE), MEMIF_ACK);
	assert_int_equal(ask(link->fd,
			     (struct memif_message){MEMIF_ADD_REGION, .region = {1, REGION_SIZE}},
			     fd),
			 MEMIF_ACK);
	offer_rings_and_connect(link);
	for (unsigned int round = 0; round < 50; round++) {
		const unsigned int count = 1 + random_below(&seed, SLOTS);
		const struct memif_slot *replies[SLOTS];

		for (unsigned int i = 0; i < count; i++) {
			struct memif_slot *in = add_slot(link, link->to_server, 60);
			struct memif_slot *out = add_slot(link, link->from_server, BUFFER_SIZE);

			in->region = random_below(&seed, 2);
			out->region = random_below(&seed, 2);
			memset(regions[in->region] + in->offset, 1 + i, in->length);
			memset(regions[!in->region] + in->offset, 0, in->length);
			memset(regions[out->region] + out->offset, 0, out->length);
			replies[i] = out;
		}
		assert_int_equal(memif_server_receive(link->server, 0, mbufs, SLOTS), count);
		assert_int_equal(memif_server_send(link->server, 0, mbufs, count), count);
		for (unsigned int i = 0; i < count; i++) {
			assert_int_equal(replies[i]->length, 60);
			assert_int_equal(regions[replies[i]->region][replies[i]->offset + 59],
					 1 + i);
		}
	}
	munmap(regions[1], REGION_SIZE);
	close(fd);
}

static void slots_outside_the_memory_are_counted_and_passed_over(void **state)
{
	struct link *link = *state;
	struct rte_mbuf *mbufs[8];

	connect_link(link);
	add_slot(link, link->to_server, 60)->offset = REGION_SIZE - 59;
	add_slot(link, link->to_server, 60)->region = 1;
	add_slot(link, link->to_server, 60)->region = 256;
	add_slot(link, link->to_server, UINT32_MAX);
	put_frame(link, (const uint8_t *)"good", 4);
	add_slot(link, link->to_server, 60)->flags = MEMIF_SLOT_CONTINUES;
	assert_int_equal(memif_server_receive(link->server, 0, mbufs, 8), 1);
	assert_memory_equal(rte_pktmbuf_mtod(mbufs[0], char *), "good", 4);
	assert_int_equal(memif_server_bad_frames(link->server), 5);

	link->to_server->head += SLOTS + 1;
	assert_int_equal(memif_server_receive(link->server, 0, mbufs + 1, 7), 0);
	assert_int_equal(memif_server_send(link->server, 0, mbufs, 1), 0);
	add_slot(link, link->from_server, 60)->offset = UINT32_MAX;
	assert_int_equal(memif_server_send(link->server, 0, mbufs, 1), 0);
	rte_pktmbuf_free(mbufs[0]);
}

static void a_wrong_client_is_refused_and_the_right_one_stays(void **state)
{
	static const struct {
		uint32_t id;
		const char *secret;
	} wrong[] = {{8, "sesame"}, {7, "barley"}, {7, "sesame"}};
	struct link *link = *state;

	connect_link(link);
	for (size_t i = 0; i < RTE_DIM(wrong); i++) {
		int fd = dial(link);

		assert_int_equal(introduce(fd, wrong[i].id, wrong[i].secret), MEMIF_DISCONNECT);
		close(fd);
	}
	assert_true(memif_server_is_connected(link->server));
}

static void memory_that_is_not_there_is_refused(void **state)
{
	struct link *link = *state;

	assert_int_equal(offer_region(link, REGION_SIZE + 1), MEMIF_DISCONNECT);
	close(link->fd);
	link->fd = dial(link);
	assert_int_equal(introduce(link->fd, 7, "sesame"), MEMIF_ACK);
	assert_int_equal(offer_region(link, REGION_SIZE), MEMIF_ACK);
	assert_int_equal(offer_ring(link, 0, REGION_SIZE - 128), MEMIF_DISCONNECT);
	assert_false(memif_server_is_connected(link->server));
}

static uint16_t offer_unsealable_region(struct link *link)
{
	close(link->region_fd);
	link->region_fd = memfd_create("unsealable", 0);
	assert_int_equal(ftruncate(link->region_fd, REGION_SIZE), 0);
	return offer_region(link, REGION_SIZE);
}

static void memory_that_could_shrink_is_refused(void **state)
{
	assert_int_equal(offer_unsealable_region(*state), MEMIF_DISCONNECT);
}

static void a_trusted_client_needs_no_seal(void **state)
{
	assert_int_equal(offer_unsealable_region(*state), MEMIF_ACK);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(frames_of_any_size_come_back_whole, open_link,
						close_link),
		cmocka_unit_test_setup_teardown(slots_may_change_region_at_any_time, open_link,
						close_link),
		cmocka_unit_test_setup_teardown(
			slots_outside_the_memory_are_counted_and_passed_over, open_link,
			close_link),
		cmocka_unit_test_setup_teardown(a_wrong_client_is_refused_and_the_right_one_stays,
						open_link, close_link),
		cmocka_unit_test_setup_teardown(memory_that_is_not_there_is_refused, open_link,
						close_link),
		cmocka_unit_test_setup_teardown(memory_that_could_shrink_is_refused, open_link,
						close_link),
		cmocka_unit_test_prestate_setup_teardown(a_trusted_client_needs_no_seal, open_link,
							 close_link, "unsealed"),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
