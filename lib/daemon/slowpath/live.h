/* Publishes links, addresses, neighbours and failed BFD sessions as SOURCE_LIVE. Main thread only.
 */
#pragma once

#include "daemon/bfd/peers.h"
#include "daemon/commit/router.h"
#include "daemon/slowpath/neighbors.h"

/* With more changed neighbours than this, the whole source is replaced instead of patched. */
#define LIVE_NOTES_MAX 256

struct live {
	bool link_down[PORT_MAX];
	bool links_changed;   /* since the last edit was written */
	bool links_published; /* the snapshot has every link as it is now */
	bool all_changed;
	unsigned int note_count;
	struct live_note {
		struct neighbor_key key;
		bool has_route;
		bool has_bfd;
	} notes[LIVE_NOTES_MAX];
	struct loop_timer retry;

	/* The job that applies an edit, with its input and its outcome. */
	struct router_job job;
	enum edit_kind kind;
	struct buffer document; /* empty unless the job is running */
	int status;
	struct error err;
};

/* Record that the neighbour has changed, or is about to be removed. */
void live_note(struct slowpath *slowpath, const struct neighbor *neighbor);

/* The same for the verdict of a BFD session. */
void live_note_bfd(struct slowpath *slowpath, const struct bfd_peer_key *peer);

/* Have the compiler thread apply all that has changed. A failure is logged, and tried again. */
void live_publish(struct slowpath *slowpath);

/* The first edit, before there is a compiler thread. */
int live_start(struct slowpath *slowpath, struct error *err);
