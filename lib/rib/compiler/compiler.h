/*
 * Turns the model into snapshots, one change at a time. The result is always what compiling the
 * whole model afresh would give; the work is only that which the change calls for.
 */
#pragma once

#include "rib/compiler/warnings.h"
#include "rib/plan/view.h"
#include "snapshot/snapshot.h"
#include "snapshot/traffic.h"

struct compiler;

/* The index of a port is its place in `ports`, which must outlive the compiler. */
struct compiler *compiler_create(const struct model *model, const struct port_binding *ports,
				 unsigned int port_count, unsigned int worker_count);

/* No transaction may be waiting for its reclaim. Accepts NULL. */
void compiler_destroy(struct compiler *compiler);

struct policy_event {
	const char *name; /* lasts until the transaction is reclaimed */
	bool up;
};

struct compiler_report {
	struct warnings *warnings;   /* may be NULL */
	struct buffer policy_events; /* of struct policy_event; the caller frees it */
};

/*
 * The next snapshot, given the changes that `txn` has made to the model. The caller may add to it
 * until it is published. NULL if memory ran out; then the caller calls compiler_abort().
 */
struct snapshot *compiler_update(struct compiler *compiler, struct txn *txn,
				 const struct model_changes *changes,
				 struct compiler_report *report);

/* Abort `txn`, whether or not compiler_update() has seen it. */
void compiler_abort(struct compiler *compiler, struct txn *txn);

/* A view that reports to nobody. */
struct view compiler_view(const struct compiler *compiler);

/* Where a worker counts; a rewrite's `counter` is the index. */
struct traffic *compiler_path_counters(const struct compiler *compiler, unsigned int worker);
struct traffic compiler_path_traffic(const struct compiler *compiler, uint64_t path_id);

const char *compiler_nexthop_name(const struct compiler *compiler, uint32_t adjacency);
const char *compiler_classifier_name(const struct compiler *compiler, uint32_t rule_index);
