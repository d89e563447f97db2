/* The constants of OSPF's packets and LSAs: appendix A of RFC 2328 and of RFC 5340. */
#pragma once

#include "feed/igp/flood.h"
#include "feed/proto/ospf/ospf.h"

enum ospf_packet_type {
	OSPF_HELLO = 1,
	OSPF_DESCRIPTION,
	OSPF_REQUEST,
	OSPF_UPDATE,
	OSPF_ACKNOWLEDGEMENT,
	OSPF_PACKET_TYPE_END,
};

enum {
	OPTION_V6 = 0x01, /* OSPFv3 */
	OPTION_EXTERNAL = 0x02,
	OPTION_NSSA = 0x08,	      /* in an OSPFv2 type 7 LSA this is the P bit */
	OPTION_FORWARDS = 0x10,	      /* OSPFv3's R bit */
	OPTION_OPAQUE = 0x40,	      /* OSPFv2 (RFC 5250) */
	OPTION_SIGNALLING = 0x200,    /* OSPFv3's L bit (RFC 5613) */
	OPTION_AUTHENTICATED = 0x400, /* OSPFv3's AT bit (RFC 7166) */
};

enum {
	V2_ROUTER_LSA = 1,
	V2_NETWORK_LSA = 2,
	V2_SUMMARY_LSA = 3,
	V2_BOUNDARY_SUMMARY_LSA = 4,
	V2_EXTERNAL_LSA = 5,
	V2_NSSA_LSA = 7,
	V2_LINK_OPAQUE_LSA = 9,
	V2_AREA_OPAQUE_LSA = 10,
	V2_AS_OPAQUE_LSA = 11,
};

enum {
	V3_ROUTER_LSA = 0x2001,
	V3_NETWORK_LSA = 0x2002,
	V3_INTER_AREA_PREFIX_LSA = 0x2003,
	V3_INTER_AREA_ROUTER_LSA = 0x2004,
	V3_EXTERNAL_LSA = 0x4005,
	V3_NSSA_LSA = 0x2007,
	V3_LINK_LSA = 0x0008,
	V3_INTRA_AREA_PREFIX_LSA = 0x2009,
	V3_ROUTER_INFORMATION_LSA = 0xa00c,
	V3_FLOODED_IF_UNKNOWN = 0x8000, /* the U bit */
	V3_EXTENDED = 0x8020,		/* added to a classic type (RFC 8362 section 2) */
};

/* The opaque types, which are the first byte of an OSPFv2 opaque LSA's ID. */
enum {
	V2_ROUTER_INFORMATION = 4,
	V2_EXTENDED_PREFIX = 7,
	V2_EXTENDED_LINK = 8,
};

#define LSA_SIZE_MAX 65000 /* so that an update with this LSA alone fits an IP packet */
#define MAX_LINK_METRIC 0xffff

struct lsa_header {
	uint16_t age_s;
	uint16_t type;
	uint32_t id;
	uint32_t router;
	uint16_t size;
	struct flood_header flood;
};

struct lsa_header lsa_read_header(struct cursor *cursor, enum igp igp);
struct lsa_header lsa_header_of(const struct flood_entry *entry, enum igp igp);
struct flood_key lsa_key(uint16_t type, uint32_t id, uint32_t router);

/* For an LSA of a store: "router" or "extended-prefix", say; or else "opaque" or "unknown". */
const char *lsa_type_name(enum igp igp, const struct lsa_header *header);

/* Append the first `size` bytes of the LSA, with its present age plus `delay_s`. */
void lsa_append(struct buffer *out, const struct flood_entry *entry, size_t size, uint16_t delay_s);

/* Above 0 if `a` is the newer instance, and 0 if they are the same (RFC 2328 section 13.1). */
int lsa_compare(const struct lsa_header *a, const struct lsa_header *b);

/* Make an LSA from a body whose first byte is OSPFv2's options. Sets the header's checksum. */
void lsa_seal(enum igp igp, struct flood_header *header, const uint8_t *body, size_t size,
	      struct buffer *lsa);

/* The signed sequence number that an LSA carries, from the store's unsigned one, or back. */
static inline uint32_t lsa_flip_sequence(uint32_t sequence)
{
	return sequence ^ 0x80000000;
}

/* An IPv4 network mask. */
static inline uint32_t ospf_mask_of(unsigned int length)
{
	return length == 0 ? 0 : UINT32_MAX << (32 - length);
}
