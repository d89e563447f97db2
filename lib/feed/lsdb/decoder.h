/* What every decoder works with, and the Segment Routing fields that the protocols share. */
#pragma once

#include "feed/common/pdu_log.h"
#include "feed/lsdb/lsdb.h"

/* The flags of SIDs: RFC 8667 sections 2.1 and 2.2; RFC 8665 sections 5 and 6. */
#define SID_VALUE_AND_LOCAL 0x0c
#define SID_EXPLICIT_NULL 0x10
#define OSPF_SID_MAPPED 0x20
#define OSPF_SID_NO_PHP 0x40
#define OSPF_ADJACENCY_SET 0x10
#define OSPF_ADJACENCY_VALUE_AND_LOCAL 0x60

enum {
	MSD_TYPE_BASE_IMPOSITION = 1, /* RFC 8491 section 5 */
	MSD_TYPE_ERLD = 2,	      /* RFC 9088 section 4 */
};

/* Values that no registry has settled. Zero turns one off. */
struct code_points {
	uint8_t flc_flags[IGP_COUNT];
	uint8_t frld_type;
	uint8_t elp_type;
};

struct decoder {
	struct lsdb lsdb;
	struct pdu_log log;
	struct code_points codes;
	bool skips_unknown_sub_tlvs; /* of an SR Policy */
	int64_t now_ms;		     /* when the PDU arrived */
};

/* The bits of a prefix's flags that mean ELC, and that it identifies its node. */
uint8_t prefix_flag_elc(enum igp igp);
uint8_t prefix_flag_node(enum igp igp);

/* IS-IS prefix attribute flags, OSPFv2 extended prefix flags or OSPFv3 prefix options. */
void decode_prefix_flags(const struct decoder *decoder, enum igp igp, uint8_t flags,
			 struct prefix *prefix);

/* The value of a node MSD. The first of each type counts. */
void decode_node_msd(struct decoder *decoder, enum igp igp, struct cursor value,
		     struct capabilities *capabilities);

void decode_algorithms(struct cursor value, struct capabilities *capabilities);

/* Add a range of `size` labels; `first` is the value of its SID/Label sub-TLV. */
void decode_srgb_range(uint32_t size, struct cursor first, struct capabilities *capabilities);

/* After the last range: an SRGB that is not sound is dropped whole (RFC 8660 section 2.3). */
void decode_srgb_end(struct decoder *decoder, struct capabilities *capabilities);

/* `value` is the SID field alone. These return false for a SID that is to be ignored. */
bool decode_sid(struct decoder *decoder, uint8_t flags, uint8_t value_and_local,
		struct cursor value, struct sid *sid);
bool decode_prefix_sid(struct decoder *decoder, enum igp igp, uint8_t flags, uint8_t algorithm,
		       struct cursor value, struct prefix_sid *sid);
bool decode_adjacency_sid(struct decoder *decoder, enum igp igp, uint8_t flags, struct cursor value,
			  struct adjacency *adjacency);

/* The R flag of an IS-IS Prefix-SID. Prefix attribute flags override it (RFC 8667 2.1.1.2). */
bool prefix_sid_says_leaked(enum igp igp, uint8_t flags);
