#include "feed/export/learnt.h"

#include <sys/param.h>

#include "feed/topology/rib.h"

/* In OSPFv2 one LSA gives the route and another the flags, so look at all of the winner's. */
static struct prefix attributes_of(const struct destination *destination,
				   const struct vertex *winner)
{
	struct prefix merged = {0};

	for (const struct reach *reach = destination->reaches; reach < destination->reaches_end;
	     reach++) {
		if (reach->vertex != winner)
			continue;
		merged.elc = claim_merge(merged.elc, reach->prefix->elc);
		merged.flc = claim_merge(merged.flc, reach->prefix->flc);
		merged.is_node |= reach->prefix->is_node;
		if (!address_is_set(&merged.source))
			merged.source = reach->prefix->source;
	}
	return merged;
}

static struct ip_address router_id_of(const struct vertex *router)
{
	struct ip_address id = router->router_ids[IP_V4];

	if (router->id.size == OSPF_ROUTER_ID_SIZE)
		memcpy(id.bytes, router->id.bytes, OSPF_ROUTER_ID_SIZE);
	return id;
}

static void take_attributes(struct learnt_route *learnt, const struct destination *destination,
			    const struct route *route)
{
	const struct reach *first = route->winners.items[0];
	struct prefix attributes = attributes_of(destination, first->vertex);

	learnt->elc = attributes.elc;
	learnt->flc = attributes.flc;
	learnt->is_node = attributes.is_node;
	learnt->source = attributes.source;
	if (!address_is_set(&learnt->source) && !first->prefix->leaked)
		learnt->source = router_id_of(first->vertex);
	VECTOR_FOREACH (winner, route->winners) {
		attributes = attributes_of(destination, (*winner)->vertex);
		learnt->elc = MIN(learnt->elc, attributes.elc);
		learnt->flc = MIN(learnt->flc, attributes.flc);
	}
}

/* In order of preference (RFC 8665 section 7.2, RFC 8666 section 8.2). */
enum sid_source {
	SID_OF_WINNER,
	SID_OF_SAME_AREA,
	SID_OF_RANGE,
	SID_UNUSABLE, /* a copy by this or another border router, which may outlive the original */
};

static enum sid_source source_of(const struct segment *segment, const struct igp_route *found)
{
	const struct reach *winner = found->route.winners.items[0];
	enum sid_source source =
		segment->is_of_range && segment->igp != IGP_ISIS ? SID_OF_RANGE : SID_UNUSABLE;

	if (segment->igp != winner->vertex->id.igp || segment->overruled ||
	    segment->sid.algorithm != 0)
		return SID_UNUSABLE;
	for (const struct reach *reach = segment->destination->reaches;
	     reach < segment->destination->reaches_end; reach++) {
		if (reach->vertex == found->routing->self || reach_find_sid(reach, segment) == NULL)
			continue;
		if (reach->vertex == winner->vertex)
			return SID_OF_WINNER;
		if (reach->advert->area == winner->advert->area &&
		    reach->advert->level == winner->advert->level &&
		    reach->advert->scope == winner->advert->scope)
			source = SID_OF_SAME_AREA;
	}
	return source;
}

static void take_sid(struct learnt_route *learnt, const struct destination *destination,
		     const struct igp_route *found)
{
	const struct segment *segments = found->routing->topology->segments.items;
	enum sid_source best = SID_UNUSABLE;

	for (size_t i = 0; i < destination->segment_count; i++) {
		const struct segment *segment = &segments[destination->first_segment + i];
		enum sid_source source = source_of(segment, found);

		if (source < best) {
			best = source;
			learnt->has_sid = true;
			learnt->sid = segment->sid;
		}
	}
}

static void add_route(struct learnt_routes *learnt, const struct destination *destination,
		      const struct igp_route *found, bool is_best)
{
	const struct route *route = &found->route;
	const struct reach *winner = route->winners.items[0];
	struct scope scope = route->area->tree.scope;
	struct learnt_route entry = {
		.prefix = winner->prefix->ip,
		.igp = found->routing->self->id.igp,
		.is_best = is_best,
		.type = route->cost.type,
		.area = scope.area,
		.level = scope.level,
		.topology = scope.topology,
		.metric = route->cost.distance,
		.external_metric = route->cost.external,
		.advert = winner->advert,
		.advertised = winner->prefix,
		.has_higher_translator =
			winner->prefix->is_nssa &&
			routing_has_higher_translator(found->routing, destination, winner),
	};

	take_attributes(&entry, destination, route);
	take_sid(&entry, destination, found);
	VECTOR_PUSH(learnt->routes, entry);
}

/* RFC 5340 section 4.4.3.5: from the router's own LSA, or from the summary that is followed. */
static uint32_t options_of(const struct vertex *router, const struct advert *root,
			   const struct route *way)
{
	VECTOR_FOREACH (summary, router->summaries)
		if (summary->to == way->exit && scope_equal(summary->scope, way->area->tree.scope))
			return summary->link->options;
	return root != NULL ? root->options : 0;
}

static void add_router(struct learnt_routes *learnt, const struct routing *routing,
		       const struct vertex *router, struct route *way)
{
	routing_find_boundary_router(routing, router, way);

	const struct area *preferred = way->area;

	VECTOR_FOREACH (area, routing->areas) {
		const struct advert *root =
			vertex_membership(router, area->tree.scope.area, 0).advert;

		routing_find_router(area, router, way);

		uint8_t roles = way->cost.type == ROUTE_INTER_AREA ? ROLE_AS_BOUNDARY
				: root != NULL			   ? root->roles
								   : 0;

		if (way->exit != NULL && (roles & (ROLE_AREA_BORDER | ROLE_AS_BOUNDARY)))
			VECTOR_PUSH(learnt->routers,
				    (struct learnt_router){router->id, area->tree.scope.area,
							   way->cost.type, way->cost.distance,
							   roles, area == preferred,
							   options_of(router, root, way)});
	}
}

/* The topologies in which an IS-IS level reaches the router. */
static unsigned int reached_in(const struct routing *routing, uint8_t level,
			       const struct vertex *router)
{
	unsigned int topologies = 0;

	VECTOR_FOREACH (area, routing->areas)
		if (area->tree.scope.level == level &&
		    area->tree.distances[router->index] != SPF_UNREACHABLE)
			topologies |= TOPOLOGY_BIT(area->tree.scope.topology);
	return topologies;
}

static void add_isis_router(struct learnt_routes *learnt, const struct routing *routing,
			    const struct vertex *router)
{
	unsigned int in_level_1 = reached_in(routing, 1, router);
	unsigned int in_level_2 = reached_in(routing, 2, router);

	if (in_level_1 != 0)
		VECTOR_PUSH(learnt->isis_routers, (struct learnt_isis_router){router->id, 1});
	if (in_level_2 != 0)
		VECTOR_PUSH(learnt->isis_routers, (struct learnt_isis_router){router->id, 2});
	learnt->attached_topologies |= in_level_2 & ~in_level_1;
}

static void add_routers(struct learnt_routes *learnt, const struct routing *routing)
{
	enum igp igp = routing->self->id.igp;
	struct route way = {0};

	VECTOR_FOREACH (each, routing->topology->vertices) {
		const struct vertex *router = *each;

		if (router->id.igp != igp || router == routing->self ||
		    node_id_is_pseudonode(&router->id))
			continue;
		if (igp == IGP_ISIS)
			add_isis_router(learnt, routing, router);
		else
			add_router(learnt, routing, router, &way);
	}
	route_free(&way);
}

/* RFC 8665 section 4: as with prefixes, an inter-area range counts only in the backbone. */
static void add_ranges(struct learnt_routes *learnt, const struct routing *routing)
{
	enum igp igp = routing->self->id.igp;

	VECTOR_FOREACH (known, routing->topology->mappings) {
		const struct advert *advert = known->advert;

		if (igp != IGP_ISIS && known->server->id.igp == igp &&
		    advert->scope == FLOODS_AREA && !advert->relayed &&
		    (!known->mapping->is_inter_area || advert->area == 0) &&
		    routing_reaches_within(routing, advert->area, known->server))
			VECTOR_PUSH(learnt->ranges,
				    (struct learnt_range){igp, advert->area, *known->mapping});
	}
}

void learnt_routes_collect(struct learnt_routes *learnt, struct rib *rib)
{
	if (rib->count == 0)
		return;
	VECTOR_FOREACH (destination, rib->routings[0].topology->destinations) {
		size_t count = rib_find(rib, destination);

		for (size_t i = 0; i < count; i++)
			if (!rib->routes[i].route.is_local)
				add_route(learnt, destination, &rib->routes[i], i == 0);
	}
	for (size_t i = 0; i < rib->count; i++) {
		add_routers(learnt, &rib->routings[i]);
		add_ranges(learnt, &rib->routings[i]);
	}
}

void learnt_routes_compute(struct learnt_routes *learnt, struct decoder *decoder,
			   const struct node_id selves[IGP_COUNT])
{
	struct lsdb_snapshot snapshot = lsdb_snapshot(&decoder->lsdb);
	struct topology topology;
	struct rib rib;

	topology_build(&topology, &snapshot, &(struct viewpoint){.ids = selves}, &decoder->log);
	rib_build(&rib, &topology, NULL);
	learnt_routes_collect(learnt, &rib);
	rib_free(&rib);
	topology_free(&topology);
	free(snapshot.adverts.items);
}

void learnt_routes_free(struct learnt_routes *learnt)
{
	free(learnt->routes.items);
	free(learnt->routers.items);
	free(learnt->ranges.items);
	free(learnt->isis_routers.items);
}
