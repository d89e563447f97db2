/*
 * OSPF's external routes: RFC 2328 section 16.4, as RFC 3101 section 2.5 extends it, with
 * RFC1583Compatibility disabled.
 */
#include "feed/topology/routing.h"

static void offer_summaries(const struct area *area, const struct vertex *router,
			    struct route_cost cost, struct route *route)
{
	VECTOR_FOREACH (summary, router->summaries) {
		cost.distance = summary->link->metric;
		if (scope_equal(summary->scope, area->tree.scope))
			route_offer(route, area, summary->to, cost, NULL);
	}
}

static void offer_router(const struct area *area, const struct vertex *router, struct route *route)
{
	struct route_cost cost = {.type = ROUTE_INTRA_AREA, .via_backbone = true};

	if (area->tree.distances[router->index] != SPF_UNREACHABLE) {
		cost.via_backbone = area->tree.scope.area == 0;
		route_offer(route, area, router, cost, NULL);
	} else if (area->takes_summaries) {
		cost.type = ROUTE_INTER_AREA;
		offer_summaries(area, router, cost, route);
	}
}

void routing_find_router(const struct area *area, const struct vertex *router, struct route *route)
{
	route_clear(route);
	offer_router(area, router, route);
}

/*
 * The same for a router's external routes, which count only if its router-LSA has the E bit
 * (section 12.4.1). A border router's summary vouches for that bit, and BGP-LS does not have to
 * pass it on.
 */
static void find_boundary_router_in(const struct area *area, const struct vertex *router,
				    struct route *route)
{
	const struct advert *root = vertex_membership(router, area->tree.scope.area, 0).advert;

	routing_find_router(area, router, route);
	if (route->exit != NULL && route->cost.type == ROUTE_INTRA_AREA && root != NULL &&
	    !root->relayed && (root->roles & ROLE_AS_BOUNDARY) == 0)
		route_clear(route);
}

static void exchange(struct route *a, struct route *b)
{
	struct route was_a = *a;

	*a = *b;
	*b = was_a;
}

/* Section 16.4.1, and then step 3: the least cost, and the area with the largest ID. */
static bool is_preferred(const struct route *way, const struct route *best)
{
	if (way->exit == NULL || best->exit == NULL)
		return way->exit != NULL;
	if (way->cost.via_backbone != best->cost.via_backbone)
		return best->cost.via_backbone;
	if (way->cost.distance != best->cost.distance)
		return way->cost.distance < best->cost.distance;
	return way->area->tree.scope.area > best->area->tree.scope.area;
}

void routing_find_boundary_router(const struct routing *routing, const struct vertex *router,
				  struct route *route)
{
	struct route way = {0};

	route_clear(route);
	VECTOR_FOREACH (area, routing->areas) {
		find_boundary_router_in(area, router, &way);
		if (area->takes_externals && is_preferred(&way, route))
			exchange(route, &way);
	}
	route_free(&way);

	/* Section 16.3 */
	bool is_backbone_route = route->exit != NULL && route->area->tree.scope.area == 0;

	VECTOR_FOREACH (area, routing->areas)
		if (is_backbone_route && area->is_transit)
			offer_summaries(area, router, route->cost, route);
}

/* What it costs to reach the subnet of a local route. */
static uint64_t own_link_metric(const struct routing *routing, const struct reach *reach)
{
	VECTOR_FOREACH (edge, routing->self->edges)
		if (edge->to == reach->vertex)
			return edge->link->metric;
	return reach->prefix->metric;
}

/* The longest intra-area or inter-area match. */
static void find_address(const struct routing *routing, const struct ip_address *address,
			 struct route *route)
{
	route_clear(route);
	for (int length = (int)ip_family_bits(address->family);
	     length >= 0 && route->winners.count == 0; length--) {
		struct ip_prefix prefix = ip_prefix_of(address, length);
		const struct destination *destination =
			topology_find_destination(routing->topology, &prefix);

		if (destination != NULL)
			routing_find_internal(routing, destination, route);
	}
}

static const struct area *find_area(const struct routing *routing, uint32_t id)
{
	VECTOR_FOREACH (area, routing->areas)
		if (area->tree.scope.area == id)
			return area;
	return NULL;
}

/* The best way to one of this router's own subnets through the other routers of its area. */
static void find_detour(const struct routing *routing, const struct area *area,
			const struct reach *own, struct route *detour)
{
	const struct destination *subnet =
		topology_find_destination(routing->topology, &own->prefix->ip);

	route_clear(detour);
	for (const struct reach *reach = subnet->reaches; reach < subnet->reaches_end; reach++)
		if (reach->vertex->id.igp == own->vertex->id.igp &&
		    reach->type == ROUTE_INTRA_AREA && reach->advert->area == own->advert->area)
			route_offer(detour, area, reach->vertex,
				    (struct route_cost){.distance = reach->prefix->metric}, NULL);
}

/* An own subnet is a destination like any other, so its link may not be the shortest way to it. */
static void follow_own_link(const struct routing *routing, const struct area *area,
			    const struct reach *own, const struct ip_address *gateway,
			    struct route *way)
{
	uint64_t metric = own_link_metric(routing, own);
	struct route detour = {0};

	find_detour(routing, area, own, &detour);
	if (detour.exit != NULL && detour.cost.distance < metric) {
		exchange(way, &detour);
	} else {
		VECTOR_PUSH(way->gateways, *gateway);
		way->cost.distance = metric;
		VECTOR_FOREACH (hop, detour.hops)
			if (detour.cost.distance == metric)
				VECTOR_PUSH(way->hops_beside_gateways, *hop);
	}
	route_free(&detour);
}

/* Turn the way to the boundary router into the way to its forwarding address. False if none. */
static bool follow_forwarding_address(const struct routing *routing, const struct reach *reach,
				      struct route *way)
{
	struct route found = {0};

	find_address(routing, &reach->prefix->forwarding, &found);

	const struct reach *match = found.winners.count > 0 ? found.winners.items[0] : NULL;
	const struct area *area = match != NULL ? find_area(routing, match->advert->area) : NULL;
	bool is_intra_area = found.cost.type == ROUTE_INTRA_AREA;
	bool is_usable =
		area != NULL && (reach->prefix->is_nssa ? is_intra_area && area == way->area
							: area->takes_externals);

	if (is_usable && found.is_local)
		follow_own_link(routing, area, match, &reach->prefix->forwarding, way);
	else if (is_usable)
		exchange(way, &found);
	way->cost.via_backbone = !is_usable || !is_intra_area || area->tree.scope.area == 0;
	route_free(&found);
	return is_usable;
}

/* Whether the default route is all that this router summarises into the area. */
static bool withholds_summaries(const struct vertex *self, uint32_t area)
{
	bool has_default = false;

	VECTOR_FOREACH (advert, self->adverts) {
		VECTOR_FOREACH (prefix, (*advert)->prefixes) {
			if ((*advert)->area != area || prefix->type != ROUTE_INTER_AREA)
				continue;
			if (prefix->ip.length > 0)
				return false;
			has_default = true;
		}
	}
	return has_default;
}

/* Step 3: a border router may not follow every default route of an NSSA. */
static bool is_barred_default(const struct routing *routing, const struct reach *nssa)
{
	bool is_border = routing->areas.count > 1 && find_area(routing, 0) != NULL;

	return nssa->prefix->ip.length == 0 && is_border &&
	       (!nssa->prefix->propagate || withholds_summaries(routing->self, nssa->advert->area));
}

/* Step 3. False if the LSA is not to be used. */
static bool find_way(const struct routing *routing, const struct reach *reach, struct route *way)
{
	const struct prefix *prefix = reach->prefix;
	const struct area *nssa = prefix->is_nssa ? find_area(routing, reach->advert->area) : NULL;

	if (prefix->is_nssa && (nssa == NULL || is_barred_default(routing, reach)))
		return false;
	if (prefix->is_nssa)
		find_boundary_router_in(nssa, reach->vertex, way);
	else
		routing_find_boundary_router(routing, reach->vertex, way);
	if (way->exit == NULL || (prefix->is_nssa && way->cost.type != ROUTE_INTRA_AREA))
		return false;
	return !address_is_set(&prefix->forwarding) ||
	       follow_forwarding_address(routing, reach, way);
}

/* Step 6e, for LSAs that say the same: an NSSA-LSA with the P bit, type 5, the higher router ID. */
static bool outranks(const struct reach *a, const struct reach *b)
{
	if (!address_is_set(&a->prefix->forwarding) ||
	    !address_equal(&a->prefix->forwarding, &b->prefix->forwarding))
		return false;
	if (a->prefix->propagate != b->prefix->propagate)
		return a->prefix->propagate;
	if (a->prefix->is_nssa != b->prefix->is_nssa)
		return b->prefix->is_nssa;
	return memcmp(a->vertex->id.bytes, b->vertex->id.bytes, OSPF_ROUTER_ID_SIZE) > 0;
}

bool route_takes_beside_gateways(const struct route *route, const struct hop *hop)
{
	VECTOR_FOREACH (known, route->hops_beside_gateways)
		if (*known == hop)
			return true;
	return false;
}

bool route_has_gateway(const struct route *route, const struct ip_address *address)
{
	VECTOR_FOREACH (gateway, route->gateways)
		if (address_equal(gateway, address))
			return true;
	return false;
}

/* Step 6: a path of equal preference is added to those that the route has. */
static void add_way(struct route *route, const struct route *way, const struct reach *reach)
{
	if (route->winners.count > 0 && outranks(reach, route->winners.items[0]))
		route->winners.items[0] = reach;
	else
		VECTOR_PUSH(route->winners, reach);
	if (route->exit == NULL) {
		route->area = way->area;
		route->exit = way->exit;
	}
	VECTOR_FOREACH (gateway, way->gateways)
		if (!route_has_gateway(route, gateway))
			VECTOR_PUSH(route->gateways, *gateway);
	VECTOR_FOREACH (hop, way->hops) {
		route_add_hop(route, *hop);
		if (way->gateways.count == 0)
			VECTOR_PUSH(route->hops_beside_gateways, *hop);
	}
	VECTOR_FOREACH (hop, way->hops_beside_gateways) {
		route_add_hop(route, *hop);
		VECTOR_PUSH(route->hops_beside_gateways, *hop);
	}
}

/* Step 2, that this router's own LSAs are skipped, follows from there being no way to itself. */
void routing_offer_external(const struct routing *routing, const struct reach *reach,
			    struct route *route)
{
	const struct prefix *prefix = reach->prefix;
	bool is_type_2 = prefix->type == ROUTE_EXTERNAL_2;
	struct route way = {0};

	if (find_way(routing, reach, &way)) {
		struct route_cost cost = {
			.type = prefix->type,
			.external = is_type_2 ? prefix->metric : 0,
			.via_backbone = way.cost.via_backbone,
			.distance = way.cost.distance + (is_type_2 ? 0 : prefix->metric),
		};

		if (route_admit(route, cost) <= 0)
			add_way(route, &way, reach);
	}
	route_free(&way);
}

bool routing_reaches_within(const struct routing *routing, uint32_t area_id,
			    const struct vertex *router)
{
	const struct area *area = find_area(routing, area_id);

	return area != NULL && area->tree.distances[router->index] != SPF_UNREACHABLE;
}

/* No one would use its type 5 LSAs without the E bit. */
static bool is_boundary_router(const struct vertex *router)
{
	const struct advert *root = vertex_membership(router, 0, 0).advert;

	return root != NULL && (root->roles & ROLE_AS_BOUNDARY);
}

static bool is_translation_of(const struct reach *reach, const struct reach *nssa)
{
	return reach->vertex->id.igp == nssa->vertex->id.igp && !reach->prefix->is_nssa &&
	       reach->type == nssa->type && reach->prefix->metric == nssa->prefix->metric &&
	       address_equal(&reach->prefix->forwarding, &nssa->prefix->forwarding);
}

bool routing_has_higher_translator(const struct routing *routing,
				   const struct destination *destination, const struct reach *nssa)
{
	for (const struct reach *reach = destination->reaches; reach < destination->reaches_end;
	     reach++)
		if (is_translation_of(reach, nssa) &&
		    memcmp(reach->vertex->id.bytes, routing->self->id.bytes, OSPF_ROUTER_ID_SIZE) >
			    0 &&
		    is_boundary_router(reach->vertex) &&
		    routing_reaches_within(routing, 0, reach->vertex) &&
		    routing_reaches_within(routing, nssa->advert->area, reach->vertex))
			return true;
	return false;
}
