/* What the compiler's files share. All of them report failure through the transaction. */
#pragma once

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
	struct pool counters;
	struct pool target_ids;
	struct pool selector_ids;
	struct pool adjacency_ids;

	struct snapshot *current;
	const char **rule_names;
	/* Traits that a packet can come by apart from its route, so that every target needs them.
	 */
	uint32_t acquirable_traits;

	/* During an update. */
	struct snapshot *next;
	struct compiler_report *report;
};

static inline struct txn *compiler_txn(const struct compiler *compiler)
{
	return compiler->graph.writer.txn;
}

/* settings.c */
void settings_update(struct compiler *compiler);
unsigned int port_index(const struct compiler *compiler, const char *name);

/* nexthops.c. The `_read` functions create the cell if need be, and note it in the open build. */
void adjacency_build(void *compiler, struct cell *cell);
void adjacency_release(struct compiler *compiler, struct cell *cell);
const struct cell *selector_read(struct compiler *compiler, const struct path_choice *choices,
				 size_t count);
void selector_build(void *compiler, struct cell *cell);
void selector_release(struct compiler *compiler, struct cell *cell);

/* path_counters.c */
int path_counters_init(struct compiler *compiler);
uint32_t path_counter_read(struct compiler *compiler, uint64_t path_id);

/* assemble.c */
struct group_source {
	struct plan plans[VARIANT_COUNT];
	unsigned int planned; /* a bit for each variant */
	struct marks marks;   /* picks the variant that the group itself is */
	bool labelled;	      /* the stack replaces a label */
};

/* One allocation, or NULL. */
struct group *group_assemble(struct compiler *compiler, const struct group_source *source);

/* targets.c. A target is what routes that steer and mark alike have in common. */
struct target_key {
	const struct steering *steering;
	uint32_t traits; /* the family, and whether there is a service label */
	struct traffic_marks marks;
};

/* A policy holds this one even when no route does: for its warnings, its state and its counters. */
struct target_key policy_target_key(const struct steering *steering);
struct cell *target_pin(struct compiler *compiler, const struct target_key *key);
void target_build(void *compiler, struct cell *cell);
void target_release(struct compiler *compiler, struct cell *cell);
void label_build(void *compiler, struct cell *cell);
void label_release(struct compiler *compiler, struct cell *cell);

/* routes.c */
void routes_update(struct compiler *compiler, const struct model_changes *changes);

/* features.c */
struct marks marks_resolve(const struct view *view, const struct traffic_marks *marks);
void rules_update(struct compiler *compiler, const struct model_changes *changes);
void slices_update(struct compiler *compiler);
