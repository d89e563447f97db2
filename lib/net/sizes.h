/* Limits and defaults that the configuration model, the data path and the feed must agree on. */
#pragma once

#define PORT_MAX 64
#define VRF_MAX 16383
#define VLAN_TAGS_MAX 2

/* RFC 8200 section 5. */
#define IPV6_MTU_MIN 1280

/* The most paths of a route or label, next hops of a segment list, or lists of a candidate. */
#define GROUP_MEMBERS_MAX 128

/* The depths, in labels, of a router whose configuration gives none. */
#define ERLD_DEFAULT 16
#define MSD_DEFAULT 16
#define FRLD_DEFAULT 16

/* Of a candidate path that states none (RFC 9256 section 2.7). */
#define PREFERENCE_DEFAULT 100
