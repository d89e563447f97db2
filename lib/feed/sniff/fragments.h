/* IP reassembly, for OSPF updates that outgrow the MTU. */
#pragma once

#include "net/cursor.h"

#define FRAGMENT_SLOTS 16

/* An IP packet's payload, or a fragment of it. */
struct datagram {
	struct ip_address source, destination;
	uint8_t protocol;
	uint32_t id;
	size_t offset;
	bool more_follows;
	struct cursor payload;
};

/* Starts as `{0}`. When all slots are in use, they are reused in turn. */
struct fragments {
	struct reassembly *slots[FRAGMENT_SLOTS];
	size_t next_slot;
};

/* True if that completes the datagram; its payload is then the whole, until the next call. */
bool fragments_add(struct fragments *fragments, struct datagram *datagram, int64_t now_ms);

void fragments_free(struct fragments *fragments);
