#include "feed/topology/routing.h"

static bool has_tree(const struct routing *routing, struct scope scope)
{
	VECTOR_FOREACH (tree, routing->trees)
		if (scope_equal(tree->scope, scope))
			return true;
	return false;
}

void routing_build(struct routing *routing, const struct topology *topology,
		   const struct vertex *self)
{
	*routing = (struct routing){.self = self};
	VECTOR_FOREACH (edge, self->edges) {
		size_t before = routing->trees.count;
		struct spf_tree tree;

		if (has_tree(routing, edge->scope))
			continue;
		if (spf_run(&tree, topology, self, edge->scope))
			VECTOR_PUSH(routing->trees, tree);
		if (routing->trees.count == before)
			spf_free(&tree);
	}
}

void routing_free(struct routing *routing)
{
	VECTOR_FOREACH (tree, routing->trees)
		spf_free(tree);
	free(routing->trees.items);
}

/* False if `cost` is worse than the best so far. A better one clears the route. */
static bool admit(struct route *route, struct route_cost cost)
{
	int order = COMPARE(cost.type, route->cost.type);

	if (order == 0)
		order = COMPARE(cost.external, route->cost.external);
	if (order == 0)
		order = COMPARE(cost.distance, route->cost.distance);
	if (order < 0) {
		route->cost = cost;
		route->is_local = false;
		route->hops.count = 0;
	}
	return order <= 0;
}

static void add_hop(struct route *route, const struct hop *hop)
{
	VECTOR_FOREACH (known, route->hops)
		if (*known == hop)
			return;
	VECTOR_PUSH(route->hops, hop);
}

/* The prefix lies `beyond` further than `exit`, plus its own metric. */
static void offer(struct route *route, const struct spf_tree *tree, const struct vertex *exit,
		  uint64_t beyond, const struct prefix *prefix)
{
	struct route_cost cost = {prefix->type, 0, tree->distances[exit->index]};

	if (cost.distance == SPF_UNREACHABLE || exit == tree->root)
		return;
	cost.distance += beyond;
	if (prefix->type == ROUTE_EXTERNAL_2)
		cost.external = prefix->metric;
	else
		cost.distance += prefix->metric;
	if (!admit(route, cost))
		return;
	for (size_t i = 0; i < tree->hops.count; i++)
		if (spf_leads_by(tree, exit, i))
			add_hop(route, &tree->hops.items[i]);
}

/* RFC 2328 section 16.2: a router in several areas believes only the backbone's summaries. */
static bool takes_summaries(const struct routing *routing, const struct spf_tree *tree)
{
	return routing->self->id.igp == IGP_ISIS || tree->scope.area == 0 ||
	       !has_tree(routing, (struct scope){0});
}

/* RFC 2328 section 16.4: to the AS boundary router, in any area or through a border router. */
static void offer_external(const struct routing *routing, const struct reach *reach,
			   struct route *route)
{
	bool is_in_area = false;

	VECTOR_FOREACH (tree, routing->trees) {
		is_in_area |= tree->distances[reach->vertex->index] != SPF_UNREACHABLE;
		offer(route, tree, reach->vertex, 0, reach->prefix);
	}
	if (is_in_area)
		return;
	VECTOR_FOREACH (tree, routing->trees)
		VECTOR_FOREACH (summary, reach->vertex->summaries)
			if (scope_equal(summary->scope, tree->scope) &&
			    takes_summaries(routing, tree))
				offer(route, tree, summary->to, summary->link->metric,
				      reach->prefix);
}

static bool is_own(const struct routing *routing, const struct reach *reach)
{
	if (reach->vertex == routing->self)
		return reach->prefix->type != ROUTE_INTER_AREA;
	if (node_id_is_pseudonode(&reach->vertex->id))
		VECTOR_FOREACH (edge, routing->self->edges)
			if (edge->to == reach->vertex)
				return true;
	return false;
}

static void offer_reach(const struct routing *routing, const struct reach *reach,
			struct route *route)
{
	const struct prefix *prefix = reach->prefix;
	struct scope scope = {reach->advert->area, prefix->topology, reach->advert->level};

	if (is_own(routing, reach)) {
		route->is_local |= admit(route, (struct route_cost){.type = prefix->type});
	} else if (prefix->type == ROUTE_EXTERNAL_1 || prefix->type == ROUTE_EXTERNAL_2) {
		offer_external(routing, reach, route);
	} else {
		VECTOR_FOREACH (tree, routing->trees)
			if (scope_equal(tree->scope, scope) &&
			    (prefix->type != ROUTE_INTER_AREA || takes_summaries(routing, tree)))
				offer(route, tree, reach->vertex, 0, prefix);
	}
}

void routing_find(const struct routing *routing, const struct destination *destination,
		  struct route *route)
{
	route->cost = (struct route_cost){.type = ROUTE_NONE};
	route->is_local = false;
	route->hops.count = 0;
	for (const struct reach *reach = destination->reaches; reach < destination->reaches_end;
	     reach++)
		if (reach->vertex->id.igp == routing->self->id.igp &&
		    reach->prefix->type != ROUTE_NONE)
			offer_reach(routing, reach, route);
	if (route->is_local)
		route->hops.count = 0;
}
