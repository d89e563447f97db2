/* The traffic of each ECMP member of policies and labels. */
#include "daemon/api/methods/metrics.h"

#include <string.h>

#include "daemon/api/methods/paths.h"

enum {
	FAMILY_SHARE,
	FAMILY_PACKETS,
	FAMILY_BYTES,
	FAMILY_UP,
	FAMILY_COUNT
};

/* Each entry is planned once, so the families grow side by side and are joined at the end. */
struct collection {
	const struct router *router;
	struct metrics families[FAMILY_COUNT];
	const char *owner_label;
	const char *owner;
};

static void sample_member(void *context, const struct member *member)
{
	struct collection *c = context;
	char list[METRIC_NUMBER_SIZE];
	char path[METRIC_NUMBER_SIZE];
	const char *const *labels = METRIC_LABELS(
		c->owner_label, c->owner, "list", metric_number(member->list_index, list), "path",
		metric_number(member->path_index, path), "via", member->path->choice.via);

	metrics_sample_real(&c->families[FAMILY_SHARE], labels, member->share);
	metrics_sample(&c->families[FAMILY_PACKETS], labels, member->traffic.packets);
	metrics_sample(&c->families[FAMILY_BYTES], labels, member->traffic.bytes);
}

static void sample_plan(struct collection *c, const char *owner, int rc, struct plan *plan)
{
	c->owner = owner;
	if (rc == 0)
		paths_visit(c->router, plan, sample_member, c);
	else
		c->families[FAMILY_SHARE].text.failed = true;
	plan_free(plan);
}

static void sample_policy(void *context, struct key key, const void *entry)
{
	struct collection *c = context;
	const struct policy_config *policy = entry;
	struct plan plan;
	int rc = paths_plan(c->router, &(struct plan_subject){.steering = policy->steering}, &plan);

	metrics_sample(&c->families[FAMILY_UP], METRIC_LABELS("policy", key.bytes),
		       rc == 0 && plan.candidate != NULL);
	sample_plan(c, key.bytes, rc, &plan);
}

static void sample_label(void *context, struct key key, const void *entry)
{
	struct collection *c = context;
	char text[METRIC_NUMBER_SIZE];
	struct plan plan;
	uint32_t label;

	(void)entry;
	memcpy(&label, key.bytes, sizeof(label));
	sample_plan(c, metric_number(label, text),
		    paths_plan(c->router, &(struct plan_subject){.label = label}, &plan), &plan);
}

static void collect(struct collection *c, enum table table, model_visitor *sample,
		    const char *const *names, struct metrics *m)
{
	for (size_t i = 0; i < FAMILY_COUNT; i++)
		c->families[i].format = m->format;
	metrics_family(&c->families[FAMILY_SHARE], METRIC_GAUGE, names[FAMILY_SHARE],
		       "The share of flows that the path should get.");
	metrics_family(&c->families[FAMILY_PACKETS], METRIC_COUNTER, names[FAMILY_PACKETS],
		       "Packets forwarded over the path.");
	metrics_family(&c->families[FAMILY_BYTES], METRIC_COUNTER, names[FAMILY_BYTES],
		       "Bytes forwarded over the path, as they leave.");
	if (names[FAMILY_UP] != NULL)
		metrics_family(&c->families[FAMILY_UP], METRIC_GAUGE, names[FAMILY_UP],
			       "1 if the policy has an active candidate.");
	if (router_entry_count(c->router, table) > 0)
		m->text.failed |= model_visit_sorted(router_model(c->router), table, sample, c) < 0;
	for (size_t i = 0; i < FAMILY_COUNT; i++) {
		struct buffer *text = &c->families[i].text;

		buffer_append(&m->text, text->data, text->size);
		m->text.failed |= text->failed;
		buffer_free(text);
	}
}

static bool wants_policies(const struct call *call)
{
	return json_read_bool(call_param(call, "policies"), true);
}

static bool wants_labels(const struct call *call)
{
	return json_read_bool(call_param(call, "labels"), false);
}

bool path_metrics_need_model(const struct call *call)
{
	return (wants_policies(call) && router_entry_count(call->router, TABLE_POLICIES) > 0) ||
	       (wants_labels(call) && router_entry_count(call->router, TABLE_LABELS) > 0);
}

void collect_path_metrics(struct call *call, struct metrics *m)
{
	static const char *const policy_names[FAMILY_COUNT] = {
		"policy_path_share_ratio", "policy_path_packets", "policy_path_bytes", "policy_up"};
	static const char *const label_names[FAMILY_COUNT] = {
		"label_path_share_ratio", "label_path_packets", "label_path_bytes"};

	if (wants_policies(call))
		collect(&(struct collection){.router = call->router, .owner_label = "policy"},
			TABLE_POLICIES, sample_policy, policy_names, m);
	if (wants_labels(call))
		collect(&(struct collection){.router = call->router, .owner_label = "label"},
			TABLE_LABELS, sample_label, label_names, m);
}
