/*
 * Planning decides what a route or an incoming label does with a packet: which policy and candidate
 * are used, over which next hops, and with which label stack on each. A plan is a short-lived
 * answer that the compiler turns into a group and that `explain` and `show` put into words.
 */
#pragma once

#include "rib/plan/view.h"

/* Traits are the properties of a packet that change the stack which it needs. */
enum traffic_trait {
	TRAFFIC_SLICED = 1 << 0,
	TRAFFIC_TRANSPORT_FLOW = 1 << 1,
	TRAFFIC_SERVICE_FLOW = 1 << 2,
	TRAFFIC_SERVICE_LABEL = 1 << 3,
	TRAFFIC_IPV6 = 1 << 4,
	TRAFFIC_VPN_LABEL = 1 << 5,  /* the service label is that of a route in a VRF */
	TRAFFIC_NULL_LABEL = 1 << 6, /* it is an explicit null */
};

/* What a stack entry is. ELs, service labels and Flow-IDs are filled in for each packet. */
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
	 * Identifies the path's traffic counter. It is a digest of the list, the path and their
	 * owner (a policy's name, a label or a steering). Traits, weights and the positions of
	 * pairs are left out, so the counter survives a change to them.
	 */
	uint64_t id;
	struct stack stack;
	size_t out_count; /* the labels sent in place of the first segment */
	const uint32_t *out;
	const char *neighbor; /* the node that reads them first, or NULL if that is not known */
};

/* A valid list. Its `paths` are the set that the view's `any_up` was asked about, in that order. */
struct plan_list {
	uint64_t key; /* as in struct path_choice */
	uint32_t weight;
	unsigned int tier; /* it carries traffic only while no list of a lower tier can */
	const struct policy_config
		*policy; /* of a standby list: as in the plan that it came from */
	const struct candidate_config *candidate;
	size_t path_count;
	struct plan_path *paths;
	const struct segment_list *config; /* NULL for plain `paths` */
	size_t first;	    /* the index of the segment that resolved to the next hops */
	char *nexthop_name; /* owned; set if the list leads straight to an endpoint */
};

enum plan_verdict {
	PLAN_FORWARD,
	PLAN_LOCAL,	     /* pop the label and go on; for a route, deliver to this router */
	PLAN_UNBOUND,	     /* the label has no meaning here */
	PLAN_DROP,	     /* as configured */
	PLAN_POLICY_INVALID, /* and there is no fallback, or it is not wanted */
	PLAN_UNREACHABLE,    /* no endpoint can be reached, so shorter prefixes take the traffic */
	PLAN_NO_PATH,	     /* every path is down, or `segments` does not resolve */
};

struct plan {
	enum plan_verdict verdict;
	const struct policy_config *policy;	  /* the owner of `candidate` */
	const struct candidate_config *candidate; /* the active one; NULL if no policy is in use */
	size_t list_count;			  /* valid lists only */
	struct plan_list *lists;
	const char *vrf; /* where the payload under a local label is routed; NULL if globally */
};

/* These return 0 or -ENOMEM. Call plan_free() either way. A plan points into the model. */
int plan_steering(const struct view *view, const struct steering *steering, unsigned int traits,
		  struct plan *plan);

/* A VRF's label, an entry of `labels`, or else a binding SID. Of the traits, only TRAFFIC_SLICED
 * applies. */
int plan_label(const struct view *view, uint32_t label, unsigned int traits, struct plan *plan);

void plan_free(struct plan *plan);

/* Free all lists but the first `count`. */
void plan_truncate(struct plan *plan, size_t count);

/* Move the lists of `from` to the end of those of `to`. Returns 0 or -ENOMEM. */
int plan_take_lists(struct plan *to, struct plan *from);
