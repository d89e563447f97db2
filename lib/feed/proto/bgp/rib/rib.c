#include "feed/proto/bgp/rib/destination.h"

#include <string.h>

#define KEY_SIZE (sizeof(uint32_t) + sizeof(struct ip_prefix))

struct bgp_table {
	struct map_node node;
	uint32_t number;
	char name[];
};

static struct bgp_destination *destination_of(struct map_node *node)
{
	return MAP_ENTRY(node, struct bgp_destination, node);
}

static struct bgp_destination *find(const struct bgp_rib *rib, uint32_t table,
				    const struct ip_prefix *prefix)
{
	struct bgp_destination key = {.table = table, .prefix = *prefix};

	return destination_of(map_find(&rib->destinations, &key.table, KEY_SIZE));
}

static struct bgp_destination *obtain(struct bgp_rib *rib, uint32_t table,
				      const struct ip_prefix *prefix)
{
	struct bgp_destination *destination = find(rib, table, prefix);

	if (destination != NULL)
		return destination;
	destination = memory_get(1, sizeof(*destination));
	if (destination == NULL)
		return NULL;
	destination->table = table;
	destination->prefix = *prefix;
	map_node_init(&destination->node, &destination->table, KEY_SIZE);
	map_insert(&rib->destinations, &destination->node);
	return destination;
}

static void enqueue(struct bgp_rib *rib, struct bgp_destination *destination)
{
	if (!destination->is_queued)
		VECTOR_PUSH(rib->queue, destination);
	destination->is_queued = true;
}

void bgp_source_add_route(const struct bgp_path *route)
{
	const struct bgp_attributes *values = &route->attributes->values;

	values->source->routes[values->family]++;
}

void bgp_source_remove_route(const struct bgp_path *route)
{
	const struct bgp_attributes *values = &route->attributes->values;

	values->source->routes[values->family]--;
	if (route->epoch != values->source->epochs[values->family])
		values->source->stale_routes[values->family]--;
}

bool bgp_route_is_stale(const struct bgp_path *route, const struct bgp_source *source,
			unsigned int families)
{
	const struct bgp_attributes *values = &route->attributes->values;

	return values->source == source && (families & BGP_FAMILY_BIT(values->family)) &&
	       route->epoch != source->epochs[values->family];
}

/* The link that points at the path, or at nothing if the destination has no such path. */
static struct bgp_path **find_link(struct bgp_destination *destination, struct bgp_path_id id)
{
	struct bgp_path **link = &destination->paths;

	for (; *link != NULL; link = &(*link)->next) {
		const struct bgp_attributes *values = &(*link)->attributes->values;

		if (values->source == id.source && values->family == id.family &&
		    values->rd == id.rd)
			break;
	}
	return link;
}

/* A path in a VRF is only a copy of its VPN route, and does not count as a route itself. */
static void release_path(struct bgp_rib *rib, const struct bgp_destination *destination,
			 const struct bgp_path *path)
{
	if (destination->table == BGP_TABLE_GLOBAL)
		bgp_source_remove_route(path);
	bgp_attributes_release(&rib->store, path->attributes);
}

static void unlink_path(struct bgp_rib *rib, struct bgp_destination *destination,
			struct bgp_path **link)
{
	struct bgp_path *path = *link;

	*link = path->next;
	release_path(rib, destination, path);
	free(path);
}

void bgp_destination_put(struct bgp_rib *rib, uint32_t table, const struct ip_prefix *prefix,
			 const struct bgp_path *path)
{
	struct bgp_destination *destination = obtain(rib, table, prefix);

	if (destination == NULL)
		return;

	struct bgp_path **link = find_link(destination, bgp_path_id_of(path->attributes));
	bool is_new = *link == NULL;
	struct bgp_path *held = is_new ? memory_get(1, sizeof(*held)) : *link;

	if (held == NULL)
		return;
	if (is_new || held->attributes != path->attributes || held->label != path->label)
		enqueue(rib, destination);
	path->attributes->users++;
	if (!is_new)
		release_path(rib, destination, held);
	*held = (struct bgp_path){held->next, path->attributes, path->label, path->epoch};
	*link = held;
	if (table == BGP_TABLE_GLOBAL)
		bgp_source_add_route(held);
}

void bgp_destination_remove(struct bgp_rib *rib, uint32_t table, const struct ip_prefix *prefix,
			    struct bgp_path_id id)
{
	struct bgp_destination *destination = find(rib, table, prefix);
	struct bgp_path **link = destination != NULL ? find_link(destination, id) : NULL;

	if (link == NULL || *link == NULL)
		return;
	unlink_path(rib, destination, link);
	enqueue(rib, destination);
}

void bgp_rib_put(struct bgp_rib *rib, const struct ip_prefix *prefix,
		 struct bgp_attribute_set *attributes, uint32_t label)
{
	const struct bgp_attributes *values = &attributes->values;
	struct bgp_path path = {NULL, attributes, label, values->source->epochs[values->family]};

	if (bgp_families[values->family].has_rd)
		bgp_vpn_put(rib, prefix, &path);
	else
		bgp_destination_put(rib, BGP_TABLE_GLOBAL, prefix, &path);
}

void bgp_rib_withdraw(struct bgp_rib *rib, struct bgp_source *source, enum bgp_family family,
		      uint64_t rd, const struct ip_prefix *prefix)
{
	struct bgp_path_id id = {source, family, rd};

	if (bgp_families[family].has_rd)
		bgp_vpn_withdraw(rib, id, prefix);
	else
		bgp_destination_remove(rib, BGP_TABLE_GLOBAL, prefix, id);
}

void bgp_rib_mark_stale(struct bgp_source *source, unsigned int families)
{
	BGP_FAMILY_FOREACH (family, families) {
		source->epochs[family]++;
		source->stale_routes[family] = source->routes[family];
	}
}

static void sweep_global_table(struct bgp_rib *rib, struct bgp_source *source,
			       unsigned int families)
{
	MAP_FOREACH (node, &rib->destinations) {
		struct bgp_destination *destination = destination_of(node);
		struct bgp_path **link = &destination->paths;

		while (destination->table == BGP_TABLE_GLOBAL && *link != NULL) {
			if (bgp_route_is_stale(*link, source, families)) {
				unlink_path(rib, destination, link);
				enqueue(rib, destination);
			} else {
				link = &(*link)->next;
			}
		}
	}
}

void bgp_rib_sweep_stale(struct bgp_rib *rib, struct bgp_source *source, unsigned int families)
{
	unsigned int stale = 0;

	BGP_FAMILY_FOREACH (family, families)
		if (source->stale_routes[family] > 0)
			stale |= BGP_FAMILY_BIT(family);
	if (stale & BGP_FAMILIES_OF_VPNS)
		bgp_vpn_sweep_stale(rib, source, stale);
	if (stale & ~BGP_FAMILIES_OF_VPNS)
		sweep_global_table(rib, source, stale);
}

uint32_t bgp_rib_table(struct bgp_rib *rib, const char *name)
{
	size_t length = strlen(name);
	struct bgp_table *table =
		MAP_ENTRY(map_find(&rib->tables_by_name, name, length), struct bgp_table, node);

	if (table != NULL)
		return table->number;
	table = memory_get(1, sizeof(*table) + length + 1);
	if (table == NULL || !VECTOR_APPEND(rib->tables, table)) {
		free(table);
		memory_note_failure();
		return BGP_TABLE_GLOBAL;
	}
	table->number = rib->tables.count;
	map_node_init(&table->node, memcpy(table->name, name, length + 1), length);
	map_insert(&rib->tables_by_name, &table->node);
	return table->number;
}

const char *bgp_rib_table_name(const struct bgp_rib *rib, uint32_t table)
{
	return table == BGP_TABLE_GLOBAL ? NULL : rib->tables.items[table - 1]->name;
}

void bgp_rib_note_installed(struct bgp_rib *rib, uint32_t table, const struct ip_prefix *prefix)
{
	struct bgp_destination *destination = obtain(rib, table, prefix);

	if (destination != NULL)
		destination->is_installed = true;
}

void bgp_rib_queue_all(struct bgp_rib *rib, size_t paths_min, size_t paths_max)
{
	MAP_FOREACH (node, &rib->destinations) {
		struct bgp_destination *destination = destination_of(node);
		size_t count = 0;

		for (const struct bgp_path *path = destination->paths; path != NULL;
		     path = path->next)
			count++;
		if (count >= paths_min && count <= paths_max)
			enqueue(rib, destination);
	}
}

const struct bgp_destination *bgp_rib_first_queued(const struct bgp_rib *rib)
{
	return bgp_rib_queued(rib) > 0 ? rib->queue.items[rib->queue_start] : NULL;
}

void bgp_rib_dequeue(struct bgp_rib *rib)
{
	struct bgp_destination *destination = rib->queue.items[rib->queue_start++];
	size_t left = bgp_rib_queued(rib);

	/* Moving the rest to the front only when it is the smaller part keeps the cost linear. */
	if (left < rib->queue_start) {
		memmove(rib->queue.items, rib->queue.items + rib->queue_start,
			left * sizeof(*rib->queue.items));
		rib->queue.count = left;
		rib->queue_start = 0;
	}
	destination->is_queued = false;
	destination->is_installed = true;
	if (destination->paths == NULL) {
		map_remove(&rib->destinations, &destination->node);
		free(destination);
	}
}

void bgp_rib_free(struct bgp_rib *rib)
{
	bgp_vpn_free(rib);
	MAP_FOREACH (node, &rib->destinations) {
		struct bgp_destination *destination = destination_of(node);

		while (destination->paths != NULL)
			unlink_path(rib, destination, &destination->paths);
		free(destination);
	}
	map_free(&rib->destinations);
	bgp_attributes_free(&rib->store);
	VECTOR_FOREACH (table, rib->tables)
		free(*table);
	free(rib->tables.items);
	map_free(&rib->tables_by_name);
	free(rib->queue.items);
	*rib = (struct bgp_rib){0};
}
