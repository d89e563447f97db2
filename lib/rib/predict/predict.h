/*
 * Predicts the load on every link of a network, under several placements at once.
 *
 * A fork that can read an EL splits a segment list's traffic evenly. A blind fork hashes only
 * labels that all those flows share, and so sends them all one way. Which way depends on that
 * router's hash function, which is not known here: a seeded hash of the same labels stands in for
 * it.
 */
#pragma once

#include "rib/predict/itinerary.h"

#define OUTCOMES_MAX 5

struct link_load {
	double load;
	double *unsplit; /* of a bundle: what blind forks have put on each member; or NULL */
};

/* What one router cannot split, summed over all segments that it forks on. */
struct blind_fork {
	double traffic; /* as it would arrive if all forks before it split evenly */
	size_t segments;
	unsigned int erld_needed; /* to reach the ELs that were there; 0 if there were none */
};

/* The result under one placement. */
struct outcome {
	enum placement_strategy strategy;
	struct link_load *links;  /* as in the network */
	struct blind_fork *forks; /* by router */
	size_t pairs;
	double blind_traffic; /* the sum over `forks` */
};

/* The caller sets `network`, `seed`, `outcome_count` and each outcome's `strategy`. */
struct prediction {
	const struct network *network;
	uint64_t seed;
	size_t outcome_count;
	struct outcome outcomes[OUTCOMES_MAX];
	struct outcome even; /* if every fork split evenly */

	size_t policies;
	double traffic;
	VECTOR(double) amounts; /* room to work in */
};

/* Both return 0 or -ENOMEM. Free the prediction in any case. */
int prediction_start(struct prediction *prediction);
int prediction_add(struct prediction *prediction, struct itinerary *itinerary, double traffic);
void prediction_free(struct prediction *prediction);

/* The load on the busiest member of a bundle, or on a plain link. */
double prediction_member_load(const struct prediction *prediction, const struct outcome *outcome,
			      size_t link);

/* Whether the link, or a member of it, carries a tenth more than if every fork split evenly. */
bool prediction_is_overloaded(const struct prediction *prediction, const struct outcome *outcome,
			      size_t link);

struct outcome_summary {
	double busiest_link;
	size_t overloaded_links;
	size_t blind_forks; /* routers */
};

struct outcome_summary prediction_summarize(const struct prediction *prediction,
					    const struct outcome *outcome);
