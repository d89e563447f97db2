#include "rib/model/policy_index.h"

#include <string.h>

struct group_key {
	uint8_t index;
	uint8_t bytes[sizeof(struct color_endpoint)];
} __attribute__((packed));

/* The policies under one key of one index. */
struct group {
	struct map_node node;
	struct chain filings;
	struct group_key key;
};

struct filing_key {
	const struct policy_config *policy;
	struct group_key group;
} __attribute__((packed));

/* One policy in one group. Filings have a map too, so that leaving a large group is no search. */
struct filing {
	struct map_node node;
	struct chain_link in_group;
	struct filing_key key;
};

typedef void filing_action(struct model *model, struct txn *txn, struct filing_key key);

static struct group_key group_key_of(enum policy_index index, struct key key)
{
	struct group_key group = {.index = index};

	memcpy(group.bytes, key.bytes, key.size);
	return group;
}

static struct group *group_find(const struct model *model, struct group_key key)
{
	return MAP_ENTRY(map_find(&model->policy_groups, &key, sizeof(key)), struct group, node);
}

static struct filing *filing_find(const struct model *model, struct filing_key key)
{
	return MAP_ENTRY(map_find(&model->policy_filings, &key, sizeof(key)), struct filing, node);
}

static struct group *group_obtain(struct model *model, struct txn *txn, struct group_key key)
{
	struct group *group = group_find(model, key);

	if (group != NULL)
		return group;
	group = txn_alloc(txn, sizeof(*group));
	if (group == NULL)
		return NULL;
	group->key = key;
	map_node_init(&group->node, &group->key, sizeof(key));
	txn_map_insert(txn, &model->policy_groups, &group->node);
	return group;
}

static void file(struct model *model, struct txn *txn, struct filing_key key)
{
	if (filing_find(model, key) != NULL)
		return;

	struct group *group = group_obtain(model, txn, key.group);
	struct filing *filing = txn_alloc(txn, sizeof(*filing));

	if (group == NULL || filing == NULL)
		return;
	filing->key = key;
	map_node_init(&filing->node, &filing->key, sizeof(key));
	txn_map_insert(txn, &model->policy_filings, &filing->node);
	txn_chain_add(txn, &group->filings, &filing->in_group);
}

static void unfile(struct model *model, struct txn *txn, struct filing_key key)
{
	struct group *group = group_find(model, key.group);
	struct filing *filing = filing_find(model, key);

	if (group == NULL || filing == NULL)
		return;
	txn_chain_remove(txn, &filing->in_group);
	txn_map_remove(txn, &model->policy_filings, &filing->node);
	txn_retire(txn, filing);
	if (group->filings.first != NULL)
		return;
	txn_map_remove(txn, &model->policy_groups, &group->node);
	txn_retire(txn, group);
}

static struct filing_key filing_key_of(const struct policy_config *policy, enum policy_index index,
				       struct key key)
{
	return (struct filing_key){policy, group_key_of(index, key)};
}

static void each_filing(struct model *model, struct txn *txn, const struct policy_config *policy,
			filing_action *act)
{
	if (policy == NULL)
		return;
	if (policy->color != 0) {
		struct color_endpoint both = {policy->color, policy->endpoint};

		act(model, txn, filing_key_of(policy, POLICIES_BY_COLOR_ENDPOINT, KEY_OF(both)));
		act(model, txn, filing_key_of(policy, POLICIES_BY_COLOR, KEY_OF(policy->color)));
	}
	for (size_t i = 0; i <= policy->candidate_count; i++) {
		uint32_t bsid =
			i < policy->candidate_count ? policy->candidates[i].bsid : policy->bsid;

		if (bsid != ABSENT)
			act(model, txn, filing_key_of(policy, POLICIES_BY_BSID, KEY_OF(bsid)));
	}
}

void policy_index_replace(struct model *model, struct txn *txn, const struct policy_config *before,
			  const struct policy_config *after)
{
	each_filing(model, txn, after, file);
	each_filing(model, txn, before, unfile);
}

void model_visit_policies(const struct model *model, enum policy_index index, struct key key,
			  model_visitor *visit, void *context)
{
	const struct group *group = group_find(model, group_key_of(index, key));

	if (group == NULL)
		return;
	CHAIN_FOREACH (link, &group->filings) {
		const struct policy_config *policy =
			CONTAINER_OF(link, struct filing, in_group)->key.policy;

		visit(context, KEY_OF_NAME(policy->name), policy);
	}
}
