#pragma once

#include "feed/lsdb/decoder.h"
#include "feed/proto/isis/codes.h"

#define ISIS_DISCRIMINATOR 0x83

/* The LLC header before every PDU: both SAPs are OSI's, and the frame is unnumbered. */
#define ISIS_LLC 0xfefe03
#define ISIS_LLC_SIZE 3

/*
 * Decode one PDU, from its discriminator on, into the database. LSPs give the topology; hellos give
 * the addresses of the neighbour that sent them from `sender`.
 */
void isis_decode(struct decoder *decoder, const uint8_t *pdu, size_t size,
		 const struct mac_address *sender);

/*
 * For a speaker, whose flooding store chooses among instances and ages them: make the database
 * hold what this LSP says, or nothing for it if `is_purged`. Its header is known to be sound.
 */
void isis_mirror_lsp(struct decoder *decoder, const uint8_t *pdu, size_t size, bool is_purged);

/* The TLVs of an LSP. */
void isis_decode_tlvs(struct decoder *decoder, struct cursor tlvs, struct advert *advert);

/* Whom a router capability TLV speaks of, in IPv4 or else in IPv6. It may name no one. */
struct ip_address isis_capability_router_id(struct cursor tlv);

/* A TLV of an LSP or a hello that may list the sender's interface addresses. */
void isis_decode_addresses(struct cursor value, struct advert *advert);
