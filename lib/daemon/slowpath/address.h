/* Kinds of IP address, and which addresses and subnets belong to which port. */
#pragma once

#include <string.h>

#include "snapshot/ports.h"

#define NO_PORT UINT8_MAX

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

/* The group that neighbour solicitations for `address` go to (RFC 4291 section 2.7.1). */
struct ip_address ipv6_solicited_node(const struct ip_address *address);

/* RFC 2464 section 7. */
struct mac_address ipv6_group_mac(const struct ip_address *group);

/* The broadcast address of an IPv4 subnet, if it has one (RFC 3021). */
bool subnet_broadcast(const struct ip_prefix *subnet, struct ip_address *broadcast);

/* Every port has the IPv6 link-local address that follows from its MAC (RFC 4291 appendix A). */
struct ip_address port_link_local(const struct port *port);

bool port_has_address(const struct port *port, const struct ip_address *address);
bool port_is_on_link(const struct port *port, const struct ip_address *address);

/* The address from which `port` talks to `peer`; false if it has none that would do. */
bool port_source_for(const struct port *port, const struct ip_address *peer,
		     struct ip_address *source);

bool ports_have_loopback(const struct port_table *ports, const struct ip_address *address);

/* NULL if the router has none of the family. */
const struct ip_address *ports_first_loopback(const struct port_table *ports,
					      enum ip_family family);

/* A port of `vrf`: `arrival` if it is one, or else by preference one on `near`'s link; or NO_PORT.
 */
unsigned int ports_find_home(const struct port_table *ports, unsigned int arrival, unsigned int vrf,
			     const struct ip_address *near);

/* --- These look only at the VRF of `port`. The loopbacks are in the global table. --- */

/* Like port_source_for(), but a port without an address borrows one (RFC 1812 section 4.3.2.4). */
bool ports_source_for(const struct port_table *ports, unsigned int port,
		      const struct ip_address *peer, struct ip_address *source);

/* The port that has `address`, or NO_PORT. Loopbacks and link-local addresses count for `port`. */
unsigned int ports_find_owner(const struct port_table *ports, unsigned int port,
			      const struct ip_address *address);

bool ports_have_broadcast(const struct port_table *ports, unsigned int port,
			  const struct ip_address *address);
