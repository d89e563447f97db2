#pragma once

#include <sys/queue.h>

#include "daemon/commit/router.h"
#include "dataplane/worker/setup.h"
#include "rib/compiler/compiler.h"

/* A change, from its first step until what it replaced is freed. */
struct update {
	struct txn txn;
	struct model_changes changes;
	struct compiler_report report;
	uint64_t grace;
	STAILQ_ENTRY(update) link;
};

struct router {
	struct model *model;
	struct compiler *compiler;
	struct workers *workers;
	struct shaper *shaper;
	struct marking *marking;
	const struct port_binding *ports;
	unsigned int port_count;
	const struct device *devices;

	uint64_t generation;
	const struct snapshot *snapshot;
	struct chain observers;
	unsigned int notifying; /* observers hold pointers into replaced entries */

	struct update *first_update; /* between router_create() and router_start() */
	STAILQ_HEAD(, update) retired;
	size_t retired_weight;
};

/* change.c */
struct snapshot *update_compile(struct router *router, struct update *update, struct error *err);
void update_publish(struct router *router, struct update *update, const struct snapshot *snapshot,
		    const char *source);
void update_abort(struct router *router, struct update *update);

/* grace.c */
void update_retire(struct router *router, struct update *update);
bool updates_pile_up(const struct router *router);
