#include "daemon/api/methods/paths.h"

static const char *const action_names[] = {
	[PLAN_FORWARD] = "forward",
	[PLAN_LOCAL] = "local",
	[PLAN_UNBOUND] = "unbound",
	[PLAN_DROP] = "drop",
	[PLAN_POLICY_INVALID] = "policy_invalid",
	[PLAN_NO_PATH] = "no_path",
	[PLAN_UNREACHABLE] = "unreachable",
};

static const char *const role_names[] = {
	[ROLE_ELI] = "ELI",	    [ROLE_ENTROPY] = "EL",	   [ROLE_SERVICE_LABEL] = "service",
	[ROLE_EXTENSION] = "XL",    [ROLE_FLOW_INDICATOR] = "FLI", [ROLE_TRANSPORT_FLOW] = "FL",
	[ROLE_SERVICE_FLOW] = "FL",
};

/* Workers use the paths of the highest grade that a group has, as group_pick() says. */
enum grade {
	GRADE_DOWN,
	GRADE_SILENT,
	GRADE_ANSWERING,
};

/* A plan's paths at one moment, since the main thread may find a next hop silent at any time. */
struct grading {
	uint8_t grades[GROUP_MEMBERS_MAX][GROUP_MEMBERS_MAX]; /* by list and path */
	enum grade best;
	size_t first_best; /* the first list with a path of that grade */
};

static void grade_paths(const struct router *router, const struct plan *plan,
			struct grading *grading)
{
	struct view view = router_view(router);

	grading->best = GRADE_DOWN;
	grading->first_best = 0;
	for (size_t i = 0; i < plan->list_count; i++) {
		for (size_t j = 0; j < plan->lists[i].path_count; j++) {
			const char *via = plan->lists[i].paths[j].choice.via;
			enum grade grade = GRADE_DOWN;

			if (view_nexthop_is_up(&view, via))
				grade = router_nexthop_is_silent(router, via) ? GRADE_SILENT
									      : GRADE_ANSWERING;
			grading->grades[i][j] = grade;
			if (grade > grading->best) {
				grading->best = grade;
				grading->first_best = i;
			}
		}
	}
}

int paths_plan(const struct router *router, const struct plan_subject *subject, struct plan *plan)
{
	struct view view = router_view(router);
	struct grading grading;
	int rc = plan_active(&view, subject, plan);

	if (rc < 0)
		return rc;
	grade_paths(router, plan, &grading);
	if (grading.best != GRADE_SILENT)
		return 0;
	plan_free(plan);
	rc = plan_with_standby(&view, subject, plan);
	if (rc < 0)
		return rc;
	grade_paths(router, plan, &grading);

	const struct plan_list *serving = &plan->lists[grading.first_best];
	size_t count = grading.first_best;

	while (count < plan->list_count && plan->lists[count].tier == serving->tier)
		count++;
	plan_truncate(plan, count);
	if (serving->tier > 0) {
		plan->policy = serving->policy;
		plan->candidate = serving->candidate;
	}
	return 0;
}

/* Of the primary or backup paths of one list, the weight of those that workers may use. */
static uint64_t usable_weight(const struct plan *plan, const struct grading *grading, size_t index,
			      bool backup)
{
	const struct plan_list *list = &plan->lists[index];
	uint64_t sum = 0;

	if (list->tier != plan->lists[grading->first_best].tier || grading->best == GRADE_DOWN)
		return 0;
	for (size_t i = 0; i < list->path_count; i++)
		if (list->paths[i].choice.backup == backup &&
		    grading->grades[index][i] == grading->best)
			sum += list->paths[i].choice.weight;
	return sum;
}

void paths_visit(const struct router *router, const struct plan *plan, member_visitor *visit,
		 void *context)
{
	struct grading grading = {0};
	uint64_t lists_weight = 0;

	grade_paths(router, plan, &grading);
	for (size_t i = 0; i < plan->list_count; i++)
		if (usable_weight(plan, &grading, i, false) > 0 ||
		    usable_weight(plan, &grading, i, true) > 0)
			lists_weight += plan->lists[i].weight;
	for (size_t i = 0; i < plan->list_count; i++) {
		const struct plan_list *list = &plan->lists[i];
		bool on_backup = usable_weight(plan, &grading, i, false) == 0;
		uint64_t paths_weight = usable_weight(plan, &grading, i, on_backup);

		for (size_t j = 0; j < list->path_count; j++) {
			const struct plan_path *path = &list->paths[j];
			enum grade grade = grading.grades[i][j];
			struct member member = {
				.list_index = i,
				.path_index = j,
				.list = list,
				.path = path,
				.up = grade != GRADE_DOWN,
				.silent = grade == GRADE_SILENT,
				.traffic = router_path_traffic(router, path->id),
				.cleared = router_path_traffic_cleared(router, path->id),
			};

			if (paths_weight > 0 && grade == grading.best &&
			    path->choice.backup == on_backup)
				member.share = (double)list->weight / lists_weight *
					       path->choice.weight / paths_weight;
			visit(context, &member);
		}
	}
}

static void write_member(void *context, const struct member *member)
{
	struct json_writer *w = context;
	const struct stack *stack = &member->path->stack;

	json_begin_object(w, NULL);
	json_write_uint(w, "list", member->list_index);
	json_write_uint(w, "list_weight", member->list->weight);
	json_write_string(w, "via", member->path->choice.via);
	json_write_uint(w, "weight", member->path->choice.weight);
	json_write_bool(w, "backup", member->path->choice.backup);
	json_write_bool(w, "up", member->up);
	json_write_bool(w, "silent", member->silent);
	json_write_double(w, "share", member->share);
	json_begin_array(w, "stack");
	for (const struct stack_entry *e = stack->entries; e < stack->entries + stack->depth; e++) {
		if (e->role == ROLE_LABEL)
			json_write_uint(w, NULL, e->label);
		else
			json_write_string(w, NULL, role_names[e->role]);
	}
	json_end_array(w);
	json_write_uint(w, "packets", member->traffic.packets - member->cleared.packets);
	json_write_uint(w, "bytes", member->traffic.bytes - member->cleared.bytes);
	json_end_object(w);
}

void paths_write(const struct router *router, const struct plan *plan, struct json_writer *w)
{
	json_write_string(w, "action", action_names[plan->verdict]);
	json_begin_array(w, "paths");
	paths_visit(router, plan, write_member, w);
	json_end_array(w);
}
