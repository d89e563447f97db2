/* Ports and next hops as the data path sees them. A port's index is fixed while the router runs. */
#pragma once

#include <stddef.h>

#include "net/address.h"
#include "net/ether.h"
#include "net/headers.h"
#include "net/sizes.h"

/* What only the daemon can know of a port, once it has opened the devices. */
struct port_binding {
	const char *name;
	uint16_t device;	/* an index into the open devices */
	struct mac_address mac; /* the device's own */
	bool any_mac;		/* take frames whatever their destination, as in a replay */
	bool loopback;		/* replays a loopback capture, so loopback addresses are routed */
	bool vacant;		/* the port has been removed, and its index is not in use */
	bool added_later;	/* than the start */
};

struct port {
	struct mac_address mac;
	uint16_t mtu;
	uint16_t device;
	uint16_t vrf; /* an index into the snapshot's `vrfs`; 0 is the global table */
	bool any_mac;
	bool loopback;
	bool vacant;
	bool disabled;
	bool mpls;
	bool flow_id_border;
	bool pcp_from_tc;
	uint16_t qinq_type; /* of the outer of two tags */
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

/* The header of the frames that the port sends, with a destination of zero. Returns its size. */
size_t port_write_link_header(const struct port *port, uint8_t *out, uint16_t ethertype);

/* What sets a packet apart from most. Its port supplies the first, and the data path the others. */
enum packet_flag {
	PACKET_MPLS_REFUSED = 1 << 0, /* its port takes no labelled frames */
	PACKET_CHAINED = 1 << 1,
	PACKET_ROUTER_ALERT = 1 << 2, /* to be put back on top */
	PACKET_MARKED = 1 << 3,	      /* it has `struct marks` */
	PACKET_SHAPED = 1 << 4,	      /* its slice is one of this router's */
};

/* Where a packet came in, in one word that its port supplies. */
union arrival {
	struct {
		uint8_t port;
		uint8_t flags; /* enum packet_flag */
		uint16_t vrf;
	};
	uint32_t word;
};

/* What a received frame is compared with, as words in wire order. */
struct port_filter {
	uint64_t tags; /* as frame_tags() gives them, with the device's salt */
	uint64_t mac;
	uint64_t mac_mask; /* 0 if the port takes any destination */
	union arrival arrival;
	size_t link_size;
};

#define PORT_SLOT_BITS 12

struct port_table {
	unsigned int count;
	/* For each device, its port without a VLAN, or else its first port. */
	uint8_t default_port[PORT_MAX];
	/* The router's addresses that belong to no port. They are in the global table. */
	size_t loopback_count;
	const struct ip_address *loopbacks;

	/* port_table_index() derives these from `ports`. */
	bool has_borders;	/* some port is a `flow_id_border` */
	uint64_t trunk_devices; /* a bit for each device with a VLAN port or a disabled one */
	uint64_t multiplier;
	struct port_filter filters[PORT_MAX + 1]; /* by port; the last one matches nothing */
	uint8_t slots[1 << PORT_SLOT_BITS]; /* a hash table from a frame's tags to its filter */

	struct port ports[];
};

void port_table_index(struct port_table *table);

/* A frame's tags without their priority bits: one 802.1Q tag, or an 802.1ad tag over another. */
static inline uint64_t frame_tags(const uint8_t frame[LINK_HEADER_MAX])
{
	const uint16_t type_be = load_raw16(frame + ETHER_TYPE_AT);
	uint64_t tags;

	memcpy(&tags, frame + ETHER_TYPE_AT, sizeof(tags));
	if (__builtin_expect(type_be == htobe16(ETHERTYPE_VLAN), 1))
		return tags & htobe64(UINT64_C(0xffff0fff00000000));
	return type_be == htobe16(ETHERTYPE_QINQ) ? tags & htobe64(UINT64_C(0xffff0fffffff0fff))
						  : 0;
}

/* A device's number, in the priority bits that frame_tags() leaves clear. */
static inline uint64_t port_tags_salt(unsigned int device)
{
	return htobe64((uint64_t)(device >> 4) << 44 | (device & 0xf) << 12);
}

static inline size_t port_slot(uint64_t multiplier, uint64_t tags)
{
	return tags * multiplier >> (64 - PORT_SLOT_BITS);
}

/* What it takes to find the ports of one device, in a copy that can stay in registers. */
struct port_finder {
	const struct port_filter *filters;
	const uint8_t *slots;
	uint64_t multiplier;
	uint64_t salt;
};

static inline struct port_finder port_finder_of(const struct port_table *table, unsigned int device)
{
	return (struct port_finder){table->filters, table->slots, table->multiplier,
				    port_tags_salt(device)};
}

/* The filter of the port that has the frame's tags, or NULL. */
static inline const struct port_filter *port_filter_find(const struct port_finder *finder,
							 const uint8_t *frame)
{
	const uint64_t tags = frame_tags(frame) | finder->salt;
	const struct port_filter *filter =
		finder->filters + finder->slots[port_slot(finder->multiplier, tags)];

	return filter->tags == tags ? filter : NULL;
}

static inline bool port_filter_accepts(const struct port_filter *filter, const uint8_t *frame)
{
	uint64_t destination;

	memcpy(&destination, frame, sizeof(destination));
	return ((destination ^ filter->mac) & filter->mac_mask) == 0;
}

enum adjacency_state {
	ADJACENCY_READY,
	ADJACENCY_UNRESOLVED, /* `address` has no MAC yet */
	ADJACENCY_CONNECTED,  /* the packet's destination is the neighbour to resolve */
};

#define LINK_STORE_MAX 32

struct adjacency {
	/* The data path copies up to LINK_STORE_MAX bytes that end where `header` does. */
	uint8_t padding[LINK_STORE_MAX - ETHER_HEADER_SIZE];
	uint8_t header[LINK_HEADER_MAX]; /* ends with the EtherType of MPLS */
	uint8_t header_size;
	uint8_t port;
	/* Larger frames take the rare output path. 0 sends every frame there. */
	uint32_t plain_frame_size;
	uint16_t mtu;
	uint8_t state; /* enum adjacency_state */
	/* As enum nexthop_fault: those that the model knew of. snapshot/liveness.h has the rest. */
	uint8_t faults;
	bool flow_id_border;
	bool learns_mac; /* by ARP or ND */
	bool has_bfd;
	struct ip_address address;
};
