/* Keeps the FIBs in step with `routes`. A prefix leads to a leaf, and the leaf to a target. */
#include "rib/compiler/internal.h"

static struct target_key target_key_of(const struct ip_prefix *prefix,
				       const struct route_config *route)
{
	return (struct target_key){
		.steering = route->steering,
		.traits = (prefix->address.family == IP_V6 ? TRAFFIC_IPV6 : 0) |
			  (route->service_label != ABSENT ? TRAFFIC_SERVICE_LABEL : 0),
		.marks = route->marks,
	};
}

static struct cell *find_target(const struct compiler *compiler, const struct ip_prefix *prefix,
				const struct route_config *route)
{
	struct target_key key = target_key_of(prefix, route);

	return cell_find(&compiler->graph, CELL_TARGET, KEY_OF(key));
}

static struct leaf leaf_of(const struct cell *target, const struct route_config *route)
{
	return (struct leaf){target->id,
			     route->service_label != ABSENT ? route->service_label : NO_LABEL};
}

static struct cell *find_leaf(const struct compiler *compiler, const struct cell *target,
			      const struct route_config *route)
{
	struct leaf leaf = leaf_of(target, route);

	return cell_find(&compiler->graph, CELL_LEAF, KEY_OF(leaf));
}

static struct cell *create_leaf(struct compiler *compiler, const struct cell *target,
				const struct route_config *route)
{
	struct leaf leaf = leaf_of(target, route);
	struct cell *cell = cell_create(&compiler->graph, CELL_LEAF, KEY_OF(leaf));

	if (cell == NULL)
		return NULL;
	cell->id = pool_take(&compiler->leaves, compiler_txn(compiler));
	if (cell->id == 0)
		return NULL;
	*(struct leaf *)pool_slot(&compiler->leaves, cell->id) = leaf;
	return cell;
}

static void route_add(struct compiler *compiler, const struct ip_prefix *prefix,
		      const struct route_config *route)
{
	struct target_key key = target_key_of(prefix, route);
	struct cell *target = target_pin(compiler, &key);

	if (target == NULL)
		return;
	if (target->queued_in == compiler->graph.writer.serial)
		target->origin = *prefix;

	struct cell *leaf = find_leaf(compiler, target, route);

	if (leaf == NULL)
		leaf = create_leaf(compiler, target, route);
	if (leaf == NULL)
		return;
	cell_pin(&compiler->graph, leaf);
	fib_insert(&compiler->fib, &compiler->graph.writer,
		   &compiler->next->fibs[prefix->address.family], prefix, leaf->id);
}

static uint32_t uncovered_match(const struct compiler *compiler, const struct ip_prefix *prefix)
{
	for (unsigned int length = prefix->length;
	     length-- > fib_shortest_in_node(prefix->length);) {
		struct ip_prefix cover = ip_prefix_of(&prefix->address, length);
		const struct route_config *route =
			model_find(compiler->model, TABLE_ROUTES, KEY_OF(cover));

		if (route != NULL)
			return fib_match_of(
				find_leaf(compiler, find_target(compiler, &cover, route), route)
					->id,
				length);
	}
	return 0;
}

static void route_release(struct compiler *compiler, const struct model_change *change)
{
	const struct ip_prefix *prefix = change->key.bytes;
	struct cell *target = find_target(compiler, prefix, change->before);

	cell_unpin(&compiler->graph, find_leaf(compiler, target, change->before));
	cell_unpin(&compiler->graph, target);
	if (change->after == NULL)
		fib_remove(&compiler->fib, &compiler->graph.writer,
			   &compiler->next->fibs[prefix->address.family], prefix,
			   uncovered_match(compiler, prefix));
}

/* Additions come first, since a removal may uncover a shorter prefix that this change adds. */
void routes_update(struct compiler *compiler, const struct model_changes *changes)
{
	const struct txn *txn = compiler_txn(compiler);

	for (size_t i = 0; i < changes->count && !txn->failed; i++)
		if (changes->items[i].table == TABLE_ROUTES && changes->items[i].after != NULL)
			route_add(compiler, changes->items[i].key.bytes, changes->items[i].after);
	for (size_t i = 0; i < changes->count && !txn->failed; i++)
		if (changes->items[i].table == TABLE_ROUTES && changes->items[i].before != NULL)
			route_release(compiler, &changes->items[i]);
}
