/*
 * The IP routes that peers have sent, and which of them elsrd has yet to hear of.
 *
 * A *destination* is a prefix in one table, the global one or a VRF's. It lists a *path* for each
 * route to it. A unicast route is stored only as that path. A VPN route is stored under its route
 * distinguisher, and has a path in each VRF that imports it (RFC 4364 section 4.3.1).
 *
 * Any change puts the destination in a queue, where it stands at most once. The best paths are
 * chosen only when it is taken from there. So a peer may send faster than elsrd takes routes, and
 * a prefix that flaps meanwhile costs elsrd one change.
 */
#pragma once

#include "feed/proto/bgp/rib/attributes.h"

#define BGP_TABLE_GLOBAL 0
#define BGP_NO_LABEL UINT32_MAX

struct bgp_path {
	struct bgp_path *next;
	struct bgp_attribute_set *attributes;
	uint32_t label; /* or BGP_NO_LABEL */
	uint32_t epoch;
};

struct bgp_destination {
	struct map_node node;
	struct bgp_path *paths;
	uint32_t table; /* with `prefix`, the key */
	struct ip_prefix prefix;
	bool is_queued;
	bool is_installed; /* elsrd may hold an entry for it */
};

/* A table takes the VPN routes that have this route target. */
struct bgp_import {
	uint64_t target;
	uint32_t table;
};

struct bgp_imports {
	VECTOR(struct bgp_import) all;
};

/* Starts as `{0}`. */
struct bgp_rib {
	struct bgp_attribute_store store;
	struct map destinations;
	struct map vpn_routes;
	struct bgp_imports imports;	   /* by target */
	VECTOR(struct bgp_table *) tables; /* those of VRFs, from number 1 */
	struct map tables_by_name;
	VECTOR(struct bgp_destination *) queue;
	size_t queue_start;
};

void bgp_rib_free(struct bgp_rib *rib);

/* The table of a VRF, which is made if it is new. The global one if memory has run out. */
uint32_t bgp_rib_table(struct bgp_rib *rib, const char *name);

/* NULL for the global table. */
const char *bgp_rib_table_name(const struct bgp_rib *rib, uint32_t table);

/* Add or replace the route with the source, family and route distinguisher of `attributes`. */
void bgp_rib_put(struct bgp_rib *rib, const struct ip_prefix *prefix,
		 struct bgp_attribute_set *attributes, uint32_t label);
void bgp_rib_withdraw(struct bgp_rib *rib, struct bgp_source *source, enum bgp_family family,
		      uint64_t rd, const struct ip_prefix *prefix);

/* Stale routes stay in use until they are sent again or swept away (RFC 4724 section 4.2). */
void bgp_rib_mark_stale(struct bgp_source *source, unsigned int families);
void bgp_rib_sweep_stale(struct bgp_rib *rib, struct bgp_source *source, unsigned int families);

/* Takes what `imports` holds. True if it has a new target, whose routes peers must send again. */
bool bgp_rib_set_imports(struct bgp_rib *rib, struct bgp_imports *imports);

/* elsrd holds this entry, perhaps from an earlier run. It is deleted once it is queued pathless. */
void bgp_rib_note_installed(struct bgp_rib *rib, uint32_t table, const struct ip_prefix *prefix);

/* Queue each destination whose number of paths lies in this range. */
void bgp_rib_queue_all(struct bgp_rib *rib, size_t paths_min, size_t paths_max);

static inline size_t bgp_rib_queued(const struct bgp_rib *rib)
{
	return rib->queue.count - rib->queue_start;
}

/* The destination that has waited longest, or NULL. Hand it to bgp_rib_dequeue() afterwards. */
const struct bgp_destination *bgp_rib_first_queued(const struct bgp_rib *rib);

/* elsrd is being told of the first queued destination. If it has no path, it is freed. */
void bgp_rib_dequeue(struct bgp_rib *rib);
