/* What one port receives in a replay: its captures, end to end, in the form that net_pcap reads. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "base/error.h"
#include "dataplane/datapath/counters.h"

/* It starts as `{0}`. */
struct replay_input {
	FILE *file; /* has no name; NULL until a capture is added */
	uint64_t frames;
	bool loopback;

	/* Records that were left out, since net_pcap would pass them off as whole frames. */
	struct traffic truncated;
	struct traffic too_long;
};

int replay_input_add(struct replay_input *input, const char *path, struct error *err);
void replay_input_close(struct replay_input *input);
