/*
 * The entries of a configuration, checked and with defaults filled in. An entry never changes once
 * it is in the model; a change replaces it.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "net/address.h"
#include "net/label.h"
#include "net/sizes.h"

#define NAME_LENGTH_MAX 255
#define DEVICE_LENGTH_MAX 1023
#define PORT_ADDRESSES_MAX 64
#define MTU_MIN 68 /* RFC 791 section 3.2 */
#define RATE_MAX_BPS UINT64_C(10000000000000)
#define SRGB_RANGES_MAX 255
#define NEIGHBORS_MAX 65535 /* `links`, `transit` and `neighbors` */
#define CANDIDATES_MAX 1024
#define SEGMENTS_MAX 255
#define ROUTE_COLORS_MAX 16
#define ROUTE_ENDPOINTS_MAX 16
#define ROUTER_LOOPBACKS_MAX 64
#define LINK_MEMBERS_MAX 1024
#define VRF_NAME_LENGTH_MAX 63
#define ROUTE_TARGETS_MAX 256
#define DESCRIPTION_LENGTH_MAX 1023
#define SLID_BITS_MAX 16
#define SLID_MAX ((1 << SLID_BITS_MAX) - 1)

/* For capabilities and depths of other routers. Unknown is not zero (RFC 9088 section 4). */
#define UNKNOWN (-1)

/* No label, slice or Flow-ID. */
#define ABSENT UINT32_MAX

/* In a segment list, marks a place where the controller asks for an ELI/EL pair. */
#define SEGMENT_ELP (LABEL_MAX + 1)

enum ttl_model {
	TTL_UNIFORM,
	TTL_PIPE,
	TTL_SHORT_PIPE
};
enum tc_model {
	TC_PIPE,
	TC_UNIFORM
};

enum placement_strategy {
	PLACEMENT_INHERIT, /* a policy that follows the router */
	PLACEMENT_OPTIMAL,
	PLACEMENT_RFC8662,
	PLACEMENT_BOTTOM,
	PLACEMENT_NONE,
	PLACEMENT_BALANCED,
};

enum enlp {
	ENLP_NONE,
	ENLP_IPV4,
	ENLP_IPV6,
	ENLP_BOTH
};
enum flow_layer {
	FLOW_TRANSPORT,
	FLOW_SERVICE,
	FLOW_LAYER_COUNT
};

/* An SRGB or an SRLB: ranges of labels, which indexes count through in this order. */
struct label_block {
	size_t count;
	const struct label_range *ranges;
};

bool label_block_holds(const struct label_block *block, uint32_t label);

/* The label with this index, or ABSENT if the block is too small. */
uint32_t label_block_at(const struct label_block *block, uint32_t index);

/* An address of the router that belongs to no port. */
struct loopback_config {
	struct ip_prefix prefix; /* with host bits */
	uint32_t index;		 /* of its node SID, or ABSENT */
};

struct router_config {
	const char *name;
	uint32_t router_id; /* in host order; by default the lowest IPv4 loopback, or else 0 */
	size_t loopback_count;
	const struct loopback_config *loopbacks; /* in the order of their addresses */
	struct label_block srgb;
	struct label_block srlb;
	bool elc;
	uint8_t erld;
	uint8_t msd;
	bool has_hash_seed;
	uint32_t hash_seed;
	bool hash_payload;
	bool hash_ports; /* true; RFC 7325 section 2.4.5.2 wants a way to leave ports out */
	bool hash_tunnels;
	bool hash_flow_label;
	enum ttl_model ttl;
	enum tc_model tc;
	enum placement_strategy placement;
	uint32_t icmp_rate_pps;	 /* 1000; 0 sends no ICMP errors */
	uint32_t neighbor_age_s; /* 30 */
	struct {
		uint8_t bits; /* 0: off */
		uint8_t spi_bit;
	} slicing;
	struct {
		uint32_t period_ms; /* 0: off */
		uint8_t frld;
	} marking;
};

/* Ports with different `vlan`s may share a device. */
struct port_config {
	const char *device;
	const char *description; /* or NULL */
	const char *vrf;	 /* NULL for the global table */
	bool enabled;		 /* if not, its link counts as down */
	bool has_mac;		 /* if not, the device's own */
	struct mac_address mac;
	uint16_t mtu;
	bool mpls;
	bool flow_id_border; /* RFC 9714 section 8 */
	uint8_t vlan_count;  /* `vlan` is a number or [outer, inner] */
	uint16_t vlans[VLAN_TAGS_MAX];
	uint16_t qinq_type; /* the EtherType of the outer of two tags */
	bool pcp_from_tc;
	const char *tap_namespace; /* the network namespace of `tap`, or NULL for our own */
	const char *tap;	   /* the Linux interface that gets local traffic, or NULL */
	uint64_t rate_bps;	   /* the capacity that slices borrow from; 0 if not given */
	size_t address_count;
	const struct ip_prefix *addresses; /* with host bits */
};

struct bfd_config {
	bool enabled;
	uint8_t multiplier;
	uint32_t interval_ms;
};

/*
 * The live source also has next hops with neither `mac` nor `address`. They stand for a connected
 * subnet, where the neighbour is the packet's own destination.
 */
struct nexthop_config {
	const char *port;
	bool up;
	bool has_mac;
	bool has_address;
	struct mac_address mac;
	struct ip_address address;
	struct bfd_config bfd;
};

struct link_config {
	const char *to;
	uint32_t metric;
	uint32_t members; /* more than 1 for a bundle */
};

struct node_config {
	int8_t elc; /* true, false or UNKNOWN */
	int8_t flc;
	int16_t erld; /* or UNKNOWN */
	int16_t msd;
	int16_t frld;
	size_t srgb_count;
	const struct label_range *srgb;
	size_t link_count;
	const struct link_config *links;
};

/* A source may give only some fields of a SID, so even its type can be missing. */
enum sid_type {
	SID_UNTYPED,
	SID_NODE,
	SID_ADJACENCY,
	SID_BINDING
};

struct name_list {
	bool given; /* an empty list is not an absent one */
	size_t count;
	const char *const *names;
};

struct sid_config {
	enum sid_type type;
	const char *node; /* or NULL */
	struct name_list transit;
	struct name_list neighbors;
	int8_t balance; /* true, false or UNKNOWN */
	int8_t elc;
	int8_t flc;
};

struct path_config {
	const char *via;
	const char *neighbor; /* the node that `via` leads to, or NULL */
	uint32_t weight;      /* at least 1 */
	bool backup;
	uint8_t out_count; /* implicit null is already taken out */
	const uint32_t *out;
};

struct path_list {
	size_t count;
	const struct path_config *paths;
};

struct label_config {
	bool local;
	const char *vrf; /* where a local label's payload is routed; NULL for the global table */
	struct path_list paths;
};

/* A list that is empty, has weight 0 or exceeds the MSD is accepted, but invalid (RFC 9256 5.1). */
struct segment_list {
	size_t count; /* at most 255, markers included */
	const uint32_t *segments;
	uint32_t weight;
	struct name_list via;
};

/* RFC 9256 section 2.4, in wire order, so that memcmp() ranks two of them. */
struct originator {
	uint8_t asn[4];
	uint8_t address[IP_ADDRESS_SIZE];
};

struct candidate_config {
	uint32_t preference;
	uint8_t origin;
	struct originator originator;
	uint32_t discriminator;
	uint32_t bsid; /* these three are the policy's, unless the candidate gives its own */
	enum enlp enlp;
	bool drop_upon_invalid;
	size_t list_count;
	const struct segment_list *lists;
};

enum steering_kind {
	STEER_POLICY,
	STEER_COLOR,
	STEER_SEGMENTS,
	STEER_PATHS,
	STEER_ENDPOINTS,
	STEER_DROP,
	STEER_LOCAL, /* `"local": true`, live source only: an address of this router */
};

/* A BGP next hop, with the colors that choose a policy toward it (RFC 9256 section 8.4). */
struct endpoint_config {
	struct ip_address address;
	uint32_t color_only; /* see endpoint_color_only() */
	size_t color_count;
	const uint32_t *colors; /* highest first */
	uint32_t service_label; /* may be implicit null, or ABSENT */
	uint32_t rank;		/* it serves only while none of a lower rank can */
};

/* The CO bits of `colors[index]`: each color has its own two (RFC 9256 section 8.8.2). */
static inline unsigned int endpoint_color_only(const struct endpoint_config *endpoint, size_t index)
{
	return endpoint->color_only >> 2 * index & 3;
}

struct endpoint_list {
	size_t count;
	const struct endpoint_config *items; /* lowest rank first */
};

/*
 * Where a route sends its packets. Entries that steer alike share one object, so a million routes
 * into one policy are compiled once, and equal pointers mean equal steering.
 */
struct steering {
	enum steering_kind kind;
	uint64_t digest; /* of the content; the same on every run */
	union {
		const char *policy;
		struct {
			size_t color_count; /* `color` is a number or a list; highest first here */
			const uint32_t *colors;
			struct ip_address endpoint;
			uint32_t color_only; /* as in an endpoint_config */
		};
		struct segment_list segments;
		struct path_list paths;
		struct endpoint_list endpoints;
	};
};

/* The endpoint and colors of a STEER_COLOR. */
static inline struct endpoint_config steering_color_endpoint(const struct steering *steering)
{
	return (struct endpoint_config){steering->endpoint,
					steering->color_only,
					steering->color_count,
					steering->colors,
					ABSENT,
					0};
}

struct policy_config {
	const char *name;
	const struct steering *steering; /* that of a route which names this policy */
	uint32_t color;			 /* 0: none. A color needs an endpoint */
	bool has_endpoint;
	struct ip_address endpoint;
	uint32_t bsid;
	enum enlp enlp;
	bool drop_upon_invalid;
	enum placement_strategy placement;
	size_t candidate_count;
	const struct candidate_config *candidates;
};

/* `flow_id` is a number, or a list of two for one flow of each layer. */
struct traffic_marks {
	uint32_t slice;
	uint32_t flow_ids[FLOW_LAYER_COUNT]; /* as written; `flows` tells the layer of each */
};

struct route_config {
	const struct steering *steering;
	uint32_t service_label;
	struct traffic_marks marks;
};

/* A route's own marks; where it gives none, those of its VRF. `of_vrf` may be NULL. */
struct traffic_marks route_marks(const struct route_config *route,
				 const struct traffic_marks *of_vrf);

/* The types of RFC 4364 section 4.2, with their numbers. */
enum vpn_id_type {
	VPN_ID_AS2,
	VPN_ID_IPV4,
	VPN_ID_AS4,
};

/* A route distinguisher or a route target. It has no padding, so memcmp() compares two. */
struct vpn_id {
	enum vpn_id_type type;
	uint32_t administrator; /* an AS number, or an IPv4 address in host order */
	uint32_t number;
};

#define VPN_ID_TEXT_SIZE sizeof("255.255.255.255:4294967295")

/* "ASN:NUMBER" or "IPV4:NUMBER". The second returns `text`. */
bool vpn_id_parse(const char *text, struct vpn_id *id);
char *vpn_id_format(const struct vpn_id *id, char text[VPN_ID_TEXT_SIZE]);

struct vpn_id_list {
	size_t count;
	const struct vpn_id *ids;
};

struct vrf_config {
	const char *name;
	bool has_rd;
	struct vpn_id rd;
	struct vpn_id_list import;
	struct vpn_id_list export;
	uint32_t label; /* leads into the VRF */
	bool label_is_chosen;
	struct traffic_marks marks; /* for those of its routes that give none of their own */
};

struct slice_port_config {
	const char *port;
	uint64_t rate_bps;
	bool borrow; /* the rate is a guarantee, not a ceiling */
};

struct slice_config {
	size_t port_count;
	const struct slice_port_config *ports;
};

struct flow_config {
	bool edge_to_edge;
	enum flow_layer layer;
};

struct number_range {
	uint16_t low;
	uint16_t high;
};

/* A field that the rule leaves out covers everything. */
struct classifier_config {
	uint32_t priority;
	const char *port; /* or NULL */
	const char *vrf;  /* if NULL, the VRF of `port`, or else the global table */
	bool has_src;
	bool has_dst;
	struct ip_prefix src;
	struct ip_prefix dst;
	struct number_range protocol;
	struct number_range src_port;
	struct number_range dst_port;
	struct number_range dscp;
	const struct steering *steering; /* its `policy`, or NULL */
	struct traffic_marks marks;
};
