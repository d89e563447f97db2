#include "feed/topology/routing.h"

/* --- Areas --- */

static bool has_area(const struct routing *routing, struct scope scope)
{
	VECTOR_FOREACH (area, routing->areas)
		if (scope_equal(area->tree.scope, scope))
			return true;
	return false;
}

static bool is_backbone(const struct vertex *self, struct scope scope)
{
	return self->id.igp != IGP_ISIS && scope.area == 0;
}

/* RFC 2328 section 15: a virtual link takes the paths of an area that both ends use for transit. */
static void add_virtual_hops(const struct routing *routing, struct spf_tree *tree,
			     const struct edge *link)
{
	if (!link->link->is_virtual || !edge_is_in(tree->root, link, tree->scope) ||
	    edge_reverse(tree->root, link, tree->scope) == NULL)
		return;
	VECTOR_FOREACH (area, routing->areas) {
		for (size_t i = 0; area->is_transit && i < area->tree.hops.count; i++) {
			struct hop hop = area->tree.hops.items[i];

			hop.entry = link->to;
			hop.metric = area->tree.distances[link->to->index];
			if (spf_leads_by(&area->tree, link->to, i))
				VECTOR_PUSH(tree->hops, hop);
		}
	}
}

/* RFC 2328 section 16.1, step 2. */
static bool carries_virtual_link(const struct spf_tree *tree)
{
	VECTOR_FOREACH (vertex, tree->graph->topology->vertices) {
		const struct advert *advert =
			vertex_membership(*vertex, tree->scope.area, 0).advert;

		if (advert != NULL && (advert->roles & ROLE_VIRTUAL_ENDPOINT) &&
		    tree->distances[(*vertex)->index] != SPF_UNREACHABLE)
			return true;
	}
	return false;
}

static void area_free(struct area *area)
{
	spf_free_paths(&area->tree);
	free(area->tree.hops.items);
	scope_graph_destroy((struct scope_graph *)area->tree.graph);
}

static void add_area(struct routing *routing, struct scope scope,
		     const struct speaker_neighbors *adjacencies)
{
	const struct vertex *self = routing->self;
	struct area area = {.tree = {.graph = scope_graph_create(routing->topology, scope),
				     .root = self,
				     .scope = scope}};
	size_t before = routing->areas.count;

	if (area.tree.graph == NULL)
		return;
	spf_find_hops(&area.tree, adjacencies);
	VECTOR_FOREACH (edge, self->edges)
		add_virtual_hops(routing, &area.tree, edge);
	if (spf_run(&area.tree, NULL)) {
		area.is_transit = self->id.igp != IGP_ISIS && scope.area != 0 &&
				  carries_virtual_link(&area.tree);
		VECTOR_PUSH(routing->areas, area);
	}
	if (routing->areas.count == before)
		area_free(&area);
}

static bool says_takes_externals(const struct vertex *self, const struct area *area)
{
	const struct advert *advert = vertex_membership(self, area->tree.scope.area, 0).advert;

	return advert != NULL && advert->takes_externals;
}

/* BGP-LS does not carry the E option, so its absence counts only if some other area has it. */
static void classify_areas(struct routing *routing)
{
	bool has_backbone = false;
	bool option_is_known = false;

	VECTOR_FOREACH (area, routing->areas) {
		has_backbone |=
			is_backbone(routing->self, area->tree.scope) && area->tree.hops.count > 0;
		option_is_known |= says_takes_externals(routing->self, area);
	}
	VECTOR_FOREACH (area, routing->areas) {
		/* RFC 3509 section 2: with no neighbour in the backbone, any area's summaries do.
		 */
		area->takes_summaries = !has_backbone || area->tree.scope.area == 0;
		area->takes_externals =
			!option_is_known || says_takes_externals(routing->self, area);
	}
}

/* The other topologies of RFC 5120 section 7.5 are for multicast and management. */
static bool is_unicast(struct scope scope)
{
	return scope.topology == 0 || scope.topology == TOPOLOGY_IPV6_UNICAST;
}

void routing_build(struct routing *routing, const struct topology *topology,
		   const struct vertex *self, const struct speaker_neighbors *adjacencies)
{
	*routing = (struct routing){.topology = topology, .self = self};

	/* The backbone comes last, because its virtual links cross the other areas. */
	for (int backbone = 0; backbone <= 1; backbone++)
		VECTOR_FOREACH (edge, self->edges)
			if (is_backbone(self, edge->scope) == backbone && is_unicast(edge->scope) &&
			    !has_area(routing, edge->scope))
				add_area(routing, edge->scope, adjacencies);
	classify_areas(routing);
}

void routing_free(struct routing *routing)
{
	VECTOR_FOREACH (area, routing->areas)
		area_free(area);
	free(routing->areas.items);
}

/* --- Routes --- */

static void start_over(struct route *route, struct route_cost cost)
{
	route->cost = cost;
	route->is_local = false;
	route->hops.count = 0;
	route->winners.count = 0;
	route->area = NULL;
	route->exit = NULL;
	route->gateways.count = 0;
	route->hops_beside_gateways.count = 0;
}

void route_clear(struct route *route)
{
	start_over(route, (struct route_cost){.is_last_resort = true, .type = ROUTE_NONE});
}

void route_free(struct route *route)
{
	free(route->hops.items);
	free(route->winners.items);
	free(route->gateways.items);
	free(route->hops_beside_gateways.items);
}

int route_admit(struct route *route, struct route_cost cost)
{
	int order = COMPARE(cost.is_last_resort, route->cost.is_last_resort);

	if (order == 0)
		order = COMPARE(cost.type, route->cost.type);
	if (order == 0)
		order = COMPARE(cost.external, route->cost.external);
	if (order == 0)
		order = COMPARE(cost.via_backbone, route->cost.via_backbone);
	if (order == 0)
		order = COMPARE(cost.distance, route->cost.distance);
	if (order < 0)
		start_over(route, cost);
	return order;
}

void route_add_hop(struct route *route, const struct hop *hop)
{
	VECTOR_FOREACH (known, route->hops)
		if (*known == hop)
			return;
	VECTOR_PUSH(route->hops, hop);
}

void route_offer(struct route *route, const struct area *area, const struct vertex *exit,
		 struct route_cost cost, const struct reach *reach)
{
	const struct spf_tree *tree = &area->tree;

	if (tree->distances[exit->index] == SPF_UNREACHABLE || exit == tree->root)
		return;
	cost.distance += tree->distances[exit->index];
	if (route_admit(route, cost) > 0)
		return;
	if (route->exit == NULL) {
		route->area = area;
		route->exit = exit;
	}
	if (reach != NULL)
		VECTOR_PUSH(route->winners, reach);
	for (size_t i = 0; i < tree->hops.count; i++)
		if (spf_leads_by(tree, exit, i))
			route_add_hop(route, &tree->hops.items[i]);
}

static bool is_on_own_lan(const struct routing *routing, const struct reach *reach)
{
	if (node_id_is_pseudonode(&reach->vertex->id))
		VECTOR_FOREACH (edge, routing->self->edges)
			if (edge->to == reach->vertex)
				return true;
	return false;
}

static bool is_ospf_external(const struct reach *reach)
{
	return reach->type == ROUTE_EXTERNAL_1 || reach->type == ROUTE_EXTERNAL_2;
}

static struct scope scope_of(const struct reach *reach)
{
	return (struct scope){reach->advert->area, reach->prefix->topology, reach->advert->level};
}

static void offer_internal(const struct routing *routing, const struct reach *reach,
			   struct route *route)
{
	const struct prefix *prefix = reach->prefix;
	struct route_cost cost = {
		.is_last_resort = prefix->external_metric || prefix->type == ROUTE_ATTACHED,
		.type = prefix->type,
		.external = prefix->external_metric ? prefix->metric : 0,
	};

	/* RFC 2328 section 16.2, step 2: what this router passes on is no route for itself. */
	if (reach->vertex == routing->self && prefix->leaked)
		return;
	if (reach->vertex == routing->self || is_on_own_lan(routing, reach)) {
		if (route_admit(route, cost) <= 0) {
			route->is_local = true;
			VECTOR_PUSH(route->winners, reach);
		}
		return;
	}
	cost.distance = prefix->external_metric ? 0 : prefix->metric;
	VECTOR_FOREACH (area, routing->areas)
		if (scope_equal(area->tree.scope, scope_of(reach)) &&
		    (prefix->type != ROUTE_INTER_AREA || area->takes_summaries))
			route_offer(route, area, reach->vertex, cost, reach);
}

/* RFC 2328 section 16.3: a transit area may know a shorter way than the backbone's virtual links.
 */
static void offer_shortcuts(const struct routing *routing, const struct destination *destination,
			    struct route *route)
{
	const struct area *backbone = route->area;

	if (route->is_local || backbone == NULL ||
	    !is_backbone(routing->self, backbone->tree.scope))
		return;
	VECTOR_FOREACH (area, routing->areas) {
		for (const struct reach *reach = destination->reaches;
		     area->is_transit && reach < destination->reaches_end; reach++)
			if (reach->type == ROUTE_INTER_AREA &&
			    scope_equal(area->tree.scope, scope_of(reach)))
				route_offer(route, area, reach->vertex,
					    (struct route_cost){.type = route->cost.type,
								.distance = reach->prefix->metric},
					    reach);
	}
}

void routing_find_internal(const struct routing *routing, const struct destination *destination,
			   struct route *route)
{
	route_clear(route);
	for (const struct reach *reach = destination->reaches; reach < destination->reaches_end;
	     reach++)
		if (reach->vertex->id.igp == routing->self->id.igp && reach->type != ROUTE_NONE &&
		    !is_ospf_external(reach))
			offer_internal(routing, reach, route);
	offer_shortcuts(routing, destination, route);
	if (route->is_local)
		route->hops.count = 0;
}

void routing_find(const struct routing *routing, const struct destination *destination,
		  struct route *route)
{
	routing_find_internal(routing, destination, route);
	if (route->cost.type != ROUTE_NONE)
		return;
	for (const struct reach *reach = destination->reaches; reach < destination->reaches_end;
	     reach++)
		if (reach->vertex->id.igp == routing->self->id.igp && is_ospf_external(reach))
			routing_offer_external(routing, reach, route);
}
