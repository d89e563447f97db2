/* VPN routes, and their import into VRFs by route target (RFC 4364 section 4.3). */
#include "feed/proto/bgp/rib/destination.h"

struct vpn_route_key {
	struct bgp_source *source;
	uint64_t rd;
	struct ip_prefix prefix;
} __attribute__((packed));

struct vpn_route {
	struct map_node node;
	struct bgp_path path;
	struct vpn_route_key key;
};

static struct vpn_route *route_of(struct map_node *node)
{
	return MAP_ENTRY(node, struct vpn_route, node);
}

static struct vpn_route *find_route(const struct bgp_rib *rib, struct bgp_path_id id,
				    const struct ip_prefix *prefix)
{
	struct vpn_route_key key = {id.source, id.rd, *prefix};

	return route_of(map_find(&rib->vpn_routes, &key, sizeof(key)));
}

static int compare_imports(const void *left, const void *right)
{
	const struct bgp_import *a = left;
	const struct bgp_import *b = right;

	return a->target != b->target ? COMPARE(a->target, b->target) : COMPARE(a->table, b->table);
}

/* The first import that is not below `wanted`, if it has the same target; else NULL. */
static const struct bgp_import *seek(const struct bgp_imports *imports, struct bgp_import wanted)
{
	size_t low = 0;

	for (size_t high = imports->all.count; low < high;) {
		size_t middle = low + (high - low) / 2;

		if (compare_imports(&imports->all.items[middle], &wanted) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low < imports->all.count && imports->all.items[low].target == wanted.target
		       ? &imports->all.items[low]
		       : NULL;
}

/* Each import of one route target. */
#define IMPORT_FOREACH(import, imports, of_target)                                                 \
	for (const struct bgp_import *(import) = seek(imports, (struct bgp_import){of_target, 0}); \
	     (import) != NULL;                                                                     \
	     (import) = seek(imports, (struct bgp_import){of_target, (import)->table + 1}))

static bool is_imported_into(const struct bgp_rib *rib, const struct bgp_attribute_set *attributes,
			     uint32_t table)
{
	for (size_t i = 0; attributes != NULL && i < attributes->target_count; i++) {
		const struct bgp_import *import =
			seek(&rib->imports, (struct bgp_import){attributes->targets[i], table});

		if (import != NULL && import->table == table)
			return true;
	}
	return false;
}

/* RFC 4364 section 4.3.2: a PE discards the routes that none of its VRFs imports. */
static bool is_worth_keeping(const struct bgp_rib *rib, const struct bgp_attribute_set *attributes)
{
	for (size_t i = 0; i < attributes->target_count; i++)
		if (seek(&rib->imports, (struct bgp_import){attributes->targets[i], 0}) != NULL)
			return true;
	return attributes->values.source->keeps_all_vpn_routes;
}

static void import_route(struct bgp_rib *rib, const struct vpn_route *route)
{
	const struct bgp_attribute_set *attributes = route->path.attributes;

	for (size_t i = 0; i < attributes->target_count; i++)
		IMPORT_FOREACH (import, &rib->imports, attributes->targets[i])
			bgp_destination_put(rib, import->table, &route->key.prefix, &route->path);
}

/* Take the route out of the VRFs that `imports` put it in, but for those that import `next`. */
static void retract_route(struct bgp_rib *rib, const struct vpn_route *route,
			  const struct bgp_imports *imports, const struct bgp_attribute_set *next)
{
	const struct bgp_attribute_set *attributes = route->path.attributes;

	for (size_t i = 0; i < attributes->target_count; i++)
		IMPORT_FOREACH (import, imports, attributes->targets[i])
			if (!is_imported_into(rib, next, import->table))
				bgp_destination_remove(rib, import->table, &route->key.prefix,
						       bgp_path_id_of(attributes));
}

static void release_route(struct bgp_rib *rib, struct vpn_route *route)
{
	bgp_source_remove_route(&route->path);
	bgp_attributes_release(&rib->store, route->path.attributes);
}

static void delete_route(struct bgp_rib *rib, struct vpn_route *route)
{
	retract_route(rib, route, &rib->imports, NULL);
	release_route(rib, route);
	map_remove(&rib->vpn_routes, &route->node);
	free(route);
}

void bgp_vpn_withdraw(struct bgp_rib *rib, struct bgp_path_id id, const struct ip_prefix *prefix)
{
	struct vpn_route *route = find_route(rib, id, prefix);

	if (route != NULL)
		delete_route(rib, route);
}

void bgp_vpn_put(struct bgp_rib *rib, const struct ip_prefix *prefix, const struct bgp_path *path)
{
	struct bgp_path_id id = bgp_path_id_of(path->attributes);

	if (!is_worth_keeping(rib, path->attributes)) {
		bgp_vpn_withdraw(rib, id, prefix);
		return;
	}

	struct vpn_route *route = find_route(rib, id, prefix);

	if (route != NULL) {
		retract_route(rib, route, &rib->imports, path->attributes);
		release_route(rib, route);
	} else {
		route = memory_get(1, sizeof(*route));
		if (route == NULL)
			return;
		route->key = (struct vpn_route_key){id.source, id.rd, *prefix};
		map_node_init(&route->node, &route->key, sizeof(route->key));
		map_insert(&rib->vpn_routes, &route->node);
	}
	route->path = *path;
	path->attributes->users++;
	bgp_source_add_route(path);
	import_route(rib, route);
}

struct vpn_routes {
	VECTOR(struct vpn_route *) all;
};

/* A list to walk while routes are deleted, which the map does not allow. Free `all.items`. */
static struct vpn_routes list_routes(const struct bgp_rib *rib)
{
	struct vpn_routes routes = {0};

	MAP_FOREACH (node, &rib->vpn_routes)
		VECTOR_PUSH(routes.all, route_of(node));
	return routes;
}

void bgp_vpn_sweep_stale(struct bgp_rib *rib, struct bgp_source *source, unsigned int families)
{
	struct vpn_routes routes = list_routes(rib);

	VECTOR_FOREACH (route, routes.all)
		if (bgp_route_is_stale(&(*route)->path, source, families))
			delete_route(rib, *route);
	free(routes.all.items);
}

static bool imports_equal(const struct bgp_imports *a, const struct bgp_imports *b)
{
	for (size_t i = 0; i < a->all.count && i < b->all.count; i++)
		if (compare_imports(&a->all.items[i], &b->all.items[i]) != 0)
			return false;
	return a->all.count == b->all.count;
}

static void import_again(struct bgp_rib *rib, const struct bgp_imports *before)
{
	struct vpn_routes routes = list_routes(rib);

	VECTOR_FOREACH (route, routes.all) {
		retract_route(rib, *route, before, (*route)->path.attributes);
		if (is_worth_keeping(rib, (*route)->path.attributes))
			import_route(rib, *route);
		else
			delete_route(rib, *route);
	}
	free(routes.all.items);
}

bool bgp_rib_set_imports(struct bgp_rib *rib, struct bgp_imports *imports)
{
	struct bgp_imports before = rib->imports;
	bool has_new_target = false;

	rib->imports = *imports;
	*imports = (struct bgp_imports){0};
	VECTOR_SORT(rib->imports.all, compare_imports);
	VECTOR_FOREACH (import, rib->imports.all)
		has_new_target |= seek(&before, (struct bgp_import){import->target, 0}) == NULL;
	if (!imports_equal(&before, &rib->imports))
		import_again(rib, &before);
	free(before.all.items);
	return has_new_target;
}

void bgp_vpn_free(struct bgp_rib *rib)
{
	MAP_FOREACH (node, &rib->vpn_routes) {
		release_route(rib, route_of(node));
		free(route_of(node));
	}
	map_free(&rib->vpn_routes);
	free(rib->imports.all.items);
}
