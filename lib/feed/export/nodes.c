/* The `nodes` table. Its links join routers only, so LANs become a link to each member. */
#include "feed/export/export.h"

#include "rib/model/write_ranges.h"

/* More than any path of sane metrics: an overloaded router carries transit only as a last resort.
 */
#define OVERLOAD_PENALTY (UINT32_C(1) << 30)

struct neighbor {
	const char *name;
	uint32_t metric;
	const struct edge *edge; /* the router's own */
};

struct neighbors {
	VECTOR(struct neighbor) all;
};

/* A link stands unless the far end has listed all its links, and this is not among them. */
static bool stands(const struct vertex *from, const struct edge *edge, struct scope scope)
{
	return edge_is_in(from, edge, scope) &&
	       (!vertex_membership(edge->to, scope.area, scope.level).has_root ||
		edge_reverse(from, edge, scope) != NULL);
}

static void add_neighbors(struct neighbors *neighbors, const struct vertex *router,
			  const struct edge *edge)
{
	struct scope scope = edge->scope;
	uint32_t metric = edge->link->metric;

	if (edge->link->is_virtual || !stands(router, edge, scope))
		return;
	if (vertex_is_overloaded(router, scope))
		metric += OVERLOAD_PENALTY;
	if (!node_id_is_pseudonode(&edge->to->id)) {
		VECTOR_PUSH(neighbors->all, (struct neighbor){edge->to->name, metric, edge});
		return;
	}
	VECTOR_FOREACH (across, edge->to->edges)
		if (across->to != router && !node_id_is_pseudonode(&across->to->id) &&
		    stands(edge->to, across, scope))
			VECTOR_PUSH(neighbors->all,
				    (struct neighbor){across->to->name,
						      metric + across->link->metric, edge});
}

static int compare_neighbors(const void *left, const void *right)
{
	const struct neighbor *a = left;
	const struct neighbor *b = right;
	int order = strcmp(a->name, b->name);

	if (order == 0)
		order = COMPARE(a->metric, b->metric);
	if (order == 0)
		order = COMPARE(a->edge->to->id.igp, b->edge->to->id.igp);
	return order != 0 ? order : COMPARE(a->edge, b->edge);
}

/* Those of the router's lowest topology, which is the standard one if it takes part in that. */
static void gather_neighbors(struct neighbors *neighbors, const struct vertex *router)
{
	uint16_t topology = UINT16_MAX;

	VECTOR_FOREACH (edge, router->edges)
		if (edge->scope.topology < topology)
			topology = edge->scope.topology;
	VECTOR_FOREACH (edge, router->edges)
		if (edge->scope.topology == topology)
			add_neighbors(neighbors, router, edge);
}

/*
 * Whether `other` is a link beside `best`, the shortest to that neighbour. Another IGP, level or
 * area describes the same links again, and an LSP repeats one whose sub-TLVs do not fit into one
 * entry.
 */
static bool is_parallel(const struct neighbor *best, const struct neighbor *other)
{
	const struct edge *edge = other->edge;

	for (const struct neighbor *seen = best; seen < other; seen++)
		if (link_is_identified(edge->link) && link_equal(seen->edge->link, edge->link))
			return false;
	return other->metric == best->metric && edge->to->id.igp == best->edge->to->id.igp &&
	       scope_equal(edge->scope, best->edge->scope);
}

static void write_links(struct json_writer *w, struct neighbors *neighbors)
{
	const struct neighbor *best = NULL;

	if (neighbors->all.count == 0)
		return;
	VECTOR_SORT(neighbors->all, compare_neighbors);
	json_begin_array(w, "links");
	VECTOR_FOREACH (neighbor, neighbors->all) {
		if (best == NULL || strcmp(best->name, neighbor->name) != 0)
			best = neighbor;
		else if (!is_parallel(best, neighbor))
			continue;
		json_begin_object(w, NULL);
		json_write_string(w, "to", neighbor->name);
		json_write_uint(w, "metric", neighbor->metric);
		json_end_object(w);
	}
	json_end_array(w);
}

static void write_known_depth(struct json_writer *w, const char *key, struct depth depth)
{
	if (depth.known)
		json_write_uint(w, key, depth.value);
}

static void write_capabilities(struct json_writer *w, const struct capabilities *capabilities)
{
	write_known_depth(w, "erld", capabilities->erld);
	write_known_depth(w, "msd", capabilities->msd);
	write_known_depth(w, "frld", capabilities->frld);
	if (capabilities->srgb.count > 0)
		write_label_ranges(w, "srgb", capabilities->srgb.items, capabilities->srgb.count);
}

/* `vertices` are one router in `count` IGPs. */
static void add_node(struct document *document, struct vertex *const *vertices, size_t count)
{
	struct json_writer *w = document_begin(document);
	struct capabilities capabilities = {0};
	struct neighbors neighbors = {0};
	enum claim elc = CLAIM_NONE;
	enum claim flc = CLAIM_NONE;

	for (size_t i = 0; i < count; i++) {
		capabilities_merge(&capabilities, &vertices[i]->capabilities);
		elc = claim_merge(elc, vertices[i]->elc);
		flc = claim_merge(flc, vertices[i]->flc);
		gather_neighbors(&neighbors, vertices[i]);
	}
	tables_write_claim(w, "elc", elc);
	tables_write_claim(w, "flc", flc);
	write_capabilities(w, &capabilities);
	write_links(w, &neighbors);
	document_end(document, FEED_NODES, "%s", vertices[0]->name);
	free(neighbors.all.items);
}

/* elsrd looks for its own SRGB and links under `router.name`, whatever the IGP calls it. */
static void add_own_name(const struct table_builder *builder)
{
	for (int igp = 0; igp < IGP_COUNT && builder->local != NULL; igp++) {
		const struct vertex *self = builder->topology->selves[igp];
		const char *entry =
			self != NULL ? document_find(builder->document, FEED_NODES, self->name)
				     : NULL;

		if (entry != NULL)
			document_add(builder->document, FEED_NODES, builder->local->router.name,
				     entry);
	}
}

void tables_add_nodes(const struct table_builder *builder)
{
	struct vertex *const *routers = builder->topology->routers.items;
	size_t count = builder->topology->routers.count;
	size_t end;

	for (size_t first = 0; first < count; first = end) {
		for (end = first + 1; end < count; end++)
			if (strcmp(routers[end]->name, routers[first]->name) != 0)
				break;
		add_node(builder->document, routers + first, end - first);
	}
	add_own_name(builder);
}
