#include "rib/plan/policy.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/digest.h"
#include "base/vector.h"
#include "rib/plan/layout.h"

static void add_member(void *context, struct key key, const void *entry)
{
	(void)key;
	buffer_append(context, &entry, sizeof(entry));
}

static int by_name(const void *a, const void *b)
{
	return strcmp((*(const struct policy_config *const *)a)->name,
		      (*(const struct policy_config *const *)b)->name);
}

static int policy_set_finish(struct policy_set *set)
{
	if (set->storage.failed)
		return -ENOMEM;
	set->members = (const struct policy_config **)set->storage.data;
	set->count = set->storage.size / sizeof(*set->members);
	if (set->count > 1)
		qsort(set->members, set->count, sizeof(*set->members), by_name);
	return 0;
}

int policy_set_find(const struct view *view, enum policy_index index, struct key key,
		    struct policy_set *set)
{
	*set = (struct policy_set){0};
	view_report(view, TOPIC_POLICY_INDEX + index, key);
	model_visit_policies(view->model, index, key, add_member, &set->storage);
	return policy_set_finish(set);
}

void policy_set_free(struct policy_set *set)
{
	buffer_free(&set->storage);
}

size_t policies_below(const struct policy_config *const *policies, size_t count,
		      struct ip_address endpoint)
{
	size_t low = 0;

	for (size_t high = count; low < high;) {
		size_t middle = low + (high - low) / 2;

		if (memcmp(&policies[middle]->endpoint, &endpoint, sizeof(endpoint)) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

int policy_gap(const struct model *model, const struct policy_config *policy,
	       struct color_endpoint *gap)
{
	const struct policy_config *const *policies;
	size_t count;

	*gap = (struct color_endpoint){policy->color, {.family = policy->endpoint.family}};
	if (model_policies_of_color(model, policy->color, &policies, &count) < 0)
		return -ENOMEM;

	size_t below = policies_below(policies, count, policy->endpoint);

	if (below > 0 && policies[below - 1]->endpoint.family == policy->endpoint.family)
		gap->endpoint = policies[below - 1]->endpoint;
	return 0;
}

/*
 * Negative if `a` ranks first. The last two rules are not the RFC's: they break the remaining ties,
 * so that the result never depends on which candidate arrived first.
 */
static int rank(const struct contender *a, const struct contender *b, const char **rule)
{
	const struct candidate_config *x = a->candidate;
	const struct candidate_config *y = b->candidate;
	const struct {
		int order;
		const char *rule;
	} steps[] = {
		{COMPARE(y->preference, x->preference), "a higher preference"},
		{COMPARE(y->origin, x->origin), "a higher origin"},
		{memcmp(&x->originator, &y->originator, sizeof(x->originator)),
		 "a lower originator"},
		{COMPARE(y->discriminator, x->discriminator), "a higher discriminator"},
		{strcmp(a->policy->name, b->policy->name), "a policy name that sorts first"},
		{COMPARE((uintptr_t)x, (uintptr_t)y), "an earlier place in the policy"},
	};
	size_t i = 0;

	while (i + 1 < ARRAY_SIZE(steps) && steps[i].order == 0)
		i++;
	*rule = steps[i].rule;
	return steps[i].order;
}

static int by_rank(const void *a, const void *b)
{
	const char *rule;

	return rank(a, b, &rule);
}

const char *contender_advantage(const struct contender *winner, const struct contender *loser)
{
	const char *rule;

	rank(winner, loser, &rule);
	return rule;
}

static int find_peers(const struct view *view, const struct policy_config *policy,
		      struct policy_set *set)
{
	struct color_endpoint key = {policy->color, policy->endpoint};

	if (policy->color != 0)
		return policy_set_find(view, POLICIES_BY_COLOR_ENDPOINT, KEY_OF(key), set);
	add_member(&set->storage, KEY_OF_NAME(policy->name), policy);
	return policy_set_finish(set);
}

int contest_open(const struct view *view, const struct policy_config *policy,
		 struct contest *contest)
{
	const struct policy_set *peers = &contest->policies;
	size_t count = 0;

	*contest = (struct contest){0};
	if (find_peers(view, policy, &contest->policies) < 0)
		return -ENOMEM;
	for (size_t i = 0; i < peers->count; i++)
		count += peers->members[i]->candidate_count;
	contest->contenders = calloc(count + 1, sizeof(*contest->contenders));
	if (contest->contenders == NULL)
		return -ENOMEM;
	for (size_t i = 0; i < peers->count; i++)
		for (size_t j = 0; j < peers->members[i]->candidate_count; j++)
			contest->contenders[contest->count++] = (struct contender){
				peers->members[i], &peers->members[i]->candidates[j]};
	qsort(contest->contenders, count, sizeof(*contest->contenders), by_rank);
	return 0;
}

void contest_close(struct contest *contest)
{
	policy_set_free(&contest->policies);
	free(contest->contenders);
}

struct list_rules policy_rules(const struct planner *planner, const struct contender *contender)
{
	const struct policy_config *policy = contender->policy;
	struct list_rules rules = {
		.policy = policy->name,
		.owner = digest_string(TABLE_POLICIES, policy->name),
		.strategy = policy->placement != PLACEMENT_INHERIT ? policy->placement
								   : planner->router->placement,
		.enlp = contender->candidate->enlp,
	};

	for (size_t i = 0; i < contender->candidate->list_count; i++)
		rules.markers |= list_has_markers(&contender->candidate->lists[i]);
	return rules;
}

/* Lists that end at this router count only where the candidate has no other. */
static int try_candidate(const struct planner *planner, const struct contender *contender,
			 struct plan *plan)
{
	const struct candidate_config *candidate = contender->candidate;
	struct list_rules rules = policy_rules(planner, contender);
	bool ends_here = false;

	plan->lists = calloc(candidate->list_count + 1, sizeof(*plan->lists));
	if (plan->lists == NULL)
		return -ENOMEM;
	for (size_t i = 0; i < candidate->list_count; i++) {
		int state = list_resolve(planner, &rules, candidate->lists, candidate->list_count,
					 i, &plan->lists[plan->list_count]);

		if (state < 0)
			return state;
		plan->list_count += state == LIST_VALID;
		ends_here |= state == LIST_ENDS_HERE;
	}
	if (plan->list_count == 0 && !ends_here) {
		plan_free(plan);
		return 0;
	}
	plan->verdict = plan->list_count > 0 ? PLAN_FORWARD : PLAN_LOCAL;
	plan->policy = contender->policy;
	plan->candidate = candidate;
	return 0;
}

static bool always_up(void *context, const struct path_choice *paths, size_t count)
{
	(void)context;
	(void)paths;
	return count > 0;
}

/* Check a standby candidate as if its next hops were up, to warn if it could never take over. */
static int review_standby(const struct planner *planner, const struct contender *contender)
{
	struct planner reviewer = *planner;
	struct plan plan = {0};

	if (planner->view.warn == NULL || planner->traits != 0)
		return 0;
	reviewer.view.any_up = always_up;

	int ret = try_candidate(&reviewer, contender, &plan);

	plan_free(&plan);
	return ret;
}

static struct standing standing_of(const struct contest *contest,
				   const struct candidate_config *active)
{
	const struct policy_set *peers = &contest->policies;
	struct standing standing = {.bsid = active != NULL ? active->bsid : ABSENT};

	for (size_t i = 0; active == NULL && !standing.drops && i < contest->count; i++) {
		const struct candidate_config *candidate = contest->contenders[i].candidate;

		if (candidate->drop_upon_invalid)
			standing = (struct standing){true, candidate->bsid};
	}
	for (size_t i = 0; active == NULL && i < peers->count; i++)
		if (peers->members[i]->candidate_count == 0)
			standing.drops |= peers->members[i]->drop_upon_invalid;
	if (active == NULL && !standing.drops)
		return standing;
	/* If the candidate has no BSID, the policy's own applies (RFC 9256 section 6.2). */
	for (size_t i = 0; standing.bsid == ABSENT && i < peers->count; i++)
		standing.bsid = peers->members[i]->bsid;
	return standing;
}

int policy_select(const struct planner *planner, const struct policy_config *policy,
		  struct plan *plan, struct standing *standing)
{
	struct contest contest;
	int ret = contest_open(&planner->view, policy, &contest);

	for (size_t i = 0; ret == 0 && i < contest.count; i++) {
		if (plan->candidate == NULL)
			ret = try_candidate(planner, &contest.contenders[i], plan);
		else
			ret = review_standby(planner, &contest.contenders[i]);
	}
	if (plan->candidate == NULL)
		plan->verdict = PLAN_POLICY_INVALID;
	*standing = standing_of(&contest, plan->candidate);
	contest_close(&contest);
	return ret;
}

int policy_lay_out(const struct planner *planner, struct plan *plan)
{
	struct list_rules rules =
		policy_rules(planner, &(struct contender){plan->policy, plan->candidate});
	int ret = 0;

	for (size_t i = 0; ret == 0 && i < plan->list_count; i++)
		ret = layout_list(planner, &rules, &plan->lists[i]);
	return ret;
}

bool policy_is_peer(const struct policy_config *a, const struct policy_config *b)
{
	return a == b || (a->color != 0 && a->color == b->color &&
			  memcmp(&a->endpoint, &b->endpoint, sizeof(a->endpoint)) == 0);
}

int policy_bsid_owner(const struct planner *planner, uint32_t label,
		      const struct policy_config *stop, struct plan *plan,
		      const struct policy_config **owner)
{
	struct planner silent = planner_silenced(planner);
	struct policy_set rivals;
	int ret = policy_set_find(&planner->view, POLICIES_BY_BSID, KEY_OF(label), &rivals);

	silent.labelled = true;
	silent.traits &= TRAFFIC_SLICED;
	*owner = NULL;
	for (size_t i = 0; ret == 0 && *owner == NULL && i < rivals.count; i++) {
		struct standing standing;

		if (stop != NULL && policy_is_peer(rivals.members[i], stop)) {
			*owner = stop;
			break;
		}
		ret = policy_select(&silent, rivals.members[i], plan, &standing);
		if (standing.bsid == label)
			*owner = rivals.members[i];
		else
			plan_free(plan);
	}
	if (*owner == NULL)
		plan->verdict = PLAN_UNBOUND;
	policy_set_free(&rivals);
	return ret;
}

int policy_bsid_conflict(const struct planner *planner, const struct policy_config *policy,
			 uint32_t bsid, char *holder, size_t size)
{
	const struct policy_config *owner;
	struct plan plan = {0};

	if (view_find(&planner->view, TABLE_LABELS, KEY_OF(bsid)) != NULL) {
		snprintf(holder, size, "an entry of labels");
		return 1;
	}
	if (model_vrf_of_label(planner->view.model, bsid) != NULL) {
		snprintf(holder, size, "a VRF");
		return 1;
	}

	int ret = policy_bsid_owner(planner, bsid, policy, &plan, &owner);

	plan_free(&plan);
	if (ret < 0 || owner == NULL || owner == policy)
		return ret;
	snprintf(holder, size, "policy \"%s\"", owner->name);
	return 1;
}
