#include "daemon/api/methods/bindings.h"

#include <errno.h>

#include "rib/plan/policy.h"

struct search {
	const struct view *view;
	uint32_t only;
	struct implied_rows *rows;
	int status;
};

int binding_owner(const struct view *view, uint32_t label, const struct policy_config **owner)
{
	struct planner planner = planner_start(view, 0);
	struct plan plan = {0};

	*owner = NULL;
	if (model_find(view->model, TABLE_LABELS, KEY_OF(label)) != NULL ||
	    model_vrf_of_label(view->model, label) != NULL)
		return 0;

	int rc = policy_bsid_owner(&planner, label, NULL, &plan, owner);

	plan_free(&plan);
	return rc;
}

int binding_of(const struct view *view, const struct policy_config *policy, uint32_t *bsid,
	       bool *is_bound)
{
	struct planner planner = planner_start(view, 0);
	const struct policy_config *owner = NULL;
	struct standing standing;
	struct plan plan = {0};
	int rc = policy_select(&planner, policy, &plan, &standing);

	plan_free(&plan);
	*bsid = standing.bsid != ABSENT ? standing.bsid : policy->bsid;
	if (rc == 0 && *bsid != ABSENT)
		rc = binding_owner(view, *bsid, &owner);
	*is_bound = owner != NULL && policy_is_peer(owner, policy);
	return rc;
}

/* The policy's own BSID, then those of its candidates. */
static const uint32_t *asked_for(const struct policy_config *policy, size_t index)
{
	return index == 0 ? &policy->bsid : &policy->candidates[index - 1].bsid;
}

static bool is_repeated(const struct policy_config *policy, size_t index)
{
	for (size_t i = 0; i < index; i++)
		if (*asked_for(policy, i) == *asked_for(policy, index))
			return true;
	return false;
}

static void add_rows(void *context, struct key key, const void *entry)
{
	const struct policy_config *policy = entry;
	struct search *search = context;

	(void)key;
	for (size_t i = 0; search->status == 0 && i <= policy->candidate_count; i++) {
		const uint32_t *bsid = asked_for(policy, i);
		const struct policy_config *owner;

		if (*bsid == ABSENT || (search->only != ABSENT && *bsid != search->only) ||
		    is_repeated(policy, i))
			continue;
		search->status = binding_owner(search->view, *bsid, &owner);
		if (owner != policy)
			continue;

		struct implied_row row = {
			.key = KEY_OF(*bsid),
			.entry = policy,
			.source = model_source_of(search->view->model, TABLE_POLICIES,
						  KEY_OF_NAME(policy->name)),
		};

		if (!VECTOR_APPEND(*search->rows, row))
			search->status = -ENOMEM;
	}
}

static void add_vrf_row(void *context, struct key key, const void *entry)
{
	const struct vrf_config *vrf = entry;
	struct search *search = context;
	struct implied_row row = {KEY_OF(vrf->label), vrf, SOURCE_STATIC};

	(void)key;
	if (model_find(search->view->model, TABLE_LABELS, row.key) == NULL &&
	    !VECTOR_APPEND(*search->rows, row))
		search->status = -ENOMEM;
}

int bindings_list(const struct view *view, uint32_t only, struct implied_rows *rows)
{
	struct search search = {.view = view, .only = only, .rows = rows};

	if (only != ABSENT)
		model_visit_policies(view->model, POLICIES_BY_BSID, KEY_OF(only), add_rows,
				     &search);
	else
		model_visit(view->model, TABLE_POLICIES, add_rows, &search);
	if (only == ABSENT)
		model_visit(view->model, TABLE_VRFS, add_vrf_row, &search);
	else if (model_vrf_of_label(view->model, only) != NULL)
		add_vrf_row(&search, KEY_OF(only), model_vrf_of_label(view->model, only));
	return search.status;
}
