/* The address families that a session can carry (RFC 4760). A set of them has a bit for each. */
#pragma once

#include "net/address.h"

enum bgp_family {
	BGP_FAMILY_LINK_STATE,
	BGP_FAMILY_POLICY_IPV4,
	BGP_FAMILY_POLICY_IPV6,
	BGP_FAMILY_IPV4,
	BGP_FAMILY_IPV6,
	BGP_FAMILY_IPV4_LABELED,
	BGP_FAMILY_IPV6_LABELED,
	BGP_FAMILY_VPNV4,
	BGP_FAMILY_VPNV6,
	BGP_FAMILY_COUNT,
};

#define BGP_FAMILY_BIT(family) (1U << (family))

/* The routes of these go into the link-state database, and those of the others into the RIB. */
#define BGP_FAMILIES_OF_LSDB (BGP_FAMILY_BIT(BGP_FAMILY_IPV4) - 1)
#define BGP_FAMILIES_OF_RIB (BGP_FAMILY_BIT(BGP_FAMILY_COUNT) - BGP_FAMILY_BIT(BGP_FAMILY_IPV4))
#define BGP_FAMILIES_OF_VPNS (BGP_FAMILY_BIT(BGP_FAMILY_VPNV4) | BGP_FAMILY_BIT(BGP_FAMILY_VPNV6))

#define BGP_FAMILY_FOREACH(family, set)                                         \
	for (unsigned int(family) = 0; (family) < BGP_FAMILY_COUNT; (family)++) \
		if ((set)&BGP_FAMILY_BIT(family))

struct bgp_family_info {
	const char *name;
	uint16_t afi;
	uint8_t safi;
	enum ip_family ip; /* of its prefixes or endpoints */
	bool has_label;	   /* RFC 8277 */
	bool has_rd;	   /* RFC 4364 section 4.1 */
};

extern const struct bgp_family_info bgp_families[BGP_FAMILY_COUNT];

/* An enum bgp_family, or -1. */
int bgp_family_find(uint16_t afi, uint8_t safi);
