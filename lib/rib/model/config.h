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
#define SLID_BITS_MAX 16
#define SLID_MAX ((1 << SLID_BITS_MAX) - 1)

/* For capabilities and depths of other routers. Unknown is not zero (RFC 9088 section 4). */
#define UNKNOWN (-1)

/* No label, slice or Flow-ID. */
#define ABSENT UINT32_MAX

/* Stands among the segments of a list where a controller wants a pair. */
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

struct router_config {
	const char *name;
	bool elc;
	uint8_t erld;
	uint8_t msd;
	bool has_hash_seed;
	uint32_t hash_seed;
	bool hash_payload;
	bool hash_ports; /* true; RFC 7325 section 2.4.5.2 wants a way to leave ports out */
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
	bool has_mac; /* if not, the device's own */
	struct mac_address mac;
	uint16_t mtu;
	bool mpls;
	bool flow_id_border; /* RFC 9714 section 8 */
	uint8_t vlan_count;  /* `vlan` is a number or [outer, inner] */
	uint16_t vlans[VLAN_TAGS_MAX];
	const char *tap;   /* the Linux interface that gets local traffic, or NULL */
	uint64_t rate_bps; /* the capacity that slices borrow from; 0 if not given */
	size_t address_count;
	const struct ip_prefix *addresses; /* with host bits */
};

/* With neither `mac` nor `address` (live source only), the packet's destination is the neighbour.
 */
struct nexthop_config {
	const char *port;
	bool up;
	bool has_mac;
	bool has_address;
	struct mac_address mac;
	struct ip_address address;
};

struct link_config {
	const char *to;
	uint32_t metric;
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
	uint32_t weight; /* at least 1 */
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
	struct path_list paths;
};

/* An empty list, a weight of 0 and a list over the MSD are states, not errors (RFC 9256 5.1). */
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
	uint32_t bsid; /* these three already fall back on the policy's */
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
	STEER_DROP,
	STEER_LOCAL, /* `"local": true`, live source only: an address of this router */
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
			uint8_t color_only; /* the CO bits of RFC 9256 section 8.8.1; 0 */
		};
		struct segment_list segments;
		struct path_list paths;
	};
};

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
