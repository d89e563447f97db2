#include "gen/memif_socket.h"

#include <assert.h>
#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define PROTOCOL_VERSION 0x0200
#define PROGRAM_NAME "elsr-gen"
#define RING_TO_SERVER 1
#define RETRY_US 20000
#define REPLY_TIMEOUT_MS 10000

enum message_type {
	MESSAGE_ACK = 1,
	MESSAGE_HELLO,
	MESSAGE_INIT,
	MESSAGE_ADD_REGION,
	MESSAGE_ADD_RING,
	MESSAGE_CONNECT,
	MESSAGE_CONNECTED,
	MESSAGE_DISCONNECT,
};

/* In host order, as both ends share a machine. */
#pragma pack(push, 1)
struct message {
	uint16_t type;
	union {
		uint8_t bytes[126];
		struct {
			char name[32];
			uint16_t version_min, version_max;
			uint16_t region_max, return_ring_max, ring_max;
			uint8_t log2_size_max;
		} hello;
		struct {
			uint16_t version;
			uint32_t id;
			uint8_t mode; /* 0 is Ethernet */
			uint8_t secret[24];
			char name[32];
		} init;
		struct {
			uint16_t index;
			uint64_t size;
		} region;
		struct {
			uint16_t flags, index, region;
			uint32_t offset;
			uint8_t log2_size;
		} ring;
		char interface_name[32];
		struct {
			uint32_t code;
			char reason[96];
		} disconnect;
	};
};
#pragma pack(pop)

static_assert(sizeof(struct message) == 128, "every memif message is 128 bytes");

static int send_message(int fd, struct message *message, int passed_fd)
{
	union {
		char bytes[CMSG_SPACE(sizeof(int))];
		struct cmsghdr header;
	} control = {0};
	struct iovec body = {.iov_base = message, .iov_len = sizeof(*message)};
	struct msghdr envelope = {.msg_iov = &body, .msg_iovlen = 1};

	if (passed_fd >= 0) {
		envelope.msg_control = &control;
		envelope.msg_controllen = sizeof(control);
		control.header.cmsg_len = CMSG_LEN(sizeof(int));
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), &passed_fd, sizeof(int));
	}
	return sendmsg(fd, &envelope, MSG_NOSIGNAL) < 0 ? -errno : 0;
}

static int expect(int fd, enum message_type type, struct message *reply, struct error *err)
{
	struct pollfd readable = {.fd = fd, .events = POLLIN};

	if (poll(&readable, 1, REPLY_TIMEOUT_MS) <= 0)
		return error_set(err, -ETIMEDOUT, "the memif server does not answer");
	if (recv(fd, reply, sizeof(*reply), 0) != sizeof(*reply))
		return error_set(err, -ECONNRESET, "the memif server hung up");
	if (reply->type == MESSAGE_DISCONNECT)
		return error_set(err, -ECONNREFUSED, "the memif server refused: %.96s",
				 reply->disconnect.reason);
	if (reply->type != type)
		return error_set(err, -EPROTO, "memif message %u came in place of %u", reply->type,
				 type);
	return 0;
}

static int request(int fd, struct message *message, int passed_fd, struct error *err)
{
	enum message_type answer =
		message->type == MESSAGE_CONNECT ? MESSAGE_CONNECTED : MESSAGE_ACK;
	int result = send_message(fd, message, passed_fd);

	if (result < 0)
		return error_set(err, result, "cannot write to the memif server: %s",
				 strerror(-result));
	return expect(fd, answer, message, err);
}

static int add_ring(int fd, const struct memif_ring_offer *ring, const struct message *hello,
		    struct error *err)
{
	struct message message = {.type = MESSAGE_ADD_RING};

	message.ring.flags = ring->to_server ? RING_TO_SERVER : 0;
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
	struct message hello = {0};
	struct message init = {.type = MESSAGE_INIT};
	struct message region = {.type = MESSAGE_ADD_REGION};
	struct message finish = {.type = MESSAGE_CONNECT};

	if (expect(fd, MESSAGE_HELLO, &hello, err) < 0)
		return err->code;
	if (hello.hello.version_min > PROTOCOL_VERSION ||
	    hello.hello.version_max < PROTOCOL_VERSION)
		return error_set(err, -EPROTO, "the memif server does not speak version 2.0");
	init.init.version = PROTOCOL_VERSION;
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
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	size_t length = strlen(name);

	if (length >= sizeof(address.sun_path))
		return error_set(err, -ENAMETOOLONG, "%s: too long for a socket's name", name);
	memcpy(address.sun_path, name, length);
	if (name[0] == '@')
		address.sun_path[0] = '\0';

	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return error_set(err, -errno, "cannot make a socket: %s", strerror(errno));
	if (connect(fd, (struct sockaddr *)&address,
		    offsetof(struct sockaddr_un, sun_path) + length) < 0) {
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

/* Once connected, all that a server still sends is its farewell. */
bool memif_socket_is_up(int fd)
{
	struct pollfd readable = {.fd = fd, .events = POLLIN};

	return poll(&readable, 1, 0) <= 0;
}

void memif_socket_close(int fd)
{
	struct message farewell = {.type = MESSAGE_DISCONNECT};

	strcpy(farewell.disconnect.reason, "done");
	send_message(fd, &farewell, -1);
	close(fd);
}
