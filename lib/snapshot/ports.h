/* Ports and next hops as the data path sees them. A port's index is fixed while the router runs. */
#pragma once

#include <stddef.h>

#include "net/address.h"
#include "net/ether.h"
#include "net/sizes.h"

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
	uint16_t vrf; /* an index into the snapshot's `vrfs`; 0 is the global table */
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

static inline unsigned int port_link_size(const struct port *port)
{
	return ETHER_HEADER_SIZE + port->vlan_count * VLAN_TAG_SIZE;
}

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

struct adjacency {
	uint8_t header[LINK_HEADER_MAX]; /* ends with the EtherType of MPLS */
	uint8_t header_size;
	uint8_t port;
	/* Larger frames take the rare output path. 0 sends every frame there. */
	uint32_t plain_frame_size;
	uint16_t mtu;
	uint8_t state; /* enum adjacency_state */
	bool flow_id_border;
	struct ip_address address;
};
