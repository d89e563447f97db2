/*
 * Runs the protocols that elsrd's configuration names. It is their `protocol_host`: it gives them
 * the configuration, packets, events and the time, and passes their neighbours to the output.
 *
 * It also decides when this router is overloaded. That is from the start, and from each loss of
 * elsrd, until the IGPs are synchronised and elsrd has accepted tables built after that moment; and
 * again for a moment before the feed exits, so that neighbours route around it first.
 */
#pragma once

#include "feed/broker/broker.h"
#include "feed/output.h"
#include "feed/speaker/ports.h"
#include "feed/speaker/settings.h"
#include "feed/speaker/srlb.h"
#include "feed/speaker/status.h"
#include "rpc/lines.h"

enum speakers_phase {
	SPEAKERS_WITHOUT_ELSRD,
	SPEAKERS_LEARNING,
	SPEAKERS_PUBLISHING,
	SPEAKERS_RUNNING,
	SPEAKERS_DRAINING,
	SPEAKERS_STOPPED,
};

/* A configuration stays valid while the next is being given to the protocols, so there are two. */
struct speaker_configs {
	struct speaker_config config;
	struct speaker_port_table ports;
};

struct speakers {
	struct protocol_host host;
	struct output *output;
	struct line_stream broker;
	struct protocol_list protocols;

	struct speaker_settings settings;
	struct speaker_ports ports;
	struct speaker_configs configs[2];
	const struct speaker_config *config; /* one of those; NULL at first */
	struct srlb srlb;
	struct status_reporter reporter;

	enum speakers_phase phase;
	int64_t phase_since_ms;
	int64_t connected_ms;
	uint64_t awaited_build;
	uint64_t neighbor_changes_seen;
	struct loop_timer timer;
};

/* Takes `channels.messages` and `route_channel`. The output gives the loop, decoder and options. */
struct speakers *speakers_open(struct output *output, struct broker_channels channels,
			       int route_channel);

/* Accepts NULL. */
void speakers_close(struct speakers *speakers);

/* Call it after every event. A failure shows in the output's `status`. */
void speakers_run(struct speakers *speakers);

/* Begin to shut down. Keep calling speakers_run() until the phase is SPEAKERS_STOPPED. */
void speakers_stop(struct speakers *speakers);

void speakers_offer_routes(struct speakers *speakers, const struct learnt_routes *routes);
