/*
 * The flooding store that IS-IS and OSPF share.
 *
 * A *store* is the database of one flooding scope: an IS-IS level, or an OSPF link, area or AS. It
 * has an *entry* for each LSP or LSA, which holds the newest instance in the bytes that were
 * received, since those are what must be flooded on. An entry ages, becomes a purge (MaxAge in
 * OSPF), and is then forgotten. The lsdb holds the decoded form, and follows through `changed`.
 *
 * queue.h lists the entries that a neighbour has yet to get, and origin.h makes this router's own.
 * Whatever depends on the encoding is in the protocol's `flood_rules`.
 */
#pragma once

#include "base/buffer.h"
#include "base/chain.h"
#include "base/map.h"
#include "feed/igp/timer.h"

/* An LSP ID, or an LSA's type, ID and router; then zeros. Entries are in memcmp() order. */
struct flood_key {
	uint8_t bytes[12];
};

/* What the header of an instance says. */
struct flood_header {
	struct flood_key key;
	uint32_t sequence; /* from 1 up; OSPF's signed numbers are shifted to fit */
	uint16_t checksum;
	int64_t lifetime_ms; /* 0 for a purge */
};

struct flood_entry {
	struct flood_key key;
	uint32_t sequence;
	uint16_t checksum;
	bool purged;
	bool originated; /* this instance was made or purged here, and not received */
	bool requested;	 /* for the protocol: it came in answer to a request */
	uint8_t *bytes;	 /* with the age that it came with: write the present one into a copy */
	size_t size;
	int64_t installed_ms;
	int64_t expires_ms;
	int64_t returned_ms; /* for the protocol: when it was last sent in reply to an older one */

	struct flood_store *store;
	struct chain queued; /* its places in queues */
	struct timer timer;
	RB_ENTRY(flood_entry) node;
};

struct flood_rules {
	int64_t lifetime_ms;   /* of an instance that this router originates */
	int64_t refresh_ms;    /* originate again after at most this long */
	int64_t hold_min_ms;   /* between two instances of one entry; doubles while changes go on */
	int64_t hold_max_ms;   /* up to this */
	int64_t purge_hold_ms; /* keep a purge at least this long, and until no queue holds it */
	int64_t wrap_wait_ms;  /* after the last sequence number, wait so long before using 1 */

	/* Append the whole PDU for `body` to `pdu`, and set the header's checksum. */
	void (*seal)(struct flood_store *store, struct flood_header *header, const uint8_t *body,
		     size_t size, struct buffer *pdu);
	/* The same for the purge of `entry`. If NULL, a purge keeps the entry's bytes. */
	void (*seal_purge)(const struct flood_entry *entry, struct flood_header *header,
			   struct buffer *pdu);
	/* The entry has a new instance, which may be a purge: bring the lsdb up to date. */
	void (*changed)(struct flood_entry *entry);
	/* That instance was made here, or has aged out here: queue it for every neighbour. */
	void (*flood)(struct flood_entry *entry);
	/* Whether purges must be kept for now (RFC 2328 section 14). May be NULL. */
	bool (*keeps_purges)(const struct flood_store *store);
};

/* Starts as `{.rules = ..., .timers = ...}`. The callbacks find their owner with CONTAINER_OF. */
struct flood_store {
	const struct flood_rules *rules;
	struct timers *timers;
	size_t count;
	size_t bytes; /* of all instances */
	RB_HEAD(flood_tree, flood_entry) entries;
	struct map origins;
};

/* In the order of their keys. */
#define FLOOD_FOREACH(entry, store)                                                      \
	for (struct flood_entry * (entry) = flood_seek((store), &(struct flood_key){0}); \
	     (entry) != NULL; (entry) = flood_next(entry))

/* These return NULL where there is none. flood_seek() finds the first entry at or after `key`. */
struct flood_entry *flood_find(const struct flood_store *store, const struct flood_key *key);
struct flood_entry *flood_seek(const struct flood_store *store, const struct flood_key *key);
struct flood_entry *flood_next(struct flood_entry *entry);

/* What is left of the entry's lifetime. */
int64_t flood_lifetime_ms(const struct flood_entry *entry);

/*
 * Store a copy of an instance, which the caller has found to be newer than any that is there. The
 * old instance leaves all queues, and the caller floods the new one. NULL if memory has run out.
 */
struct flood_entry *flood_install(struct flood_store *store, const struct flood_header *header,
				  const uint8_t *bytes, size_t size);

/* Turn the entry into a purge, and flood that. */
void flood_purge(struct flood_entry *entry);

/* Forget every entry and origin, silently but for `changed`, which sees each entry as purged. */
void flood_clear(struct flood_store *store);
