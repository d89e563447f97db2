/* The client's half of the memif 2.0 handshake, which hands the server our shared memory. */
#pragma once

#include "gen/backend.h"

struct memif_ring_offer {
	bool to_server;
	uint16_t index;
	uint32_t offset; /* in the region */
	uint32_t size;	 /* in slots */
	int event_fd;
};

struct memif_offer {
	int region_fd;
	uint64_t region_size;
	struct memif_ring_offer rings[2 * BACKEND_QUEUES_MAX];
	unsigned int ring_count;
};

/* Returns the connected socket, which must stay open for as long as the rings are in use. */
int memif_socket_connect(const struct memif_settings *settings, const struct memif_offer *offer,
			 uint64_t wait_ns, struct error *err);

bool memif_socket_is_up(int fd);
void memif_socket_close(int fd);
