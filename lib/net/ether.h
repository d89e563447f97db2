/* The Ethernet header, its VLAN tags, and the EtherTypes that <net/ethernet.h> does not name. */
#pragma once

#include <net/ethernet.h>
#include <stdint.h>

#include "net/sizes.h"

#define ETHERTYPE_MPLS 0x8847
#define ETHERTYPE_MPLS_MULTICAST 0x8848
#define ETHERTYPE_JUMBO_LLC 0x8870 /* LLC in a frame that is too long for a length field */
#define ETHERTYPE_QINQ 0x88a8	   /* the outer tag of IEEE 802.1ad */
#define ETHERTYPE_QINQ_OLD 0x9100  /* the outer tag that vendors used before 802.1ad */

#define ETHER_TYPE_AT 12
#define ETHER_HEADER_SIZE 14
#define VLAN_TAG_SIZE 4
#define VLAN_ID_MASK 0xfff

/* An Ethernet header with as many tags as a port can have. */
#define LINK_HEADER_MAX (ETHER_HEADER_SIZE + VLAN_TAGS_MAX * VLAN_TAG_SIZE)

/* The longest frame that is replayed, traced or captured. */
#define FRAME_SIZE_MAX 65535

/* Set the 802.1p priority (PCP) in each of the frame's VLAN tags. */
static inline void ether_set_priority(uint8_t *frame, unsigned int tag_count, unsigned int priority)
{
	for (unsigned int i = 0; i < tag_count; i++) {
		uint8_t *control = frame + ETHER_HEADER_SIZE + i * VLAN_TAG_SIZE;

		*control = (*control & 0x1f) | priority << 5;
	}
}
