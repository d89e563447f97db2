/*
 * A traffic counter for each path and worker. It is named by the path's id, not by the group that
 * holds it, so it survives the group's rebuilding.
 */
#include <errno.h>
#include <stdlib.h>

#include "rib/compiler/internal.h"

/* A worker's counters lie together in blocks of two cache lines, which no other worker writes. */
#define BLOCK_COUNTERS 8
#define COUNTERS_MAX (1U << 24)

/* A power of two, so that no row of blocks crosses the edge of the pool's memory. */
static unsigned int blocks_per_row(const struct compiler *compiler)
{
	unsigned int blocks = 1;

	while (blocks < compiler->worker_count)
		blocks *= 2;
	return blocks;
}

static uint32_t index_of(const struct compiler *compiler, uint32_t id)
{
	return id / BLOCK_COUNTERS * BLOCK_COUNTERS * blocks_per_row(compiler) +
	       id % BLOCK_COUNTERS;
}

int path_counters_init(struct compiler *compiler)
{
	return pool_init(&compiler->counters, blocks_per_row(compiler) * sizeof(struct traffic),
			 COUNTERS_MAX);
}

struct traffic *compiler_path_counters(const struct compiler *compiler, unsigned int worker)
{
	return (struct traffic *)compiler->counters.base + worker * BLOCK_COUNTERS;
}

uint32_t path_counter_read(struct compiler *compiler, uint64_t path_id)
{
	struct cell *cell = cell_find(&compiler->graph, CELL_COUNTER, KEY_OF(path_id));

	if (cell == NULL) {
		cell = cell_create(&compiler->graph, CELL_COUNTER, KEY_OF(path_id));
		if (cell == NULL)
			return 0;
		cell->id = pool_take(&compiler->counters, compiler_txn(compiler));
		compiler->next->path_count = compiler->counters.in_use;
		for (unsigned int worker = 0; worker < compiler->worker_count; worker++)
			compiler_path_counters(compiler, worker)[index_of(compiler, cell->id)] =
				(struct traffic){0};
		if (cell->id < compiler->cleared_count)
			compiler->cleared[cell->id] = (struct traffic){0};
	}
	cell_read(&compiler->graph, cell);
	return index_of(compiler, cell->id);
}

static struct traffic sum_over_workers(const struct compiler *compiler, uint32_t id)
{
	struct traffic sum = {0};

	for (unsigned int worker = 0; worker < compiler->worker_count; worker++) {
		const struct traffic *counter =
			&compiler_path_counters(compiler, worker)[index_of(compiler, id)];

		sum.packets += __atomic_load_n(&counter->packets, __ATOMIC_RELAXED);
		sum.bytes += __atomic_load_n(&counter->bytes, __ATOMIC_RELAXED);
	}
	return sum;
}

struct traffic compiler_path_traffic(const struct compiler *compiler, uint64_t path_id)
{
	const struct cell *cell = cell_find(&compiler->graph, CELL_COUNTER, KEY_OF(path_id));

	return cell != NULL ? sum_over_workers(compiler, cell->id) : (struct traffic){0};
}

int compiler_clear_path_traffic(struct compiler *compiler)
{
	uint32_t count = compiler->counters.fresh;
	struct traffic *cleared = calloc(count + 1, sizeof(*cleared));

	if (cleared == NULL)
		return -ENOMEM;
	/* Slot 0 of a pool is never taken. */
	for (uint32_t id = 1; id < count; id++)
		cleared[id] = sum_over_workers(compiler, id);
	free(compiler->cleared);
	compiler->cleared = cleared;
	compiler->cleared_count = count;
	return 0;
}

struct traffic compiler_path_traffic_cleared(const struct compiler *compiler, uint64_t path_id)
{
	const struct cell *cell =
		compiler->cleared_count > 0
			? cell_find(&compiler->graph, CELL_COUNTER, KEY_OF(path_id))
			: NULL;

	return cell != NULL && cell->id < compiler->cleared_count ? compiler->cleared[cell->id]
								  : (struct traffic){0};
}
