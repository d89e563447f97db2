/* Who a router or a LAN is within one IGP, whether it was heard directly or through BGP-LS. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "net/cursor.h"

/* In order of preference for routes, as the usual administrative distances have it. */
enum igp {
	IGP_OSPFV2,
	IGP_OSPFV3,
	IGP_ISIS,
	IGP_NONE, /* BGP-LS about something else: direct, static or BGP itself */
	IGP_COUNT,
};

#define ISIS_SYSTEM_ID_SIZE 6
#define OSPF_ROUTER_ID_SIZE 4
#define NODE_ID_TEXT_SIZE 40

/*
 * A router is a system ID (6 bytes) or a router ID (4). A pseudonode is a system ID and a circuit
 * (7), or the designated router's ID and its interface (8). OSPFv2 links name a LAN by the
 * interface alone, so there the router's part is zero. No padding: this serves as a map key.
 */
struct node_id {
	uint8_t igp;
	uint8_t size; /* 0 for none */
	uint8_t bytes[8];
};

static inline bool node_id_is_pseudonode(const struct node_id *id)
{
	return id->size > ISIS_SYSTEM_ID_SIZE;
}

static inline bool node_id_equal(const struct node_id *a, const struct node_id *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

struct node_id node_id_read(struct cursor *cursor, enum igp igp, size_t size);

/* The router that speaks for a pseudonode, as far as its ID says. */
struct node_id node_id_designated(const struct node_id *pseudonode);

/* The LAN on the designated router's `interface`: an address in OSPFv2, an ID in OSPFv3. */
struct node_id node_id_of_network(const struct node_id *designated, uint32_t interface);

/* "0000.0000.0001", "0000.0000.0001.03", "192.0.2.1" or "192.0.2.1-0.0.0.5". Returns `text`. */
char *node_id_format(const struct node_id *id, char text[NODE_ID_TEXT_SIZE]);
