/*
 * A view is the planner's only way to read the model. It reports every lookup to its owner, even
 * one that finds nothing, and a plan depends on nothing else. So the compiler knows exactly which
 * plans a change can alter.
 */
#pragma once

#include "rib/model/model.h"

/* A topic says what a reported lookup was made in: a table (enum table), or one of these. */
enum {
	TOPIC_POLICY_INDEX = TABLE_COUNT,			  /* plus an enum policy_index */
	TOPIC_TOPOLOGY = TOPIC_POLICY_INDEX + POLICY_INDEX_COUNT, /* paths between two routers */
	TOPIC_COLOR_GAP,					  /* see policy_gap() */
	TOPIC_COUNT,
};

/* A member of a group, without its labels: what the choice among the members depends on. */
struct path_choice {
	const char *via;
	uint64_t key; /* seeds its hash; stable, so other members' flows stay put */
	uint32_t weight;
	bool backup;
};

/* Shortest paths over `links`, worked out when first needed and then remembered. */
struct topology *topology_create(void);
void topology_destroy(struct topology *topology);

/*
 * Whether a change to an entry of `nodes` alters the paths or their readers. If it does, call
 * topology_follow() or topology_forget(), and the latter if the change is rolled back. Either entry
 * may be NULL.
 */
bool topology_differs(const struct node_config *before, const struct node_config *after);
void topology_forget(struct topology *topology);

/*
 * Whether plans that read an entry of `nodes` can tell it from its replacement. They learn of its
 * links through TOPIC_TOPOLOGY, but for bundles. Either entry may be NULL.
 */
bool node_reads_differ(const struct node_config *before, const struct node_config *after);

struct view {
	const struct model *model;
	struct topology *topology;

	/* The callbacks may be NULL. Every plan reads TABLE_ROUTER, so that is not reported. */
	void (*read)(void *context, unsigned int topic, struct key key);

	/*
	 * Whether any of the paths is up. If NULL, view_nexthop_is_up() is asked about each. This
	 * is all that a plan learns about next hops, so losing one path of several changes no plan.
	 */
	bool (*any_up)(void *context, const struct path_choice *paths, size_t count);

	/* Takes a warning for the operator. The owner knows which entry is being planned. */
	void (*warn)(void *context, const char *message);
	void *context;
	bool for_standby;     /* the plan is for a failure that has not happened */
	bool wordless;	      /* warnings are only counted, so `warn` gets empty messages */
	bool supposes_outage; /* `any_up` pretends that next hops are down, to plan a standby */
};

/* After a change: whether a read of TOPIC_TOPOLOGY would still get the same answer. */
bool topology_read_holds(const struct view *view, struct key key);

/*
 * Take in a change of `nodes`, and name each earlier read that may not hold any more. False if they
 * cannot be singled out, and so all are suspect. The caller must ask topology_read_holds() about
 * each suspect that it still relies on.
 */
bool topology_follow(const struct view *view, void (*suspect)(void *context, struct key key),
		     void *context);

/* Start to fetch from memory the span that a read of TOPIC_TOPOLOGY with this key needs. */
void topology_prefetch(const struct topology *topology, struct key key);

const void *view_find(const struct view *view, enum table table, struct key key);

/*
 * The entry of `nexthops` with that name. If there is none but the name is that of a neighbour
 * which has not answered ARP or ND yet, `stand_in` is filled in for it. Otherwise NULL.
 */
const struct nexthop_config *view_find_nexthop(const struct view *view, const char *name,
					       struct unresolved_neighbor *stand_in);

/* The configured MAC, or else the one that was learnt, or NULL. */
const struct mac_address *view_nexthop_mac(const struct view *view,
					   const struct nexthop_config *nexthop);

/* True if the next hop's `up` is true and its port's link is up. */
bool view_nexthop_is_up(const struct view *view, const char *name);
bool view_bfd_has_failed(const struct view *view, const struct nexthop_config *nexthop);

void view_report(const struct view *view, unsigned int topic, struct key key);
bool view_any_up(const struct view *view, const struct path_choice *paths, size_t count);

/*
 * Lets a caller skip formatting a warning that nobody will read. When this returns false it has
 * counted the warning already.
 */
bool view_wants_words(const struct view *view);
PRINTF_LIKE(2, 3) void view_warn(const struct view *view, const char *format, ...);
