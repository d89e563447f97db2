/*
 * Say that X comes before Y on the post-convergence path from this router, S. Then X's present
 * shortest paths to Y avoid the failed link if that stretch is shorter than any way through S:
 *
 *	length(X to Y) < distance(X, S) + distance(S, Y)
 *
 * This one test gives both the P-space and the Q-space of section 4. Beyond the ordinary tree, it
 * needs the distances to S, and one more tree for each link.
 */
#include "feed/topology/repair.h"

struct area_facts {
	const struct area *area;
	uint64_t *to_self;		  /* by vertex index */
	const struct segment **node_sids; /* likewise; NULL where there is none */
};

/* The area as it will be without one link. */
struct failure {
	const struct edge *link;
	struct area area; /* borrows the graph and the hops */
	struct routing routing;
};

/* One repair while it is worked out. */
struct detour {
	const struct area_facts *facts;
	const struct spf_tree *before, *after;
	const struct route *old_route, *new_route;
	const struct vertex *const *path; /* backward: path[0] is the exit */
};

void repairs_free(struct repairs *repairs)
{
	VECTOR_FOREACH (failure, repairs->failures) {
		spf_free_paths(&(*failure)->area.tree);
		free(*failure);
	}
	VECTOR_FOREACH (facts, repairs->areas) {
		free((*facts)->to_self);
		free((*facts)->node_sids);
		free(*facts);
	}
	for (int igp = 0; igp < IGP_COUNT; igp++)
		routing_free(&repairs->advertised[igp]);
	free(repairs->failures.items);
	free(repairs->areas.items);
	free(repairs->path.items);
	route_free(&repairs->route);
}

/* The router that the segment leads to from anywhere in `scope`, if there is just one; or NULL. */
static const struct vertex *sole_owner(const struct segment *segment, struct scope scope)
{
	const struct destination *destination = segment->destination;
	const struct ip_prefix *ip = &destination->reaches->prefix->ip;
	const struct vertex *owner = NULL;
	bool is_in_scope = false;

	if (segment->overruled || !segment->sid.sid.is_index || segment->sid.algorithm != 0 ||
	    segment->sid.explicit_null || ip->length != ip_family_bits(ip->address.family))
		return NULL;
	for (const struct reach *reach = destination->reaches; reach < destination->reaches_end;
	     reach++) {
		struct scope own = {reach->advert->area, reach->prefix->topology,
				    reach->advert->level};

		if (reach->vertex->id.igp != segment->igp || reach->prefix->leaked)
			continue;
		if (owner != NULL && owner != reach->vertex)
			return NULL;
		owner = reach->vertex;
		is_in_scope |= scope_equal(own, scope) && reach->type != ROUTE_NONE;
	}
	return is_in_scope ? owner : NULL;
}

static const struct area_facts *facts_of(struct repairs *repairs, const struct area *area)
{
	const struct topology *topology = area->tree.graph->topology;
	size_t before = repairs->areas.count;

	VECTOR_FOREACH (known, repairs->areas)
		if ((*known)->area == area)
			return *known;

	struct area_facts *facts = memory_get(1, sizeof(*facts));

	if (facts != NULL)
		VECTOR_PUSH(repairs->areas, facts);
	if (repairs->areas.count == before) {
		free(facts);
		return NULL;
	}
	facts->area = area;
	facts->to_self = scope_graph_distances_to(area->tree.graph, area->tree.root);
	facts->node_sids = memory_get(topology->vertices.count, sizeof(struct segment *));
	VECTOR_FOREACH (segment, topology->segments) {
		const struct vertex *owner = sole_owner(segment, area->tree.scope);

		if (facts->node_sids != NULL && owner != NULL &&
		    facts->node_sids[owner->index] == NULL)
			facts->node_sids[owner->index] = segment;
	}
	return facts;
}

static const struct failure *failure_of(struct repairs *repairs, const struct routing *routing,
					const struct area *area, const struct edge *link)
{
	size_t before = repairs->failures.count;

	VECTOR_FOREACH (known, repairs->failures)
		if ((*known)->link == link && (*known)->area.tree.graph == area->tree.graph)
			return *known;

	struct failure *failure = memory_get(1, sizeof(*failure));

	if (failure != NULL)
		VECTOR_PUSH(repairs->failures, failure);
	if (repairs->failures.count == before) {
		free(failure);
		return NULL;
	}
	failure->link = link;
	failure->area = *area;
	failure->routing =
		(struct routing){routing->topology, routing->self, {&failure->area, 1, 1}};
	spf_run(&failure->area.tree, link);
	return failure;
}

/* The link that all of the route's hops take, or NULL. */
static const struct edge *only_link(const struct route *route)
{
	VECTOR_FOREACH (hop, route->hops)
		if ((*hop)->out != route->hops.items[0]->out || (*hop)->entry != (*hop)->neighbor)
			return NULL;
	return route->hops.count > 0 ? route->hops.items[0]->out : NULL;
}

/* List the routers from `exit` back to the first, whose hop this returns. NULL for a virtual link.
 */
static const struct hop *trace_back(struct repairs *repairs, const struct spf_tree *tree,
				    const struct vertex *exit)
{
	repairs->path.count = 0;
	for (const struct vertex *at = exit;;) {
		struct spf_step step = tree->steps[at->index];

		if (!node_id_is_pseudonode(&at->id))
			VECTOR_PUSH(repairs->path, at);
		if (step.link == NULL)
			return tree->hops.items[step.hop].neighbor == at
				       ? &tree->hops.items[step.hop]
				       : NULL;
		if (step.link->edge->link->is_virtual)
			return NULL;
		at = tree->graph->topology->vertices.items[step.link->from];
	}
}

/* `before` and `after` are this router's distances to the goal, with and without the link. */
static bool is_safe(const struct detour *detour, const struct vertex *from, uint64_t before,
		    uint64_t after)
{
	uint64_t back = detour->facts->to_self[from->index];

	return back == SPF_UNREACHABLE ||
	       after - detour->after->distances[from->index] < back + before;
}

static bool is_safe_to_router(const struct detour *detour, size_t from, size_t to)
{
	size_t goal = detour->path[to]->index;

	return is_safe(detour, detour->path[from], detour->before->distances[goal],
		       detour->after->distances[goal]);
}

/* If the new route is of a worse kind, all routers but its exit still prefer the old one. */
static bool is_safe_to_prefix(const struct detour *detour, size_t from)
{
	struct route_cost old = detour->old_route->cost;
	struct route_cost new = detour->new_route->cost;

	if (old.type != new.type || old.external != new.external ||
	    old.is_last_resort != new.is_last_resort || old.via_backbone != new.via_backbone)
		return from == 0 && new.type <= ROUTE_LEVEL_2;
	return (from == 0 && new.type <= ROUTE_LEVEL_2) ||
	       is_safe(detour, detour->path[from], old.distance, new.distance);
}

/* The label of an adjacency from path[from] to the next router, on the path's own link if it can.
 */
static uint32_t adjacency_label(const struct detour *detour, size_t from)
{
	const struct topology *topology = detour->after->graph->topology;
	const struct vertex *router = detour->path[from];
	const struct vertex *next = detour->path[from - 1];
	const struct link *link = detour->after->steps[next->index].link->edge->link;
	uint32_t found = 0;

	VECTOR_FOREACH (advert, router->adverts) {
		VECTOR_FOREACH (adjacency, (*advert)->adjacencies) {
			uint32_t label = sid_to_label(adjacency->sid, &router->capabilities);

			if (label == 0 || adjacency->is_set ||
			    topology_neighbor(topology, adjacency) != next)
				continue;
			if (found == 0 || (link_equal(&adjacency->link, link) &&
					   adjacency->link.metric == link->metric))
				found = label;
		}
	}
	return found;
}

/*
 * One segment from path[*at]: the node SID of the nearest router that can release the packets, or
 * else of the farthest that is safe to reach, or else an adjacency. Returns its label, or 0.
 */
static uint32_t next_segment(const struct detour *detour, size_t *at)
{
	const struct vertex *from = detour->path[*at];
	size_t best = *at - 1;
	uint32_t found = 0;

	for (size_t to = *at; to-- > 0 && is_safe_to_router(detour, *at, to);) {
		const struct segment *sid = detour->facts->node_sids[detour->path[to]->index];
		uint32_t label = sid != NULL ? sid_to_label(sid->sid.sid, &from->capabilities) : 0;

		if (label != 0) {
			found = label;
			best = to;
		}
		/* A router without an SRGB cannot pass a label on. */
		if ((label != 0 && is_safe_to_prefix(detour, to)) ||
		    detour->path[to]->capabilities.srgb.count == 0)
			break;
	}
	if (found == 0)
		found = adjacency_label(detour, *at);
	*at = best;
	return found;
}

static bool encode(const struct detour *detour, size_t router_count, struct repair *repair)
{
	size_t at = router_count - 1;

	repair->label_count = 0;
	while (!is_safe_to_prefix(detour, at)) {
		if (at == 0 || repair->label_count == REPAIR_LABELS_MAX)
			return false;
		repair->labels[repair->label_count] = next_segment(detour, &at);
		if (repair->labels[repair->label_count++] == 0)
			return false;
	}
	repair->release = detour->path[at];
	return true;
}

bool repair_find(struct repairs *repairs, const struct routing *routing,
		 const struct destination *destination, const struct route *route,
		 struct repair *repair)
{
	const struct edge *link = only_link(route);

	if (link == NULL || route->gateways.count > 0)
		return false;

	const struct area_facts *facts = facts_of(repairs, route->area);
	const struct failure *failure = failure_of(repairs, routing, route->area, link);

	if (facts == NULL || failure == NULL || memory_ran_out())
		return false;
	routing_find(&failure->routing, destination, &repairs->route);
	if (repairs->route.hops.count == 0)
		return false;
	repair->hop = trace_back(repairs, &failure->area.tree, repairs->route.exit);

	const struct detour detour = {facts, &route->area->tree, &failure->area.tree,
				      route, &repairs->route,	 repairs->path.items};

	return repair->hop != NULL && !memory_ran_out() &&
	       encode(&detour, repairs->path.count, repair);
}

bool repair_find_interim(struct repairs *repairs, const struct routing *routing,
			 const struct destination *destination, const struct route *route,
			 struct repair *repair)
{
	struct routing *advertised = &repairs->advertised[routing->self->id.igp];
	const struct route *old = &repairs->route;

	if (route->hops.count == 0 || !route->area->tree.has_lost_hop || route->gateways.count > 0)
		return false;
	if (advertised->self == NULL)
		routing_build(advertised, routing->topology, routing->self, NULL);
	routing_find(advertised, destination, &repairs->route);

	const struct area_facts *facts = facts_of(repairs, route->area);

	if (old->hops.count == 0 || !scope_equal(old->area->tree.scope, route->area->tree.scope) ||
	    facts == NULL || memory_ran_out())
		return false;
	repair->hop = trace_back(repairs, &route->area->tree, route->exit);

	const struct detour detour = {facts, &old->area->tree,	 &route->area->tree, old,
				      route, repairs->path.items};

	if (repair->hop == NULL || memory_ran_out())
		return false;

	/* Of several equal paths, some may be safe as they are and others not. */
	bool is_safe_on_all = true;

	VECTOR_FOREACH (hop, route->hops)
		is_safe_on_all &=
			is_safe(&detour, (*hop)->entry, old->cost.distance, route->cost.distance);
	return !is_safe_on_all && encode(&detour, repairs->path.count, repair);
}
