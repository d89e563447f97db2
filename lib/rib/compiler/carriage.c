/*
 * Warnings about what a change takes out of the stacks that traffic gets: its last pair, or the
 * slice or Flow-ID that a classifier gives it. Each planned cell remembers what its stacks carry.
 */
#include <stdio.h>
#include <string.h>

#include "rib/compiler/internal.h"
#include "rib/model/route_key.h"

/* Classifiers are compared with routes pair by pair. Warnings are not worth more time than this. */
#define COMPARISONS_MAX 5000000

static const struct {
	unsigned int trait;
	enum stack_role role;
	const char *complaint;
	const char *cause;
} carriers[] = {
	{TRAFFIC_SLICED, ROLE_ELI, "the slice is not carried beyond this router on route",
	 ", which gets no pair"},
	{TRAFFIC_TRANSPORT_FLOW, ROLE_TRANSPORT_FLOW, "the transport Flow-ID is left out on route",
	 ""},
	{TRAFFIC_SERVICE_FLOW, ROLE_SERVICE_FLOW, "the service Flow-ID is left out on route", ""},
};

static bool has_role(const struct stack *stack, enum stack_role role)
{
	for (unsigned int i = 0; i < stack->depth; i++)
		if (stack->entries[i].role == role)
			return true;
	return false;
}

static enum coverage coverage_of(const struct plan *plan, enum stack_role role)
{
	size_t paths = 0;
	size_t covered = 0;

	for (size_t i = 0; plan->verdict == PLAN_FORWARD && i < plan->list_count; i++) {
		const struct plan_list *list = &plan->lists[i];

		for (size_t j = 0; list->tier == 0 && j < list->path_count; j++, paths++)
			covered += has_role(&list->paths[j].stack, role);
	}
	if (paths == 0)
		return COVERAGE_UNKNOWN;
	if (covered == 0)
		return COVERAGE_NONE;
	return covered < paths ? COVERAGE_SOME : COVERAGE_ALL;
}

static const char *pair_loss(enum coverage before, enum coverage after)
{
	if (after == COVERAGE_UNKNOWN || after >= before)
		return NULL;
	return after == COVERAGE_NONE
		       ? "this change takes the last pair from its traffic, which now has no entropy label"
		       : "this change takes the last pair from some of its paths, which now have no entropy label";
}

const char *carriage_update(struct compiler *compiler, struct cell *cell,
			    const struct group_source *source)
{
	unsigned int own = marks_variant(&source->marks);
	enum coverage pairs = coverage_of(&source->plans[own], ROLE_ELI);
	const char *loss = pair_loss(cell->pairs, pairs);
	uint8_t uncarried = 0;

	for (unsigned int variant = 0; variant < VARIANT_COUNT; variant++) {
		for (size_t i = 0; (source->planned >> variant & 1) && i < ARRAY_SIZE(carriers);
		     i++) {
			if ((variant & carriers[i].trait) == 0)
				continue;

			enum coverage coverage =
				coverage_of(&source->plans[variant], carriers[i].role);

			if (coverage == COVERAGE_NONE || coverage == COVERAGE_SOME)
				uncarried |= carriers[i].trait;
		}
	}
	if (cell->kind == CELL_TARGET && (uncarried & ~cell->uncarried) != 0)
		compiler->carries_less = true;
	if (uncarried != cell->uncarried)
		TXN_SET(compiler_txn(compiler), cell->uncarried, uncarried);
	if (pairs != cell->pairs)
		TXN_SET(compiler_txn(compiler), cell->pairs, pairs);
	return loss;
}

static void warn(const struct compiler *compiler, enum table table, struct key key,
		 const char *message)
{
	struct warnings *warnings = compiler->report->warnings;
	char pointer[sizeof(((struct error *)NULL)->path)];

	if (warnings->count == WARNINGS_MAX)
		warnings->left_out++;
	else
		warnings_add(warnings, table_entry_pointer(table, key, pointer, sizeof(pointer)),
			     message);
}

/* The target that a route leaves is not freed until the update ends. */
static void review_moved_route(const struct compiler *compiler, const struct model_change *change)
{
	const struct cell *before = route_target(compiler, change->key, change->before);
	const struct cell *after = route_target(compiler, change->key, change->after);
	const char *loss =
		before != NULL && after != NULL ? pair_loss(before->pairs, after->pairs) : NULL;

	if (loss != NULL)
		warn(compiler, TABLE_ROUTES, change->key, loss);
}

/* --- Classifiers that do not steer, whose packets follow the routes --- */

struct suspect {
	size_t rule;
	unsigned int traits; /* those that no warning has been given for yet */
};

struct review {
	const struct compiler *compiler;
	VECTOR(struct suspect) suspects;
	size_t unwarned; /* suspects that have traits left */
	size_t comparisons;
};

static bool has_route(const struct compiler *compiler, const char *vrf, struct ip_prefix prefix)
{
	struct route_key storage;

	return model_find(compiler->model, TABLE_ROUTES, route_key_of(vrf, &prefix, &storage)) !=
	       NULL;
}

static bool route_serves(const struct compiler *compiler, struct key route,
			 const struct rule_match *match)
{
	const struct ip_prefix *prefix = route.bytes;
	const struct ip_prefix *dst = &match->dst;

	if (!match->families[prefix->address.family])
		return false;
	if (dst->length > 0 &&
	    !ip_prefix_contains(prefix->length < dst->length ? prefix : dst,
				prefix->length < dst->length ? &dst->address : &prefix->address))
		return false;
	for (unsigned int length = prefix->length + 1; length <= dst->length; length++)
		if (has_route(compiler, route_key_vrf(route), ip_prefix_of(&dst->address, length)))
			return false;
	return match->vrf.low == vrf_index(compiler, route_key_vrf(route));
}

static void warn_of_rule(const struct compiler *compiler, size_t rule, struct key route,
			 unsigned int traits)
{
	char key[KEY_TEXT_SIZE];
	char message[KEY_TEXT_SIZE + 128];

	table_key_format(TABLE_ROUTES, route, key);
	for (size_t i = 0; i < ARRAY_SIZE(carriers); i++) {
		if ((traits & carriers[i].trait) == 0)
			continue;
		snprintf(message, sizeof(message), "%s %s%s", carriers[i].complaint, key,
			 carriers[i].cause);
		warn(compiler, TABLE_CLASSIFIERS, KEY_OF_NAME(compiler->rule_names[rule]), message);
	}
}

static void review_route(void *context, struct key key, const void *entry)
{
	struct review *review = context;
	const struct compiler *compiler = review->compiler;

	if (review->unwarned == 0 || review->comparisons > COMPARISONS_MAX)
		return;

	const struct cell *target = route_target(compiler, key, entry);

	/* Nobody expects labels towards a connected subnet. */
	if (target == NULL || target->uncarried == 0 ||
	    strcmp(model_source_of(compiler->model, TABLE_ROUTES, key), SOURCE_LIVE) == 0)
		return;
	review->comparisons += review->suspects.count;
	VECTOR_FOREACH (suspect, review->suspects) {
		unsigned int lost = suspect->traits & target->uncarried;

		if (lost != 0 &&
		    route_serves(compiler, key, &compiler->next->rules->matches[suspect->rule])) {
			warn_of_rule(compiler, suspect->rule, key, lost);
			suspect->traits &= ~lost;
			review->unwarned -= suspect->traits == 0;
		}
	}
}

static void review_steerings(struct review *review)
{
	MAP_FOREACH (node, &review->compiler->graph.cells[CELL_TARGET]) {
		const struct cell *target = CONTAINER_OF(node, struct cell, node);

		if (target->uncarried != 0 && target->pins > 0)
			model_visit_steered(((const struct target_key *)target->key)->steering,
					    review_route, review);
	}
}

static void review_rules(struct compiler *compiler, const struct model_changes *changes)
{
	const struct rule_table *rules = compiler->next->rules;
	struct review review = {.compiler = compiler};

	for (size_t i = 0; i < rules->count; i++) {
		const struct rule_action *action = &rules->actions[i];
		struct suspect suspect = {i, marks_variant(&action->marks)};

		if (suspect.traits != 0 && action->targets[IP_V4][true] == 0)
			compiler_txn(compiler)->failed |= !VECTOR_APPEND(review.suspects, suspect);
	}

	bool rules_changed = compiler->current == NULL || rules != compiler->current->rules;

	review.unwarned = review.suspects.count;
	if (review.suspects.count > 0 && (rules_changed || compiler->carries_less))
		review_steerings(&review);
	else if (review.suspects.count > 0)
		VECTOR_FOREACH (change, *changes)
			if (change->table == TABLE_ROUTES && change->after != NULL)
				review_route(&review, change->key, change->after);
	free(review.suspects.items);
}

void carriage_review(struct compiler *compiler, const struct model_changes *changes)
{
	if (compiler->report->warnings != NULL && !compiler_txn(compiler)->failed) {
		VECTOR_FOREACH (change, *changes)
			if (change->table == TABLE_ROUTES && change->before != NULL &&
			    change->after != NULL)
				review_moved_route(compiler, change);
		if (compiler->next->rules != NULL)
			review_rules(compiler, changes);
	}
	compiler->carries_less = false;
}
