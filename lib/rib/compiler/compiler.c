#include <stdlib.h>
#include <string.h>

#include "rib/compiler/internal.h"
#include "rib/compiler/mistakes.h"
#include "rib/plan/policy.h"

#define IDS_MAX (1U << FIB_LEAF_BITS)

struct compiler *compiler_create(const struct model *model, const struct port_binding *ports,
				 unsigned int port_count, unsigned int worker_count)
{
	struct compiler *compiler = calloc(1, sizeof(*compiler));

	if (compiler == NULL)
		return NULL;
	compiler->model = model;
	compiler->ports = ports;
	compiler->port_count = port_count;
	compiler->worker_count = worker_count;
	compiler->topology = topology_create();
	compiler->graph.topology = compiler->topology;
	pool_init(&compiler->target_ids, 0, IDS_MAX);
	pool_init(&compiler->adjacency_ids, 0, IDS_MAX);
	/* The kernel backs only the pages that are written. */
	compiler->liveness.faults = calloc(IDS_MAX, sizeof(*compiler->liveness.faults));
	if (compiler->topology == NULL || compiler->liveness.faults == NULL ||
	    fib_store_init(&compiler->fib) < 0 ||
	    pool_init(&compiler->leaves, sizeof(struct leaf), IDS_MAX) < 0 ||
	    pool_init(&compiler->vrfs, sizeof(struct traffic_marks), UINT16_MAX) < 0 ||
	    path_counters_init(compiler) < 0) {
		compiler_destroy(compiler);
		return NULL;
	}
	((struct leaf *)pool_slot(&compiler->leaves, 0))->service_label = NO_LABEL;
	return compiler;
}

static void free_items(const struct cow_vector *vector)
{
	for (size_t i = 0; vector != NULL && i < vector->size; i++)
		free((void *)vector->items[i]);
}

static void free_groups(struct cow_array *array)
{
	for (size_t i = 0; i < array->pages->size; i++)
		free_items(array->pages->items[i]);
	cow_array_free(array);
}

static void free_snapshot(struct snapshot *snapshot)
{
	free_groups(&snapshot->labels);
	free_groups(&snapshot->targets);
	free_items(snapshot->adjacencies);
	free(snapshot->adjacencies);
	free(snapshot->vrfs);
	free((void *)snapshot->ports);
	free((void *)snapshot->rules);
	free((void *)snapshot->slices);
	free(snapshot);
}

void compiler_destroy(struct compiler *compiler)
{
	if (compiler == NULL)
		return;
	if (compiler->current != NULL)
		free_snapshot(compiler->current);
	if (compiler->topology != NULL)
		topology_destroy(compiler->topology);
	graph_free(&compiler->graph);
	fib_store_free(&compiler->fib);
	pool_free(&compiler->leaves);
	pool_free(&compiler->vrfs);
	pool_free(&compiler->counters);
	free(compiler->cleared);
	pool_free(&compiler->target_ids);
	free(compiler->liveness.faults);
	pool_free(&compiler->adjacency_ids);
	free(compiler->rule_names);
	free(compiler->turned.items);
	free(compiler);
}

struct view compiler_view(const struct compiler *compiler)
{
	return (struct view){.model = compiler->model, .topology = compiler->topology};
}

bool compiler_nexthop_is_silent(const struct compiler *compiler, const char *name)
{
	const struct cell *cell = cell_find(&compiler->graph, CELL_ADJACENCY, KEY_OF_NAME(name));

	return cell != NULL && (liveness_faults(&compiler->liveness, cell->id) & FAULT_SILENT);
}

static void start_empty(struct compiler *compiler)
{
	struct snapshot *next = compiler->next;
	const struct group_source nothing = {
		.plans[0].verdict = PLAN_UNBOUND, .planned = 1, .marks.slid = NO_SLICE};
	const struct group *unbound = group_assemble(compiler, &nothing);

	adjacencies_start(compiler);
	cow_array_init(&compiler->graph.writer, &next->labels, LABEL_MAX + 1);
	cow_array_set(&compiler->graph.writer, &next->targets, 0, unbound);
	next->fibs[IP_V4] = next->fibs[IP_V6] = fib_empty(&compiler->fib);
	next->leaves = pool_slot(&compiler->leaves, 0);
}

/* --- What a change touches --- */

static void touch(struct compiler *compiler, unsigned int topic, struct key key)
{
	struct cell *cell = cell_find(&compiler->graph, topic, key);

	/* Many changes can touch one key of an index, and its readers may be many too. */
	if (cell == NULL || cell->queued_in == compiler->graph.writer.serial)
		return;
	cell->queued_in = compiler->graph.writer.serial;
	cell_queue_readers(&compiler->graph, cell);
}

/*
 * A label has a cell while an entry of `labels`, `policies` or `vrfs` names it. An entry that is
 * added pins the cell and has it rebuilt; an entry that is removed unpins it.
 */
static void pin_label(struct compiler *compiler, struct key key, bool added)
{
	struct graph *graph = &compiler->graph;
	struct cell *cell = cell_find(graph, CELL_LABEL, key);

	if (!added) {
		cell_unpin(graph, cell);
		return;
	}
	if (cell == NULL)
		cell = cell_create(graph, CELL_LABEL, key);
	if (cell != NULL)
		cell_pin(graph, cell);
	cell_queue(graph, cell);
}

static void note_bsid(struct compiler *compiler, uint32_t bsid, bool added)
{
	if (bsid == ABSENT)
		return;
	touch(compiler, TOPIC_POLICY_INDEX + POLICIES_BY_BSID, KEY_OF(bsid));
	pin_label(compiler, KEY_OF(bsid), added);
}

static void note_policy(struct compiler *compiler, const struct policy_config *policy, bool added)
{
	struct color_endpoint both = {policy->color, policy->endpoint};
	struct target_key key = policy_target_key(policy->steering);

	if (added)
		target_pin(compiler, &key);
	else
		cell_unpin(&compiler->graph, cell_find(&compiler->graph, CELL_TARGET, KEY_OF(key)));
	touch(compiler, TOPIC_POLICY_INDEX + POLICIES_BY_COLOR_ENDPOINT, KEY_OF(both));
	note_bsid(compiler, policy->bsid, added);
	for (size_t i = 0; i < policy->candidate_count; i++)
		note_bsid(compiler, policy->candidates[i].bsid, added);
}

/* Finding the gap sorts the policies of the color, so it is done only if a plan has searched them.
 */
static void note_gap(struct compiler *compiler, const struct policy_config *before,
		     const struct policy_config *after)
{
	struct color_endpoint gap = {after->color, {.family = after->endpoint.family}};

	if ((before != NULL && policy_is_peer(before, after)) ||
	    cell_find(&compiler->graph, TOPIC_COLOR_GAP, KEY_OF(gap)) == NULL)
		return;
	compiler_txn(compiler)->failed |= policy_gap(compiler->model, after, &gap) < 0;
	touch(compiler, TOPIC_COLOR_GAP, KEY_OF(gap));
}

/* What plans do with the label changes as if an entry of `labels` had come or gone. */
static void note_vrf_label(struct compiler *compiler, uint32_t label, bool added)
{
	touch(compiler, TABLE_LABELS, KEY_OF(label));
	pin_label(compiler, KEY_OF(label), added);
}

static void note_entry(struct compiler *compiler, const struct model_change *change, bool added)
{
	const void *entry = added ? change->after : change->before;

	if (entry != NULL && change->table == TABLE_LABELS)
		pin_label(compiler, change->key, added);
	if (entry != NULL && change->table == TABLE_POLICIES)
		note_policy(compiler, entry, added);
	if (entry != NULL && change->table == TABLE_VRFS)
		note_vrf_label(compiler, ((const struct vrf_config *)entry)->label, added);
}

static void check_span(void *context, struct key key)
{
	struct compiler *compiler = context;
	struct view view = compiler_view(compiler);
	const struct cell *cell = cell_find(&compiler->graph, TOPIC_TOPOLOGY, key);

	if (cell != NULL && !topology_read_holds(&view, key))
		cell_queue_readers(&compiler->graph, cell);
}

/*
 * After a change of links, queue only the plans with a segment that now crosses other routers.
 * Checking a segment costs far less than planning its policy, and most segments are unaffected.
 */
static void note_topology(struct compiler *compiler)
{
	struct view view = compiler_view(compiler);

	if (topology_follow(&view, check_span, compiler))
		return;
	MAP_FOREACH (node, &compiler->graph.cells[TOPIC_TOPOLOGY])
		check_span(compiler, (struct key){node->key, node->key_size});
}

/* Returns a bit for each table that changed. */
static unsigned int note_changes(struct compiler *compiler, const struct model_changes *changes)
{
	unsigned int tables = 0;
	bool topology_changed = false;

	for (size_t i = 0; i < changes->count; i++) {
		const struct model_change *change = &changes->items[i];

		tables |= 1U << change->table;
		/* No plan has read a new port, yet its subnets can matter to any of them. */
		if (change->table == TABLE_PORTS && change->before == NULL)
			tables |= 1U << TABLE_ROUTER;
		if (change->table != TABLE_NODES ||
		    node_reads_differ(change->before, change->after))
			touch(compiler, change->table, change->key);
		note_entry(compiler, change, true);
		note_entry(compiler, change, false);
		if (change->table == TABLE_POLICIES && change->after != NULL)
			note_gap(compiler, change->before, change->after);
		if (change->table == TABLE_NODES && topology_differs(change->before, change->after))
			topology_changed = true;
	}
	if (topology_changed)
		note_topology(compiler);
	return tables;
}

static void queue_all_plans(struct compiler *compiler)
{
	for (unsigned int kind = CELL_LABEL; kind <= CELL_TARGET; kind++)
		MAP_FOREACH (node, &compiler->graph.cells[kind])
			cell_queue(&compiler->graph, CONTAINER_OF(node, struct cell, node));
}

/* --- Building --- */

static void update_features(struct compiler *compiler)
{
	struct snapshot *next = compiler->next;
	/* A packet keeps the slice that it arrives in. */
	uint32_t traits = next->settings.slid_bits != 0 ? TRAFFIC_SLICED : 0;

	for (size_t i = 0; next->rules != NULL && i < next->rules->count; i++)
		traits |= marks_variant(&next->rules->actions[i].marks);
	for (size_t i = 0; next->rules != NULL && i < next->rules->count; i++)
		if (next->rules->actions[i].targets[IP_V4][true] != 0 &&
		    next->settings.marking_period_ms != 0) /* a steered packet keeps its Flow-IDs */
			traits |= TRAFFIC_TRANSPORT_FLOW | TRAFFIC_SERVICE_FLOW;
	if (traits != compiler->acquirable_traits) {
		TXN_SET(compiler_txn(compiler), compiler->acquirable_traits, traits);
		queue_all_plans(compiler);
	}
	next->features = next->rules != NULL || next->settings.slid_bits != 0 ||
			 next->settings.marking_period_ms != 0;
	for (unsigned int i = 0; i < next->ports->count; i++)
		next->features |= next->ports->ports[i].flow_id_border;
}

static void update_small_tables(struct compiler *compiler, const struct model_changes *changes,
				unsigned int tables)
{
	const unsigned int router = 1U << TABLE_ROUTER;
	const unsigned int settings = router | 1U << TABLE_PORTS;
	const unsigned int rules = settings | 1U << TABLE_CLASSIFIERS | 1U << TABLE_FLOWS;

	if (tables & settings)
		settings_update(compiler);
	if (tables & router)
		queue_all_plans(compiler);
	if (tables & (router | 1U << TABLE_SLICES))
		slices_update(compiler);
	if (tables & rules)
		rules_update(compiler, changes);
	if (tables & (settings | rules) && !compiler_txn(compiler)->failed)
		update_features(compiler);
}

static void release(void *context, struct cell *cell)
{
	struct compiler *compiler = context;

	switch (cell->kind) {
	case CELL_COUNTER:
		pool_retire(&compiler->counters, compiler_txn(compiler), cell->id);
		break;
	case CELL_VRF:
		vrf_release(compiler, cell);
		break;
	case CELL_ADJACENCY:
		adjacency_release(compiler, cell);
		break;
	case CELL_LABEL:
		label_release(compiler, cell);
		break;
	case CELL_TARGET:
		target_release(compiler, cell);
		break;
	case CELL_LEAF:
		pool_retire(&compiler->leaves, compiler_txn(compiler), cell->id);
		break;
	default:
		break;
	}
}

static void build(struct compiler *compiler, const struct model_changes *changes)
{
	struct graph *graph = &compiler->graph;
	unsigned int tables = note_changes(compiler, changes);

	if (compiler->current == NULL) {
		start_empty(compiler);
		tables |= 1U << TABLE_ROUTER;
	} else {
		*compiler->next = *compiler->current;
	}
	mistakes_review(compiler->model, changes, compiler->report->warnings);
	vrfs_update(compiler, changes);
	update_small_tables(compiler, changes, tables);
	routes_update(compiler, changes);
	graph_build_queued(graph, CELL_ADJACENCY, adjacency_build, compiler);
	graph_build_queued(graph, CELL_NEXTHOP_SET, nexthop_set_build, compiler);
	graph_build_queued(graph, CELL_LABEL, label_build, compiler);
	graph_build_queued(graph, CELL_TARGET, target_build, compiler);
	routes_follow_reachability(compiler);
	carriage_review(compiler, changes);
	graph_sweep(graph, release, compiler);
	vrfs_finish(compiler);
}

struct snapshot *compiler_update(struct compiler *compiler, struct txn *txn,
				 const struct model_changes *changes,
				 struct compiler_report *report)
{
	compiler->graph.writer = (struct cow_writer){txn, compiler->graph.writer.serial + 1};
	compiler->report = report;
	compiler->next = txn_alloc(txn, sizeof(*compiler->next));
	if (compiler->next != NULL)
		build(compiler, changes);
	graph_end_update(&compiler->graph);
	txn_retire(txn, compiler->current);
	TXN_SET(txn, compiler->current, compiler->next);
	return txn->failed ? NULL : compiler->current;
}

void compiler_abort(struct compiler *compiler, struct txn *txn)
{
	/* The topology may have been built from links that are about to be rolled back. */
	topology_forget(compiler->topology);
	txn_abort(txn);
}
