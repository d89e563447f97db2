/*
 * The running router: the model, the snapshot compiled from it, and the workers that read that.
 *
 * Two threads share it without a lock. The main thread runs the event loop and never waits for
 * long. It hands whatever may be slow to the compiler thread as a job, one job at a time. While a
 * job runs, the model and the compiler belong to it.
 *
 * A job may make one commit: it parses, checks and compiles a change under one transaction. When
 * the job has run, the main thread publishes the new snapshot with one pointer store, and tells the
 * observers. A later job frees what the commit replaced, once no worker can still be reading it.
 *
 * Without a compiler thread (at start, in a replay, in unit tests) each job runs at once, and
 * router_apply() publishes before it returns.
 */
#pragma once

#include <sys/queue.h>

#include "base/loop.h"
#include "dataplane/worker/workers.h"
#include "rib/compiler/warnings.h"
#include "rib/plan/plan.h"

struct router;

/* --- Life cycle --- */

/* Needs no EAL, so that the configuration can tell which devices to open. */
int router_create(struct json_span document, struct router **router, struct error *err);

/* The same for a model that has been filled already. Takes `model`, after a failure too. */
int router_create_from_model(struct model *model, struct router **router, struct error *err);

/*
 * Compile the first generation and set up the workers. `ports` gives every port its index; it and
 * `options->devices` must outlive the router.
 */
int router_start(struct router *router, const struct port_binding *ports, unsigned int port_count,
		 const struct worker_options *options, struct warnings *warnings,
		 struct error *err);

/* After workers_run() has returned. Accepts NULL. */
void router_destroy(struct router *router);

/* --- Jobs; for the main thread --- */

/* A job lives inside its owner, which sets the first five fields. `prepare` and `done` are
 * optional. */
struct router_job {
	/* On the main thread, when the job's turn has come. Returning false skips the job. */
	bool (*prepare)(struct router_job *job);
	void (*run)(struct router_job *job);
	/* On the main thread, after the job's commit has been published and announced. */
	void (*done)(struct router_job *job);
	/*
	 * It goes before all other jobs that are waiting when one of them ends, and that one is not
	 * done until this has run. So a new address has its connected route by the time of the
	 * reply.
	 */
	bool follows_up;
	bool is_request; /* someone asked for it, unlike housekeeping */

	bool pending; /* from router_submit() until just before `done` */
	TAILQ_ENTRY(router_job) link;
};

/* Jobs run in the order of submission. Submitting a job that is pending does nothing. */
void router_submit(struct router *router, struct router_job *job);

/* Whether a job that is submitted now would have to wait. */
bool router_is_busy(const struct router *router);

/* The CPU time that the running job has taken so far if it is a request, and otherwise 0. */
uint64_t router_request_cpu_ns(const struct router *router);

int router_start_compiler_thread(struct router *router, struct loop *loop);

/* Finish the job that is running, and forget those that wait. */
void router_stop_compiler_thread(struct router *router);

/* --- Changes; for a job --- */

struct commit_request {
	struct model_edit edit;
	bool dry_run;
	struct warnings *warnings; /* may be NULL */

	/*
	 * Called last, with the model as the change leaves it. By failing, it refuses the change.
	 * May be NULL.
	 */
	int (*accept)(void *context, const struct model *model, struct error *err);
	void *context;
};

/*
 * Apply a change whole, or not at all. Any source but the live one starts a new generation.
 * -EBUSY: it needs a restart. -EAGAIN: a stalled worker holds back too much memory.
 */
int router_apply(struct router *router, const struct commit_request *request, struct error *err);

/* Free what has become unreachable. True if more is waiting. */
bool router_reclaim(struct router *router);

/* --- Grace periods; for either thread --- */

/* Once the period has passed, every worker uses what was published before it started. */
uint64_t router_grace_start(struct router *router);

/* Wait up to `timeout_us`, which may be 0. */
bool router_grace_wait(struct router *router, uint64_t grace, unsigned int timeout_us);

/* A bit for each worker that has not passed it yet. */
uint64_t router_grace_laggards(const struct router *router, uint64_t grace);

/* --- Observers; for the main thread --- */

/* Any callback may be NULL. All but the last run between jobs, so they may read the model. */
struct router_observer {
	/* router_snapshot() is new, and the workers are about to get it. `previous` may be NULL. */
	void (*publishing)(struct router_observer *observer, const struct snapshot *previous);
	void (*policy_state)(struct router_observer *observer, const char *policy, bool up);
	void (*new_generation)(struct router_observer *observer, const char *source);
	/* A large commit comes in several parts, each in its own turn of the loop. */
	void (*changed)(struct router_observer *observer, const char *source,
			const struct model_changes *changes);
	void (*after_job)(struct router_observer *observer);
	void (*link_state)(struct router_observer *observer, unsigned int port, bool up);
	struct chain_link link;
};

void router_observe(struct router *router, struct router_observer *observer);
void router_unobserve(struct router_observer *observer);

/* Links as they are now; the model follows when its turn comes. All are up at first. */
void router_set_link(struct router *router, unsigned int port, bool up);
bool router_link_is_up(const struct router *router, unsigned int port);

/* --- What is published; for either thread. It lasts until the caller's job or callback ends --- */

uint64_t router_generation(const struct router *router); /* the first is 1 */
const struct snapshot *router_snapshot(const struct router *router);
const struct router_config *router_config(const struct router *router);
const struct port_config *router_port_config(const struct router *router, unsigned int port);
size_t router_entry_count(const struct router *router, enum table table);
struct workers *router_workers(const struct router *router);
struct marking *router_marking(const struct router *router);

/*
 * The ports by index, and the open devices that their bindings refer to. The count includes the
 * vacant places that removed ports have left. Such a port is not enabled, and has no addresses.
 */
unsigned int router_port_count(const struct router *router);
const struct port_binding *router_port(const struct router *router, unsigned int port);
const struct device *router_device(const struct router *router, unsigned int device);

#define ROUTER_FOREACH_PORT(port, router)                                          \
	for (unsigned int(port) = 0; (port) < router_port_count(router); (port)++) \
		if (!router_port((router), (port))->vacant)

/* --- The model and the compiler; for a job, or the main thread between jobs --- */

const struct model *router_model(const struct router *router);

/* For planning and explaining against the running configuration. */
struct view router_view(const struct router *router);

/* Whether workers now avoid a next hop because it does not answer. The model does not know that. */
bool router_nexthop_is_silent(const struct router *router, const char *name);

/* The names behind the indexes in a trace. */
const char *router_nexthop_name(const struct router *router, uint32_t adjacency);
const char *router_vrf_name(const struct router *router, unsigned int vrf); /* or NULL */
const char *router_classifier_name(const struct router *router, uint32_t rule_index);

/* What has been forwarded over the struct plan_path with this `id`, in bytes as they leave. */
struct traffic router_path_traffic(const struct router *router, uint64_t id);
struct traffic router_path_traffic_cleared(const struct router *router, uint64_t id);
int router_clear_path_traffic(struct router *router);
