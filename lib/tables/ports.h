/* Ports and next hops as the data path sees them. A port's index is fixed while the router runs. */
#pragma once

#include <stddef.h>

#include "base/address.h"
#include "mpls/limits.h"

#define ETHER_HEADER_SIZE 14
#define VLAN_TAG_SIZE 4

/* What only the daemon can know of a port, once it has opened the devices. */
struct port_binding {
	const char *name;
	uint16_t device;	/* an index into the open devices */
	struct mac_address mac; /* the device's own */
	bool any_mac;		/* take frames whatever their destination, as in a replay */
	bool loopback;		/* replays a loopback capture, so loopback addresses are routed */
};

struct port {
	struct mac_address mac;
	uint16_t mtu;
	uint16_t device;
	bool any_mac;
	bool loopback;
	bool mpls;
	bool flow_id_border;
	uint8_t vlan_count;
	uint16_t vlans[VLAN_TAGS_MAX];
	uint64_t rate_bps;
	size_t address_count;
	const struct ip_prefix *addresses;
};

struct port_table {
	unsigned int count;
	/* For each device, its port without a VLAN, or else its first port. */
	uint8_t default_port[PORT_MAX];
	struct port ports[];
};

enum adjacency_state {
	ADJACENCY_READY,
	ADJACENCY_UNRESOLVED, /* `address` has no MAC yet */
	ADJACENCY_CONNECTED,  /* the packet's destination is the neighbour to resolve */
};

#define ADJACENCY_HEADER_ROOM 32

struct adjacency {
	/* The Ethernet header up to the EtherType, which it ends with, at the end of the array. */
	uint8_t header[ADJACENCY_HEADER_ROOM];
	uint8_t header_size;
	uint8_t port;
	uint8_t state; /* enum adjacency_state */
	bool flow_id_border;
	uint16_t mtu;
	struct ip_address address;
};
