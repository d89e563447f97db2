#include "feed/export/nexthops.h"

#include <bsd/string.h>
#include <stdio.h>

#include "base/text.h"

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

static struct nexthop locate_adjacency(const struct hop *hop)
{
	const struct ip_address *addresses = hop->adjacency->addresses;
	struct nexthop nexthop = {.hop = hop};

	for (int family = IP_FAMILY_COUNT; family-- > 0;)
		if (is_unicast(&addresses[family]))
			nexthop.address = addresses[family];
	return nexthop;
}

void nexthops_collect(struct nexthops *nexthops, const struct routing *routing)
{
	VECTOR_FOREACH (area, routing->areas) {
		const struct hop *hops = area->tree.hops.items;
		size_t count = area->tree.hops.count;
		bool speaks = count > 0 && hops[0].adjacency != NULL;
		struct far_end *ends = speaks ? NULL : far_ends_find(&area->tree);

		for (size_t i = 0; (speaks || ends != NULL) && i < count; i++)
			VECTOR_PUSH(nexthops->all, speaks ? locate_adjacency(&hops[i])
							  : locate(&hops[i], &ends[i]));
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

/*
 * The neighbour's name; "NEIGHBOR@PORT" if several ports lead to it. OSPFv3 gets an entry of its
 * own beside that of another IGP, because its BFD session runs over IPv6.
 */
static void name_adjacency(const struct nexthops *nexthops, struct nexthop *nexthop)
{
	const struct hop *hop = nexthop->hop;
	bool is_parallel = false;
	bool is_second = false;

	VECTOR_FOREACH (other, nexthops->all) {
		if (other->hop->adjacency == NULL ||
		    strcmp(other->hop->neighbor->name, hop->neighbor->name) != 0)
			continue;
		if (other->hop->adjacency->port != hop->adjacency->port)
			is_parallel = true;
		else if (hop->neighbor->id.igp == IGP_OSPFV3)
			is_second |= !address_equal(&other->address, &nexthop->address);
	}
	snprintf(nexthop->name, sizeof(nexthop->name), NEIGHBOR_NAME "%s%.60s%s",
		 hop->neighbor->name, is_parallel ? "@" : "",
		 is_parallel ? hop->adjacency->port->name : "", is_second ? "/ipv6" : "");
	text_trim_partial_character(nexthop->name);
}

/* The MAC address is that of the neighbour's hellos, so the first packet need not wait for ARP. */
static void add_adjacency(struct document *document, const struct nexthop *nexthop)
{
	const struct speaker_neighbor *adjacency = nexthop->hop->adjacency;
	struct json_writer *w = document_begin(document);
	char text[IP_TEXT_SIZE];

	json_write_string(w, "port", adjacency->port->name);
	json_write_string(w, "mac", mac_format(&adjacency->mac, text));
	if (address_is_set(&nexthop->address))
		json_write_string(w, "address", ip_address_format(&nexthop->address, text));
	if (address_is_set(&nexthop->address) && adjacency->bfd != NULL) {
		json_begin_object(w, "bfd");
		json_write_uint(w, "interval_ms", adjacency->bfd->interval_ms);
		json_write_uint(w, "multiplier", adjacency->bfd->multiplier);
		json_end_object(w);
	}
	document_end(document, FEED_NEXTHOPS, "%s", nexthop->name);
}

void nexthops_add(struct nexthops *nexthops, const struct table_builder *builder)
{
	VECTOR_FOREACH (nexthop, nexthops->all) {
		const char *neighbor = nexthop->hop->neighbor->name;
		char long_name[NODE_NAME_SIZE];

		if (nexthop->hop->adjacency != NULL) {
			name_adjacency(nexthops, nexthop);
			add_adjacency(builder->document, nexthop);
			continue;
		}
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

const struct local_port *nexthops_port_toward(const struct local_config *local,
					      const struct ip_address *address)
{
	VECTOR_FOREACH (port, local->ports) {
		VECTOR_FOREACH (own, port->addresses) {
			struct ip_prefix subnet = ip_prefix_of(&own->address, own->length);

			if (ip_prefix_contains(&subnet, address) &&
			    !address_equal(&own->address, address))
				return port;
		}
	}
	return NULL;
}

bool nexthops_add_gateway(const struct nexthops *nexthops, const struct table_builder *builder,
			  const struct ip_address *address, char name[NODE_NAME_SIZE])
{
	const struct local_port *port =
		builder->local != NULL ? nexthops_port_toward(builder->local, address) : NULL;

	VECTOR_FOREACH (nexthop, nexthops->all)
		if (nexthop->name[0] != '\0' && address_equal(&nexthop->address, address))
			return strlcpy(name, nexthop->name, NODE_NAME_SIZE) > 0;
	if (port == NULL || !is_unicast(address))
		return false;

	struct json_writer *w = document_begin(builder->document);
	char text[IP_TEXT_SIZE];

	snprintf(name, NODE_NAME_SIZE, "gateway@%s", ip_address_format(address, text));
	json_write_string(w, "port", port->name);
	json_write_string(w, "address", text);
	document_end(builder->document, FEED_NEXTHOPS, "%s", name);
	return true;
}
