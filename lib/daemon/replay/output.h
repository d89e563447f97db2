/* The captures that a replay writes. net_pcap ignores write errors, so they are checked here. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#include "base/error.h"
#include "dataplane/datapath/counters.h"

/* It starts as `{0}`. */
struct replay_output {
	char path[PATH_MAX];
	bool is_open;
	int fd;
};

/* Sets `path`, and touches no file. */
int replay_output_name(struct replay_output *output, const char *directory, const char *port,
		       struct error *err);

/* Whether the output exists and is the file at `path`, by whatever links. */
bool replay_output_is(const struct replay_output *output, const char *path);

/* Creates the file and the directories above it, but leaves any content. */
int replay_output_open(struct replay_output *output, struct error *err);

/* Check that the file holds all that was `sent`. */
int replay_output_verify(const struct replay_output *output, struct traffic sent,
			 struct error *err);

void replay_output_close(struct replay_output *output);
