/* Slices, Flow-IDs and classifiers. The stages call these only while the snapshot uses any. */
#pragma once

#include "dataplane/datapath/forwarder.h"

/*
 * For a packet whose labels down to its `header` have been read and are to go. Each
 * returns false or NULL if it has dropped the packet.
 */
bool features_end_of_stack(struct forwarder *fw, struct packet *packet);
const struct rewrite *features_switch(struct forwarder *fw, struct packet *packet,
				      const struct group *group);

/* For each packet of a lane, the index of its classifier rule plus one, or 0. */
void features_classify(const struct forwarder *fw, enum ip_family family, uint32_t *rules);

/* Mark an IP packet as its route and rule say, and return the group that then forwards it. */
const struct group *features_route(struct forwarder *fw, struct packet *packet,
				   enum ip_family family, const struct group *group, uint32_t rule);
