#include "feed/proto/bgp/family.h"

const struct bgp_family_info bgp_families[BGP_FAMILY_COUNT] = {
	[BGP_FAMILY_LINK_STATE] = {"link-state", 16388, 71, .ip = IP_V4},
	[BGP_FAMILY_POLICY_IPV4] = {"ipv4-sr-policy", 1, 73, .ip = IP_V4},
	[BGP_FAMILY_POLICY_IPV6] = {"ipv6-sr-policy", 2, 73, .ip = IP_V6},
	[BGP_FAMILY_IPV4] = {"ipv4", 1, 1, .ip = IP_V4},
	[BGP_FAMILY_IPV6] = {"ipv6", 2, 1, .ip = IP_V6},
	[BGP_FAMILY_IPV4_LABELED] = {"ipv4-labeled", 1, 4, .ip = IP_V4, .has_label = true},
	[BGP_FAMILY_IPV6_LABELED] = {"ipv6-labeled", 2, 4, .ip = IP_V6, .has_label = true},
	[BGP_FAMILY_VPNV4] = {"vpnv4", 1, 128, .ip = IP_V4, .has_label = true, .has_rd = true},
	[BGP_FAMILY_VPNV6] = {"vpnv6", 2, 128, .ip = IP_V6, .has_label = true, .has_rd = true},
};

int bgp_family_find(uint16_t afi, uint8_t safi)
{
	for (int i = 0; i < BGP_FAMILY_COUNT; i++)
		if (bgp_families[i].afi == afi && bgp_families[i].safi == safi)
			return i;
	return -1;
}
