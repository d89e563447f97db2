/* A router goes by the name that the operator gives it, else by its host name, else by its ID. */
#include <bsd/string.h>
#include <strings.h>

#include "feed/topology/topology.h"

bool vertex_is_called(const struct vertex *vertex, const char *text)
{
	char id[NODE_ID_TEXT_SIZE];
	struct ip_address address;

	if (node_id_is_pseudonode(&vertex->id))
		return false;
	if (strcmp(vertex->name, text) == 0 ||
	    strcasecmp(node_id_format(&vertex->id, id), text) == 0)
		return true;
	return ip_address_parse(text, &address) == 0 && address_is_set(&address) &&
	       address_equal(&address, &vertex->router_ids[address.family]);
}

static int compare_routers(const void *left, const void *right)
{
	const struct vertex *a = *(const struct vertex *const *)left;
	const struct vertex *b = *(const struct vertex *const *)right;
	int order = strcmp(a->name, b->name);

	return order != 0 ? order : memcmp(&a->id, &b->id, sizeof(a->id));
}

/* `routers` share a name in one IGP. If only one can be reached, it has replaced the others. */
static void rename_namesakes(struct topology *topology, struct vertex **routers, size_t count)
{
	size_t reachable = 0;

	for (size_t i = 0; i < count; i++)
		reachable += !routers[i]->is_cut_off;
	if (reachable != 1)
		pdu_log_warning(topology->log, "%zu routers are named %s, so they go by their IDs",
				count, routers[0]->name);
	for (size_t i = 0; i < count; i++)
		if (reachable != 1 || routers[i]->is_cut_off)
			node_id_format(&routers[i]->id, routers[i]->name);
}

/* One name in two IGPs is one router, but within an IGP it is a mistake. */
static void separate_namesakes(struct topology *topology)
{
	struct vertex **routers = topology->routers.items;
	size_t end;

	for (size_t first = 0; first < topology->routers.count; first = end) {
		for (end = first + 1; end < topology->routers.count; end++)
			if (routers[end]->id.igp != routers[first]->id.igp ||
			    strcmp(routers[end]->name, routers[first]->name) != 0)
				break;
		if (end - first > 1)
			rename_namesakes(topology, routers + first, end - first);
	}
}

static void name_vertex(struct vertex *vertex, const struct viewpoint *viewpoint)
{
	if (vertex->hostname == NULL || node_id_is_pseudonode(&vertex->id))
		node_id_format(&vertex->id, vertex->name);
	else
		strlcpy(vertex->name, vertex->hostname, sizeof(vertex->name));
	for (size_t i = 0; i < viewpoint->alias_count; i++) {
		if (vertex_is_called(vertex, viewpoint->aliases[i].id)) {
			strlcpy(vertex->name, viewpoint->aliases[i].name, sizeof(vertex->name));
			return;
		}
	}
}

void topology_name_vertices(struct topology *topology, const struct viewpoint *viewpoint)
{
	VECTOR_FOREACH (vertex, topology->vertices)
		name_vertex(*vertex, viewpoint);
}

static bool has_identifier(const struct vertex *router, const struct ip_address *identifier)
{
	if (router->id.igp != IGP_ISIS && memcmp(router->id.bytes, identifier->bytes, 4) == 0)
		return true;
	return address_equal(&router->router_ids[IP_V4], identifier);
}

/*
 * Peering SIDs name their router by its BGP identifier (RFC 9086 section 4.2). Where an IGP has a
 * router with that ID, the two are one, so that its SIDs are found under its name.
 */
static void name_after_igp(const struct topology *topology, struct vertex *speaker)
{
	struct ip_address identifier = {.family = IP_V4};

	memcpy(identifier.bytes, speaker->id.bytes, OSPF_ROUTER_ID_SIZE);
	if (!address_is_set(&speaker->router_ids[IP_V4]))
		speaker->router_ids[IP_V4] = identifier;
	VECTOR_FOREACH (router, topology->routers) {
		if ((*router)->id.igp == IGP_NONE || !has_identifier(*router, &identifier))
			continue;
		strlcpy(speaker->name, (*router)->name, sizeof(speaker->name));
		capabilities_merge(&speaker->capabilities, &(*router)->capabilities);
		return;
	}
}

void topology_list_routers(struct topology *topology)
{
	VECTOR_FOREACH (vertex, topology->vertices)
		if ((*vertex)->described && !node_id_is_pseudonode(&(*vertex)->id))
			VECTOR_PUSH(topology->routers, *vertex);
	VECTOR_SORT(topology->routers, compare_routers);
	separate_namesakes(topology);
	VECTOR_FOREACH (vertex, topology->vertices)
		if ((*vertex)->id.igp == IGP_NONE && (*vertex)->id.size == OSPF_ROUTER_ID_SIZE)
			name_after_igp(topology, *vertex);
	VECTOR_SORT(topology->routers, compare_routers);
}
