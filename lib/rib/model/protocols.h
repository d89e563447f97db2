/* The sections that tell elsr-feed which routing protocols to run. elsrd only checks and keeps
 * them. */
#pragma once

#include "rib/model/config.h"

/* ISO 10589 section 7.1.1: a NET is an area address, a system ID and a selector of 0. */
#define NET_AREA_SIZE_MAX 13
#define NET_SYSTEM_ID_SIZE 6

#define BGP_PEERS_MAX 1024

/* A port on which an IGP runs. */
struct igp_port_config {
	const char *port;
	bool point_to_point;
	bool passive; /* its prefixes are advertised, but it sends no hellos */
	uint32_t metric;
	uint16_t hello_s;
	uint16_t dead_s;
	uint32_t area; /* OSPF only, in host order */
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
	struct igp_port_list ports;
};

/* `ospfv2` or `ospfv3`. */
struct ospf_config {
	struct igp_port_list ports;
};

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
	uint32_t as; /* the router's own, unless it is given */
	uint16_t port;
	bool has_local;
	struct ip_address local;
	bool passive;
	unsigned int families; /* a bit for each enum peer_family */
};

struct bgp_config {
	uint32_t as;
	size_t peer_count;
	const struct bgp_peer_config *peers; /* in the order of their addresses */
};
