#include "feed/export/nexthops.h"

#include <bsd/string.h>
#include <stdio.h>

/* Leaves room in a name for what is put before or after the neighbour's. */
#define NEIGHBOR_NAME "%.180s"

/* elsrd takes no other, and would refuse with it every entry that names the next hop. */
static bool is_unicast(const struct ip_address *address)
{
	return address_is_set(address) &&
	       address->bytes[0] < (address->family == IP_V4 ? 224 : 0xff);
}

static struct nexthop locate(const struct hop *hop, const struct far_end *end)
{
	struct nexthop nexthop = {.hop = hop, .end = *end, .address = end->address};

	if (is_unicast(&nexthop.address))
		return nexthop;

	/* As on an unnumbered link. */
	nexthop.address_is_guess = true;
	nexthop.address = hop->neighbor->router_ids[IP_V4];
	if (!address_is_set(&nexthop.address) && hop->neighbor->id.size == OSPF_ROUTER_ID_SIZE)
		memcpy(nexthop.address.bytes, hop->neighbor->id.bytes, OSPF_ROUTER_ID_SIZE);
	if (!is_unicast(&nexthop.address))
		nexthop.address = (struct ip_address){0};
	return nexthop;
}

void nexthops_collect(struct nexthops *nexthops, const struct routing *routing)
{
	VECTOR_FOREACH (tree, routing->trees) {
		struct far_end *ends = far_ends_find(tree);

		for (size_t i = 0; ends != NULL && i < tree->hops.count; i++)
			VECTOR_PUSH(nexthops->all, locate(&tree->hops.items[i], &ends[i]));
		free(ends);
	}
}

/* The metric at which `vertex` advertises exactly this subnet, or UINT64_MAX. */
static uint64_t metric_of_subnet(const struct vertex *vertex, const struct ip_prefix *subnet)
{
	uint64_t best = UINT64_MAX;

	VECTOR_FOREACH (advert, vertex->adverts)
		VECTOR_FOREACH (prefix, (*advert)->prefixes)
			if (prefix_is_link_subnet(prefix) && prefix->metric < best &&
			    memcmp(&prefix->ip, subnet, sizeof(*subnet)) == 0)
				best = prefix->metric;
	return best;
}

/* How sure it is that a port with this address leads to the next hop; 0 is certain. */
static uint64_t doubt_about(const struct ip_prefix *own, const struct nexthop *nexthop)
{
	const struct hop *hop = nexthop->hop;
	struct ip_prefix subnet = ip_prefix_of(&own->address, own->length);
	bool has_own_subnet =
		!nexthop->address_is_guess && !address_is_link_local(&nexthop->address);

	if (address_is_link_local(&own->address))
		return UINT64_MAX;
	if (address_equal(&own->address, &hop->out->link->local) ||
	    (has_own_subnet && ip_prefix_contains(&subnet, &nexthop->address)) ||
	    (subnet.length > 0 && memcmp(&nexthop->end.subnet, &subnet, sizeof(subnet)) == 0))
		return 0;
	if (has_own_subnet && own->address.family == nexthop->address.family)
		return UINT64_MAX;

	/* The neighbour's subnets cannot say on which of its links a link-local address is. */
	if (nexthop->end.is_parallel && address_is_link_local(&nexthop->address))
		return hop->out->to != hop->neighbor ? metric_of_subnet(hop->out->to, &subnet)
						     : UINT64_MAX;

	uint64_t by_lan = metric_of_subnet(hop->out->to, &subnet);
	uint64_t by_neighbor = metric_of_subnet(hop->neighbor, &subnet);

	return by_lan < by_neighbor ? by_lan : by_neighbor;
}

static const struct local_port *find_port(const struct local_config *local,
					  const struct nexthop *nexthop)
{
	const struct local_port *best = NULL;
	const struct local_port *labelled = NULL;
	uint64_t least_doubt = UINT64_MAX;
	size_t labelled_count = 0;

	VECTOR_FOREACH (port, local->ports) {
		VECTOR_FOREACH (address, port->addresses) {
			uint64_t doubt = doubt_about(address, nexthop);

			if (doubt < least_doubt) {
				least_doubt = doubt;
				best = port;
			}
		}
		labelled_count += port->mpls;
		labelled = port->mpls ? port : labelled;
	}
	if (best == NULL && labelled_count == 1 &&
	    (labelled->addresses.count == 0 || address_is_link_local(&nexthop->address)))
		return labelled;
	return best;
}

/* Whether an entry with the neighbour's name may stand for this link, of several to it. */
static bool shares_port(const struct local_config *local, const struct local_nexthop *known,
			const struct nexthop *nexthop)
{
	const struct local_port *port = find_port(local, nexthop);

	return port == NULL || strcmp(port->name, known->port) == 0;
}

/* The static entry that names the link, or has its address, or else names the neighbour. */
static const struct local_nexthop *find_static(const struct local_config *local,
					       const struct nexthop *nexthop, const char *long_name)
{
	const struct ip_address *address = &nexthop->address;
	const struct local_nexthop *by_address = NULL;
	const struct local_nexthop *by_neighbor = NULL;

	VECTOR_FOREACH (known, local->nexthops) {
		if (strcmp(known->name, long_name) == 0)
			return known;
		if (by_address == NULL && address_is_set(address) &&
		    !address_is_link_local(address) && address_equal(&known->address, address))
			by_address = known;
		if (strcmp(known->name, nexthop->hop->neighbor->name) == 0 &&
		    (!nexthop->end.is_parallel || shares_port(local, known, nexthop)))
			by_neighbor = known;
	}
	return by_address != NULL ? by_address : by_neighbor;
}

/*
 * "NEIGHBOR@ADDRESS". Link-local addresses and router IDs may repeat, so they are followed by the
 * interface's ID, or else by this router's address or subnet on the link.
 */
static void format_long_name(const struct nexthop *nexthop, char name[NODE_NAME_SIZE])
{
	const struct link *link = nexthop->hop->out->link;
	const struct ip_address *near =
		address_is_set(&link->local) ? &link->local : &nexthop->end.subnet.address;
	char address[IP_TEXT_SIZE];
	int length =
		snprintf(name, NODE_NAME_SIZE, NEIGHBOR_NAME "@%s", nexthop->hop->neighbor->name,
			 ip_address_format(&nexthop->address, address));

	if (!nexthop->address_is_guess && !address_is_link_local(&nexthop->address))
		return;
	if (link->local_interface != 0)
		snprintf(name + length, NODE_NAME_SIZE - length, "%%%u", link->local_interface);
	else if (nexthop->end.is_parallel && address_is_set(near))
		snprintf(name + length, NODE_NAME_SIZE - length, "%%%s",
			 ip_address_format(near, address));
}

static bool has_parallel(const struct nexthops *nexthops, const struct nexthop *nexthop,
			 const char *long_name)
{
	char other_name[NODE_NAME_SIZE];

	VECTOR_FOREACH (other, nexthops->all) {
		if (strcmp(other->hop->neighbor->name, nexthop->hop->neighbor->name) != 0)
			continue;
		format_long_name(other, other_name);
		if (strcmp(other_name, long_name) != 0)
			return true;
	}
	return false;
}

static bool add_entry(const struct table_builder *builder, const struct nexthop *nexthop,
		      const char *name)
{
	const struct local_port *port =
		builder->local != NULL ? find_port(builder->local, nexthop) : NULL;
	struct pdu_log *log = builder->topology->log;
	char address[IP_TEXT_SIZE];
	char stand_in[NODE_NAME_SIZE + 8];

	ip_address_format(&nexthop->address, address);
	if (!address_is_set(&nexthop->address) || (builder->local != NULL && port == NULL)) {
		pdu_log_warning(
			log,
			"next hop %s is not used: %s%s; a static entry of that name in `nexthops` would settle it",
			name,
			address_is_set(&nexthop->address) ? "no port leads to "
							  : "its address is unknown",
			address_is_set(&nexthop->address) ? address : "");
		return false;
	}
	if (nexthop->address_is_guess)
		pdu_log_warning(
			log,
			"next hop %s: its address on the link is unknown; using its router ID, %s",
			name, address);
	if (port == NULL)
		pdu_log_warning(log, "the ports of next hops, to-NEIGHBOUR, are stand-ins; "
				     "--config FILE gives this router's real ones");

	struct json_writer *w = document_begin(builder->document);

	snprintf(stand_in, sizeof(stand_in), "to-%.250s", name);
	json_write_string(w, "port", port != NULL ? port->name : stand_in);
	json_write_string(w, "address", address);
	document_end(builder->document, FEED_NEXTHOPS, "%s", name);
	return true;
}

/*
 * elsrd keeps a next hop for as long as an entry names it. This one lets the operator remove the
 * static one, and does what the feed would have done without it, until the tables are built again.
 */
static void add_backing(const struct table_builder *builder, const struct nexthop *nexthop,
			const struct local_nexthop *known)
{
	const struct local_port *port = find_port(builder->local, nexthop);
	bool is_usable = port != NULL && address_is_set(&nexthop->address);
	const struct ip_address *address = is_usable ? &nexthop->address : &known->address;
	struct json_writer *w = document_begin(builder->document);
	char text[IP_TEXT_SIZE];

	json_write_string(w, "port", is_usable ? port->name : known->port);
	if (address_is_set(address))
		json_write_string(w, "address", ip_address_format(address, text));
	else
		json_write_string(w, "mac", mac_format(&known->mac, text));
	if (!is_usable)
		json_write_bool(w, "up", false);
	document_end(builder->document, FEED_NEXTHOPS, "%s", known->name);
}

void nexthops_add(struct nexthops *nexthops, const struct table_builder *builder)
{
	VECTOR_FOREACH (nexthop, nexthops->all) {
		const char *neighbor = nexthop->hop->neighbor->name;
		char long_name[NODE_NAME_SIZE];

		format_long_name(nexthop, long_name);

		const struct local_nexthop *known =
			builder->local != NULL ? find_static(builder->local, nexthop, long_name)
					       : NULL;
		const char *name = known != NULL ? known->name : NULL;

		if (nexthop->end.is_by_order)
			pdu_log_warning(builder->topology->log,
					"nothing tells the parallel links to %s apart; "
					"they are taken to be in the order of their subnets",
					neighbor);
		if (known == NULL) {
			name = has_parallel(nexthops, nexthop, long_name) ? long_name : neighbor;
			if (!add_entry(builder, nexthop, name))
				continue;
		} else if (builder->backs_static) {
			add_backing(builder, nexthop, known);
		}
		strlcpy(nexthop->name, name, sizeof(nexthop->name));
	}
}

const char *nexthops_name(const struct nexthops *nexthops, const struct hop *hop)
{
	VECTOR_FOREACH (nexthop, nexthops->all)
		if (nexthop->hop == hop)
			return nexthop->name[0] != '\0' ? nexthop->name : NULL;
	return NULL;
}
