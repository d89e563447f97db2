#include "feed/topology/spf.h"

static bool is_on_port(const struct link *link, const struct speaker_port *port)
{
	if (link->local_interface != 0)
		return link->local_interface == port->id;
	for (size_t i = 0; i < port->config->address_count; i++)
		if (address_equal(&port->config->addresses[i].address, &link->local))
			return true;
	return !address_is_set(&link->local) || address_equal(&link->local, &port->link_local);
}

static bool is_taken(const struct spf_tree *tree, const struct speaker_neighbor *adjacency)
{
	VECTOR_FOREACH (hop, tree->hops)
		if (hop->adjacency == adjacency)
			return true;
	return false;
}

static const struct speaker_neighbor *find_adjacency(const struct spf_tree *tree,
						     const struct hop *hop,
						     const struct speaker_neighbors *adjacencies)
{
	bool is_on_lan = hop->out->to != hop->neighbor;

	VECTOR_FOREACH (adjacency, adjacencies->all)
		if (node_id_equal(&adjacency->id, &hop->neighbor->id) &&
		    (!is_on_lan || node_id_equal(&adjacency->lan, &hop->out->to->id)) &&
		    is_on_port(hop->out->link, adjacency->port) && !is_taken(tree, adjacency))
			return adjacency;
	return NULL;
}

/* `last` is the link that reaches the neighbour: the root's own `out`, or the pseudonode's. */
static void add_hop(struct spf_tree *tree, const struct scope_link *out,
		    const struct scope_link *last, const struct speaker_neighbors *adjacencies)
{
	const struct vertex *from = tree->graph->topology->vertices.items[last->from];
	struct hop hop = {
		.out = out->edge,
		.back = edge_reverse(from, last->edge, tree->scope)->link,
		.neighbor = last->edge->to,
		.entry = last->edge->to,
		.metric = (uint64_t)out->metric + (last != out ? last->metric : 0),
	};

	if (hop.neighbor == tree->root || node_id_is_pseudonode(&hop.neighbor->id))
		return;
	if (adjacencies != NULL)
		hop.adjacency = find_adjacency(tree, &hop, adjacencies);
	if (adjacencies == NULL || hop.adjacency != NULL)
		VECTOR_PUSH(tree->hops, hop);
	else
		tree->has_lost_hop = true;
}

void spf_find_hops(struct spf_tree *tree, const struct speaker_neighbors *adjacencies)
{
	const struct scope_link *links = tree->graph->links.items;
	const size_t *first = tree->graph->first;

	for (size_t i = first[tree->root->index]; i < first[tree->root->index + 1]; i++) {
		const struct scope_link *out = &links[i];

		if (out->edge->link->is_virtual)
			continue;
		if (!node_id_is_pseudonode(&out->edge->to->id))
			add_hop(tree, out, out, adjacencies);
		else
			for (size_t j = first[out->to]; j < first[out->to + 1]; j++)
				add_hop(tree, out, &links[j], adjacencies);
	}
}

struct search {
	struct spf_tree *tree;
	struct heap heap;
	bool *is_queued; /* by vertex index, at its present distance */
};

/*
 * A vertex is queued again when it gains first hops at the same distance, since over links of
 * metric 0, such as those of a pseudonode, it may have passed its old set on already.
 */
static void relax(struct search *search, size_t vertex, uint64_t distance, const uint64_t *hops,
		  struct spf_step step)
{
	struct spf_tree *tree = search->tree;
	uint64_t *own = &tree->first_hops[vertex * tree->words];
	bool grew = false;

	if (vertex == tree->root->index || distance > tree->distances[vertex])
		return;
	if (distance < tree->distances[vertex]) {
		memset(own, 0, tree->words * sizeof(*own));
		tree->distances[vertex] = distance;
		tree->steps[vertex] = step;
		search->is_queued[vertex] = false;
	}
	for (size_t i = 0; i < tree->words; i++) {
		grew |= (hops[i] & ~own[i]) != 0;
		own[i] |= hops[i];
	}
	if (grew && !search->is_queued[vertex]) {
		search->is_queued[vertex] = true;
		heap_push(&search->heap, distance, vertex);
	}
}

static void expand(struct search *search, struct heap_item from)
{
	const struct spf_tree *tree = search->tree;
	const struct scope_graph *graph = tree->graph;

	if (from.key > tree->distances[from.id] || graph->overloaded[from.id])
		return;
	search->is_queued[from.id] = false;
	for (size_t i = graph->first[from.id]; i < graph->first[from.id + 1]; i++) {
		const struct scope_link *link = &graph->links.items[i];

		relax(search, link->to, from.key + link->metric,
		      &tree->first_hops[from.id * tree->words], (struct spf_step){link, 0});
	}
}

static void search_from_hops(struct search *search, const struct edge *failed)
{
	struct spf_tree *tree = search->tree;
	/* The root has no first hops of its own, so its row can hold each one in turn. */
	uint64_t *single = &tree->first_hops[tree->root->index * tree->words];

	for (size_t i = 0; i < tree->graph->topology->vertices.count; i++)
		tree->distances[i] = i == tree->root->index ? 0 : SPF_UNREACHABLE;
	for (size_t i = 0; i < tree->hops.count; i++) {
		const struct hop *hop = &tree->hops.items[i];

		single[i / 64] = UINT64_C(1) << i % 64;
		if (hop->out != failed)
			relax(search, hop->entry->index, hop->metric, single,
			      (struct spf_step){NULL, i});
		single[i / 64] = 0;
	}
	while (search->heap.count > 0)
		expand(search, heap_pop(&search->heap));
}

bool spf_run(struct spf_tree *tree, const struct edge *failed)
{
	size_t count = tree->graph->topology->vertices.count;
	/* Each link and hop shortens a distance at most once, and a vertex is requeued only if out.
	 */
	size_t queued_max = tree->graph->links.count + tree->hops.count + count;
	struct search search = {
		.tree = tree,
		.heap.items = memory_get(queued_max, sizeof(struct heap_item)),
		.is_queued = memory_get(count, sizeof(bool)),
	};

	tree->words = tree->hops.count / 64 + 1;
	tree->distances = memory_get(count, sizeof(*tree->distances));
	tree->steps = memory_get(count, sizeof(*tree->steps));
	tree->first_hops = memory_get(count * tree->words, sizeof(*tree->first_hops));

	bool has_memory = search.heap.items != NULL && search.is_queued != NULL &&
			  tree->distances != NULL && tree->steps != NULL &&
			  tree->first_hops != NULL;

	if (has_memory)
		search_from_hops(&search, failed);
	free(search.heap.items);
	free(search.is_queued);
	return has_memory;
}

void spf_free_paths(struct spf_tree *tree)
{
	free(tree->distances);
	free(tree->steps);
	free(tree->first_hops);
}
