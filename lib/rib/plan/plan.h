/* From a route's steering or an incoming label to the stacks that leave, on which next hops. */
#pragma once

#include "rib/plan/view.h"

/* What a packet brings along that changes its stack. */
enum traffic_trait {
	TRAFFIC_SLICED = 1 << 0,
	TRAFFIC_TRANSPORT_FLOW = 1 << 1,
	TRAFFIC_SERVICE_FLOW = 1 << 2,
	TRAFFIC_SERVICE_LABEL = 1 << 3,
	TRAFFIC_IPV6 = 1 << 4,
};

/* The roles without a `label` get theirs from the packet or its route. */
enum stack_role {
	ROLE_LABEL, /* a segment, an `out` label or an explicit null */
	ROLE_ELI,
	ROLE_ENTROPY,
	ROLE_SERVICE_LABEL,
	ROLE_EXTENSION,
	ROLE_FLOW_INDICATOR,
	ROLE_TRANSPORT_FLOW,
	ROLE_SERVICE_FLOW,
};

struct stack_entry {
	uint32_t label;
	enum stack_role role;
};

struct stack {
	unsigned int depth;
	struct stack_entry entries[STACK_IMPOSE_MAX]; /* top first */
};

struct plan_path {
	struct path_choice choice;
	/*
	 * Names the traffic counter: a digest of the owner (a policy's name, a label or a
	 * steering), the list and the path. Traits, weights and the places of pairs have no part in
	 * it.
	 */
	uint64_t id;
	struct stack stack;
	size_t out_count; /* what took the first segment's place */
	const uint32_t *out;
};

/* `paths` are exactly those for which the view's `any_up` answered true, in that order. */
struct plan_list {
	uint64_t key; /* as in struct path_choice */
	uint32_t weight;
	size_t path_count;
	struct plan_path *paths;
	const struct segment_list *config; /* NULL for plain `paths` */
	size_t first;			   /* of its segments, the one that gave the next hops */
};

enum plan_verdict {
	PLAN_FORWARD,
	PLAN_LOCAL,	     /* pop the label and go on; for a route, deliver to this router */
	PLAN_UNBOUND,	     /* the label has no meaning here */
	PLAN_DROP,	     /* as configured */
	PLAN_POLICY_INVALID, /* and there is no fallback, or it is not wanted */
	PLAN_NO_PATH,	     /* every path is down, or `segments` does not resolve */
};

struct plan {
	enum plan_verdict verdict;
	const struct policy_config *policy;	  /* the owner of `candidate` */
	const struct candidate_config *candidate; /* the active one; NULL if no policy is in use */
	size_t list_count;			  /* valid lists only */
	struct plan_list *lists;
	char *neighbor; /* the `via` of a fallback straight to the endpoint */
};

/* These return 0 or -ENOMEM. Call plan_free() either way. A plan points into the model. */
int plan_steering(const struct view *view, const struct steering *steering, unsigned int traits,
		  struct plan *plan);

/* An entry of `labels`, or else a binding SID. Of the traits, only TRAFFIC_SLICED applies. */
int plan_label(const struct view *view, uint32_t label, unsigned int traits, struct plan *plan);

void plan_free(struct plan *plan);
