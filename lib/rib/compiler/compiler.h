/*
 * The compiler turns the model into snapshots, one change at a time. Each snapshot is what
 * compiling the whole model afresh would give, but only the parts that the change affects are
 * rebuilt.
 *
 * It keeps a cell (cell.h) for each object in the snapshot. From a packet's point of view:
 *
 *   leaf       What a prefix in the FIB leads to: a target and a service label. Routes that agree
 *              in both share it. It lives while one of them does.
 *   target     The group for all routes and classifiers that steer and mark alike. It lives while
 *              one of them does. Each policy also keeps one, for its state and its warnings.
 *   label      The group for an incoming label. It lives while an entry of `labels`, or a policy
 *              that wants it as a BSID, does.
 *   set        Whether any of several next hops is up. Plans over the same next hops share it.
 *   adjacency  The port and Ethernet header of a next hop.
 *   counter    The traffic sent on one path.
 *
 * The last three live while a label or a target uses them.
 *
 * An update runs under the transaction that changed the model. It queues the cells that read a
 * changed entry, rebuilds them, and removes the cells that are no longer used. Memory that the new
 * snapshot no longer needs is retired: workers may still be reading the old snapshot, so it is
 * freed only when the caller reclaims the transaction. If the update fails, aborting the
 * transaction restores every cell.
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

/* Before an update that adds or removes ports. The others keep their places. */
void compiler_set_ports(struct compiler *compiler, struct txn *txn,
			const struct port_binding *ports, unsigned int port_count);

/* Every committed transaction must have been reclaimed first. Accepts NULL. */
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

/* A view of the model that shares the compiler's topology and records no dependencies. */
struct view compiler_view(const struct compiler *compiler);

/* Note what every path has carried so far; and what that was for one of them. */
int compiler_clear_path_traffic(struct compiler *compiler);
struct traffic compiler_path_traffic_cleared(const struct compiler *compiler, uint64_t path_id);

/* A worker's array of path counters, which a rewrite's `counter` indexes. */
struct traffic *compiler_path_counters(const struct compiler *compiler, unsigned int worker);
struct traffic compiler_path_traffic(const struct compiler *compiler, uint64_t path_id);

/* Whether workers now avoid the next hop because it does not answer; see FAULT_SILENT. */
bool compiler_nexthop_is_silent(const struct compiler *compiler, const char *name);

const char *compiler_nexthop_name(const struct compiler *compiler, uint32_t adjacency);
const char *compiler_vrf_name(const struct compiler *compiler, unsigned int index); /* or NULL */
const char *compiler_classifier_name(const struct compiler *compiler, uint32_t rule_index);
