/*
 * This router's own LSPs and LSAs. A protocol only declares what it wants to advertise:
 *
 *	origin_want(store, GROUP, &key, body, size);   once for each
 *	origin_commit(store, GROUP);                   withdraws those of GROUP that were left out
 *
 * An *origin* remembers one such body. From its timer it makes a new instance when the body has
 * changed, when a refresh is due, and when the network holds an instance of an earlier run. It
 * chooses the sequence numbers, handles their wrap, and holds down changes that follow each other
 * closely. Groups let a protocol declare its links and its leaked prefixes at different times.
 */
#pragma once

#include "feed/igp/flood.h"

/* `body` is whatever the store's `seal` needs. It is copied. */
void origin_want(struct flood_store *store, unsigned int group, const struct flood_key *key,
		 const void *body, size_t size);
void origin_commit(struct flood_store *store, unsigned int group);

/* Whether `key` has been wanted since the last origin_commit() of its group. */
bool origin_is_declared(const struct flood_store *store, const struct flood_key *key);

/* A neighbour has only now been given this instance: hold the next one down, as if it were new. */
void origin_hold(const struct flood_entry *entry);

/* Make a new instance of everything, as when the key that signs them has changed. */
void origin_refresh_all(struct flood_store *store);

/*
 * Call this after installing a received instance that bears this router's ID. It is superseded if
 * it is wanted, and otherwise purged (RFC 2328 section 13.4, ISO 10589 section 7.3.16.1). Returns
 * true if that keeps happening to one entry, which means that another router has the same ID.
 */
bool origin_reclaim(struct flood_entry *entry);

/* Whether a change is still held down, or a withdrawal. */
bool origin_is_pending(const struct flood_store *store);

/* Purge all that this router has originated, without any hold-down. */
void origin_purge_all(struct flood_store *store);

/* For flood_clear(). */
void origin_forget_all(struct flood_store *store);
