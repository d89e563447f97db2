#include "feed/topology/spf.h"

struct queued {
	uint64_t distance;
	const struct vertex *vertex;
};

/* A binary heap, nearest first. */
struct queue {
	VECTOR(struct queued) heap;
};

static void queue_add(struct queue *queue, struct queued item)
{
	size_t at = queue->heap.count;

	VECTOR_PUSH(queue->heap, item);
	if (queue->heap.count == at)
		return;
	for (; at > 0 && queue->heap.items[(at - 1) / 2].distance > item.distance;
	     at = (at - 1) / 2)
		queue->heap.items[at] = queue->heap.items[(at - 1) / 2];
	queue->heap.items[at] = item;
}

static struct queued queue_take(struct queue *queue)
{
	struct queued *heap = queue->heap.items;
	struct queued nearest = heap[0];
	struct queued last = heap[--queue->heap.count];
	size_t at = 0;

	for (size_t child = 1; child < queue->heap.count; at = child, child = 2 * at + 1) {
		child += child + 1 < queue->heap.count &&
			 heap[child + 1].distance < heap[child].distance;
		if (heap[child].distance >= last.distance)
			break;
		heap[at] = heap[child];
	}
	heap[at] = last;
	return nearest;
}

static void find_hops(struct spf_tree *tree)
{
	VECTOR_FOREACH (out, tree->root->edges) {
		const struct edge *back = edge_reverse(tree->root, out, tree->scope);

		if (!edge_is_in(tree->root, out, tree->scope) || back == NULL)
			continue;
		if (!node_id_is_pseudonode(&out->to->id)) {
			VECTOR_PUSH(tree->hops,
				    (struct hop){out, back->link, out->to, out->link->metric});
			continue;
		}
		VECTOR_FOREACH (across, out->to->edges) {
			back = edge_reverse(out->to, across, tree->scope);
			if (across->to != tree->root && !node_id_is_pseudonode(&across->to->id) &&
			    edge_is_in(out->to, across, tree->scope) && back != NULL)
				VECTOR_PUSH(tree->hops, (struct hop){out, back->link, across->to,
								     (uint64_t)out->link->metric +
									     across->link->metric});
		}
	}
}

/*
 * A vertex is queued again when it gains first hops at the same distance, since over links of
 * metric 0, such as those of a pseudonode, it may have passed its old set on already.
 */
static void relax(struct spf_tree *tree, struct queue *queue, const struct vertex *vertex,
		  uint64_t distance, const uint64_t *hops)
{
	uint64_t *own = &tree->first_hops[vertex->index * tree->words];
	bool grew = false;

	if (vertex == tree->root || distance > tree->distances[vertex->index])
		return;
	if (distance < tree->distances[vertex->index])
		memset(own, 0, tree->words * sizeof(*own));
	tree->distances[vertex->index] = distance;
	for (size_t i = 0; i < tree->words; i++) {
		grew |= (hops[i] & ~own[i]) != 0;
		own[i] |= hops[i];
	}
	if (grew)
		queue_add(queue, (struct queued){distance, vertex});
}

static void expand(struct spf_tree *tree, struct queue *queue, struct queued from)
{
	if (from.distance > tree->distances[from.vertex->index] ||
	    vertex_membership(from.vertex, tree->scope.area, tree->scope.level).overloaded)
		return;
	VECTOR_FOREACH (edge, from.vertex->edges)
		if (edge_is_in(from.vertex, edge, tree->scope) &&
		    edge_reverse(from.vertex, edge, tree->scope) != NULL)
			relax(tree, queue, edge->to, from.distance + edge->link->metric,
			      &tree->first_hops[from.vertex->index * tree->words]);
}

bool spf_run(struct spf_tree *tree, const struct topology *topology, const struct vertex *root,
	     struct scope scope)
{
	size_t count = topology->vertices.count;
	struct queue queue = {0};

	*tree = (struct spf_tree){.root = root, .scope = scope};
	find_hops(tree);
	tree->words = tree->hops.count / 64 + 1;
	tree->distances = memory_get(count, sizeof(*tree->distances));
	tree->first_hops = memory_get(count * tree->words, sizeof(*tree->first_hops));
	if (tree->distances == NULL || tree->first_hops == NULL)
		return false;
	for (size_t i = 0; i < count; i++)
		tree->distances[i] = i == root->index ? 0 : SPF_UNREACHABLE;

	/* The root has no first hops of its own, so its row can hold each one in turn. */
	uint64_t *single = &tree->first_hops[root->index * tree->words];

	for (size_t i = 0; i < tree->hops.count; i++) {
		single[i / 64] = UINT64_C(1) << i % 64;
		relax(tree, &queue, tree->hops.items[i].neighbor, tree->hops.items[i].metric,
		      single);
		single[i / 64] = 0;
	}
	while (queue.heap.count > 0)
		expand(tree, &queue, queue_take(&queue));
	free(queue.heap.items);
	return true;
}

void spf_free(struct spf_tree *tree)
{
	free(tree->hops.items);
	free(tree->distances);
	free(tree->first_hops);
}
