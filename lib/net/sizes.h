/* Sizes that the configuration model enforces and the tables rely on. */
#pragma once

#define PORT_MAX 64
#define VLAN_TAGS_MAX 2

/* Paths of one entry, next hops of one list, and lists of one candidate. */
#define GROUP_MEMBERS_MAX 128
