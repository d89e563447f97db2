/*
 * An itinerary is a segment list as the whole network sees it: for each segment, where it starts
 * and ends. Its pairs are placed by the code that elsrd runs, as if that ran on the headend.
 */
#pragma once

#include "rib/plan/layout.h"
#include "rib/predict/network.h"

/* It points into itself, and so must not be copied. */
struct itinerary {
	/* The caller sets these. */
	const struct network *network;
	const struct network_router *headend;
	unsigned int msd;
	bool has_service_label;

	char fault[PHRASE_SIZE]; /* why the list is invalid; empty if it is valid */
	struct layout layout;	 /* a segment with no label in `sids` has the label ABSENT */

	struct router_config router;
	struct planner planner;
	struct list_rules rules;
	struct sid_config implied[PLACEMENT_SEGMENTS_MAX]; /* for segments that `sids` lacks */
};

/*
 * Read a list of labels, routers' names, {"link": NEIGHBOR} and "ELP". What is no such list is an
 * error in its reader, and a list that the network cannot carry gets a `fault`.
 */
void itinerary_read(struct itinerary *itinerary, struct json_value segments);

/* Place the pairs of a valid itinerary. Returns 0 or -ENOMEM. */
int itinerary_place(struct itinerary *itinerary, enum placement_strategy strategy);

/* The segments, with "ELP" at each pair that is placed; NULL if memory ran out. */
cJSON *itinerary_with_markers(const struct itinerary *itinerary);
