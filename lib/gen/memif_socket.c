#include "gen/memif_socket.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "device/memif/protocol.h"

#define PROGRAM_NAME "elsr-gen"
#define RETRY_US 20000
#define REPLY_TIMEOUT_MS 10000

static int expect(int fd, enum memif_message_type type, struct memif_message *reply,
		  struct error *err)
{
	struct pollfd readable = {.fd = fd, .events = POLLIN};

	if (poll(&readable, 1, REPLY_TIMEOUT_MS) <= 0)
		return error_set(err, -ETIMEDOUT, "the memif server does not answer");
	if (recv(fd, reply, sizeof(*reply), 0) != sizeof(*reply))
		return error_set(err, -ECONNRESET, "the memif server hung up");
	if (reply->type == MEMIF_DISCONNECT)
		return error_set(err, -ECONNREFUSED, "the memif server refused: %.96s",
				 reply->disconnect.reason);
	if (reply->type != type)
		return error_set(err, -EPROTO, "memif message %u came in place of %u", reply->type,
				 type);
	return 0;
}

static int request(int fd, struct memif_message *message, int passed_fd, struct error *err)
{
	enum memif_message_type answer =
		message->type == MEMIF_CONNECT ? MEMIF_CONNECTED : MEMIF_ACK;
	int result = memif_message_send(fd, message, passed_fd);

	if (result < 0)
		return error_set(err, result, "cannot write to the memif server: %s",
				 strerror(-result));
	return expect(fd, answer, message, err);
}

static int add_ring(int fd, const struct memif_ring_offer *ring, const struct memif_message *hello,
		    struct error *err)
{
	struct memif_message message = {.type = MEMIF_ADD_RING};

	message.ring.flags = ring->to_server ? MEMIF_RING_TO_SERVER : 0;
	message.ring.index = ring->index;
	message.ring.offset = ring->offset;
	message.ring.log2_size = rte_log2_u32(ring->size);
	if (message.ring.log2_size > hello->hello.log2_size_max)
		return error_set(err, -ERANGE, "the memif server takes rings of at most %u slots",
				 1U << hello->hello.log2_size_max);
	return request(fd, &message, ring->event_fd, err);
}

static int handshake(int fd, uint32_t id, const struct memif_offer *offer, struct error *err)
{
	struct memif_message hello = {0};
	struct memif_message init = {.type = MEMIF_INIT};
	struct memif_message region = {.type = MEMIF_ADD_REGION};
	struct memif_message finish = {.type = MEMIF_CONNECT};

	if (expect(fd, MEMIF_HELLO, &hello, err) < 0)
		return err->code;
	if (hello.hello.version_min > MEMIF_VERSION || hello.hello.version_max < MEMIF_VERSION)
		return error_set(err, -EPROTO, "the memif server does not speak version 2.0");
	init.init.version = MEMIF_VERSION;
	init.init.id = id;
	strcpy(init.init.name, PROGRAM_NAME);
	region.region.size = offer->region_size;
	strcpy(finish.interface_name, PROGRAM_NAME);
	if (request(fd, &init, -1, err) < 0 || request(fd, &region, offer->region_fd, err) < 0)
		return err->code;
	for (unsigned int i = 0; i < offer->ring_count; i++) {
		if (add_ring(fd, &offer->rings[i], &hello, err) < 0)
			return err->code;
	}
	return request(fd, &finish, -1, err);
}

static int dial(const char *name, struct error *err)
{
	struct sockaddr_un address;
	int size = memif_address(name, &address, err);

	if (size < 0)
		return size;

	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return error_set(err, -errno, "cannot make a socket: %s", strerror(errno));
	if (connect(fd, (struct sockaddr *)&address, size) < 0) {
		error_set(err, -errno, "no memif server at %s: %s", name, strerror(errno));
		close(fd);
		return err->code;
	}
	return fd;
}

/* A server that is starting has no socket at first, and then refuses until it has its queues. */
static bool may_be_starting(int code)
{
	return code == -ENOENT || code == -ECONNREFUSED || code == -ECONNRESET || code == -EPIPE;
}

int memif_socket_connect(const struct memif_settings *settings, const struct memif_offer *offer,
			 uint64_t wait_ns, struct error *err)
{
	uint64_t deadline_ns = monotonic_ns() + wait_ns;

	for (;;) {
		int fd = dial(settings->socket, err);

		if (fd >= 0) {
			if (handshake(fd, settings->id, offer, err) == 0)
				return fd;
			close(fd);
		}
		if (!may_be_starting(err->code) || monotonic_ns() >= deadline_ns)
			return err->code;
		usleep(RETRY_US);
	}
}

/* Once connected, the only message that a server sends is DISCONNECT. */
bool memif_socket_is_up(int fd)
{
	struct pollfd readable = {.fd = fd, .events = POLLIN};

	return poll(&readable, 1, 0) <= 0;
}

void memif_socket_close(int fd)
{
	struct memif_message farewell = {.type = MEMIF_DISCONNECT};

	strcpy(farewell.disconnect.reason, "done");
	memif_message_send(fd, &farewell, -1);
	close(fd);
}
