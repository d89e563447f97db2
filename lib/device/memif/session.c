#include "device/memif/session.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/log.h"

#define LOG2_RING_SIZE_MAX 14

struct session *session_open(int fd, const struct memif_server *servers)
{
	struct session *session = aligned_alloc(alignof(struct session), sizeof(*session));
	struct memif_message hello = {.type = MEMIF_HELLO};

	if (session == NULL) {
		close(fd);
		return NULL;
	}
	*session = (struct session){.fd = fd};
	strcpy(hello.hello.name, "elsr " ELSR_VERSION);
	hello.hello.version_min = hello.hello.version_max = MEMIF_VERSION;
	hello.hello.region_max = REGIONS_MAX - 1;
	hello.hello.log2_size_max = LOG2_RING_SIZE_MAX;
	for (; servers != NULL; servers = servers->next)
		hello.hello.ring_max = RTE_MAX(hello.hello.ring_max, servers->queues - 1);
	hello.hello.return_ring_max = hello.hello.ring_max;
	memif_message_send(fd, &hello, -1);
	return session;
}

/* Each step of the handshake returns NULL, or why the client is refused. */

static const char *claim_server(struct session *session, const struct memif_message *message,
				struct memif_server *server)
{
	while (server != NULL && server->id != message->init.id)
		server = server->next;
	if (message->init.version != MEMIF_VERSION)
		return "only version 2.0 is spoken";
	if (message->init.mode != MEMIF_MODE_ETHERNET)
		return "only the Ethernet mode is supported";
	if (server == NULL)
		return "no port on this socket has that id";
	if (server->secret[0] != '\0' &&
	    strncmp(server->secret, message->init.secret, MEMIF_SECRET_SIZE) != 0)
		return "the secret is wrong";
	if (server->claimed)
		return "the port has a client already";
	server->claimed = true;
	session->server = server;
	return NULL;
}

/* If the client cut its file short, our next access to the lost part would end in SIGBUS. */
static bool cannot_shrink(int fd)
{
	fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK);

	int seals = fcntl(fd, F_GET_SEALS);

	return seals >= 0 && (seals & F_SEAL_SHRINK) != 0;
}

static const char *add_region(struct session *session, const struct memif_message *message, int fd)
{
	uint64_t size = message->region.size;
	struct stat status;

	if (message->region.index != session->region_count || session->region_count == REGIONS_MAX)
		return "regions must come in order";
	if (!cannot_shrink(fd) && !session->server->takes_unsealed)
		return "its memory is not sealed; give the port unsealed=yes to trust this client";
	if (fstat(fd, &status) < 0 || (uint64_t)status.st_size < size)
		return "a region is larger than its file";

	void *base = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (base == MAP_FAILED)
		return "a region cannot be mapped";
	session->regions[session->region_count++] = (struct region){base, size};
	return NULL;
}

static const char *add_ring(struct session *session, const struct memif_message *message, int *fd)
{
	bool to_server = message->ring.flags & MEMIF_RING_TO_SERVER;
	uint64_t offset = message->ring.offset;

	if (message->ring.index >= session->server->queues)
		return "there are more rings than the port has queues";
	if (message->ring.region >= session->region_count ||
	    message->ring.log2_size > LOG2_RING_SIZE_MAX)
		return "a ring has no region, or too many slots";

	const struct region *region = &session->regions[message->ring.region];
	struct ring_end *end = &(to_server ? session->rx : session->tx)[message->ring.index];
	uint32_t slots = 1U << message->ring.log2_size;

	if (offset % MEMIF_LINE_SIZE != 0 ||
	    offset + sizeof(struct memif_ring) + slots * sizeof(struct memif_slot) > region->size)
		return "a ring is misaligned, or lies outside its region";
	if (end->shared != NULL || *fd < 0 || fcntl(*fd, F_SETFL, O_NONBLOCK) < 0)
		return "a ring came twice, or without its event descriptor";
	*end = (struct ring_end){.shared = (struct memif_ring *)(region->base + offset),
				 .mask = slots - 1,
				 .event_fd = *fd};
	*fd = -1;
	return end->shared->cookie == MEMIF_RING_COOKIE ? NULL : "a ring lacks its cookie";
}

static void start_at_tail(struct ring_end *end)
{
	end->next = end->buffers_asked = end->slots_asked = end->head = end->shared->tail;
}

static const char *connect_rings(struct session *session)
{
	for (unsigned int queue = 0; queue < session->server->queues; queue++) {
		if (session->tx[queue].shared == NULL)
			return "there are fewer return rings than the port has queues";
		start_at_tail(&session->tx[queue]);
		if (session->rx[queue].shared != NULL) {
			start_at_tail(&session->rx[queue]);
			session->rx[queue].shared->flags = MEMIF_RING_NO_INTERRUPTS;
		}
	}
	session->server->connected = session;
	return NULL;
}

static const char *take_step(struct session *session, const struct memif_message *message, int *fd,
			     struct memif_server *servers)
{
	if (session->server == NULL && message->type == MEMIF_INIT)
		return claim_server(session, message, servers);
	if (session->server != NULL && session->server->connected == NULL) {
		if (message->type == MEMIF_ADD_REGION)
			return add_region(session, message, *fd);
		if (message->type == MEMIF_ADD_RING)
			return add_ring(session, message, fd);
		if (message->type == MEMIF_CONNECT)
			return connect_rings(session);
	}
	return "a message came out of turn";
}

static void say_farewell(const struct session *session, const char *reason)
{
	struct memif_message farewell = {.type = MEMIF_DISCONNECT};

	snprintf(farewell.disconnect.reason, sizeof(farewell.disconnect.reason), "%s", reason);
	memif_message_send(session->fd, &farewell, -1);
}

bool session_serve(struct session *session, struct memif_server *servers)
{
	static _Thread_local struct log_limit limit;
	struct memif_message message;
	const char *refusal = NULL;
	int fd;
	int rc = memif_message_receive(session->fd, &message, &fd);
	bool leaves = rc < 0 ? rc != -EAGAIN : message.type == MEMIF_DISCONNECT;

	if (rc == 0 && !leaves && message.type != MEMIF_ACK) {
		struct memif_message reply = {
			.type = message.type == MEMIF_CONNECT ? MEMIF_CONNECTED : MEMIF_ACK};

		refusal = take_step(session, &message, &fd, servers);
		if (refusal == NULL)
			leaves = memif_message_send(session->fd, &reply, -1) < 0;
	}
	if (fd >= 0)
		close(fd);
	if (refusal != NULL) {
		say_farewell(session, refusal);
		if (log_limit_allows(&limit))
			log_warning("a memif client was refused: %s", refusal);
	}
	return !leaves && refusal == NULL;
}

void session_close(struct session *session)
{
	struct memif_server *server = session->server;

	if (server != NULL && server->connected != NULL) {
		server->connected = NULL;
		server->wait_for_bursts();
		say_farewell(session, "the port is closing");
	}
	if (server != NULL)
		server->claimed = false;
	for (unsigned int queue = 0; queue < MEMIF_QUEUES_MAX; queue++) {
		if (session->rx[queue].shared != NULL)
			close(session->rx[queue].event_fd);
		if (session->tx[queue].shared != NULL)
			close(session->tx[queue].event_fd);
	}
	for (unsigned int i = 0; i < session->region_count; i++)
		munmap(session->regions[i].base, session->regions[i].size);
	close(session->fd);
	free(session);
}
