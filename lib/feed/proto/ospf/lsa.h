/* The bodies of LSAs. Private to the OSPF decoder. */
#pragma once

#include "feed/lsdb/decoder.h"

#define OSPF_METRIC_INFINITY 0xffffff
#define OSPF_TAKES_EXTERNALS 0x02  /* the E option */
#define OSPF_RANGE_INTER_AREA 0x80 /* the IA flag of an OSPFv2 range */

enum ospf_link_type {
	OSPF_LINK_POINT_TO_POINT = 1,
	OSPF_LINK_TRANSIT = 2,
	OSPF_LINK_STUB = 3,
	OSPF_LINK_VIRTUAL = 4,
};

struct lsa {
	uint8_t options; /* OSPFv2 only */
	uint16_t type;
	enum flooding_scope scope;
	uint32_t id;
	struct node_id router;
	enum ip_family family; /* of the prefixes in it */
	struct cursor body;
};

/* `advert` comes with the advertising router as its node. */
void ospfv2_decode_lsa(struct decoder *decoder, struct lsa *lsa, struct advert *advert);
void ospfv3_decode_lsa(struct decoder *decoder, struct lsa *lsa, struct advert *advert);

void ospf_decode_router_information(struct decoder *decoder, const struct lsa *lsa,
				    struct advert *advert);

/* The routers on a LAN, as a network-LSA lists them. */
void ospf_decode_attached_routers(struct cursor routers, struct advert *advert);

/* The value of an Adj-SID sub-TLV or, `on_lan`, of a LAN Adj-SID sub-TLV. */
void ospf_decode_adjacency(struct decoder *decoder, struct cursor value, bool on_lan,
			   const struct link *link, struct advert *advert);

/* The sub-TLVs of a prefix, which is then added. */
void ospf_decode_prefix(struct decoder *decoder, struct cursor sub_tlvs, struct prefix prefix,
			struct advert *advert);

/* The value of an Extended Prefix Range TLV. Only OSPFv3 has `in_inter_area_lsa`. */
void ospf_decode_range(struct decoder *decoder, struct cursor value, bool in_inter_area_lsa,
		       struct advert *advert);

/* `type`, unless the metric says that the prefix is unreachable. */
void ospf_set_route(struct prefix *prefix, enum route_type type, uint32_t metric);

/* A border router's distance to the AS boundary router `to`. */
void ospf_add_summary(struct advert *advert, struct node_id to, uint32_t metric, uint32_t options);

struct ip_address ospf_address_of(uint32_t id);
