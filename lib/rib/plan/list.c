#include "rib/plan/list.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "base/digest.h"

#define DETAIL_SIZE 640

static bool is_sent(uint32_t segment)
{
	return segment != SEGMENT_ELP && segment != LABEL_IMPLICIT_NULL;
}

bool list_has_markers(const struct segment_list *config)
{
	for (size_t i = 0; i < config->count; i++)
		if (config->segments[i] == SEGMENT_ELP)
			return true;
	return false;
}

char *list_format(const struct segment_list *config, char text[LIST_TEXT_SIZE])
{
	char *end = stpcpy(text, "<");

	for (size_t i = 0; i < config->count; i++) {
		if (i > 0)
			end = stpcpy(end, ", ");
		if (end + sizeof("1048575, ...>") > text + LIST_TEXT_SIZE) {
			end = stpcpy(end, "...");
			break;
		}
		if (config->segments[i] == SEGMENT_ELP)
			end = stpcpy(end, "ELP");
		else
			end += sprintf(end, "%u", config->segments[i]);
	}
	stpcpy(end, ">");
	return text;
}

void list_warn(const struct planner *planner, const struct list_rules *rules,
	       const struct plan_list *list, const char *format, ...)
{
	const struct view *view = &planner->view;
	char segments[LIST_TEXT_SIZE];
	char detail[DETAIL_SIZE];
	va_list args;

	if (!view_wants_words(view))
		return;
	va_start(args, format);
	vsnprintf(detail, sizeof(detail), format, args);
	va_end(args);
	if (list->config == NULL)
		view_warn(view, "%s", detail);
	else if (rules->policy == NULL)
		view_warn(view, "list %s: %s", list_format(list->config, segments), detail);
	else
		view_warn(view, "policy \"%s\", list %s: %s", rules->policy,
			  list_format(list->config, segments), detail);
}

char *list_state_describe(const struct planner *planner, const struct plan_list *list,
			  enum list_state state, char text[LIST_TEXT_SIZE])
{
	static const char *const phrases[] = {
		[LIST_VALID] = "it is valid",	   [LIST_ENDS_HERE] = "it ends at this router",
		[LIST_EMPTY] = "it is empty",	   [LIST_NO_WEIGHT] = "its weight is 0",
		[LIST_DOWN] = "no next hop is up",
	};

	if (state == LIST_UNRESOLVED)
		snprintf(text, LIST_TEXT_SIZE, "its first segment, %u, does not resolve in labels",
			 list->config->segments[list->first]);
	else if (state == LIST_OVER_MSD)
		snprintf(text, LIST_TEXT_SIZE, "its stack exceeds the MSD of %u",
			 planner->router->msd);
	else
		snprintf(text, LIST_TEXT_SIZE, "%s", phrases[state]);
	return text;
}

/* RFC 9830 section 2.4.5: only for IP that has no label of its own. */
static uint32_t wanted_null(const struct planner *planner, enum enlp enlp)
{
	bool ipv6 = planner->traits & TRAFFIC_IPV6;

	if (planner->labelled || planner_has_service_label(planner))
		return ABSENT;
	if (enlp != ENLP_BOTH && enlp != (ipv6 ? ENLP_IPV6 : ENLP_IPV4))
		return ABSENT;
	return ipv6 ? LABEL_IPV6_NULL : LABEL_IPV4_NULL;
}

struct stack_needs list_stack_needs(const struct planner *planner, const struct list_rules *rules,
				    const struct plan_list *list, const struct plan_path *path)
{
	struct stack_needs needs = {path->out_count, wanted_null(planner, rules->enlp)};
	uint32_t last = path->out_count > 0 ? path->out[path->out_count - 1] : ABSENT;

	for (size_t i = list->first + 1; list->config != NULL && i < list->config->count; i++) {
		if (is_sent(list->config->segments[i])) {
			last = list->config->segments[i];
			needs.depth++;
		}
	}
	if (last == needs.explicit_null) /* RFC 9256 section 4.1: it is there already */
		needs.explicit_null = ABSENT;
	needs.depth += (needs.explicit_null != ABSENT) + planner->service_label_count +
		       ((planner->traits & TRAFFIC_SERVICE_LABEL) != 0);
	return needs;
}

/*
 * A hash key for member `index` that no other member has. Members with equal `keys` are told apart
 * by `details`, and if those are equal too, by their order.
 */
static uint64_t distinct_key(const uint64_t *keys, const uint64_t *details, size_t count,
			     size_t index)
{
	bool shared = false;
	uint64_t ordinal = 0;

	for (size_t i = 0; i < count; i++) {
		if (i != index && keys[i] == keys[index]) {
			shared = true;
			ordinal += i < index && details[i] == details[index];
		}
	}
	return shared ? digest_word(digest_word(keys[index], details[index]), ordinal)
		      : keys[index];
}

static uint64_t digest_labels(const uint32_t *labels, size_t count)
{
	uint64_t digest = 0;

	for (size_t i = 0; i < count; i++)
		if (labels[i] != SEGMENT_ELP)
			digest = digest_word(digest, labels[i]);
	return digest;
}

static uint64_t list_key(const struct segment_list *lists, size_t count, size_t index)
{
	uint64_t keys[GROUP_MEMBERS_MAX];
	uint64_t details[GROUP_MEMBERS_MAX];

	keys[index] = details[index] = 0;
	for (size_t i = 0; i < count; i++) {
		keys[i] = digest_labels(lists[i].segments, lists[i].count);
		details[i] = 0;
		for (size_t j = 0; count > 1 && j < lists[i].via.count; j++)
			details[i] += digest_string(0, lists[i].via.names[j]);
	}
	return distinct_key(keys, details, count, index);
}

/*
 * The key that picks a path's flows must not change when another path comes or goes. Two paths may
 * share a next hop, so it always covers the `out` labels too. A list's `via` has none to differ in.
 */
static void name_paths(const struct list_rules *rules, struct plan_list *list)
{
	bool by_via = list->config != NULL && list->config->via.given;
	uint64_t vias[GROUP_MEMBERS_MAX];
	uint64_t outs[GROUP_MEMBERS_MAX];
	uint64_t keys[GROUP_MEMBERS_MAX];

	for (size_t i = 0; i < list->path_count; i++) {
		vias[i] = digest_string(0, list->paths[i].choice.via);
		outs[i] = digest_labels(list->paths[i].out, list->paths[i].out_count);
		keys[i] = by_via ? vias[i] : digest_word(vias[i], outs[i]);
	}
	for (size_t i = 0; i < list->path_count; i++) {
		struct plan_path *path = &list->paths[i];

		path->choice.key = distinct_key(keys, outs, list->path_count, i);
		path->id = digest_word(digest_word(rules->owner, list->key),
				       distinct_key(vias, outs, list->path_count, i));
	}
}

/*
 * Leave out the paths whose stacks exceed the MSD (RFC 8491 section 5), rather than cut a stack
 * short. A plain swap imposes nothing, so it is allowed even with an MSD of 0.
 */
static void keep_paths_that_fit(const struct planner *planner, const struct list_rules *rules,
				struct plan_list *list)
{
	unsigned int msd = planner->router->msd;
	unsigned int limit = planner->labelled && list->config == NULL ? MAX(msd, 1) : msd;
	unsigned int depths[GROUP_MEMBERS_MAX];
	size_t count = list->path_count;
	bool any_fits = false;

	for (size_t i = 0; i < count; i++) {
		depths[i] = list_stack_needs(planner, rules, list, &list->paths[i]).depth;
		any_fits |= depths[i] <= limit;
	}
	list->path_count = 0;
	for (size_t i = 0; i < count; i++) {
		if (depths[i] <= limit)
			list->paths[list->path_count++] = list->paths[i];
		else if (any_fits || list->config == NULL)
			list_warn(planner, rules, list,
				  "the path via %s is left out: its %u labels exceed the MSD of %u",
				  list->paths[i].choice.via, depths[i], msd);
	}
}

static enum list_state judge_paths(const struct planner *planner, const struct list_rules *rules,
				   struct plan_list *list)
{
	struct path_choice choices[GROUP_MEMBERS_MAX];

	name_paths(rules, list);
	keep_paths_that_fit(planner, rules, list);
	if (list->path_count == 0)
		return LIST_OVER_MSD;
	for (size_t i = 0; i < list->path_count; i++)
		choices[i] = list->paths[i].choice;
	return view_any_up(&planner->view, choices, list->path_count) ? LIST_VALID : LIST_DOWN;
}

static int take_paths(const struct planner *planner, const struct list_rules *rules,
		      const struct path_list *paths, struct plan_list *list)
{
	if (paths->count == 0)
		return LIST_DOWN;
	list->paths = calloc(paths->count, sizeof(*list->paths));
	if (list->paths == NULL)
		return -ENOMEM;
	list->path_count = paths->count;
	for (size_t i = 0; i < paths->count; i++) {
		const struct path_config *config = &paths->paths[i];

		list->paths[i].choice = (struct path_choice){
			.via = config->via, .weight = config->weight, .backup = config->backup};
		list->paths[i].neighbor = config->neighbor;
		list->paths[i].out_count = config->out_count;
		list->paths[i].out = config->out;
	}

	enum list_state state = judge_paths(planner, rules, list);

	if (state != LIST_VALID) {
		free(list->paths);
		list->paths = NULL;
		list->path_count = 0;
	}
	return state;
}

int list_resolve_paths(const struct planner *planner, const struct list_rules *rules,
		       const struct path_list *paths, struct plan_list *list)
{
	*list = (struct plan_list){.weight = 1};
	return take_paths(planner, rules, paths, list);
}

/* With `via` there is no lookup: the first segment itself is each path's `out`. */
static int resolve_by_via(const struct planner *planner, const struct list_rules *rules,
			  struct plan_list *list)
{
	const struct segment_list *config = list->config;
	struct path_config paths[GROUP_MEMBERS_MAX];

	while (list->first + 1 < config->count && !is_sent(config->segments[list->first]))
		list->first++;
	for (size_t i = 0; i < config->via.count; i++)
		paths[i] = (struct path_config){
			.via = config->via.names[i],
			.weight = 1,
			.out_count = is_sent(config->segments[list->first]),
			.out = &config->segments[list->first],
		};
	return take_paths(planner, rules, &(struct path_list){config->via.count, paths}, list);
}

static int resolve_by_labels(const struct planner *planner, const struct list_rules *rules,
			     struct plan_list *list)
{
	for (; list->first < list->config->count; list->first++) {
		uint32_t label = list->config->segments[list->first];

		if (!is_sent(label))
			continue;

		const struct label_config *entry =
			view_find(&planner->view, TABLE_LABELS, KEY_OF(label));

		if (entry == NULL || entry->vrf != NULL)
			return LIST_UNRESOLVED;
		if (!entry->local)
			return take_paths(planner, rules, &entry->paths, list);
	}
	return LIST_ENDS_HERE;
}

int list_resolve(const struct planner *planner, const struct list_rules *rules,
		 const struct segment_list *lists, size_t count, size_t index,
		 struct plan_list *list)
{
	const struct segment_list *config = &lists[index];
	char reason[LIST_TEXT_SIZE];
	int state;

	*list = (struct plan_list){
		.key = list_key(lists, count, index), .weight = config->weight, .config = config};
	if (config->count == 0)
		state = LIST_EMPTY;
	else if (config->weight == 0)
		state = LIST_NO_WEIGHT;
	else if (config->via.given)
		state = resolve_by_via(planner, rules, list);
	else
		state = resolve_by_labels(planner, rules, list);
	if (state > LIST_ENDS_HERE && view_wants_words(&planner->view))
		list_warn(planner, rules, list, "not in use: %s",
			  list_state_describe(planner, list, state, reason));
	return state;
}
