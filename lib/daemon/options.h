/* The command line of elsrd. Its strings stay in argv. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "base/error.h"

struct daemon_options {
	int eal_argc;
	char **eal_argv;
	const char *config;
	const char *socket; /* NULL: the default */
	const char *state;  /* NULL: nothing outlives the daemon */
	unsigned int replay_count;
	const char **replays; /* each "PORT=CAPTURE" */
	const char *out;
	unsigned int burst; /* these three are 0 unless given */
	unsigned int buffers;
	unsigned int descriptors;
	const char *simd;
	bool spread;
	bool idle_sleep;
	bool help;
	bool version;
};

/* Call daemon_options_free() whatever the result. */
int daemon_options_parse(int argc, char **argv, struct daemon_options *options, struct error *err);
void daemon_options_free(struct daemon_options *options);

void daemon_options_print_help(FILE *out);
