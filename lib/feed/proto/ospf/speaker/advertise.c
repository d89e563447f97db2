/* What this router says of itself (section 12.4). Any change has all of it declared again. */
#include "feed/proto/ospf/speaker/encode.h"

#include <sys/param.h>

#include "base/digest.h"
#include "feed/speaker/srlb.h"

bool advertise_is_overloaded(const struct ospf *ospf)
{
	return ospf->speaker.overloaded || ospf->config->common.overload ||
	       ospf->protocol.lacks_room;
}

bool area_is_active(const struct ospf_area *area)
{
	const struct ospf *ospf = area->scope.ospf;

	INTERFACE_FOREACH (interface, ospf)
		if (interface->area == area)
			return true;
	return area->config.id == ospf->config->loopback_area;
}

/* A prefix is listed once, since a second set of attributes could void the first. */
static void add_own(struct ospf_prefixes *list, const struct ospf_area *area,
		    struct advertised_prefix prefix)
{
	if (prefix.ip.address.family != area->scope.ospf->family ||
	    address_is_link_local(&prefix.ip.address))
		return;
	VECTOR_FOREACH (listed, list->all) {
		if (memcmp(&listed->base.ip, &prefix.ip, sizeof(prefix.ip)) == 0) {
			listed->base.metric = MIN(listed->base.metric, prefix.metric);
			return;
		}
	}
	VECTOR_PUSH(list->all, (struct ospf_prefix){prefix, PREFIX_INTRA_AREA, area->config.id,
						    .is_attached = true});
}

/*
 * Every host prefix of the router gets its E and F flags (RFC 9089 section 3). One that a port
 * borrows from a loopback keeps its SID too, or the port's area would know it without.
 */
static struct advertised_prefix prefix_of_port(const struct ospf_interface *interface,
					       const struct ip_prefix *address)
{
	const struct router_config *router = interface->ospf->speaker.router;
	struct advertised_prefix prefix =
		advertised_loopback(router, &(struct loopback_config){*address, ABSENT});

	prefix.is_node = false;
	for (size_t i = 0; i < router->loopback_count; i++)
		if (memcmp(&router->loopbacks[i].prefix, address, sizeof(*address)) == 0)
			prefix = advertised_loopback(router, &router->loopbacks[i]);
	prefix.metric = interface->config->metric;
	return prefix;
}

/*
 * Whether the LAN's DR advertises the prefix. In OSPFv2 that is only the subnet that OSPF runs on,
 * and in OSPFv3 all but host addresses (RFC 5340 section 4.4.3.9).
 */
static bool is_left_to_dr(const struct ospf_interface *interface, const struct ip_prefix *address)
{
	if (!interface_is_transit(interface))
		return false;
	return interface->ospf->igp == IGP_OSPFV2
		       ? address_equal(&address->address, &interface->address.address)
		       : address->length < ip_family_bits(IP_V6);
}

void advertise_list_own_prefixes(const struct ospf_area *area, bool with_transit,
				 struct ospf_prefixes *list)
{
	const struct ospf *ospf = area->scope.ospf;
	const struct router_config *router = ospf->speaker.router;

	for (size_t i = 0; i < router->loopback_count; i++)
		if (area->config.id == ospf->config->loopback_area)
			add_own(list, area, advertised_loopback(router, &router->loopbacks[i]));
	INTERFACE_FOREACH (interface, ospf) {
		const struct port_config *port = interface->port->config;

		for (size_t i = 0; i < port->address_count && interface->area == area; i++)
			if (with_transit || !is_left_to_dr(interface, &port->addresses[i]))
				add_own(list, area, prefix_of_port(interface, &port->addresses[i]));
	}
}

/* A neighbour has an Adj-SID while labelled traffic can be sent to it. */
static void update_adjacency_label(struct ospf_neighbor *neighbor)
{
	const struct ospf_interface *interface = neighbor->interface;
	const struct router_config *router = interface->ospf->speaker.router;
	struct srlb *srlb = interface->ospf->protocol.host->srlb;
	bool is_wanted = interface->port->config->mpls && neighbor_is_next_hop(neighbor);
	uint64_t identity = digest_string(
		(uint64_t)interface->ospf->igp << 32 | neighbor->router_id, interface->port->name);

	if (is_wanted && neighbor->adjacency_label != 0 &&
	    srlb_holds(router, neighbor->adjacency_label))
		return;
	srlb_release(srlb, neighbor->adjacency_label);
	neighbor->adjacency_label = is_wanted ? srlb_take(srlb, router, identity) : 0;
}

static void commit(struct flood_store *store)
{
	origin_commit(store, OSPF_ORIGIN_GROUP);
}

static void on_advertise_timer(struct timer *timer)
{
	struct ospf *ospf = CONTAINER_OF(timer, struct ospf, advertise_timer);

	INTERFACE_FOREACH (interface, ospf) {
		NEIGHBOR_FOREACH (neighbor, interface)
			update_adjacency_label(neighbor);
		ospf->encoding->interface(interface);
	}
	AREA_FOREACH (area, ospf)
		ospf->encoding->area(area);
	border_advertise(ospf);
	scope_visit_all(ospf, commit);
}

void advertise_init(struct ospf *ospf)
{
	ospf->advertise_timer.expired = on_advertise_timer;
}

void advertise_soon(struct ospf *ospf)
{
	if (ospf->config != NULL)
		timer_hasten(&ospf->timers, &ospf->advertise_timer, 0);
}
