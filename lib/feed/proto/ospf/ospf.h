#pragma once

#include "feed/lsdb/decoder.h"

#define OSPF_IP_PROTOCOL 89
#define OSPFV2_HEADER_SIZE 24
#define OSPFV3_HEADER_SIZE 16
#define OSPFV2_CRYPTOGRAPHIC 2 /* a type of authentication */
#define LSA_HEADER_SIZE 20
#define LSA_AGE_SIZE 2
#define LSA_MAX_AGE_S 3600
#define LSA_DO_NOT_AGE 0x8000

/* Decode one OSPFv2 or OSPFv3 packet into the database. Only Link State Updates say anything. */
void ospf_decode(struct decoder *decoder, const uint8_t *packet, size_t size,
		 const struct ip_address *source, const struct ip_address *destination);

/* The value for a packet's checksum field; 0 if the field is right already. */
uint16_t ospf_checksum(const uint8_t *packet, size_t size, const struct ip_address *source,
		       const struct ip_address *destination);

/* An LSA of a speaker's database. The speaker itself sees to its checksum, versions and age. */
struct stored_lsa {
	enum igp igp;
	uint32_t area;
	const uint8_t *bytes;
	size_t size;
};

/* False if the body is malformed, which is logged; `advert` is then empty. */
bool ospf_decode_stored(struct decoder *decoder, const struct stored_lsa *stored,
			struct advert *advert);

/* Put the LSA's advert into the lsdb, which takes what it holds. NULL removes it. */
void ospf_update_lsdb(struct decoder *decoder, const struct stored_lsa *stored,
		      struct advert *advert);
