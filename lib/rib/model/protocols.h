/* The sections that tell elsr-feed which routing protocols to run. elsrd only checks and keeps
 * them. */
#pragma once

#include "rib/model/config.h"

/* ISO 10589 section 7.1.1: a NET is an area address, a system ID and a selector of 0. */
#define NET_AREA_SIZE_MAX 13
#define NET_SYSTEM_ID_SIZE 6

/* ISO 10589 section 7.5: every router takes LSPs of this size, and MaxAge is this long. */
#define ISIS_LSP_MTU_MAX 1492
#define ISIS_LSP_LIFETIME_DEFAULT_S 1200

#define BGP_PEERS_MAX 1024

#define IGP_KEYS_MAX 16
#define REDISTRIBUTE_PREFIXES_MAX 1024

enum key_algorithm {
	KEY_KEYED_MD5, /* OSPFv2 only */
	KEY_HMAC_MD5,  /* IS-IS only */
	KEY_HMAC_SHA_1,
	KEY_HMAC_SHA_224,
	KEY_HMAC_SHA_256,
	KEY_HMAC_SHA_384,
	KEY_HMAC_SHA_512,
	KEY_ALGORITHM_COUNT,
};

struct igp_key_config {
	uint16_t id;
	enum key_algorithm algorithm;
	const char *key_file;
};

/* The first key signs, and all are accepted. With none, there is no authentication. */
struct igp_key_list {
	size_t count;
	const struct igp_key_config *keys;
};

enum redistribute_source {
	REDISTRIBUTE_ISIS,
	REDISTRIBUTE_OSPFV2,
	REDISTRIBUTE_OSPFV3,
	REDISTRIBUTE_SOURCE_COUNT,
};

/* Which routes of another IGP to advertise, and how. */
struct redistribution {
	bool enabled;
	bool external;	     /* also those that are external in that IGP */
	bool is_type_1;	     /* into OSPF only */
	uint32_t metric;     /* ABSENT keeps the route's own */
	uint32_t tag;	     /* into OSPF only */
	size_t prefix_count; /* if not 0, only routes within these */
	const struct ip_prefix *prefixes;
};

/* The keys that every IGP's section has. */
struct igp_common {
	struct igp_key_list keys; /* for ports that give none, and for IS-IS LSPs and SNPs */
	bool overload;		  /* take no transit traffic */
	bool ti_lfa;
	bool linux_routes;
	struct redistribution redistribute[REDISTRIBUTE_SOURCE_COUNT];
};

/* A port on which an IGP runs. */
struct igp_port_config {
	const char *port;
	bool point_to_point;
	bool passive; /* its prefixes are advertised, but it sends no hellos */
	uint32_t metric;
	uint16_t hello_s;
	uint16_t dead_s;
	uint16_t retransmit_s;
	uint8_t priority; /* to become the DR or the DIS */
	struct igp_key_list keys;
	uint32_t area;	/* OSPF only, in host order */
	uint8_t levels; /* IS-IS only: an enum isis_levels, or 0 for those of the router */
	struct bfd_config bfd;
};

struct igp_port_list {
	size_t count;
	const struct igp_port_config *ports; /* in the order of their names */
};

/* A bit for each level, as in the circuit type of a hello. */
enum isis_levels {
	ISIS_LEVELS_1 = 1,
	ISIS_LEVELS_2 = 2,
	ISIS_LEVELS_BOTH = 3,
};

struct isis_config {
	uint8_t area_size;
	uint8_t area[NET_AREA_SIZE_MAX];
	uint8_t system_id[NET_SYSTEM_ID_SIZE];
	enum isis_levels levels;
	bool ipv6_topology; /* IPv6 has a topology of its own (RFC 5120) */
	bool hello_padding;
	bool purge_originator; /* signed purges name this router too (RFC 6233) */
	bool has_area_keys;    /* level 1 LSPs and SNPs have these in place of `common.keys` */
	struct igp_key_list area_keys;
	uint16_t lsp_mtu;
	uint16_t lsp_lifetime_s;
	size_t leak_count; /* level 2 routes within these are advertised in level 1 */
	const struct ip_prefix *leaks;
	struct igp_common common;
	struct igp_port_list ports;
};

enum area_type {
	AREA_NORMAL,
	AREA_STUB,
	AREA_NSSA,
};

struct ospf_area_config {
	uint32_t id;
	enum area_type type;
	bool no_summaries;	 /* a border router gives it only the default route */
	bool always_translates;	 /* as a border router of an NSSA, without an election */
	uint32_t default_metric; /* of that default route */
};

/* `ospfv2` or `ospfv3`. */
#define OSPF_MAX_LSAS_DEFAULT 250000

struct ospf_config {
	struct igp_common common;
	struct igp_port_list ports;
	uint32_t loopback_area;
	uint32_t max_lsas; /* in all areas together */
	size_t area_count;
	const struct ospf_area_config *areas;
};

/* An area that `areas` does not list is a normal one. */
struct ospf_area_config ospf_area_config(const struct ospf_config *ospf, uint32_t id);

enum peer_family {
	PEER_FAMILY_IPV4,
	PEER_FAMILY_IPV6,
	PEER_FAMILY_IPV4_LABELED,
	PEER_FAMILY_IPV6_LABELED,
	PEER_FAMILY_VPNV4,
	PEER_FAMILY_VPNV6,
	PEER_FAMILY_LINK_STATE,
	PEER_FAMILY_SR_POLICY,
	PEER_FAMILY_COUNT,
};

struct bgp_peer_config {
	struct ip_address address;
	uint32_t as;   /* the router's own, unless it is given */
	uint16_t port; /* 0 if it is not given */
	bool has_local;
	struct ip_address local;
	bool passive;
	unsigned int families; /* a bit for each enum peer_family */
	bool enabled;
	int32_t hold_s;	      /* UNKNOWN if it is not given */
	uint8_t gtsm_hops;    /* RFC 5082; 0 for any distance */
	const char *key_file; /* RFC 2385; or NULL */
	uint32_t max_prefixes;
};

struct bgp_config {
	uint32_t as;
	uint8_t max_paths; /* that share a route's traffic */
	size_t peer_count;
	const struct bgp_peer_config *peers; /* in the order of their addresses */
};
