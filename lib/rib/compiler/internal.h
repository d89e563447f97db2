/* What the compiler's files share. All of them report failure through the transaction. */
#pragma once

#include "base/vector.h"
#include "rib/compiler/cell.h"
#include "rib/compiler/compiler.h"
#include "rib/plan/plan.h"

struct compiler {
	const struct model *model;
	const struct port_binding *ports;
	unsigned int port_count;
	unsigned int worker_count;

	struct topology *topology;
	struct graph graph;
	struct fib_store fib;
	struct pool leaves;
	struct pool
		vrfs; /* of the struct traffic_marks that each VRF's routes were compiled with */
	struct pool counters;
	struct traffic *cleared; /* each counter's value when they were last cleared */
	uint32_t cleared_count;
	struct pool target_ids;
	struct pool adjacency_ids;
	struct liveness liveness;

	struct snapshot *current;
	const char **rule_names;
	/*
	 * The traits that a packet can have whatever its route says, because it arrives in a slice
	 * or a classifier marks it. Every target is also compiled for these.
	 */
	uint32_t acquirable_traits;

	/* During an update. */
	struct snapshot *next;
	struct compiler_report *report;
	bool carries_less;	      /* a target has begun to leave a trait out */
	VECTOR(struct cell *) turned; /* targets whose endpoints became reachable or unreachable */
};

static inline struct txn *compiler_txn(const struct compiler *compiler)
{
	return compiler->graph.writer.txn;
}

/* settings.c */
void settings_update(struct compiler *compiler);
unsigned int port_index(const struct compiler *compiler, const char *name);

/*
 * nexthops.c. A `_read` function creates the cell if needed, and makes the current build read it.
 */
void adjacencies_start(struct compiler *compiler);
void adjacency_build(void *compiler, struct cell *cell);
void adjacency_release(struct compiler *compiler, struct cell *cell);
const struct cell *nexthop_set_read(struct compiler *compiler, const struct path_choice *choices,
				    size_t count);
void nexthop_set_build(void *compiler, struct cell *cell);

/* path_counters.c */
int path_counters_init(struct compiler *compiler);
uint32_t path_counter_read(struct compiler *compiler, uint64_t path_id);

/* assemble.c */
struct group_source {
	struct plan plans[VARIANT_COUNT];
	unsigned int planned; /* a bit for each variant */
	struct marks marks;   /* the route's own; they choose the group's main variant */
	bool labelled;	      /* the stack replaces a label */
};

/* The group and all that it points to, in one allocation; NULL if memory ran out. */
struct group *group_assemble(struct compiler *compiler, const struct group_source *source);

/* targets.c. Routes and classifiers with equal keys share one target. */
struct target_key {
	const struct steering *steering;
	uint32_t traits; /* the family, and those of the service label */
	struct traffic_marks marks;
};

/* The target that a policy pins even if no route uses it, for its warnings, state and counters. */
struct target_key policy_target_key(const struct steering *steering);
struct cell *target_pin(struct compiler *compiler, const struct target_key *key);
void target_build(void *compiler, struct cell *cell);
void target_release(struct compiler *compiler, struct cell *cell);
void label_build(void *compiler, struct cell *cell);
void label_release(struct compiler *compiler, struct cell *cell);

/* vrfs.c. A NULL name is the global table, which has no cell and needs no pin. */
struct cell *vrf_find(const struct compiler *compiler, const char *name);
struct cell *vrf_pin(struct compiler *compiler, const char *name);
unsigned int vrf_index(const struct compiler *compiler, const char *name);
bool vrf_queue_if_remarked(struct compiler *compiler, const char *name);
void vrf_build(void *compiler, struct cell *cell);
void vrf_release(struct compiler *compiler, struct cell *cell);
struct traffic_marks vrf_configured_marks(const struct compiler *compiler, const char *name);
struct fib vrf_fib(const struct compiler *compiler, const struct cell *vrf, enum ip_family family);
void vrf_set_fib(struct compiler *compiler, const struct cell *vrf, enum ip_family family,
		 struct fib fib);
void vrfs_update(struct compiler *compiler, const struct model_changes *changes);
void vrfs_finish(struct compiler *compiler);

/* carriage.c */
enum coverage {
	COVERAGE_UNKNOWN, /* nothing is forwarded */
	COVERAGE_NONE,
	COVERAGE_SOME,
	COVERAGE_ALL,
};

/* Note what the cell's new plans carry. Returns a warning if its traffic loses a pair, or NULL. */
const char *carriage_update(struct compiler *compiler, struct cell *cell,
			    const struct group_source *source);

/* Once every cell is built: warn of routes that have moved, and of classifiers. */
void carriage_review(struct compiler *compiler, const struct model_changes *changes);

/* routes.c */
const struct cell *route_target(const struct compiler *compiler, struct key key,
				const struct route_config *config);
void routes_follow_reachability(struct compiler *compiler);
void routes_update(struct compiler *compiler, const struct model_changes *changes);

/* features.c */
struct marks marks_resolve(const struct view *view, const struct traffic_marks *marks);
void rules_update(struct compiler *compiler, const struct model_changes *changes);
void slices_update(struct compiler *compiler);
