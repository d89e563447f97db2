#pragma once

#include <sys/queue.h>

#include "daemon/commit/router.h"
#include "dataplane/worker/setup.h"
#include "rib/compiler/compiler.h"

/* One change, from parsing it until the entries and the snapshot that it replaced are freed. */
struct commit {
	struct txn txn;
	struct model_changes changes;
	struct compiler_report report;
	uint64_t grace;
	STAILQ_ENTRY(commit) link;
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

	struct commit *first_commit; /* between router_create() and router_start() */
	STAILQ_HEAD(, commit) retired;
	size_t retired_weight;
};

/* change.c */
struct snapshot *commit_compile(struct router *router, struct commit *commit, struct error *err);
void commit_publish(struct router *router, struct commit *commit, const struct snapshot *snapshot,
		    const char *source);
void commit_abort(struct router *router, struct commit *commit);

/* grace.c */
void commit_retire(struct router *router, struct commit *commit);
bool commits_pile_up(const struct router *router);
