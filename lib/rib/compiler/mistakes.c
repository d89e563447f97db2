#include "rib/compiler/mistakes.h"

#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include "net/link_local.h"
#include "rib/model/route_key.h"
#include "json/read.h"

#define RIVALS_MAX 1024

struct review {
	const struct model *model;
	struct warnings *warnings;
	const struct model_change *change;
};

static PRINTF_LIKE(3, 4) void warn(const struct review *review, const char *field,
				   const char *format, ...)
{
	struct error text;
	va_list args;

	va_start(args, format);
	error_vset(&text, 0, format, args);
	va_end(args);
	table_entry_pointer(review->change->table, review->change->key, text.path,
			    sizeof(text.path));
	json_pointer_append(text.path, sizeof(text.path), field);
	warnings_add(review->warnings, text.path, text.message);
}

static bool same_address(const struct ip_address *a, const struct ip_address *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static bool is_host_prefix(const struct ip_prefix *prefix)
{
	return prefix->length == ip_family_bits(prefix->address.family);
}

/* What an IPv4 address is in its subnet if it cannot be a host's (RFC 1122 3.2.1.3, RFC 3021). */
static const char *reserved_role(const struct ip_address *address, unsigned int length)
{
	uint32_t address_be;

	if (address->family != IP_V4 || length >= 31)
		return NULL;
	memcpy(&address_be, address->bytes, sizeof(address_be));

	uint32_t host_bits = UINT32_MAX >> length;
	uint32_t host = ntohl(address_be) & host_bits;

	return host == 0 ? "network" : host == host_bits ? "broadcast" : NULL;
}

/* --- Ports --- */

/* A host address may repeat: that is how an unnumbered port borrows one. */
static void compare_addresses(const struct review *review, const struct ip_prefix *own,
			      const struct ip_prefix *other, const char *other_port)
{
	char text[IP_TEXT_SIZE];

	if (is_host_prefix(own) || is_host_prefix(other) || ip_address_is_link_local(&own->address))
		return;
	if (same_address(&own->address, &other->address))
		warn(review, "addresses", "port \"%s\" has the address %s too", other_port,
		     ip_address_format(&own->address, text));
	else if (own->length == other->length && ip_prefix_contains(own, &other->address))
		warn(review, "addresses",
		     "port \"%s\" is in the subnet of %s too, and only one port gets its route",
		     other_port, ip_prefix_format(own, text));
}

static void compare_ports(void *context, struct key key, const void *entry)
{
	const struct review *review = context;
	const struct port_config *port = review->change->after;
	const struct port_config *other = entry;

	if (other == port || !port->enabled || !other->enabled ||
	    !vrf_is_same(port->vrf, other->vrf))
		return;
	for (size_t i = 0; i < port->address_count; i++)
		for (size_t j = 0; j < other->address_count; j++)
			compare_addresses(review, &port->addresses[i], &other->addresses[j],
					  key.bytes);
}

static void review_port(struct review *review, const struct port_config *port)
{
	char text[IP_TEXT_SIZE];

	for (size_t i = 0; i < port->address_count; i++) {
		const struct ip_prefix *prefix = &port->addresses[i];
		const char *role = reserved_role(&prefix->address, prefix->length);

		if (role != NULL)
			warn(review, "addresses",
			     "%s is the %s address of its subnet, not a host's",
			     ip_prefix_format(prefix, text), role);
		if (prefix->address.family == IP_V4 && prefix->address.bytes[0] == IN_LOOPBACKNET)
			warn(review, "addresses",
			     "%s is a loopback address, which no neighbour can send to",
			     ip_prefix_format(prefix, text));
		if (prefix->address.family == IP_V6 && port->mtu < IPV6_MTU_MIN)
			warn(review, "mtu", "IPv6 needs an MTU of at least %d", IPV6_MTU_MIN);
	}
	model_visit(review->model, TABLE_PORTS, compare_ports, review);
}

/* --- Next hops --- */

struct subnet_search {
	const struct ip_address *address;
	const char *vrf;
	const char *port; /* found: one whose subnet holds the address */
};

static const struct ip_prefix *subnet_of(const struct port_config *port,
					 const struct ip_address *address)
{
	for (size_t i = 0; i < port->address_count; i++)
		if (ip_prefix_contains(&port->addresses[i], address))
			return &port->addresses[i];
	return NULL;
}

static void find_subnet(void *context, struct key key, const void *entry)
{
	struct subnet_search *search = context;
	const struct port_config *port = entry;

	if (vrf_is_same(port->vrf, search->vrf) && subnet_of(port, search->address) != NULL)
		search->port = key.bytes;
}

static bool is_numbered(const struct port_config *port, enum ip_family family)
{
	for (size_t i = 0; i < port->address_count; i++)
		if (port->addresses[i].address.family == family &&
		    !is_host_prefix(&port->addresses[i]))
			return true;
	return false;
}

static void review_nexthop_address(const struct review *review,
				   const struct nexthop_config *nexthop,
				   const struct port_config *port)
{
	const struct ip_address *address = &nexthop->address;
	const struct ip_prefix *subnet = subnet_of(port, address);
	struct subnet_search search = {address, port->vrf, NULL};
	char text[IP_TEXT_SIZE];

	ip_address_format(address, text);
	for (size_t i = 0; i < port->address_count; i++)
		if (same_address(&port->addresses[i].address, address))
			warn(review, "address",
			     "%s is the router's own address; give the neighbour's", text);
	if (subnet != NULL && reserved_role(address, subnet->length) != NULL)
		warn(review, "address", "%s is the %s address of its subnet, not a host's", text,
		     reserved_role(address, subnet->length));
	if (subnet != NULL || ip_address_is_link_local(address))
		return;
	model_visit(review->model, TABLE_PORTS, find_subnet, &search);
	if (search.port != NULL)
		warn(review, "port", "%s is in the subnet of port \"%s\", not of \"%s\"", text,
		     search.port, nexthop->port);
	else if (is_numbered(port, address->family))
		warn(review, "address", "%s is in no subnet of port \"%s\"", text, nexthop->port);
}

static void review_nexthop(const struct review *review, const struct nexthop_config *nexthop)
{
	static const struct mac_address zero;
	const struct port_config *port =
		model_find(review->model, TABLE_PORTS, KEY_OF_NAME(nexthop->port));

	if (!nexthop->has_mac)
		review_nexthop_address(review, nexthop, port);
	else if (memcmp(&nexthop->mac, &zero, sizeof(zero)) == 0)
		warn(review, "mac",
		     "no neighbour has a MAC of all zeros; leave it out to resolve \"address\"");
}

/* --- Classifiers --- */

static bool range_holds(struct number_range range, unsigned int number)
{
	return range.low <= number && number <= range.high;
}

static void review_classifier(const struct review *review, const struct classifier_config *rule)
{
	static const uint8_t with_ports[] = {IPPROTO_TCP, IPPROTO_UDP, IPPROTO_SCTP, IPPROTO_DCCP,
					     IPPROTO_UDPLITE};
	bool has_ports = false;

	for (size_t i = 0; i < ARRAY_SIZE(with_ports); i++)
		has_ports |= range_holds(rule->protocol, with_ports[i]);
	if (!has_ports && rule->protocol.low == rule->protocol.high &&
	    (rule->src_port.low > 0 || rule->dst_port.low > 0))
		warn(review, "match", "protocol %u has no ports, so nothing matches",
		     rule->protocol.low);
}

static bool is_static(const struct model *model, const struct model_change *change)
{
	return strcmp(model_source_of(model, change->table, change->key), SOURCE_STATIC) == 0;
}

/* Each such policy is planned against all of the others, so the cost grows as their square. */
static void review_rivals(const struct review *review, const struct policy_config *policy)
{
	struct color_endpoint both = {policy->color, policy->endpoint};

	if (model_count_policies(review->model, POLICIES_BY_COLOR_ENDPOINT, KEY_OF(both)) >
	    RIVALS_MAX)
		warn(review, "color",
		     "more than %d policies have this color and endpoint, which makes changes slow",
		     RIVALS_MAX);
	for (size_t i = 0; i <= policy->candidate_count; i++) {
		uint32_t bsid =
			i < policy->candidate_count ? policy->candidates[i].bsid : policy->bsid;

		if (model_count_policies(review->model, POLICIES_BY_BSID, KEY_OF(bsid)) >
		    RIVALS_MAX)
			warn(review, "bsid",
			     "more than %d policies ask for the BSID %u, which makes changes slow",
			     RIVALS_MAX, bsid);
	}
}

void mistakes_review(const struct model *model, const struct model_changes *changes,
		     struct warnings *warnings)
{
	for (size_t i = 0; i < changes->count; i++) {
		const struct model_change *change = &changes->items[i];
		struct review review = {model, warnings, change};

		if (change->after == NULL)
			continue;
		if (change->table == TABLE_PORTS)
			review_port(&review, change->after);
		else if (change->table == TABLE_NEXTHOPS && is_static(model, change))
			review_nexthop(&review, change->after);
		else if (change->table == TABLE_POLICIES)
			review_rivals(&review, change->after);
		else if (change->table == TABLE_CLASSIFIERS)
			review_classifier(&review, change->after);
	}
}
