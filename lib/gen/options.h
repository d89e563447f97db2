/* elsr-gen's command line. */
#pragma once

#include <stdio.h>

#include "gen/trial.h"

struct gen_options {
	bool help;
	bool version;

	struct memif_settings memif;
	struct ethdev_settings ethdev;
	const char *write;
	uint64_t wait_ns;
	bool pinned;
	uint32_t cpu;
	bool times_round_trip;
	uint32_t round_trip_cpu;

	struct traffic_profile profile; /* but for its destinations */
	const char *dst_file;
	bool family_given;
	bool src_given;
	bool flows_given;
	struct traffic_replay replay; /* points into `profile` */

	struct trial_plan plan;
	double rate_bps; /* in place of plan.rate_pps, until the frames' size is known */
	bool search;
	double resolution;
	double loss_allowed;
	bool on_demand;

	bool json;
	bool quiet;
};

/* Any failure is wrong usage. */
int gen_options_parse(int argc, char **argv, struct gen_options *options, struct error *err);
void gen_options_print_help(FILE *out);

/* Make the profile IPv4 or IPv6, as its destinations are. Fails if other options disagree. */
int gen_options_set_family(struct gen_options *options, enum ip_family family, struct error *err);
