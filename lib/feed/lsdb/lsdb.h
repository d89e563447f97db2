/*
 * The one database behind all decoders. It keeps the newest instance of each LSP and LSA, and each
 * peer's last word on each BGP route, until it is purged, withdrawn or too old.
 *
 * Times are milliseconds on any one clock: the capture's, or the monotonic one.
 */
#pragma once

#include "base/map.h"
#include "feed/lsdb/advert.h"

#define LSDB_NEVER INT64_MAX

/* How long a purge is remembered: ZeroAgeLifetime of ISO 10589. */
#define LSDB_PURGE_MEMORY_MS 60000

/* A key's first byte. Where adverts disagree the one with the lowest key is believed. */
enum lsdb_origin {
	LSDB_ISIS,
	LSDB_OSPF,
	LSDB_HELLO,
	LSDB_BGP_LS,
	LSDB_SR_POLICY_IPV4,
	LSDB_SR_POLICY_IPV6,
	LSDB_ORIGIN_COUNT,
};

struct lsdb_key {
	enum lsdb_origin origin;
	const void *bytes;
	size_t size;
	struct ip_address peer; /* BGP only */
};

/* Starts as `{.next_deadline_ms = LSDB_NEVER}`. */
struct lsdb {
	struct map entries;
	int64_t next_deadline_ms; /* lsdb_age() has nothing to do before this */
	uint64_t changes;	  /* grows whenever lsdb_snapshot() may differ */
	uint64_t taken;		  /* LSPs, LSAs and routes, purges included */
	uint64_t expired;
	uint64_t pdu_serial; /* the owner may number the PDUs; an entry remembers the one that it
				came in */
};

struct lsdb_snapshot {
	VECTOR(const struct advert *) adverts;
};

void lsdb_free(struct lsdb *lsdb);

/*
 * A flooded instance. The highest `version` stays, whatever the order of arrival. It is a purge if
 * `lifetime_ms` is 0. This and lsdb_put() take what `advert` holds.
 */
void lsdb_flood(struct lsdb *lsdb, const struct lsdb_key *key, uint64_t version, int64_t now_ms,
		int64_t lifetime_ms, struct advert *advert);

/*
 * Replace whatever `key` holds. Among peers that give one route the highest `preference` wins.
 * `digest` stands for the content, so that a repetition counts as no change.
 */
void lsdb_put(struct lsdb *lsdb, const struct lsdb_key *key, uint32_t preference, uint64_t digest,
	      int64_t deadline_ms, struct advert *advert);
void lsdb_withdraw(struct lsdb *lsdb, const struct lsdb_key *key);

/* Keep what `key` holds as if it had been sent again. False if it holds nothing. */
bool lsdb_keep(struct lsdb *lsdb, const struct lsdb_key *key);

/* A peer's routes last until `deadline_ms`, unless it sends them again. */
void lsdb_mark_stale(struct lsdb *lsdb, const struct ip_address *peer, int64_t deadline_ms);
void lsdb_sweep_stale(struct lsdb *lsdb, const struct ip_address *peer, enum lsdb_origin origin);

void lsdb_age(struct lsdb *lsdb, int64_t now_ms);

struct lsdb_numbers {
	VECTOR(uint64_t) all;
};

/* For each LSP, LSA and hello in force, append a digest of its key and the serial of its PDU. */
void lsdb_list_overheard(const struct lsdb *lsdb, struct lsdb_numbers *keys,
			 struct lsdb_numbers *serials);

/*
 * Move those entries of `earlier` into `lsdb` that it lacks and whose digest `is_wanted`. They last
 * until `deadline_ms` at most, and any instance replaces them, whatever its version.
 */
void lsdb_inherit(struct lsdb *lsdb, struct lsdb *earlier,
		  bool (*is_wanted)(const void *context, uint64_t key), const void *context,
		  int64_t deadline_ms);

/* False for an empty database. */
bool lsdb_holds_only_purges(const struct lsdb *lsdb);

/*
 * The adverts in force, by key: those that describe the network, and the SR Policies. They are
 * valid until the next change; free `adverts.items`.
 */
struct lsdb_snapshot lsdb_snapshot(const struct lsdb *lsdb);
struct lsdb_snapshot lsdb_snapshot_policies(const struct lsdb *lsdb);

/* It differs whenever lsdb_snapshot_policies() may. */
uint64_t lsdb_policies_digest(const struct lsdb *lsdb);
