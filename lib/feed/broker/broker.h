/*
 * The broker is the one process of the feed that keeps privileges. It decodes nothing that comes
 * from the network. It opens sockets for the decoders (request.h), and it
 * relays between them and elsrd (relay.h). It never blocks, so a link event reaches the
 * protocols at once even while the publisher waits for a large change.
 */
#pragma once

#include "feed/options.h"

/* The decoders' or the broker's ends of the two sockets between them; -1 without a broker. */
struct broker_channels {
	int requests; /* datagrams */
	int messages; /* lines of JSON */
};

/* Runs until the decoders close the channels. Fails only after logging why. */
int broker_run(const struct feed_options *options, struct broker_channels channels);
