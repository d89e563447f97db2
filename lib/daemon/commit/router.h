/*
 * The running router as the control thread sees it: the model, the tables compiled from it, and the
 * workers that read them.
 *
 * A change is parsed, checked and compiled under one transaction, published with one pointer store,
 * and what it replaced is freed after a grace period. Nothing here waits for a worker for long.
 */
#pragma once

#include "base/chain.h"
#include "dataplane/worker/workers.h"
#include "rib/compiler/warnings.h"
#include "rib/plan/plan.h"

struct router;

/* --- Life cycle --- */

/* Needs no EAL, so that the configuration can tell which devices to open. */
int router_create(struct json_span document, struct router **router, struct error *err);

/*
 * Compile the first generation and set up the workers. `ports` gives every port its index; it and
 * `options->devices` must outlive the router.
 */
int router_start(struct router *router, const struct port_binding *ports, unsigned int port_count,
		 const struct worker_options *options, struct warnings *warnings,
		 struct error *err);

/* After workers_run() has returned. Accepts NULL. */
void router_destroy(struct router *router);

/* --- Changes --- */

struct commit_request {
	struct model_edit edit;
	bool dry_run;
	struct warnings *warnings; /* may be NULL */

	/* Shown the model as a dry run that succeeds would leave it. May be NULL. */
	void (*preview)(void *context, const struct model *model);
	void *context;
};

/*
 * Apply a change whole, or not at all. Any source but the live one starts a new generation.
 * -EBUSY: it needs a restart. -EAGAIN: a stalled worker holds back too much memory.
 */
int router_apply(struct router *router, const struct commit_request *request, struct error *err);

/* Start a grace period. Once it has passed, every worker uses what was published before. */
uint64_t router_grace_start(struct router *router);

/* Wait up to `timeout_us`, which may be 0. Frees what has become unreachable. */
bool router_grace_wait(struct router *router, uint64_t grace, unsigned int timeout_us);

/* A bit for each worker that has not passed it yet. */
uint64_t router_grace_laggards(const struct router *router, uint64_t grace);

/* Free what has become unreachable. True if more is waiting; call again in a moment. */
bool router_reclaim(struct router *router);

/* Called at the end of router_apply(). `changed` may itself apply a change of the live source. */
struct router_observer {
	void (*changed)(struct router_observer *observer, const char *source,
			const struct model_changes *changes);
	void (*policy_state)(struct router_observer *observer, const char *policy, bool up);
	struct chain_link link; /* either callback may be NULL */
};

void router_observe(struct router *router, struct router_observer *observer);
void router_unobserve(struct router_observer *observer);

/* --- Reading; what is returned lasts until the next change --- */

uint64_t router_generation(const struct router *router); /* the first is 1 */
const struct model *router_model(const struct router *router);
const struct snapshot *router_snapshot(const struct router *router);
struct workers *router_workers(const struct router *router);
struct shaper *router_shaper(const struct router *router);
struct marking *router_marking(const struct router *router);

/* For planning and explaining against the running configuration. */
struct view router_view(const struct router *router);

/* The ports by index, and the open devices that their bindings refer to. */
unsigned int router_port_count(const struct router *router);
const struct port_binding *router_port(const struct router *router, unsigned int port);
const struct device *router_device(const struct router *router, unsigned int device);

/* The names behind the indexes in a trace. */
const char *router_nexthop_name(const struct router *router, uint32_t adjacency);
const char *router_classifier_name(const struct router *router, uint32_t rule_index);

/* What has been forwarded over the struct plan_path with this `id`, in bytes as they leave. */
struct traffic router_path_traffic(const struct router *router, uint64_t id);
