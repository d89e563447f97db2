/* Kinds of IP address, and which addresses and subnets belong to which port. */
#pragma once

#include <string.h>

#include "snapshot/ports.h"

static inline size_t address_size(enum ip_family family)
{
	return ip_family_bits(family) / 8;
}

static inline bool address_equal(const struct ip_address *a, const struct ip_address *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static inline bool mac_is_group(const uint8_t *mac)
{
	return (mac[0] & 1) != 0;
}

struct ip_address address_read(enum ip_family family, const uint8_t *bytes);
bool address_is_unspecified(const struct ip_address *address);
bool address_is_ipv6_link_local(const struct ip_address *address);

/* Not unspecified, loopback, multicast, broadcast or reserved (RFC 1812 section 5.3.7). */
bool address_is_unicast(const struct ip_address *address);

/* The broadcast address of an IPv4 subnet, if it has one (RFC 3021). */
bool subnet_broadcast(const struct ip_prefix *subnet, struct ip_address *broadcast);

/* Every port has the IPv6 link-local address that follows from its MAC (RFC 4291 appendix A). */
struct ip_address port_link_local(const struct port *port);

bool port_has_address(const struct port *port, const struct ip_address *address);
bool port_is_on_link(const struct port *port, const struct ip_address *address);

/* The address from which `port` talks to `peer`; false if it has none that would do. */
bool port_source_for(const struct port *port, const struct ip_address *peer,
		     struct ip_address *source);

/* The port that has `address`, or -1. A link-local address counts only on the port of `arrival`. */
int ports_find_owner(const struct port_table *ports, unsigned int arrival,
		     const struct ip_address *address);

bool ports_have_broadcast(const struct port_table *ports, const struct ip_address *address);
