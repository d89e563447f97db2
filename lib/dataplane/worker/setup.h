/* For the owner of the workers: creating them, and swapping the tables under them. */
#pragma once

#include "dataplane/worker/workers.h"

/* What each worker is given for itself. */
struct worker_equipment {
	struct traffic *path_counters;
	struct marker *marker;
};

/* `equipment` has an element for each lcore. The workers need tables before they run. */
int workers_create(const struct worker_options *options, const struct worker_equipment *equipment,
		   const struct port_table *ports, struct workers **workers, struct error *err);
void workers_destroy(struct workers *workers);

/*
 * Make `tables` what new bursts see. A worker loads the pointer once a turn and keeps nothing from
 * it past that turn, so the old tables are unreachable once a later grace period has passed.
 */
void workers_publish(struct workers *workers, const struct snapshot *snapshot);

uint64_t workers_grace_start(struct workers *workers);
bool workers_grace_passed(struct workers *workers, uint64_t grace);
uint64_t workers_grace_laggards(const struct workers *workers, uint64_t grace);
