#include "rib/model/index.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* The indexes are those of enum policy_index, and this one. */
#define VRFS_BY_LABEL POLICY_INDEX_COUNT

struct group_key {
	uint8_t index;
	uint8_t bytes[sizeof(struct color_endpoint)];
} __attribute__((packed));

/* The entries under one key of one index. */
struct group {
	struct map_node node;
	struct chain members;
	size_t count;
	const struct policy_config **by_endpoint; /* sorted when it is first asked for; or NULL */
	struct group_key key;
};

struct member_key {
	const void *entry;
	struct group_key group;
} __attribute__((packed));

/* One entry in one group. Members have a map too, so that leaving a large group is no search. */
struct member {
	struct map_node node;
	struct chain_link in_group;
	struct member_key key;
};

typedef void member_action(struct model *model, struct txn *txn, struct member_key key);

static struct group_key group_key_of(unsigned int index, struct key key)
{
	struct group_key group = {.index = index};

	memcpy(group.bytes, key.bytes, key.size);
	return group;
}

static struct group *group_find(const struct model *model, struct group_key key)
{
	return MAP_ENTRY(map_find(&model->index_groups, &key, sizeof(key)), struct group, node);
}

static struct member *member_find(const struct model *model, struct member_key key)
{
	return MAP_ENTRY(map_find(&model->index_members, &key, sizeof(key)), struct member, node);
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
	txn_map_insert(txn, &model->index_groups, &group->node);
	return group;
}

static void forget_order(void *object, uintptr_t unused)
{
	struct group *group = object;

	(void)unused;
	free(group->by_endpoint);
	group->by_endpoint = NULL;
}

static void resize(struct txn *txn, struct group *group, size_t count)
{
	forget_order(group, 0);
	if (group->key.index == POLICIES_BY_COLOR)
		txn_on_abort(txn, forget_order, group, 0);
	TXN_SET(txn, group->count, count);
}

static void add_member(struct model *model, struct txn *txn, struct member_key key)
{
	if (member_find(model, key) != NULL)
		return;

	struct group *group = group_obtain(model, txn, key.group);
	struct member *member = txn_alloc(txn, sizeof(*member));

	if (group == NULL || member == NULL)
		return;
	member->key = key;
	map_node_init(&member->node, &member->key, sizeof(key));
	txn_map_insert(txn, &model->index_members, &member->node);
	txn_chain_add(txn, &group->members, &member->in_group);
	resize(txn, group, group->count + 1);
}

static void remove_member(struct model *model, struct txn *txn, struct member_key key)
{
	struct group *group = group_find(model, key.group);
	struct member *member = member_find(model, key);

	if (group == NULL || member == NULL)
		return;
	txn_chain_remove(txn, &member->in_group);
	txn_map_remove(txn, &model->index_members, &member->node);
	txn_retire(txn, member);
	resize(txn, group, group->count - 1);
	if (group->members.first != NULL)
		return;
	txn_map_remove(txn, &model->index_groups, &group->node);
	txn_retire(txn, group);
}

static struct member_key member_key_of(const void *entry, unsigned int index, struct key key)
{
	return (struct member_key){entry, group_key_of(index, key)};
}

static void each_of_policy(struct model *model, struct txn *txn, const struct policy_config *policy,
			   member_action *act)
{
	if (policy == NULL)
		return;
	if (policy->color != 0) {
		struct color_endpoint both = {policy->color, policy->endpoint};

		act(model, txn, member_key_of(policy, POLICIES_BY_COLOR_ENDPOINT, KEY_OF(both)));
		act(model, txn, member_key_of(policy, POLICIES_BY_COLOR, KEY_OF(policy->color)));
	}
	for (size_t i = 0; i <= policy->candidate_count; i++) {
		uint32_t bsid =
			i < policy->candidate_count ? policy->candidates[i].bsid : policy->bsid;

		if (bsid != ABSENT)
			act(model, txn, member_key_of(policy, POLICIES_BY_BSID, KEY_OF(bsid)));
	}
}

static void each_of_vrf(struct model *model, struct txn *txn, const struct vrf_config *vrf,
			member_action *act)
{
	if (vrf != NULL)
		act(model, txn, member_key_of(vrf, VRFS_BY_LABEL, KEY_OF(vrf->label)));
}

void index_follow(struct model *model, struct txn *txn, const struct model_change *change)
{
	if (change->table == TABLE_POLICIES) {
		each_of_policy(model, txn, change->after, add_member);
		each_of_policy(model, txn, change->before, remove_member);
	} else if (change->table == TABLE_VRFS) {
		each_of_vrf(model, txn, change->after, add_member);
		each_of_vrf(model, txn, change->before, remove_member);
	}
}

const struct vrf_config *index_vrf_of_label(const struct model *model, uint32_t label,
					    const struct vrf_config *except)
{
	const struct group *group = group_find(model, group_key_of(VRFS_BY_LABEL, KEY_OF(label)));

	if (group == NULL)
		return NULL;
	CHAIN_FOREACH (link, &group->members) {
		const struct vrf_config *vrf =
			CONTAINER_OF(link, struct member, in_group)->key.entry;

		if (vrf != except)
			return vrf;
	}
	return NULL;
}

const struct vrf_config *model_vrf_of_label(const struct model *model, uint32_t label)
{
	return index_vrf_of_label(model, label, NULL);
}

void model_visit_policies(const struct model *model, enum policy_index index, struct key key,
			  model_visitor *visit, void *context)
{
	const struct group *group = group_find(model, group_key_of(index, key));

	if (group == NULL)
		return;
	CHAIN_FOREACH (link, &group->members) {
		const struct policy_config *policy =
			CONTAINER_OF(link, struct member, in_group)->key.entry;

		visit(context, KEY_OF_NAME(policy->name), policy);
	}
}

size_t model_count_policies(const struct model *model, enum policy_index index, struct key key)
{
	const struct group *group = group_find(model, group_key_of(index, key));

	return group != NULL ? group->count : 0;
}

static int by_endpoint(const void *a, const void *b)
{
	const struct policy_config *x = *(const struct policy_config *const *)a;
	const struct policy_config *y = *(const struct policy_config *const *)b;
	int order = memcmp(&x->endpoint, &y->endpoint, sizeof(x->endpoint));

	return order != 0 ? order : strcmp(x->name, y->name);
}

int model_policies_of_color(const struct model *model, uint32_t color,
			    const struct policy_config *const **policies, size_t *count)
{
	struct group *group = group_find(model, group_key_of(POLICIES_BY_COLOR, KEY_OF(color)));
	size_t filled = 0;

	*count = 0;
	if (group == NULL)
		return 0;
	if (group->by_endpoint == NULL) {
		group->by_endpoint = calloc(group->count, sizeof(const struct policy_config *));
		if (group->by_endpoint == NULL)
			return -ENOMEM;
		CHAIN_FOREACH (link, &group->members)
			group->by_endpoint[filled++] =
				CONTAINER_OF(link, struct member, in_group)->key.entry;
		qsort(group->by_endpoint, filled, sizeof(const struct policy_config *),
		      by_endpoint);
	}
	*policies = group->by_endpoint;
	*count = group->count;
	return 0;
}

void index_forget_orders(struct model *model)
{
	MAP_FOREACH (node, &model->index_groups)
		forget_order(CONTAINER_OF(node, struct group, node), 0);
}
