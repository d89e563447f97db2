/* The explanation comes from the same calls as the plan, so it cannot differ from what is sent. */
#include "rib/explain/explain.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "rib/explain/explain_stack.h"
#include "rib/plan/policy.h"

struct explainer {
	struct planner planner;
	struct json_writer *w;
	struct plan selected;
	struct standing standing;
};

static bool same_out(const struct plan_path *a, const struct plan_path *b)
{
	if (a->neighbor != NULL || b->neighbor != NULL)
		return a == b;
	return a->out_count == b->out_count &&
	       (a->out_count == 0 || memcmp(a->out, b->out, a->out_count * sizeof(*a->out)) == 0);
}

static bool is_first_with_its_out(const struct plan_list *list, size_t index)
{
	for (size_t i = 0; i < index; i++)
		if (same_out(&list->paths[i], &list->paths[index]))
			return false;
	return true;
}

static void write_paths_like(const struct explainer *explainer, const struct plan_list *list,
			     const struct plan_path *model)
{
	struct json_writer *w = explainer->w;

	json_begin_array(w, "paths");
	for (size_t i = 0; i < list->path_count; i++) {
		const struct path_choice *choice = &list->paths[i].choice;

		if (!same_out(&list->paths[i], model))
			continue;
		json_begin_object(w, NULL);
		json_write_string(w, "via", choice->via);
		json_write_uint(w, "weight", choice->weight);
		json_write_bool(w, "backup", choice->backup);
		json_write_bool(w, "up", view_nexthop_is_up(&explainer->planner.view, choice->via));
		json_end_object(w);
	}
	json_end_array(w);
}

static int write_stacks(const struct explainer *explainer, const struct list_rules *rules,
			const struct plan_list *list)
{
	struct layout layout;
	int ret = 0;

	json_begin_array(explainer->w, "stacks");
	for (size_t i = 0; ret == 0 && i < list->path_count; i++) {
		if (!is_first_with_its_out(list, i))
			continue;
		json_begin_object(explainer->w, NULL);
		write_paths_like(explainer, list, &list->paths[i]);
		ret = layout_make(&explainer->planner, rules, list, &list->paths[i], &layout);
		if (ret == 0)
			ret = explain_stack(&layout, explainer->w);
		json_end_object(explainer->w);
	}
	json_end_array(explainer->w);
	return ret;
}

static void write_segments(struct json_writer *w, const struct segment_list *config)
{
	json_begin_array(w, "segments");
	for (size_t i = 0; i < config->count; i++) {
		if (config->segments[i] == SEGMENT_ELP)
			json_write_string(w, NULL, "ELP");
		else
			json_write_uint(w, NULL, config->segments[i]);
	}
	json_end_array(w);
}

/* Returns the list's state, or -ENOMEM. */
static int write_list(const struct explainer *explainer, const struct list_rules *rules,
		      const struct candidate_config *candidate, size_t index)
{
	struct json_writer *w = explainer->w;
	char reason[LIST_TEXT_SIZE];
	struct plan_list list;
	int state = list_resolve(&explainer->planner, rules, candidate->lists,
				 candidate->list_count, index, &list);

	if (state < 0)
		return state;
	json_begin_object(w, NULL);
	write_segments(w, list.config);
	json_write_uint(w, "weight", list.weight);
	json_write_bool(w, "valid", state <= LIST_ENDS_HERE);
	if (state != LIST_VALID)
		json_write_string(w, "reason",
				  list_state_describe(&explainer->planner, &list, state, reason));

	int ret = write_stacks(explainer, rules, &list);

	json_end_object(w);
	free(list.paths);
	return ret < 0 ? ret : state;
}

static void write_originator(struct json_writer *w, const struct originator *originator)
{
	static const uint8_t ipv4_padding[IP_ADDRESS_SIZE - 4];
	const uint8_t *asn = originator->asn;
	bool ipv4 = memcmp(originator->address, ipv4_padding, sizeof(ipv4_padding)) == 0;
	size_t skipped = ipv4 ? sizeof(ipv4_padding) : 0;
	struct ip_address address = {.family = ipv4 ? IP_V4 : IP_V6};
	char text[IP_TEXT_SIZE];

	memcpy(address.bytes, originator->address + skipped, IP_ADDRESS_SIZE - skipped);
	json_begin_object(w, "originator");
	json_write_uint(w, "asn", (uint32_t)asn[0] << 24 | asn[1] << 16 | asn[2] << 8 | asn[3]);
	json_write_string(w, "address", ip_address_format(&address, text));
	json_end_object(w);
}

static void write_candidate_state(const struct explainer *explainer,
				  const struct contender *contender, bool valid)
{
	const struct contender active = {explainer->selected.policy, explainer->selected.candidate};
	struct json_writer *w = explainer->w;
	char reason[PHRASE_SIZE];

	if (!valid || active.candidate == NULL) {
		json_write_string(w, "state", "invalid");
		json_write_string(w, "reason", "it has no valid list");
	} else if (contender->candidate == active.candidate) {
		json_write_string(w, "state", "active");
	} else {
		snprintf(reason, sizeof(reason), "the active candidate has %s",
			 contender_advantage(&active, contender));
		json_write_string(w, "state", "standby");
		json_write_string(w, "reason", reason);
	}
}

static int write_candidate(const struct explainer *explainer, const struct contender *contender)
{
	const struct candidate_config *candidate = contender->candidate;
	struct list_rules rules = policy_rules(&explainer->planner, contender);
	struct json_writer *w = explainer->w;
	bool valid = false;

	json_begin_object(w, NULL);
	json_write_string(w, "policy", contender->policy->name);
	json_write_uint(w, "preference", candidate->preference);
	json_write_uint(w, "origin", candidate->origin);
	write_originator(w, &candidate->originator);
	json_write_uint(w, "discriminator", candidate->discriminator);
	json_write_string(w, "placement",
			  rules.markers ? "markers" : placement_name(rules.strategy));
	json_begin_array(w, "lists");
	for (size_t i = 0; i < candidate->list_count; i++) {
		int state = write_list(explainer, &rules, candidate, i);

		if (state < 0)
			return state;
		valid |= state <= LIST_ENDS_HERE;
	}
	json_end_array(w);
	write_candidate_state(explainer, contender, valid);
	json_end_object(w);
	return 0;
}

static int write_candidates(const struct explainer *explainer, const struct policy_config *policy)
{
	struct contest contest;
	int ret = contest_open(&explainer->planner.view, policy, &contest);

	json_begin_array(explainer->w, "candidates");
	for (size_t i = 0; ret == 0 && i < contest.count; i++)
		ret = write_candidate(explainer, &contest.contenders[i]);
	json_end_array(explainer->w);
	contest_close(&contest);
	return ret;
}

static int write_bsid(const struct explainer *explainer, const struct policy_config *policy)
{
	uint32_t bsid = explainer->standing.bsid;
	struct json_writer *w = explainer->w;
	char holder[PHRASE_SIZE];

	if (bsid == ABSENT)
		return 0;

	int lost = policy_bsid_conflict(&explainer->planner, policy, bsid, holder, sizeof(holder));

	json_write_uint(w, "bsid", bsid);
	if (lost > 0)
		json_write_string(w, "bsid_held_by", holder);
	return lost < 0 ? lost : 0;
}

static void write_traffic(struct json_writer *w, unsigned int traits)
{
	json_begin_object(w, "traffic");
	json_write_bool(w, "sliced", traits & TRAFFIC_SLICED);
	json_write_bool(w, "transport_flow_id", traits & TRAFFIC_TRANSPORT_FLOW);
	json_write_bool(w, "service_flow_id", traits & TRAFFIC_SERVICE_FLOW);
	json_write_bool(w, "service_label", traits & TRAFFIC_SERVICE_LABEL);
	json_write_bool(w, "ipv6", traits & TRAFFIC_IPV6);
	json_end_object(w);
}

/* `context` is a buffer of the messages so far, each with its NUL. */
static void keep_warning(void *context, const char *message)
{
	struct buffer *kept = context;

	for (size_t at = 0; at < kept->size; at += strlen(kept->data + at) + 1)
		if (strcmp(kept->data + at, message) == 0)
			return;
	buffer_append(kept, message, strlen(message) + 1);
}

/*
 * Plan the policy twice, as the compiler does: with no traits, which warns of faults in the policy
 * itself, and then for the traffic being explained.
 */
static int write_outcome(const struct explainer *explainer, const struct policy_config *policy)
{
	struct buffer kept = {0};
	struct view view = {.model = explainer->planner.view.model,
			    .topology = explainer->planner.view.topology,
			    .warn = keep_warning,
			    .context = &kept};
	struct json_writer *w = explainer->w;
	struct plan plan;
	int ret = plan_steering(&view, policy->steering, 0, &plan);

	if (ret == 0 && explainer->planner.traits != 0) {
		plan_free(&plan);
		ret = plan_steering(&view, policy->steering, explainer->planner.traits, &plan);
	}
	if (explainer->selected.verdict == PLAN_FORWARD)
		json_write_string(w, "routes", "steered");
	else
		json_write_string(w, "routes",
				  plan.verdict == PLAN_FORWARD ? "fallback" : "dropped");
	plan_free(&plan);
	json_begin_array(w, "warnings");
	for (size_t at = 0; at < kept.size; at += strlen(kept.data + at) + 1)
		json_write_string(w, NULL, kept.data + at);
	json_end_array(w);
	if (kept.failed)
		ret = -ENOMEM;
	buffer_free(&kept);
	return ret;
}

static int write_policy(struct explainer *explainer, const struct policy_config *policy)
{
	struct json_writer *w = explainer->w;
	char endpoint[IP_TEXT_SIZE];
	int ret = policy_select(&explainer->planner, policy, &explainer->selected,
				&explainer->standing);

	json_write_string(w, "policy", policy->name);
	if (policy->color != 0)
		json_write_uint(w, "color", policy->color);
	if (policy->has_endpoint)
		json_write_string(w, "endpoint", ip_address_format(&policy->endpoint, endpoint));
	json_write_bool(w, "valid", explainer->selected.candidate != NULL);
	json_write_uint(w, "msd", explainer->planner.router->msd);
	write_traffic(w, explainer->planner.traits);
	if (ret == 0)
		ret = write_bsid(explainer, policy);
	if (ret == 0)
		ret = write_candidates(explainer, policy);
	if (ret == 0)
		ret = write_outcome(explainer, policy);
	plan_free(&explainer->selected);
	return ret;
}

static void offer_name(void *context, struct key key, const void *entry)
{
	(void)entry;
	text_guess_offer(context, key.bytes);
}

static int no_such_policy(const struct model *model, const char *name, struct error *err)
{
	struct text_guess guess = {.typed = name};

	if (model_visit_sorted(model, TABLE_POLICIES, offer_name, &guess) < 0)
		return error_no_memory(err);
	if (guess.best == NULL)
		return error_set(err, -ENOENT, "there is no policy \"%s\"", name);
	return error_set(err, -ENOENT, "there is no policy \"%s\"; did you mean \"%s\"?", name,
			 guess.best);
}

int explain_policy(const struct view *view, const char *name, unsigned int traits,
		   struct json_writer *w, const char *member, struct error *err)
{
	const struct policy_config *policy = view_find(view, TABLE_POLICIES, KEY_OF_NAME(name));
	struct explainer explainer = {.planner = planner_start(view, traits), .w = w};

	if (policy == NULL)
		return no_such_policy(view->model, name, err);
	explainer.planner = planner_silenced(&explainer.planner);
	json_begin_object(w, member);

	int ret = write_policy(&explainer, policy);

	json_end_object(w);
	return ret < 0 || w->out->failed ? error_no_memory(err) : 0;
}
