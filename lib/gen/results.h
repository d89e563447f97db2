/* Results, for people and as JSON. */
#pragma once

#include "gen/trial.h"
#include "json/write.h"

void results_write_text(struct buffer *out, const struct traffic *traffic,
			const struct trial_result *result);

/* Writes members into an object that the caller has begun. */
void results_write_json(struct json_writer *w, const struct traffic *traffic,
			const struct trial_result *result);

/* Bits a second on an Ethernet wire, with preamble, FCS and gap. */
double results_wire_bps(double pps, double mean_length);
