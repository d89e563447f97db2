/* The binary search for throughput: the highest rate with no loss (RFC 2544 section 26.1). */
#pragma once

#include "gen/trial.h"

struct search {
	double ceiling_pps;
	double resolution; /* stop when the bounds are this share of the upper one apart */
	double loss_allowed;
	double passed_pps; /* the highest rate that passed, or 0 */
	double failed_pps; /* the lowest that failed, or 0 */
};

/* The rate to try next, or 0 when the search is over. */
double search_next_rate(const struct search *search);

/* Narrow the search by a trial at the rate that it asked for. True if the trial passed. */
bool search_record(struct search *search, const struct trial_result *result);
