/*
 * The keys and digests that authenticate IS-IS and OSPF, by libcrypto. Where a digest stands in a
 * packet, and what it covers, is each protocol's business.
 *
 * The first key of a list signs, and every key of it is accepted. So a key is rolled over in three
 * live changes on each router: add the new key last, move it to the front, remove the old one.
 */
#pragma once

#include "feed/speaker/protocol.h"

#define AUTH_DIGEST_SIZE_MAX 64

struct auth_key {
	uint16_t id;
	enum key_algorithm algorithm;
	const uint8_t *secret;
	size_t secret_size;
};

/* Load what libcrypto needs, while the process may still open files. False if that fails. */
bool auth_load_library(void);

/*
 * A key with its secret, by its place in the list or by its ID. False if there is no such key or
 * its file could not be read: the packet must then be dropped, or not sent.
 */
bool auth_key_at(const struct speaker_config *config, const struct igp_key_list *keys, size_t index,
		 struct auth_key *key);
bool auth_key_with_id(const struct speaker_config *config, const struct igp_key_list *keys,
		      uint16_t id, struct auth_key *key);

size_t auth_digest_size(enum key_algorithm algorithm);

/* Apad, which stands in for the digest while HMAC-SHA is computed (RFC 5310 section 3.3). */
void auth_fill_pad(uint8_t *field, size_t size);

/*
 * The digest of `bytes`: HMAC-MD5 (RFC 5304), HMAC-SHA with the key prepared as RFC 5310, 5709 and
 * 7166 all have it, or keyed MD5 (RFC 2328 D.4.3). `digest` may lie within `bytes`. False if
 * libcrypto fails.
 */
bool auth_sign(const struct auth_key *key, const uint8_t *bytes, size_t size, uint8_t *digest);

/* Compares in constant time. */
bool auth_digests_equal(const uint8_t *a, const uint8_t *b, size_t size);

/* Whether `digest` is that of `bytes`. */
bool auth_verify(const struct auth_key *key, const uint8_t *bytes, size_t size,
		 const uint8_t *digest);
