/* UPDATE messages, with the error handling of RFC 7606. */
#pragma once

#include "feed/lsdb/decoder.h"
#include "feed/proto/bgp/message.h"
#include "feed/proto/bgp/rib/rib.h"

/* One direction of a session. Of a capture, only the address may be known. */
struct bgp_sender {
	struct ip_address address;
	struct bgp_open open; /* all zeros until one is seen */
	uint32_t local_as;
	struct ip_address local_id;
	bool is_live;
	unsigned int ignored_families; /* among those of the link-state database */
	unsigned int rib_families;     /* those whose routes go into `rib`, as from `source` */
	struct bgp_rib *rib;
	struct bgp_source *source;
	unsigned int end_of_rib; /* the families for which it has come */
};

static inline bool bgp_sender_is_external(const struct bgp_sender *sender)
{
	return sender->is_live && sender->open.as != sender->local_as;
}

/*
 * Apply an UPDATE to the database and the RIB. An error means that the message is too broken to
 * find its routes in. Nothing was applied then, and a live session has to be reset.
 */
enum bgp_error bgp_update_decode(struct decoder *decoder, struct bgp_sender *sender,
				 const struct bgp_message *message);
