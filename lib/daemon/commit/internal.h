/* What the files of this folder share. router.h says which thread may use what. */
#pragma once

#include "base/task.h"
#include "daemon/commit/router.h"
#include "dataplane/worker/setup.h"
#include "rib/compiler/compiler.h"

struct port_set {
	const struct port_binding *bindings;
	unsigned int count;
	struct owned_bindings *owned; /* holds `bindings`; NULL while they are those of the start */
};

/* One change, from parsing it until the entries and the snapshot that it replaced are freed. */
struct commit {
	char source[NAME_LENGTH_MAX + 1];
	struct txn txn;
	struct model_changes changes;
	struct compiler_report report;
	struct port_set ports;
	const struct snapshot *snapshot;
	size_t events_announced;
	size_t changes_announced;
	uint64_t grace;
	STAILQ_ENTRY(commit) link;
};

/* The main thread writes this between jobs, so both threads can read it at any time. */
struct published {
	uint64_t generation;
	const struct snapshot *snapshot;
	struct port_set ports;
	const struct router_config *config;
	const struct port_config *port_configs[PORT_MAX];
	size_t entry_counts[TABLE_COUNT];
};

TAILQ_HEAD(job_list, router_job);

struct jobs {
	struct task_thread thread;
	struct job_list waiting;
	struct router_job *current;  /* running, or its commit is being announced */
	struct commit *commit;	     /* the one that `current` has made, or NULL */
	uint64_t cpu_before_ns;	     /* of the thread, when `current` started */
	struct router_job *followed; /* has run, and is done once `follow_ups` is empty */
	struct job_list follow_ups;
	struct loop_timer announcing;
	bool dispatching;
	bool stopping;
};

struct router {
	/* Fixed once the router has started. */
	struct workers *workers;
	struct marking *marking;
	const struct device *devices;

	/* These belong to the job that is running, and between jobs to the main thread. */
	struct model *model;
	struct compiler *compiler;
	struct shaper *shaper;
	struct commit *first_commit; /* between router_create() and router_start() */
	STAILQ_HEAD(, commit) retired;
	size_t retired_weight;
	unsigned int announcing; /* observers are reading replaced entries, so nothing is freed */

	struct published published;

	/* The main thread's. */
	struct jobs jobs;
	struct chain observers;
	bool link_down[PORT_MAX];
	struct router_job reclaim_job;
	struct loop_timer reclaim_timer;
};

/* change.c */
struct commit *commit_create(const char *source);
int commit_compile(struct router *router, struct commit *commit, struct error *err);
void commit_keep(struct router *router, struct commit *commit);
void commit_abort(struct router *router, struct commit *commit);
void commit_free(struct commit *commit);

/* ports.c. -EBUSY if the changes of ports need a restart. */
int commit_follow_ports(struct router *router, struct commit *commit, struct error *err);

/* publish.c. After publishing, call the second until it returns false. */
void commit_publish(struct router *router, struct commit *commit);
bool commit_announce_some(struct router *router, struct commit *commit);
void announce_job_end(struct router *router);

/* grace.c */
void commit_retire(struct router *router, struct commit *commit);
bool commits_pile_up(const struct router *router);
void reclaim_later(struct router *router);

/* jobs.c */
void jobs_assert_model_is_ours(const struct router *router);

static inline bool jobs_have_thread(const struct router *router)
{
	return router->jobs.thread.loop != NULL;
}
