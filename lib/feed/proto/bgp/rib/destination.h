/* Between the files of the RIB: the paths of destinations, and VPN routes. */
#pragma once

#include "feed/proto/bgp/rib/rib.h"

/* What tells the paths of one destination apart. */
struct bgp_path_id {
	struct bgp_source *source;
	enum bgp_family family;
	uint64_t rd;
};

static inline struct bgp_path_id bgp_path_id_of(const struct bgp_attribute_set *attributes)
{
	return (struct bgp_path_id){attributes->values.source, attributes->values.family,
				    attributes->values.rd};
}

/* Add or replace a path, and queue its destination unless the path is as it was. */
void bgp_destination_put(struct bgp_rib *rib, uint32_t table, const struct ip_prefix *prefix,
			 const struct bgp_path *path);
void bgp_destination_remove(struct bgp_rib *rib, uint32_t table, const struct ip_prefix *prefix,
			    struct bgp_path_id id);

/* Count a route as one that its source holds, or stop doing so. */
void bgp_source_add_route(const struct bgp_path *route);
void bgp_source_remove_route(const struct bgp_path *route);
bool bgp_route_is_stale(const struct bgp_path *route, const struct bgp_source *source,
			unsigned int families);

void bgp_vpn_put(struct bgp_rib *rib, const struct ip_prefix *prefix, const struct bgp_path *path);
void bgp_vpn_withdraw(struct bgp_rib *rib, struct bgp_path_id id, const struct ip_prefix *prefix);
void bgp_vpn_sweep_stale(struct bgp_rib *rib, struct bgp_source *source, unsigned int families);
void bgp_vpn_free(struct bgp_rib *rib);
