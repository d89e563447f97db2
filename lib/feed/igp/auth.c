#include "feed/igp/auth.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <sys/param.h>

#define MD5_SIZE 16

static const EVP_MD *(*const hashes[KEY_ALGORITHM_COUNT])(void) = {
	[KEY_KEYED_MD5] = EVP_md5,	 [KEY_HMAC_MD5] = EVP_md5,
	[KEY_HMAC_SHA_1] = EVP_sha1,	 [KEY_HMAC_SHA_224] = EVP_sha224,
	[KEY_HMAC_SHA_256] = EVP_sha256, [KEY_HMAC_SHA_384] = EVP_sha384,
	[KEY_HMAC_SHA_512] = EVP_sha512,
};

bool auth_load_library(void)
{
	struct auth_key key = {.secret = (const uint8_t *)"x", .secret_size = 1};
	uint8_t digest[AUTH_DIGEST_SIZE_MAX];
	bool any_works = false;

	/* A system's policy may forbid some algorithms, such as MD5. */
	for (key.algorithm = 0; key.algorithm < KEY_ALGORITHM_COUNT; key.algorithm++)
		any_works |= auth_sign(&key, key.secret, 1, digest);
	return any_works;
}

bool auth_key_at(const struct speaker_config *config, const struct igp_key_list *keys, size_t index,
		 struct auth_key *key)
{
	if (index >= keys->count)
		return false;

	const struct igp_key_config *given = &keys->keys[index];
	const struct secret *secret = speaker_find_secret(config, given->key_file);

	if (secret == NULL || secret->size == 0)
		return false;
	*key = (struct auth_key){given->id, given->algorithm, secret->bytes, secret->size};
	return true;
}

bool auth_key_with_id(const struct speaker_config *config, const struct igp_key_list *keys,
		      uint16_t id, struct auth_key *key)
{
	size_t index = 0;

	while (index < keys->count && keys->keys[index].id != id)
		index++;
	return auth_key_at(config, keys, index, key);
}

size_t auth_digest_size(enum key_algorithm algorithm)
{
	return EVP_MD_get_size(hashes[algorithm]());
}

void auth_fill_pad(uint8_t *field, size_t size)
{
	static const uint8_t pad[] = {0x87, 0x8f, 0xe1, 0xf3};

	for (size_t i = 0; i < size; i++)
		field[i] = pad[i % sizeof(pad)];
}

/* The packet, followed by the secret in a field of 16 bytes. */
static bool sign_keyed_md5(const struct auth_key *key, const uint8_t *bytes, size_t size,
			   uint8_t *digest)
{
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	uint8_t secret[MD5_SIZE] = {0};

	memcpy(secret, key->secret, MIN(key->secret_size, sizeof(secret)));

	bool done = context != NULL && EVP_DigestInit(context, EVP_md5()) &&
		    EVP_DigestUpdate(context, bytes, size) &&
		    EVP_DigestUpdate(context, secret, sizeof(secret)) &&
		    EVP_DigestFinal(context, digest, NULL);

	EVP_MD_CTX_free(context);
	return done;
}

bool auth_sign(const struct auth_key *key, const uint8_t *bytes, size_t size, uint8_t *digest)
{
	const EVP_MD *hash = hashes[key->algorithm]();
	const uint8_t *secret = key->secret;
	size_t secret_size = key->secret_size;
	uint8_t hashed[AUTH_DIGEST_SIZE_MAX];

	if (key->algorithm == KEY_KEYED_MD5)
		return sign_keyed_md5(key, bytes, size, digest);

	/* RFC 2104 hashes a key that is longer than a block, but these RFCs one longer than a
	 * digest. */
	if (key->algorithm != KEY_HMAC_MD5 && secret_size > auth_digest_size(key->algorithm)) {
		if (!EVP_Digest(secret, secret_size, hashed, NULL, hash, NULL))
			return false;
		secret = hashed;
		secret_size = auth_digest_size(key->algorithm);
	}
	return HMAC(hash, secret, (int)secret_size, bytes, size, digest, NULL) != NULL;
}

bool auth_digests_equal(const uint8_t *a, const uint8_t *b, size_t size)
{
	return CRYPTO_memcmp(a, b, size) == 0;
}

bool auth_verify(const struct auth_key *key, const uint8_t *bytes, size_t size,
		 const uint8_t *digest)
{
	uint8_t expected[AUTH_DIGEST_SIZE_MAX];

	return auth_sign(key, bytes, size, expected) &&
	       auth_digests_equal(expected, digest, auth_digest_size(key->algorithm));
}
