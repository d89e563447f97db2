/* What the feed needs to know of this router's own configuration. */
#pragma once

#include "feed/lsdb/advert.h"
#include "json/scan.h"

struct local_router {
	char name[NODE_NAME_SIZE];
	bool elc, flc;
	uint8_t erld, msd, frld;
};

struct local_port {
	char name[NODE_NAME_SIZE];
	bool mpls;
	VECTOR(struct ip_prefix) addresses;
};

struct local_nexthop {
	char name[NODE_NAME_SIZE];
	char port[NODE_NAME_SIZE];
	struct ip_address address; /* may be absent */
	struct mac_address mac;	   /* counts only if it is */
};

struct local_config {
	struct local_router router;
	VECTOR(struct local_port) ports;
	VECTOR(struct local_nexthop) nexthops;
};

/* Reads `router`, `ports` and `nexthops` of a configuration document. Free it in any case. */
int local_config_parse(struct local_config *local, struct json_span document, struct error *err);
void local_config_free(struct local_config *local);
