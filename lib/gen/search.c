#include "gen/search.h"

/* A trial that fell this far short of its rate has not tested that rate. */
#define UNSENT_ALLOWED 0.005

/* Give up on a device that loses frames even at this share of the ceiling. */
#define FLOOR 0.001

double search_next_rate(const struct search *search)
{
	if (search->failed_pps == 0)
		return search->passed_pps == 0 ? search->ceiling_pps : 0;
	if (search->failed_pps - search->passed_pps <= search->resolution * search->failed_pps ||
	    (search->passed_pps == 0 && search->failed_pps <= FLOOR * search->ceiling_pps))
		return 0;
	return (search->passed_pps + search->failed_pps) / 2;
}

bool search_record(struct search *search, const struct trial_result *result)
{
	bool passed = result->sent > 0 &&
		      share_of(result->lost, result->sent) <= search->loss_allowed &&
		      share_of(result->unsent, result->sent + result->unsent) <= UNSENT_ALLOWED;

	if (passed)
		search->passed_pps = result->plan.rate_pps;
	else
		search->failed_pps = result->plan.rate_pps;
	return passed;
}
