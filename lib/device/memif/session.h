/* One client, from its first message until its memory is unmapped. */
#pragma once

#include <stdatomic.h>

#include "device/memif/protocol.h"
#include "device/memif/server.h"

#define REGIONS_MAX 256

struct region {
	uint8_t *base;
	uint64_t size;
};

/* Our end of a ring. Always next <= buffers_asked <= slots_asked <= head, in ring order. */
struct ring_end {
	struct memif_ring *shared; /* NULL if the client has set up none for this queue */
	uint16_t mask;
	uint16_t next;		/* the slot to use next */
	uint16_t buffers_asked; /* up to here, buffers have been prefetched */
	uint16_t slots_asked;	/* and up to here, slots */
	uint16_t head;		/* as last seen */
	uint32_t frame_size;	/* of a recent frame, as a guess at the next */
	int event_fd;
} __rte_cache_aligned;

struct session {
	int fd;
	struct memif_server *server; /* NULL until the client has named it */
	unsigned int region_count;
	struct region regions[REGIONS_MAX];
	struct ring_end rx[MEMIF_QUEUES_MAX];
	struct ring_end tx[MEMIF_QUEUES_MAX];
};

struct memif_server {
	_Atomic(struct session *) connected;
	struct rte_mempool *pool;
	_Atomic uint64_t bad_frames;
	_Atomic uint64_t pool_misses;

	struct listener *listener;
	struct memif_server *next; /* on the same socket */
	uint32_t id;
	unsigned int queues;
	char secret[MEMIF_SECRET_SIZE + 1];
	bool takes_unsealed;
	bool claimed; /* by a session, connected or not yet */
	void (*wait_for_bursts)(void);
};

/* Greets the client on `fd`, and takes the descriptor. NULL if memory has run out. */
struct session *session_open(int fd, const struct memif_server *servers);

/* Handle one message. False if the session is over. */
bool session_serve(struct session *session, struct memif_server *servers);

void session_close(struct session *session);
