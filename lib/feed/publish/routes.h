/*
 * The process that puts BGP's IP routes into elsrd. It has a connection and a source of its own,
 * so that a million routes never stand in line before a change of the IGP's.
 *
 * Each line from the decoders is a batch: a JSON object of entries of `routes`, with null for those
 * to delete. Each line to them starts with one of the letters below.
 */
#pragma once

#include "feed/publish/publisher.h"

/* Appended to the feed's source. The longer name ranks lower, so the IGP's routes win. */
#define ROUTES_SOURCE_SUFFIX "-bgp"

enum routes_message {
	ROUTES_VRFS = 'V',  /* then the rows of vrfs.list; sent first, and when they change */
	ROUTES_HELD = 'H',  /* then the key of a route that the source holds already */
	ROUTES_START = 'S', /* those were all; send every route, whatever was sent before */
	ROUTES_DONE = 'D',  /* a batch has been dealt with */
};

/* Runs until the channel closes. */
int routes_publisher_run(const struct publisher_options *options, int channel);
