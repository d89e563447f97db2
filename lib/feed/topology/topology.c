#include "feed/topology/topology.h"

struct vertex *topology_find(const struct topology *topology, const struct node_id *id)
{
	return MAP_ENTRY(map_find(&topology->by_id, id, sizeof(*id)), struct vertex, node);
}

struct vertex *topology_find_router_id(const struct topology *topology, enum igp igp,
				       const struct ip_address *router_id)
{
	struct node_id id = {.igp = igp, .size = OSPF_ROUTER_ID_SIZE};
	struct vertex *cut_off = NULL;

	if (!address_is_set(router_id))
		return NULL;
	VECTOR_FOREACH (vertex, topology->vertices) {
		if ((*vertex)->id.igp != igp ||
		    !address_equal(&(*vertex)->router_ids[router_id->family], router_id))
			continue;
		if (!(*vertex)->is_cut_off)
			return *vertex;
		cut_off = *vertex;
	}
	if (cut_off != NULL)
		return cut_off;
	memcpy(id.bytes, router_id->bytes, id.size);
	return router_id->family == IP_V4 ? topology_find(topology, &id) : NULL;
}

/* NULL only when memory has run out. */
static struct vertex *vertex_for(struct topology *topology, const struct node_id *id)
{
	struct vertex *vertex = topology_find(topology, id);

	if (vertex != NULL)
		return vertex;
	vertex = memory_get(1, sizeof(*vertex));
	if (vertex == NULL)
		return NULL;
	vertex->id = *id;
	vertex->index = topology->vertices.count;
	VECTOR_PUSH(topology->vertices, vertex);
	if (topology->vertices.count == vertex->index) {
		free(vertex);
		return NULL;
	}
	map_node_init(&vertex->node, &vertex->id, sizeof(vertex->id));
	map_insert(&topology->by_id, &vertex->node);
	return vertex;
}

struct membership vertex_membership(const struct vertex *vertex, uint32_t area, uint8_t level)
{
	VECTOR_FOREACH (membership, vertex->memberships)
		if (membership->area == area && membership->level == level)
			return *membership;
	return (struct membership){0};
}

bool vertex_is_overloaded(const struct vertex *vertex, struct scope scope)
{
	const struct advert *advert = vertex_membership(vertex, scope.area, scope.level).advert;

	if (advert == NULL)
		return false;
	VECTOR_FOREACH (flags, advert->topologies)
		if (flags->topology == scope.topology)
			return flags->overloaded;
	return advert->overloaded;
}

/*
 * An OSPFv3 router lists its links once in each of its instances (RFC 5838).
 * An IS-IS router repeats a link, with its identifiers, when its sub-TLVs do not fit in one TLV.
 */
static bool repeats_link(const struct vertex *vertex, const struct edge *edge)
{
	if (vertex->id.igp != IGP_OSPFV3 &&
	    (vertex->id.igp != IGP_ISIS || !link_is_identified(edge->link)))
		return false;
	VECTOR_FOREACH (known, vertex->edges)
		if (known->to == edge->to && scope_equal(known->scope, edge->scope) &&
		    known->link->metric == edge->link->metric &&
		    link_equal(known->link, edge->link))
			return true;
	return false;
}

static void add_links(struct topology *topology, struct vertex *vertex, const struct advert *advert)
{
	VECTOR_FOREACH (link, advert->links) {
		struct edge edge = {
			.to = vertex_for(topology, &link->to),
			.scope = {advert->area, link->topology, advert->level},
			.link = link,
		};

		if (edge.to == NULL || edge.to == vertex)
			continue;
		if (link->summary)
			VECTOR_PUSH(edge.to->summaries, (struct edge){vertex, edge.scope, link});
		else if (!repeats_link(vertex, &edge))
			VECTOR_PUSH(vertex->edges, edge);
	}
}

/*
 * RFC 8362 section 6.2. A feed that only listens has no mode of its own, and takes each router's
 * from whether that has a classic LSA for its links. Those sort first.
 */
bool topology_is_sparse(const struct topology *topology, const struct vertex *vertex,
			const struct advert *advert)
{
	if (!advert->is_extended)
		return false;
	VECTOR_FOREACH (membership, vertex->memberships)
		if ((membership->area == advert->area || advert->scope == FLOODS_AS) &&
		    !membership->advert->is_extended && !membership->advert->relayed &&
		    membership->advert->instance == advert->instance)
			return true;
	return topology->speaks_ospfv3;
}

static void absorb(struct topology *topology, struct vertex *vertex, const struct advert *advert)
{
	bool has_root = vertex_membership(vertex, advert->area, advert->level).has_root;
	bool is_sparse = topology_is_sparse(topology, vertex, advert);

	/* ISO 10589 section 7.2.5. Fragment 0 sorts first, so it has been seen if it is there. */
	if (advert->needs_root && !has_root)
		return;
	VECTOR_PUSH(vertex->adverts, advert);
	if (advert->is_hello)
		return;
	vertex->described = true;
	if (!has_root && !is_sparse &&
	    (advert->is_root || advert->overloaded || advert->topologies.count > 0))
		VECTOR_PUSH(vertex->memberships, (struct membership){advert->area, advert->level,
								     advert->is_root, advert});
	if (vertex->hostname == NULL)
		vertex->hostname = advert->name;
	if (vertex->designated.size == 0)
		vertex->designated = advert->designated;
	for (int family = 0; family < IP_FAMILY_COUNT; family++)
		if (!address_is_set(&vertex->router_ids[family]))
			vertex->router_ids[family] = advert->router_ids[family];
	VECTOR_FOREACH (adjacency, advert->adjacencies)
		vertex_for(topology, adjacency->neighbor.size > 0 ? &adjacency->neighbor
								  : &adjacency->link.to);

	/* Where the IGP itself was heard, BGP-LS can only repeat its links, and later. */
	if (!is_sparse && (!advert->relayed || !has_root))
		add_links(topology, vertex, advert);
}

/* RFC 7981 section 2: the router ID says whose capabilities these are, not the LSP. */
static void place_domain_wide(struct topology *topology, struct vertex *advertiser,
			      const struct capabilities *capabilities)
{
	struct vertex *owner =
		topology_find_router_id(topology, IGP_ISIS, &capabilities->router_id);
	struct node_id stranger = {.igp = IGP_ISIS, .size = OSPF_ROUTER_ID_SIZE};
	enum ip_family family = capabilities->router_id.family;

	memcpy(stranger.bytes, capabilities->router_id.bytes, stranger.size);
	if (owner == NULL && !capabilities->leaked_down &&
	    !address_is_set(&advertiser->router_ids[IP_V4]) &&
	    !address_is_set(&advertiser->router_ids[family]))
		owner = advertiser;
	if (owner == NULL && family == IP_V4)
		owner = vertex_for(topology, &stranger);
	if (owner == NULL)
		return;
	owner->described = true;
	owner->router_ids[family] = capabilities->router_id;
	capabilities_merge(&owner->capabilities, capabilities);
}

/*
 * RFC 7981 section 3: IS-IS capabilities count only while their advertiser can be reached in the
 * level of their LSP. The source of BGP-LS judges that from its own place.
 */
static bool has_stale_capabilities(const struct vertex *vertex, const struct advert *advert)
{
	return vertex->id.igp == IGP_ISIS && !advert->relayed &&
	       (vertex->is_cut_off || (vertex->cut_off_levels & advert->level));
}

static void take_capabilities(struct topology *topology, bool domain_wide)
{
	/* By index, because this may add vertices. */
	for (size_t i = 0; i < topology->vertices.count; i++) {
		struct vertex *vertex = topology->vertices.items[i];

		VECTOR_FOREACH (advert, vertex->adverts) {
			if (has_stale_capabilities(vertex, *advert))
				continue;
			VECTOR_FOREACH (capabilities, (*advert)->capabilities)
				if (domain_wide && capabilities->domain_wide)
					place_domain_wide(topology, vertex, capabilities);
				else if (!domain_wide && !capabilities->domain_wide)
					capabilities_merge(&vertex->capabilities, capabilities);
		}
	}
}

static bool is_superseded(const struct vertex *from, const struct edge *narrow)
{
	VECTOR_FOREACH (edge, from->edges)
		if (edge->to == narrow->to && !edge->link->narrow &&
		    scope_equal(edge->scope, narrow->scope))
			return true;
	return false;
}

bool edge_is_in(const struct vertex *from, const struct edge *edge, struct scope scope)
{
	/* RFC 5120 section 6: one pseudonode serves all topologies. */
	if (node_id_is_pseudonode(&from->id))
		scope.topology = edge->scope.topology;
	return scope_equal(edge->scope, scope) && edge->link->metric < ISIS_METRIC_MAX &&
	       !(edge->link->narrow && is_superseded(from, edge));
}

/* How well `back` fits as the other half of `out`, among parallel links. */
static unsigned int pairing_score(const struct link *out, const struct link *back)
{
	if (out->remote_interface != 0 && out->remote_interface == back->local_interface)
		return UINT8_MAX;
	return address_common_bits(&out->local, &back->local);
}

const struct edge *edge_reverse(const struct vertex *from, const struct edge *edge,
				struct scope scope)
{
	const struct edge *best = NULL;

	VECTOR_FOREACH (back, edge->to->edges)
		if (back->to == from && edge_is_in(edge->to, back, scope) &&
		    (best == NULL ||
		     pairing_score(edge->link, back->link) > pairing_score(edge->link, best->link)))
			best = back;
	return best;
}

const struct vertex *topology_neighbor(const struct topology *topology,
				       const struct adjacency *adjacency)
{
	if (adjacency->neighbor.size > 0)
		return topology_find(topology, &adjacency->neighbor);

	const struct vertex *lan = topology_find(topology, &adjacency->link.to);

	if (lan == NULL)
		return NULL;

	struct node_id id =
		lan->designated.size > 0 ? lan->designated : node_id_designated(&lan->id);
	const struct vertex *designated = topology_find(topology, &id);

	return designated != NULL ? designated : lan;
}

void topology_build(struct topology *topology, const struct lsdb_snapshot *snapshot,
		    const struct viewpoint *viewpoint, struct pdu_log *log)
{
	*topology = (struct topology){.log = log};
	topology->speaks_ospfv3 = viewpoint->ids != NULL && viewpoint->ids[IGP_OSPFV3].size > 0;
	VECTOR_FOREACH (advert, snapshot->adverts) {
		struct vertex *vertex =
			(*advert)->node.size > 0 ? vertex_for(topology, &(*advert)->node) : NULL;

		if (vertex != NULL)
			absorb(topology, vertex, *advert);
	}
	topology_name_vertices(topology, viewpoint);
	topology_find_selves(topology, viewpoint);
	topology_mark_cut_off(topology);
	take_capabilities(topology, false);
	take_capabilities(topology, true);
	/* That step may have added routers, and given others the ID by which they are called. */
	topology_name_vertices(topology, viewpoint);
	topology_find_selves(topology, viewpoint);
	topology_list_routers(topology);
	topology_gather_prefixes(topology);
}

void topology_free(struct topology *topology)
{
	VECTOR_FOREACH (vertex, topology->vertices) {
		free((*vertex)->memberships.items);
		free((*vertex)->edges.items);
		free((*vertex)->summaries.items);
		free((*vertex)->adverts.items);
		free(*vertex);
	}
	map_free(&topology->by_id);
	free(topology->vertices.items);
	free(topology->routers.items);
	free(topology->reaches.items);
	free(topology->destinations.items);
	free(topology->segments.items);
	free(topology->mappings.items);
}
