/* Writing, checking and authenticating whole IS-IS PDUs. */
#pragma once

#include "feed/igp/auth.h"
#include "feed/proto/isis/codes.h"

#define TLV_HEADER_SIZE 2
#define TLV_VALUE_MAX 255

/* The longest authentication TLV: its type, a key ID and an HMAC-SHA-512. */
#define AUTHENTICATION_SIZE_MAX (TLV_HEADER_SIZE + 3 + AUTH_DIGEST_SIZE_MAX)

/* A received PDU whose common header and length are sound. */
struct isis_pdu {
	enum isis_pdu_type type;
	unsigned int level; /* 0 for a point-to-point hello */
	const uint8_t *bytes;
	size_t size;	      /* without the frame's padding */
	struct cursor fields; /* those of its type, after the common header */
	struct cursor tlvs;
};

/* False with `fault` set if the PDU is malformed, and without if its type is not known. */
bool isis_pdu_parse(struct isis_pdu *pdu, const uint8_t *bytes, size_t size, struct fault *fault);

/* The first TLV of a type. Malformed TLVs end the search, and are no fault. */
bool isis_pdu_find(const struct isis_pdu *pdu, uint8_t type, struct cursor *value,
		   struct fault *fault);

/* Why the PDU fails authentication, or NULL. With no keys, every PDU passes. */
const char *isis_pdu_check_keys(const struct isis_pdu *pdu, const struct speaker_config *config,
				const struct igp_key_list *keys);

/*
 * To write a PDU: begin it, append the fields of its type with 0 for the length, add the
 * authentication TLV, append the other TLVs, and finish it.
 */
struct pdu_writer {
	struct buffer out;
	struct auth_key key;
	size_t digest_at; /* 0 if it is not signed */
	bool lacks_key;
};

void isis_pdu_begin(struct pdu_writer *w, enum isis_pdu_type type);
void isis_pdu_add_authentication(struct pdu_writer *w, const struct speaker_config *config,
				 const struct igp_key_list *keys);

/* Set the length, the digest, and an LSP's checksum. False if it must not be sent. */
bool isis_pdu_finish(struct pdu_writer *w);

/* A TLV or sub-TLV, whose value is appended between the first two calls. */
size_t isis_tlv_begin(struct buffer *out, uint8_t type);
void isis_tlv_end(struct buffer *out, size_t begun);
void isis_tlv_add(struct buffer *out, uint8_t type, const void *value, size_t size);
void isis_tlv_add_address(struct buffer *out, uint8_t type, const struct ip_address *address);

/*
 * Append an item to a list in the TLV at `*open`, or in a new one if that is full. `*open` starts
 * as 0.
 */
void isis_tlv_add_item(struct buffer *out, size_t *open, uint8_t type, const void *item,
		       size_t size);
