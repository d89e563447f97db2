#include "daemon/slowpath/address.h"

#include <netinet/in.h>

#include "snapshot/snapshot.h"

#define IPV4_LOOPBACK_NET 127
#define IPV4_MULTICAST_FIRST_NET 224

struct ip_address address_read(enum ip_family family, const uint8_t *bytes)
{
	struct ip_address address = {.family = family};

	memcpy(address.bytes, bytes, address_size(family));
	return address;
}

bool address_is_unspecified(const struct ip_address *address)
{
	return address_equal(address, &(struct ip_address){.family = address->family});
}

bool address_is_ipv6_link_local(const struct ip_address *address)
{
	return address->family == IP_V6 && address->bytes[0] == 0xfe &&
	       (address->bytes[1] & 0xc0) == 0x80;
}

bool address_is_unicast(const struct ip_address *address)
{
	uint8_t first = address->bytes[0];

	if (address->family == IP_V4)
		return first != 0 && first != IPV4_LOOPBACK_NET && first < IPV4_MULTICAST_FIRST_NET;
	return first != 0xff && !address_is_unspecified(address) &&
	       memcmp(address->bytes, &in6addr_loopback, IP_ADDRESS_SIZE) != 0;
}

struct ip_address ipv6_solicited_node(const struct ip_address *address)
{
	const uint8_t *bytes = address->bytes;

	return (struct ip_address){IP_V6,
				   {0xff, 0x02, [11] = 1, 0xff, bytes[13], bytes[14], bytes[15]}};
}

struct mac_address ipv6_group_mac(const struct ip_address *group)
{
	const uint8_t *bytes = group->bytes;

	return (struct mac_address){{0x33, 0x33, bytes[12], bytes[13], bytes[14], bytes[15]}};
}

bool subnet_broadcast(const struct ip_prefix *subnet, struct ip_address *broadcast)
{
	if (subnet->address.family != IP_V4 || subnet->length > 30)
		return false;
	*broadcast = subnet->address;
	for (unsigned int bit = subnet->length; bit < ip_family_bits(IP_V4); bit++)
		broadcast->bytes[bit / 8] |= 0x80 >> bit % 8;
	return true;
}

struct ip_address port_link_local(const struct port *port)
{
	return ip_link_local_of(&port->mac);
}

bool port_has_address(const struct port *port, const struct ip_address *address)
{
	struct ip_address link_local = port_link_local(port);

	for (size_t i = 0; i < port->address_count; i++)
		if (address_equal(&port->addresses[i].address, address))
			return true;
	return address_equal(&link_local, address);
}

static const struct ip_prefix *find_subnet(const struct port *port,
					   const struct ip_address *address)
{
	for (size_t i = 0; i < port->address_count; i++) {
		const struct ip_prefix *own = &port->addresses[i];
		struct ip_prefix subnet = ip_prefix_of(&own->address, own->length);

		if (ip_prefix_contains(&subnet, address))
			return own;
	}
	return NULL;
}

bool port_is_on_link(const struct port *port, const struct ip_address *address)
{
	return address_is_ipv6_link_local(address) || find_subnet(port, address) != NULL;
}

bool port_source_for(const struct port *port, const struct ip_address *peer,
		     struct ip_address *source)
{
	const struct ip_prefix *own = find_subnet(port, peer);

	if (own == NULL && address_is_ipv6_link_local(peer)) {
		*source = port_link_local(port);
		return true;
	}
	for (size_t i = 0; own == NULL && i < port->address_count; i++)
		if (port->addresses[i].address.family == peer->family &&
		    !address_is_ipv6_link_local(&port->addresses[i].address))
			own = &port->addresses[i];
	if (own != NULL)
		*source = own->address;
	return own != NULL;
}

bool ports_have_loopback(const struct port_table *ports, const struct ip_address *address)
{
	for (size_t i = 0; i < ports->loopback_count; i++)
		if (address_equal(&ports->loopbacks[i], address))
			return true;
	return false;
}

const struct ip_address *ports_first_loopback(const struct port_table *ports, enum ip_family family)
{
	for (size_t i = 0; i < ports->loopback_count; i++)
		if (ports->loopbacks[i].family == family)
			return &ports->loopbacks[i];
	return NULL;
}

unsigned int ports_find_home(const struct port_table *ports, unsigned int arrival, unsigned int vrf,
			     const struct ip_address *near)
{
	unsigned int found = NO_PORT;

	if (ports->ports[arrival].vrf == vrf)
		return arrival;
	for (unsigned int i = 0; i < ports->count; i++)
		if (ports->ports[i].vrf == vrf &&
		    (found == NO_PORT || find_subnet(&ports->ports[i], near) != NULL))
			found = i;
	return found;
}

bool ports_source_for(const struct port_table *ports, unsigned int port,
		      const struct ip_address *peer, struct ip_address *source)
{
	unsigned int vrf = ports->ports[port].vrf;
	const struct ip_address *loopback = ports_first_loopback(ports, peer->family);

	if (port_source_for(&ports->ports[port], peer, source))
		return true;
	if (vrf == VRF_GLOBAL && loopback != NULL) {
		*source = *loopback;
		return true;
	}
	for (unsigned int i = 0; i < ports->count; i++)
		if (ports->ports[i].vrf == vrf && port_source_for(&ports->ports[i], peer, source))
			return true;
	return false;
}

unsigned int ports_find_owner(const struct port_table *ports, unsigned int port,
			      const struct ip_address *address)
{
	unsigned int vrf = ports->ports[port].vrf;

	if (port_has_address(&ports->ports[port], address))
		return port;
	for (unsigned int i = 0; i < ports->count && !address_is_ipv6_link_local(address); i++)
		if (ports->ports[i].vrf == vrf && port_has_address(&ports->ports[i], address))
			return i;
	return vrf == VRF_GLOBAL && ports_have_loopback(ports, address) ? port : NO_PORT;
}

bool ports_have_broadcast(const struct port_table *ports, unsigned int port,
			  const struct ip_address *address)
{
	struct ip_address broadcast;

	for (const struct port *other = ports->ports; other < ports->ports + ports->count; other++)
		for (size_t i = 0; other->vrf == ports->ports[port].vrf && i < other->address_count;
		     i++)
			if (subnet_broadcast(&other->addresses[i], &broadcast) &&
			    address_equal(&broadcast, address))
				return true;
	return false;
}
