#include "rib/compiler/cell.h"

#include <stdlib.h>
#include <string.h>

/* How many of its former reads a build may skip and still be recognised. */
#define SKIPPED_READS_MAX 4

static void list_add(struct graph *graph, struct buffer *list, struct cell *cell)
{
	buffer_append(list, &cell, sizeof(cell));
	graph->writer.txn->failed |= list->failed;
}

static size_t list_count(const struct buffer *list)
{
	return list->size / sizeof(struct cell *);
}

static struct cell *list_at(const struct buffer *list, size_t index)
{
	return ((struct cell **)list->data)[index];
}

static bool in_use(const struct cell *cell)
{
	return cell->pins != 0 || cell->readers.first != NULL;
}

struct cell *cell_find(const struct graph *graph, unsigned int kind, struct key key)
{
	return MAP_ENTRY(map_find(&graph->cells[kind], key.bytes, key.size), struct cell, node);
}

/*
 * A build mostly reads what it read before, in the same order. Those cells have been prefetched,
 * whereas a lookup in a large map waits for memory twice.
 */
static struct cell *find_to_read(struct graph *graph, unsigned int kind, struct key key)
{
	const struct edge *edge = graph->expected;

	for (int i = 0; i <= SKIPPED_READS_MAX && edge != graph->expected_end; i++, edge++) {
		struct cell *cell = edge->read;

		if (cell->kind == kind && cell->node.key_size == key.size && key.size != 0 &&
		    memcmp(cell->key, key.bytes, key.size) == 0) {
			graph->expected = edge + 1;
			return cell;
		}
	}
	return cell_find(graph, kind, key);
}

struct cell *cell_create(struct graph *graph, unsigned int kind, struct key key)
{
	struct txn *txn = graph->writer.txn;
	struct cell *cell = txn_alloc(txn, sizeof(*cell) + key.size + 1);

	if (cell == NULL)
		return NULL;
	cell->kind = kind;
	if (key.size != 0)
		memcpy(cell->key, key.bytes, key.size);
	map_node_init(&cell->node, cell->key, key.size);
	txn_map_insert(txn, &graph->cells[kind], &cell->node);
	return txn->failed ? NULL : cell;
}

void cell_pin(struct graph *graph, struct cell *cell)
{
	TXN_SET(graph->writer.txn, cell->pins, cell->pins + 1);
}

void cell_unpin(struct graph *graph, struct cell *cell)
{
	if (cell == NULL)
		return;
	TXN_SET(graph->writer.txn, cell->pins, cell->pins - 1);
	if (!in_use(cell))
		list_add(graph, &graph->orphans, cell);
}

void cell_queue(struct graph *graph, struct cell *cell)
{
	if (cell == NULL || cell->queued_in == graph->writer.serial)
		return;
	cell->queued_in = graph->writer.serial;
	list_add(graph, &graph->queued[cell->kind], cell);
}

void cell_queue_readers(struct graph *graph, const struct cell *cell)
{
	if (cell == NULL)
		return;
	CHAIN_FOREACH (link, &cell->readers)
		cell_queue(graph, CONTAINER_OF(link, struct edge, link)->reader);
}

struct build cell_build_begin(struct graph *graph)
{
	struct build build = {list_count(&graph->reads), graph->build};

	graph->build = ++graph->builds;
	return build;
}

void cell_read(struct graph *graph, struct cell *cell)
{
	if (cell == NULL || cell->read_in == graph->build)
		return;
	cell->read_in = graph->build;
	list_add(graph, &graph->reads, cell);
}

void cell_read_topic(struct graph *graph, unsigned int topic, struct key key)
{
	struct cell *cell = find_to_read(graph, topic, key);

	cell_read(graph, cell != NULL ? cell : cell_create(graph, topic, key));
}

/* One undo step covers all of a cell's edges, since a policy may read hundreds of nodes. */
static void link_edges(void *object, uintptr_t count)
{
	for (struct edge *edge = object; count-- > 0; edge++)
		chain_add(&edge->read->readers, &edge->link);
}

static void unlink_edges(void *object, uintptr_t count)
{
	for (struct edge *edge = object; count-- > 0; edge++)
		chain_remove(&edge->link);
}

static void drop_edges(struct graph *graph, struct cell *cell)
{
	if (cell->edge_count == 0 ||
	    !txn_on_abort(graph->writer.txn, link_edges, cell->edges, cell->edge_count))
		return;
	unlink_edges(cell->edges, cell->edge_count);
	for (uint32_t i = 0; i < cell->edge_count; i++)
		if (!in_use(cell->edges[i].read))
			list_add(graph, &graph->orphans, cell->edges[i].read);
	txn_retire(graph->writer.txn, cell->edges);
}

static bool reads_as_before(const struct graph *graph, const struct cell *cell, size_t first)
{
	if (list_count(&graph->reads) - first != cell->edge_count)
		return false;
	for (uint32_t i = 0; i < cell->edge_count; i++)
		if (cell->edges[i].read != list_at(&graph->reads, first + i))
			return false;
	return true;
}

static void replace_edges(struct graph *graph, struct cell *cell, size_t first)
{
	struct txn *txn = graph->writer.txn;
	size_t count = list_count(&graph->reads) - first;
	struct edge *edges = count != 0 ? txn_alloc(txn, count * sizeof(*edges)) : NULL;

	for (size_t i = 0; edges != NULL && i < count; i++) {
		edges[i].read = list_at(&graph->reads, first + i);
		edges[i].reader = cell;
	}
	if (edges != NULL && txn_on_abort(txn, unlink_edges, edges, count))
		link_edges(edges, count);
	drop_edges(graph, cell);
	TXN_SET(txn, cell->edges, edges);
	TXN_SET(txn, cell->edge_count, count);
}

void cell_build_end(struct graph *graph, struct cell *cell, struct build build)
{
	if (!graph->writer.txn->failed && !reads_as_before(graph, cell, build.first_read))
		replace_edges(graph, cell, build.first_read);
	graph->reads.size = build.first_read * sizeof(struct cell *);
	graph->build = build.outer;
}

static void prefetch_cell(const struct cell *cell)
{
	__builtin_prefetch(cell);
	__builtin_prefetch(&cell->read_in);
	__builtin_prefetch(cell->key);
}

/* Each step needs what the one before has fetched, so they work on successive cells of the queue.
 */
static void prefetch_ahead(const struct graph *graph, const struct buffer *queue, size_t index)
{
	size_t left = list_count(queue) - index;

	if (left > 4)
		prefetch_cell(list_at(queue, index + 4));
	for (uint32_t i = 0; left > 3 && i < list_at(queue, index + 3)->edge_count; i += 2)
		__builtin_prefetch(&list_at(queue, index + 3)->edges[i]);
	for (uint32_t i = 0; left > 2 && i < list_at(queue, index + 2)->edge_count; i++)
		prefetch_cell(list_at(queue, index + 2)->edges[i].read);
	for (uint32_t i = 0; left > 1 && i < list_at(queue, index + 1)->edge_count; i++) {
		const struct cell *read = list_at(queue, index + 1)->edges[i].read;

		if (read->kind == TOPIC_TOPOLOGY)
			topology_prefetch(graph->topology,
					  (struct key){read->key, read->node.key_size});
	}
}

void graph_build_queued(struct graph *graph, unsigned int kind, cell_action *build, void *context)
{
	const struct buffer *queue = &graph->queued[kind];

	for (size_t i = 0; i < list_count(queue) && !graph->writer.txn->failed; i++) {
		struct cell *cell = list_at(queue, i);

		prefetch_ahead(graph, queue, i);
		graph->expected = cell->edges;
		graph->expected_end = cell->edges != NULL ? cell->edges + cell->edge_count : NULL;
		if (in_use(cell))
			build(context, cell);
	}
	graph->expected = graph->expected_end = NULL;
}

void graph_sweep(struct graph *graph, cell_action *release, void *context)
{
	struct txn *txn = graph->writer.txn;

	for (size_t i = 0; i < list_count(&graph->orphans) && !txn->failed; i++) {
		struct cell *cell = list_at(&graph->orphans, i);

		if (cell->removed || in_use(cell))
			continue;
		TXN_SET(txn, cell->removed, true);
		release(context, cell);
		drop_edges(graph, cell);
		txn_map_remove(txn, &graph->cells[cell->kind], &cell->node);
		txn_retire(txn, cell);
	}
}

void graph_end_update(struct graph *graph)
{
	for (unsigned int kind = 0; kind < CELL_KIND_COUNT; kind++)
		buffer_free(&graph->queued[kind]);
	buffer_free(&graph->reads);
	buffer_free(&graph->orphans);
	graph->writer.txn = NULL;
}

void graph_free(struct graph *graph)
{
	for (unsigned int kind = 0; kind < CELL_KIND_COUNT; kind++) {
		MAP_FOREACH (node, &graph->cells[kind]) {
			struct cell *cell = CONTAINER_OF(node, struct cell, node);

			free(cell->edges);
			free(cell);
		}
		map_free(&graph->cells[kind]);
	}
}
