/* The cells that are planned: the targets of routes and policies, and incoming labels. */
#include <string.h>

#include "rib/compiler/internal.h"
#include "rib/model/route_key.h"
#include "rib/plan/policy.h"
#include "rib/plan/standby.h"

static_assert((TRAFFIC_SLICED | TRAFFIC_TRANSPORT_FLOW | TRAFFIC_SERVICE_FLOW) == VARIANT_COUNT - 1,
	      "a variant's number is its traits");

struct planning {
	struct compiler *compiler;
	struct cell *cell;
	struct view view;
	struct build build;
	enum plan_verdict verdict;
	bool warned;
	const struct policy_config *serving; /* the policy whose candidate the main variant uses */
};

static void on_read(void *context, unsigned int topic, struct key key)
{
	struct planning *planning = context;

	cell_read_topic(&planning->compiler->graph, topic, key);
}

/*
 * The plan depends on the set of these next hops, not on each one. So it is made again only
 * when the last path goes down or the first comes up.
 */
static bool on_any_up(void *context, const struct path_choice *paths, size_t count)
{
	struct planning *planning = context;
	const struct cell *set = nexthop_set_read(planning->compiler, paths, count);

	return set != NULL && set->up;
}

struct rule_search {
	const struct steering *steering;
	const char *name;
};

static void match_rule(void *context, struct key name, const void *entry)
{
	struct rule_search *search = context;

	if (((const struct classifier_config *)entry)->steering == search->steering &&
	    (search->name == NULL || strcmp(name.bytes, search->name) < 0))
		search->name = name.bytes;
}

static void point_at_rule(const struct model *model, const struct steering *steering, char *pointer,
			  size_t size)
{
	struct rule_search search = {steering, NULL};

	model_visit(model, TABLE_CLASSIFIERS, match_rule, &search);
	if (search.name != NULL)
		table_entry_pointer(TABLE_CLASSIFIERS, KEY_OF_NAME(search.name), pointer, size);
	else
		strncpy(pointer, "/routes", size);
}

static void point_at_target(const struct compiler *compiler, const struct cell *cell, char *pointer,
			    size_t size)
{
	const struct steering *steering = ((const struct target_key *)cell->key)->steering;
	const struct model *model = compiler->model;
	const char *vrf = compiler_vrf_name(compiler, cell->origin_vrf);
	struct route_key storage;
	struct key origin = route_key_of(vrf, &cell->origin, &storage);
	const struct route_config *route = model_find(model, TABLE_ROUTES, origin);

	if (steering->kind == STEER_POLICY &&
	    model_find(model, TABLE_POLICIES, KEY_OF_NAME(steering->policy)) != NULL)
		table_entry_pointer(TABLE_POLICIES, KEY_OF_NAME(steering->policy), pointer, size);
	else if (route != NULL && route->steering == steering)
		table_entry_pointer(TABLE_ROUTES, origin, pointer, size);
	else
		point_at_rule(model, steering, pointer, size);
}

static void add_warning(const struct planning *planning, const char *message)
{
	const struct compiler *compiler = planning->compiler;
	struct cell *cell = planning->cell;
	struct key key = {cell->key, cell->node.key_size};
	char pointer[sizeof(((struct error *)NULL)->path)];

	if (planning->view.wordless) {
		if (compiler->report->warnings != NULL)
			compiler->report->warnings->left_out++;
		return;
	}
	if (cell->kind == CELL_TARGET)
		point_at_target(compiler, cell, pointer, sizeof(pointer));
	else
		table_entry_pointer(TABLE_LABELS, key, pointer, sizeof(pointer));
	warnings_add(compiler->report->warnings, pointer, message);
}

static void on_warn(void *context, const char *message)
{
	struct planning *planning = context;

	planning->warned = true;
	add_warning(planning, message);
}

static void planning_begin(struct planning *planning, struct compiler *compiler, struct cell *cell)
{
	const struct warnings *warnings = compiler->report->warnings;

	*planning = (struct planning){
		.compiler = compiler,
		.cell = cell,
		.view = {.model = compiler->model,
			 .topology = compiler->topology,
			 .read = on_read,
			 .any_up = on_any_up,
			 .warn = on_warn,
			 .context = planning,
			 .wordless = warnings == NULL || warnings->count == WARNINGS_MAX},
		.build = cell_build_begin(&compiler->graph),
	};
}

static void planning_end(const struct planning *planning)
{
	if (planning->cell->warned != planning->warned)
		TXN_SET(compiler_txn(planning->compiler), planning->cell->warned, planning->warned);
	cell_build_end(&planning->compiler->graph, planning->cell, planning->build);
}

/*
 * Build the group for a steering, or for the cell's label if `steering` is NULL. The main variant
 * is for the route's own `marks`. There is a further variant for each combination of the traits
 * that a packet can acquire elsewhere. Only the main variant gives warnings.
 */
static const struct group *plan_group(struct planning *planning, const struct steering *steering,
				      unsigned int traits, struct marks marks)
{
	struct compiler *compiler = planning->compiler;
	struct group_source source = {.marks = marks, .labelled = steering == NULL};
	unsigned int own = marks_variant(&marks);
	unsigned int possible =
		own | (compiler->acquirable_traits & (steering != NULL ? ~0U : TRAFFIC_SLICED));
	uint32_t label = steering == NULL ? *(const uint32_t *)planning->cell->key : 0;
	int rc = 0;

	for (unsigned int variant = 0; variant < VARIANT_COUNT && rc == 0; variant++) {
		struct plan *plan = &source.plans[variant];
		struct view view = planning->view;

		if ((variant & own) != own || (variant & ~possible) != 0)
			continue;
		if (variant != own)
			view.warn = NULL;
		source.planned |= 1U << variant;
		rc = plan_with_standby(
			&view, &(struct plan_subject){steering, label, traits | variant}, plan);
	}
	compiler_txn(compiler)->failed |= rc < 0;
	planning->verdict = source.plans[own].verdict;
	if (planning->verdict == PLAN_FORWARD)
		planning->serving = source.plans[own].policy;

	const struct group *group = rc == 0 ? group_assemble(compiler, &source) : NULL;
	const char *loss = rc == 0 ? carriage_update(compiler, planning->cell, &source) : NULL;

	if (loss != NULL && planning->view.warn != NULL)
		add_warning(planning, loss);
	for (unsigned int variant = 0; variant < VARIANT_COUNT; variant++)
		if (source.planned & 1U << variant)
			plan_free(&source.plans[variant]);
	return group;
}

static void replace_group(struct compiler *compiler, struct cow_array *array, uint32_t index,
			  const struct group *group)
{
	if (compiler_txn(compiler)->failed)
		return;
	if (index / COW_PAGE_ITEMS < array->pages->size)
		txn_retire(compiler_txn(compiler), cow_array_find(*array, index));
	cow_array_set(&compiler->graph.writer, array, index, group);
}

/* --- Targets --- */

struct cell *target_pin(struct compiler *compiler, const struct target_key *key)
{
	struct cell *cell = cell_find(&compiler->graph, CELL_TARGET, KEY_OF(*key));

	if (cell == NULL) {
		cell = cell_create(&compiler->graph, CELL_TARGET, KEY_OF(*key));
		if (cell == NULL)
			return NULL;
		cell->id = pool_take(&compiler->target_ids, compiler_txn(compiler));
		cell_queue(&compiler->graph, cell);
	} else if (cell->warned) {
		/* Rebuild it, so that the change which adds this route gets the warning too. */
		cell_queue(&compiler->graph, cell);
	}
	cell_pin(&compiler->graph, cell);
	return cell;
}

struct target_key policy_target_key(const struct steering *steering)
{
	return (struct target_key){.steering = steering, .marks = {ABSENT, {ABSENT, ABSENT}}};
}

static bool stands_for_policy(const struct target_key *key)
{
	struct target_key plain = policy_target_key(key->steering);

	return key->steering->kind == STEER_POLICY && memcmp(key, &plain, sizeof(plain)) == 0;
}

/* The plan may have fallen back on a route into some other policy. */
static bool policy_is_up(const struct planning *planning, const char *name)
{
	const struct policy_config *serving = planning->serving;
	const struct policy_config *policy =
		model_find(planning->compiler->model, TABLE_POLICIES, KEY_OF_NAME(name));

	if (serving == NULL || policy == NULL)
		return false;
	return policy_is_peer(serving, policy);
}

static void set_policy_state(struct compiler *compiler, struct cell *cell, bool up)
{
	struct policy_event event = {((const struct target_key *)cell->key)->steering->policy, up};

	if (cell->up == up)
		return;
	TXN_SET(compiler_txn(compiler), cell->up, up);
	buffer_append(&compiler->report->policy_events, &event, sizeof(event));
	compiler_txn(compiler)->failed |= compiler->report->policy_events.failed;
}

/* A new target starts as unreachable, so its routes enter the FIB when it is first built. */
static void set_reachability(struct compiler *compiler, struct cell *cell, bool reachable)
{
	if (cell->up == reachable)
		return;
	TXN_SET(compiler_txn(compiler), cell->up, reachable);
	compiler_txn(compiler)->failed |= !VECTOR_APPEND(compiler->turned, cell);
}

void target_build(void *context, struct cell *cell)
{
	struct compiler *compiler = context;
	const struct target_key *key = (const struct target_key *)cell->key;
	struct planning planning;

	planning_begin(&planning, compiler, cell);
	replace_group(compiler, &compiler->next->targets, cell->id,
		      plan_group(&planning, key->steering, key->traits,
				 marks_resolve(&planning.view, &key->marks)));
	if (stands_for_policy(key))
		set_policy_state(compiler, cell, policy_is_up(&planning, key->steering->policy));
	else if (key->steering->kind == STEER_ENDPOINTS)
		set_reachability(compiler, cell, planning.verdict != PLAN_UNREACHABLE);
	planning_end(&planning);
}

void target_release(struct compiler *compiler, struct cell *cell)
{
	if (stands_for_policy((const struct target_key *)cell->key))
		set_policy_state(compiler, cell, false);
	replace_group(compiler, &compiler->next->targets, cell->id, NULL);
	pool_retire(&compiler->target_ids, compiler_txn(compiler), cell->id);
}

/* --- Labels --- */

void label_build(void *context, struct cell *cell)
{
	struct compiler *compiler = context;
	struct key label = {cell->key, sizeof(uint32_t)};
	struct planning planning;

	planning_begin(&planning, compiler, cell);
	/* The policy that a binding SID stands for has warnings of its own. */
	if (model_find(compiler->model, TABLE_LABELS, label) == NULL)
		planning.view.warn = NULL;
	replace_group(compiler, &compiler->next->labels, *(const uint32_t *)cell->key,
		      plan_group(&planning, NULL, 0, (struct marks){.slid = NO_SLICE}));
	planning_end(&planning);
}

void label_release(struct compiler *compiler, struct cell *cell)
{
	replace_group(compiler, &compiler->next->labels, *(const uint32_t *)cell->key, NULL);
}
