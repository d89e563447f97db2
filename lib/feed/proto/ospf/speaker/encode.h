/*
 * Writing this router's LSAs. advertise.c and border.c decide what to say; an encoding declares the
 * LSAs that say it in one version of OSPF. What the versions write alike is in encode.c.
 */
#pragma once

#include "feed/proto/ospf/lsa.h"
#include "feed/proto/ospf/speaker/instance.h"

/* All of this router's LSAs are declared in one pass, so they are one group of origins. */
#define OSPF_ORIGIN_GROUP 0

struct ospf_encoding {
	/* The router's links, own prefixes and capabilities in one area. */
	void (*area)(struct ospf_area *area);
	/* What belongs to one link, such as its network-LSA if this router is the DR. */
	void (*interface)(struct ospf_interface *interface);
	/* An inter-area, external or NSSA prefix. */
	void (*prefix)(struct ospf_scope *scope, const struct ospf_prefix *prefix);
	/* The way to an AS boundary router of another area. */
	void (*boundary_router)(struct ospf_scope *scope, uint32_t router_id, uint32_t metric,
				uint32_t options);
	/* A mapping server's range from another area, with these Prefix-SID sub-TLVs. */
	void (*range)(struct ospf_scope *scope, const struct mapping *range,
		      const struct buffer *sids);
};

extern const struct ospf_encoding ospfv2_encoding, ospfv3_encoding;

/* Start the body of an LSA; and declare it, which frees it. Only OSPFv2 has `options` here. */
struct buffer encode_begin(uint8_t options);
void encode_finish(struct ospf_scope *scope, uint16_t type, uint32_t id, struct buffer *body);

bool encode_id_is_taken(const struct ospf_scope *scope, uint16_t type, uint32_t id);

/*
 * A free ID from `base` + 1 to `base` + 0xffffff, for an LSA whose ID has no meaning. It follows
 * from the prefix, so that a prefix keeps its LSA while others come and go, and over a restart.
 */
uint32_t encode_choose_id(const struct ospf_scope *scope, uint16_t type, uint32_t base,
			  const struct ip_prefix *prefix);

/* A TLV or sub-TLV. encode_tlv_end() takes what encode_tlv() returned, and pads the value. */
size_t encode_tlv(struct buffer *out, uint16_t type);
void encode_tlv_end(struct buffer *out, size_t start);
void encode_value(struct buffer *out, uint16_t type, const void *value, size_t size);

/* The TLVs of the Router Information LSA. */
void encode_router_information(struct buffer *out, const struct ospf *ospf);

void encode_prefix_sid(struct buffer *out, const struct ospf *ospf, uint8_t flags,
		       uint8_t algorithm, uint32_t index);

/* The N, E and F flags; whether there is any sub-TLV; and those: the Prefix-SID and the source. */
uint8_t encode_prefix_flags(const struct ospf *ospf, const struct ospf_prefix *prefix);
bool encode_has_sub_tlvs(const struct ospf_prefix *prefix);
void encode_prefix_sub_tlvs(struct buffer *out, const struct ospf *ospf,
			    const struct ospf_prefix *prefix);

/* The Adj-SID and LAN Adj-SID sub-TLVs of a link. */
void encode_adjacency_sids(struct buffer *out, const struct ospf_interface *interface);

/* The routers that a network-LSA lists. */
void encode_attached_routers(struct buffer *out, const struct ospf_interface *interface);

/* A link as a router-LSA has it. */
struct router_link {
	enum ospf_link_type type;
	uint16_t metric;
	const struct ospf_neighbor
		*neighbor; /* the far end or the DR; NULL if this router is the DR */
};

/* False if the interface leads to no router that is fully adjacent. */
bool encode_link_of(const struct ospf_interface *interface, struct router_link *link);
