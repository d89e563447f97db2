/* What this router says of itself (section 12.4). Any change has all of it declared again. */
#include "feed/proto/ospf/speaker/encode.h"

#include "base/digest.h"
#include "feed/speaker/srlb.h"

bool advertise_is_overloaded(const struct ospf *ospf)
{
	return ospf->speaker.overloaded || ospf->config->common.overload;
}

bool area_is_active(const struct ospf_area *area)
{
	const struct ospf *ospf = area->scope.ospf;

	INTERFACE_FOREACH (interface, ospf)
		if (interface->area == area)
			return true;
	return area->config.id == ospf->config->loopback_area;
}

static void add_own(struct ospf_prefixes *list, const struct ospf_area *area,
		    struct advertised_prefix prefix)
{
	if (prefix.ip.address.family == area->scope.ospf->family &&
	    !address_is_link_local(&prefix.ip.address))
		VECTOR_PUSH(list->all, (struct ospf_prefix){prefix, PREFIX_INTRA_AREA,
							    area->config.id, .is_attached = true});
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
		bool is_left_to_dr = !with_transit && interface_is_transit(interface);

		for (size_t i = 0; i < port->address_count && interface->area == area; i++) {
			const struct ip_prefix *address = &port->addresses[i];

			/* An OSPFv2 network-LSA has only the one subnet that OSPF runs on. */
			if (is_left_to_dr &&
			    (ospf->igp == IGP_OSPFV3 ||
			     address_equal(&address->address, &interface->address.address)))
				continue;
			add_own(list, area,
				(struct advertised_prefix){
					ip_prefix_of(&address->address, address->length),
					interface->config->metric, .index = ABSENT});
		}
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
