#pragma once

#include <signal.h>

#include "feed/broker/broker.h"

/*
 * The signals that a live feed handles; the caller blocks them first. SIGTERM and SIGINT end it;
 * SIGUSR1 logs the counts and the state of each peer.
 */
void feed_signals(sigset_t *signals);

/*
 * Learn tables from captures or from the live network, and print them or hand them to the publisher
 * at the other end of `channel`. BGP's IP routes go to `route_channel`. Takes the channels, and
 * drops this process's privileges. An error with an empty message has been logged already.
 */
int feed_run(const struct feed_options *options, int channel, int route_channel,
	     struct broker_channels broker, struct error *err);
