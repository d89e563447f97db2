/* Limits and defaults that the configuration model, the data path and the feed must agree on. */
#pragma once

#define PORT_MAX 64
#define VLAN_TAGS_MAX 2

/* Paths of one entry, next hops of one list, and lists of one candidate. */
#define GROUP_MEMBERS_MAX 128

/* The depths, in labels, of a router whose configuration gives none. */
#define ERLD_DEFAULT 16
#define MSD_DEFAULT 16
#define FRLD_DEFAULT 16

/* Of a candidate path that states none (RFC 9256 section 2.7). */
#define PREFERENCE_DEFAULT 100
