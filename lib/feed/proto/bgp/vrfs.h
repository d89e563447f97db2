/* elsrd's VRFs, as its method `vrfs.list` describes them. */
#pragma once

#include "feed/proto/bgp/rib/rib.h"
#include "rib/model/config.h"
#include "json/scan.h"

/* Route distinguishers and targets are in the form that bgp_attribute_set gives them. */
struct bgp_vrf {
	char name[VRF_NAME_LENGTH_MAX + 1];
	uint64_t rd;
	uint32_t label;
	VECTOR(uint64_t) imports;
	VECTOR(uint64_t) exports;
	VECTOR(struct ip_prefix) prefixes; /* to announce, in order; none if it exports nothing */
};

/* Starts as `{0}`. */
struct bgp_vrfs {
	VECTOR(struct bgp_vrf) all; /* by name */
};

/* Read an array of rows. Free `vrfs` in any case. */
int bgp_vrfs_parse(struct bgp_vrfs *vrfs, struct json_span rows, struct error *err);
void bgp_vrfs_free(struct bgp_vrfs *vrfs);

/* NULL if there is none. */
const struct bgp_vrf *bgp_vrfs_find(const struct bgp_vrfs *vrfs, const char *name);
bool bgp_vrf_has_prefix(const struct bgp_vrf *vrf, const struct ip_prefix *prefix);

/* Tell the RIB which VRF imports what. Returns as bgp_rib_set_imports() does. */
bool bgp_vrfs_import_into(const struct bgp_vrfs *vrfs, struct bgp_rib *rib);
