/*
 * The key of a route is its prefix, followed by the name of its VRF if it has one. So the key of a
 * route in the global table is a plain struct ip_prefix, and every key can be read as one.
 */
#pragma once

#include <string.h>

#include "rib/model/model.h"

struct route_key {
	struct ip_prefix prefix;
	char vrf[VRF_NAME_LENGTH_MAX + 1];
};

/* `vrf` is NULL for the global table. The result points into `storage`. */
struct key route_key_of(const char *vrf, const struct ip_prefix *prefix, struct route_key *storage);

/* NULL for the global table. */
static inline const char *route_key_vrf(struct key key)
{
	const struct route_key *route = key.bytes;

	return key.size > sizeof(route->prefix) ? route->vrf : NULL;
}

/* Whether two names, either of which may be NULL, mean the same table. */
static inline bool vrf_is_same(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

/* Read "PREFIX" or "VRF/PREFIX", keeping any host bits. An error is reported at `place`. */
struct json_value;
bool route_key_parse(const struct json_value *place, const char *text, struct route_key *storage,
		     struct key *key);
char *route_key_format(struct key key, char text[KEY_TEXT_SIZE]);

/* The global table comes first, then the VRFs by name; within a table, the prefixes by address. */
int route_key_compare(struct key a, struct key b);
