/*
 * How planning reads the model. A plan is a pure function of what it reads through its view, and
 * every read is reported, hit or miss. So the compiler knows which plans a change can alter.
 */
#pragma once

#include "rib/model/model.h"

/* What can be read: a table, an index of policies, or one of these. */
enum {
	TOPIC_POLICY_INDEX = TABLE_COUNT,			  /* plus an enum policy_index */
	TOPIC_TOPOLOGY = TOPIC_POLICY_INDEX + POLICY_INDEX_COUNT, /* the way between two routers */
	TOPIC_COUNT,
};

/* One way out, before any label is known. */
struct path_choice {
	const char *via;
	uint64_t key; /* decides which flows it gets; does not change when other paths go */
	uint32_t weight;
	bool backup;
};

/* Shortest paths over `links`, worked out when first needed and then remembered. */
struct topology *topology_create(void);
void topology_destroy(struct topology *topology);

/*
 * Whether a change of TABLE_NODES alters the graph. If so, topology_forget() is due, and again if
 * the change is undone. Either entry may be NULL.
 */
bool topology_differs(const struct node_config *before, const struct node_config *after);
void topology_forget(struct topology *topology);

struct view {
	const struct model *model;
	struct topology *topology;

	/* Each of these may be NULL. Reads of TABLE_ROUTER, which all plans make, go unreported. */
	void (*read)(void *context, unsigned int topic, struct key key);

	/*
	 * Whether any of the paths is up; by default, asks view_nexthop_is_up() of each. A plan
	 * learns nothing else of next hops, so that losing one path of several changes no plan.
	 */
	bool (*any_up)(void *context, const struct path_choice *paths, size_t count);

	/* A state that the operator should know of. The caller knows which entry it is planning. */
	void (*warn)(void *context, const char *message);
	void *context;
	bool wordless; /* nobody will read the warnings, so `warn` gets them empty */
};

/* After topology_forget(): whether a read of TOPIC_TOPOLOGY would still get the same answer. */
bool topology_read_holds(const struct view *view, struct key key);

const void *view_find(const struct view *view, enum table table, struct key key);

/* An entry of `nexthops`; or for a neighbour that has not answered, `stand_in`; or NULL. */
const struct nexthop_config *view_find_nexthop(const struct view *view, const char *name,
					       struct unresolved_neighbor *stand_in);

/* The configured MAC, or else the one that was learnt, or NULL. */
const struct mac_address *view_nexthop_mac(const struct view *view,
					   const struct nexthop_config *nexthop);

/* Its own `up`, and the link of its port. */
bool view_nexthop_is_up(const struct view *view, const char *name);

void view_report(const struct view *view, unsigned int topic, struct key key);
bool view_any_up(const struct view *view, const struct path_choice *paths, size_t count);

/* Whether a warning is worth putting into words. If not, it has been given. */
bool view_wants_words(const struct view *view);
PRINTF_LIKE(2, 3) void view_warn(const struct view *view, const char *format, ...);
