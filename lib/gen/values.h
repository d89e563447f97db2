/* The values that elsr-gen's options take. Each parser says whether the whole text was one. */
#pragma once

#include "gen/traffic.h"

/* A prefix, or an address as a prefix of full length. */
bool value_parse_prefix(const char *text, struct ip_prefix *prefix);

/* Seconds, or a number with the unit us, ms, s or m. */
bool value_parse_time(const char *text, uint64_t *ns);

/* A whole number, which may end in k, M or G. */
bool value_parse_count(const char *text, uint64_t min, uint64_t max, uint64_t *count);

/* "2.5M" or "2.5Mpps" sets `pps`, "10Gbps" sets `bps`, "max" neither. The rest become 0. */
bool value_parse_rate(const char *text, double *pps, double *bps);

/* From 0 to 100, with or without "%". */
bool value_parse_percent(const char *text, double *share);

/* Labels from the top down, between commas. "ELP" is short for "ELI,EL". */
bool value_parse_labels(const char *text, struct traffic_profile *profile);
