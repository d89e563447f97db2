/* The command line of elsr-feed. */
#pragma once

#include <stdio.h>

#include "feed/export/export.h"
#include "feed/proto/bgp/speaker.h"
#include "feed/publish/publisher.h"

typedef VECTOR(const char *) word_list;

struct feed_options {
	word_list captures;
	word_list interfaces;
	word_list operands;
	bool speaks; /* there is no other input: run the protocols of elsrd's configuration */
	struct bgp_options bgp;
	struct code_points codes;
	bool skips_unknown_sub_tlvs;
	struct table_options tables;
	bool print;
	const char *config_path;
	struct publisher_options publisher;
	uint32_t takeover_s;
	const char *user;
	bool help;
	bool version;
};

/* Keeps pointers into `argv`, and may cut its strings. Free the options in any case. */
int feed_options_parse(struct feed_options *options, int argc, char **argv, struct error *err);
void feed_options_free(struct feed_options *options);

void feed_options_print_help(FILE *out);
