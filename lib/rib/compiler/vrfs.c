/*
 * The VRFs of a snapshot. A VRF has a cell, and so an index, while it is configured or holds a
 * route. Ports and labels lead only into configured ones.
 */
#include <string.h>
#include <sys/param.h>

#include "rib/compiler/internal.h"

struct cell *vrf_find(const struct compiler *compiler, const char *name)
{
	return name != NULL ? cell_find(&compiler->graph, CELL_VRF, KEY_OF_NAME(name)) : NULL;
}

unsigned int vrf_index(const struct compiler *compiler, const char *name)
{
	const struct cell *cell = vrf_find(compiler, name);

	return cell != NULL ? cell->id : VRF_GLOBAL;
}

struct traffic_marks vrf_configured_marks(const struct compiler *compiler, const char *name)
{
	const struct vrf_config *vrf = model_find(compiler->model, TABLE_VRFS, KEY_OF_NAME(name));

	return vrf != NULL ? vrf->marks : (struct traffic_marks){ABSENT, {ABSENT, ABSENT}};
}

/* The next snapshot's own copy of the table, with room for `index`; NULL if memory ran out. */
static struct vrf_table *own_table(struct compiler *compiler, uint32_t index)
{
	const struct cow_writer *writer = &compiler->graph.writer;
	struct vrf_table *old = compiler->next->vrfs;
	uint32_t old_count = old != NULL ? old->count : 0;

	if (index < old_count && old->serial == writer->serial)
		return old;

	uint32_t count = index < old_count ? old_count : MAX(index + 1, 2 * old_count);
	struct vrf_table *table =
		txn_alloc(writer->txn, sizeof(*table) + count * sizeof(table->roots[0]));

	if (table == NULL)
		return NULL;
	table->serial = writer->serial;
	table->count = count;
	if (old != NULL)
		memcpy(table->roots, old->roots, old_count * sizeof(old->roots[0]));
	txn_retire(writer->txn, old);
	compiler->next->vrfs = table;
	return table;
}

struct cell *vrf_pin(struct compiler *compiler, const char *name)
{
	struct cell *cell = vrf_find(compiler, name);

	if (cell == NULL && name != NULL) {
		cell = cell_create(&compiler->graph, CELL_VRF, KEY_OF_NAME(name));
		if (cell == NULL)
			return NULL;
		cell->id = pool_take(&compiler->vrfs, compiler_txn(compiler));
		if (cell->id == 0 || own_table(compiler, cell->id) == NULL)
			return NULL;
		*(struct traffic_marks *)pool_slot(&compiler->vrfs, cell->id) =
			vrf_configured_marks(compiler, name);
	}
	if (cell != NULL)
		cell_pin(&compiler->graph, cell);
	return cell;
}

bool vrf_queue_if_remarked(struct compiler *compiler, const char *name)
{
	struct traffic_marks marks = vrf_configured_marks(compiler, name);
	struct cell *cell = vrf_find(compiler, name);

	if (memcmp(&marks, pool_slot(&compiler->vrfs, cell->id), sizeof(marks)) == 0)
		return false;
	cell_queue(&compiler->graph, cell);
	return true;
}

void vrf_build(void *context, struct cell *cell)
{
	struct compiler *compiler = context;
	struct traffic_marks marks = vrf_configured_marks(compiler, cell->key);
	struct traffic_marks *compiled = pool_slot(&compiler->vrfs, cell->id);

	TXN_SET(compiler_txn(compiler), compiled->slice, marks.slice);
	for (size_t i = 0; i < FLOW_LAYER_COUNT; i++)
		TXN_SET(compiler_txn(compiler), compiled->flow_ids[i], marks.flow_ids[i]);
}

const char *compiler_vrf_name(const struct compiler *compiler, unsigned int index)
{
	if (index == VRF_GLOBAL)
		return NULL;
	MAP_FOREACH (node, &compiler->graph.cells[CELL_VRF]) {
		const struct cell *cell = CONTAINER_OF(node, struct cell, node);

		if (cell->id == index)
			return cell->key;
	}
	return NULL;
}

/* Its last route has gone, so its roots are 0 again for the next VRF that gets the index. */
void vrf_release(struct compiler *compiler, struct cell *cell)
{
	pool_retire(&compiler->vrfs, compiler_txn(compiler), cell->id);
}

struct fib vrf_fib(const struct compiler *compiler, const struct cell *vrf, enum ip_family family)
{
	struct fib fib = compiler->next->fibs[family];

	if (vrf != NULL) {
		fib.root = compiler->next->vrfs->roots[vrf->id][family];
		fib.sparse = true;
	}
	return fib;
}

static void set_root(struct compiler *compiler, uint32_t index, enum ip_family family,
		     uint32_t root)
{
	if (compiler->next->vrfs->roots[index][family] != root &&
	    own_table(compiler, index) != NULL)
		compiler->next->vrfs->roots[index][family] = root;
}

void vrf_set_fib(struct compiler *compiler, const struct cell *vrf, enum ip_family family,
		 struct fib fib)
{
	if (vrf != NULL)
		set_root(compiler, vrf->id, family, fib.root);
	else
		compiler->next->fibs[family] = fib;
}

void vrfs_update(struct compiler *compiler, const struct model_changes *changes)
{
	for (size_t i = 0; i < changes->count && changes->items[i].table <= TABLE_VRFS; i++) {
		const struct model_change *change = &changes->items[i];

		if (change->table == TABLE_VRFS && change->before == NULL)
			vrf_pin(compiler, change->key.bytes);
		else if (change->table == TABLE_VRFS && change->after == NULL)
			cell_unpin(&compiler->graph, vrf_find(compiler, change->key.bytes));
	}
}

void vrfs_finish(struct compiler *compiler)
{
	struct snapshot *next = compiler->next;

	if (next->vrfs == NULL || compiler_txn(compiler)->failed)
		return;
	if (compiler->graph.cells[CELL_VRF].count == 0) {
		txn_retire(compiler_txn(compiler), next->vrfs);
		next->vrfs = NULL;
		return;
	}
	for (enum ip_family family = 0; family < IP_FAMILY_COUNT; family++)
		set_root(compiler, VRF_GLOBAL, family, next->fibs[family].root);
}
