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

static uint64_t weight_up(const struct view *view, const struct plan_list *list, bool backup)
{
	uint64_t sum = 0;

	for (size_t i = 0; i < list->path_count; i++) {
		const struct path_choice *choice = &list->paths[i].choice;

		if (choice->backup == backup && view_nexthop_is_up(view, choice->via))
			sum += choice->weight;
	}
	return sum;
}

void paths_visit(const struct router *router, const struct plan *plan, member_visitor *visit,
		 void *context)
{
	struct view view = router_view(router);
	uint64_t lists_weight = 0;

	for (size_t i = 0; i < plan->list_count; i++)
		lists_weight += plan->lists[i].weight;
	for (size_t i = 0; i < plan->list_count; i++) {
		const struct plan_list *list = &plan->lists[i];
		bool on_backup = weight_up(&view, list, false) == 0;
		uint64_t paths_weight = weight_up(&view, list, on_backup);

		for (size_t j = 0; j < list->path_count; j++) {
			const struct plan_path *path = &list->paths[j];
			struct member member = {
				.list_index = i,
				.path_index = j,
				.list = list,
				.path = path,
				.up = view_nexthop_is_up(&view, path->choice.via),
				.traffic = router_path_traffic(router, path->id),
				.cleared = router_path_traffic_cleared(router, path->id),
			};

			if (member.up && path->choice.backup == on_backup)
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
