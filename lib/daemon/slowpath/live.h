/* Publishes links, addresses and neighbours as SOURCE_LIVE. Control thread only. */
#pragma once

#include "base/error.h"
#include "daemon/slowpath/neighbors.h"

/* With more changed neighbours than this, the whole source is replaced instead of patched. */
#define LIVE_NOTES_MAX 256

struct live {
	bool link_down[PORT_MAX];
	bool links_changed;
	bool all_changed;
	unsigned int note_count;
	struct live_note {
		struct neighbor_key key;
		bool has_route;
	} notes[LIVE_NOTES_MAX];
	struct loop_timer retry;
};

/* Record that the neighbour has changed, or is about to be removed. */
void live_note(struct slowpath *slowpath, const struct neighbor *neighbor);

/* Apply all that has changed as one edit. */
int live_apply(struct slowpath *slowpath, struct error *err);

/* The same, but a failure is logged, and tried again. */
void live_publish(struct slowpath *slowpath);
