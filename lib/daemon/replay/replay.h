/* Runs the router on captures: every port gets a net_pcap device in place of its own. */
#pragma once

#include "daemon/commit/router.h"
#include "daemon/commit/wiring.h"

struct replay;

struct replay_options {
	const char *const *inputs; /* each "PORT=CAPTURE" */
	unsigned int count;
	const char *out;    /* the directory for PORT.pcap */
	const char *config; /* the configuration's path, which no output may overwrite */
};

/* Read the inputs, open the outputs, and point the wiring at both. Close it after a failure too. */
int replay_open(const struct replay_options *options, struct wiring *wiring, struct replay **replay,
		struct error *err);

/* Once the devices are open: give them MACs that are the same on every run. */
void replay_attach(struct replay *replay, struct device_set *devices);

/* When a frame was captured, in nanoseconds since the epoch; 0 for one of the router's own. */
uint64_t replay_packet_time(const struct rte_mbuf *mbuf);

/* Whether the workers have taken every frame. */
bool replay_is_consumed(const struct replay *replay);

/* After the workers have stopped: check the outputs, and print the statistics. */
int replay_finish(struct replay *replay, struct router *router, struct error *err);

/* Accepts NULL. */
void replay_close(struct replay *replay);
