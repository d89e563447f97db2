/*
 * What --listen has overheard, kept in elsrd for the next run of the feed.
 *
 * A listener cannot ask for LSPs or LSAs, and neighbours whose databases agree exchange none. So a
 * restarted feed would know too little to route around a failure until everything is refreshed. The
 * archive holds the PDUs from which the database's entries came. A recalled entry gives way to any
 * instance that is heard, and lasts only for the takeover time.
 *
 * Both ways, through the broker, it is one line: {"pdus": [HEX...], "keys": HEX}. The keys are
 * digests of the entries in force, since an OSPF packet may also hold LSAs that were later purged.
 */
#pragma once

#include "feed/speaker/protocol.h"
#include "rpc/lines.h"

/* Starts as `{0}`. */
struct archive {
	struct decoder *decoder;
	int64_t lifetime_ms; /* of recalled entries */
	struct line_stream broker;
	VECTOR(struct archived_pdu *) pdus; /* in the order of their serial numbers */
	size_t kept_count;		    /* how many of them were in use at the last count */
	uint64_t last_serial;

	bool has_recalled; /* until then, saving would overwrite what is to be recalled */
	uint64_t changes_saved;
	uint64_t save_ms; /* how long the last one took */
	struct loop_timer timer;
};

/* Takes `channel`. */
void archive_open(struct archive *archive, struct decoder *decoder, struct loop *loop, int channel,
		  uint32_t takeover_s);

/* Accepts `{0}`. */
void archive_close(struct archive *archive);

/* Decode the PDU into the database, and keep it for as long as an entry there comes from it. */
void archive_decode(struct archive *archive, const struct link_packet *packet);
