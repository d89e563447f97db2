#include "feed/proto/isis/speaker/pdu.h"

#include "feed/proto/isis/isis.h"
#include "net/headers.h"

#define VERSION 1
#define AREAS_MAX 3

enum {
	AUTHENTICATION_GENERIC = 3,   /* RFC 5310 */
	AUTHENTICATION_HMAC_MD5 = 54, /* RFC 5304 */
};

static const struct pdu_form {
	uint8_t header_size;
	uint8_t length_at;
	uint8_t level;
} forms[PDU_TYPE_MASK + 1] = {
	[LAN_HELLO_LEVEL_1] = {LAN_HELLO_HEADER_SIZE, HELLO_LENGTH_AT, 1},
	[LAN_HELLO_LEVEL_2] = {LAN_HELLO_HEADER_SIZE, HELLO_LENGTH_AT, 2},
	[POINT_TO_POINT_HELLO] = {POINT_TO_POINT_HELLO_HEADER_SIZE, HELLO_LENGTH_AT, 0},
	[LSP_LEVEL_1] = {LSP_HEADER_SIZE, COMMON_HEADER_SIZE, 1},
	[LSP_LEVEL_2] = {LSP_HEADER_SIZE, COMMON_HEADER_SIZE, 2},
	[CSNP_LEVEL_1] = {CSNP_HEADER_SIZE, COMMON_HEADER_SIZE, 1},
	[CSNP_LEVEL_2] = {CSNP_HEADER_SIZE, COMMON_HEADER_SIZE, 2},
	[PSNP_LEVEL_1] = {PSNP_HEADER_SIZE, COMMON_HEADER_SIZE, 1},
	[PSNP_LEVEL_2] = {PSNP_HEADER_SIZE, COMMON_HEADER_SIZE, 2},
};

static bool is_lsp(const uint8_t *pdu)
{
	uint8_t type = pdu[PDU_TYPE_AT] & PDU_TYPE_MASK;

	return type == LSP_LEVEL_1 || type == LSP_LEVEL_2;
}

/* RFC 3719 sections 3.1 to 3.3 say which values to accept. */
static const struct pdu_form *read_common_header(struct cursor *pdu, enum isis_pdu_type *type)
{
	uint8_t discriminator = cursor_u8(pdu);
	uint8_t header_size = cursor_u8(pdu);
	uint8_t first_version = cursor_u8(pdu);
	uint8_t id_size = cursor_u8(pdu);

	*type = cursor_u8(pdu) & PDU_TYPE_MASK;

	const struct pdu_form *form = &forms[*type];
	uint8_t second_version = cursor_u8(pdu);
	uint8_t areas_max = cursor_u16(pdu) & UINT8_MAX;

	if (discriminator != ISIS_DISCRIMINATOR || first_version != VERSION ||
	    second_version != VERSION)
		cursor_fail(pdu, "it is not of IS-IS version 1");
	if (id_size != 0 && id_size != ISIS_SYSTEM_ID_SIZE)
		cursor_fail(pdu, "its system IDs have %u bytes, not 6", id_size);
	if (areas_max != 0 && areas_max != AREAS_MAX)
		cursor_fail(pdu, "its sender allows %u area addresses, not 3", areas_max);
	if (form->header_size != 0 && header_size != form->header_size)
		cursor_fail(pdu, "its header has %u bytes, not %u", header_size, form->header_size);
	return form;
}

bool isis_pdu_parse(struct isis_pdu *pdu, const uint8_t *bytes, size_t size, struct fault *fault)
{
	struct cursor rest = cursor_of(bytes, size, fault);
	const struct pdu_form *form = read_common_header(&rest, &pdu->type);

	if (cursor_failed(&rest) || form->header_size == 0)
		return false;
	pdu->fields = cursor_take(&rest, form->header_size - COMMON_HEADER_SIZE);
	if (cursor_failed(&rest))
		return false;
	pdu->level = form->level;
	pdu->bytes = bytes;
	pdu->size = load_be16(bytes + form->length_at);
	if (pdu->size < form->header_size || pdu->size > size) {
		cursor_fail(&rest, "its length, %zu, does not fit its %zu bytes", pdu->size, size);
		return false;
	}
	pdu->tlvs = cursor_take(&rest, pdu->size - form->header_size);
	return true;
}

bool isis_pdu_find(const struct isis_pdu *pdu, uint8_t type, struct cursor *value,
		   struct fault *fault)
{
	struct cursor tlvs = cursor_apart(pdu->tlvs, fault);

	while (cursor_next_tlv(&tlvs, TLV_ISIS, value))
		if (value->type == type)
			return true;
	return false;
}

/*
 * Blank what the digest must not cover: the digest itself, and the two fields of an LSP that are
 * set after it (RFC 5304 section 2, RFC 5310 sections 3.3 and 3.4).
 */
static void blank_for_digest(uint8_t *pdu, size_t digest_at, enum key_algorithm algorithm)
{
	if (algorithm == KEY_HMAC_MD5)
		memset(pdu + digest_at, 0, auth_digest_size(algorithm));
	else
		auth_fill_pad(pdu + digest_at, auth_digest_size(algorithm));
	if (is_lsp(pdu)) {
		store_be16(pdu + LSP_LIFETIME_AT, 0);
		store_be16(pdu + LSP_CHECKSUM_AT, 0);
	}
}

static bool is_signed_with(const struct isis_pdu *pdu, struct cursor digest,
			   const struct auth_key *key)
{
	uint8_t *copy =
		digest.left == auth_digest_size(key->algorithm) ? memory_get(1, pdu->size) : NULL;

	if (copy == NULL)
		return false;
	memcpy(copy, pdu->bytes, pdu->size);
	blank_for_digest(copy, digest.at - pdu->bytes, key->algorithm);

	bool matches = auth_verify(key, copy, pdu->size, digest.at);

	free(copy);
	return matches;
}

const char *isis_pdu_check_keys(const struct isis_pdu *pdu, const struct speaker_config *config,
				const struct igp_key_list *keys)
{
	struct fault fault = {0};
	struct cursor value;
	struct auth_key key;

	if (keys->count == 0)
		return NULL;
	if (!isis_pdu_find(pdu, TLV_AUTHENTICATION, &value, &fault))
		return "it is not authenticated";

	uint8_t type = cursor_u8(&value);

	if (type == AUTHENTICATION_GENERIC) {
		if (!auth_key_with_id(config, keys, cursor_u16(&value), &key) ||
		    key.algorithm == KEY_HMAC_MD5)
			return "no HMAC-SHA key has its key ID";
		return is_signed_with(pdu, value, &key) ? NULL : "its digest is wrong";
	}
	if (type != AUTHENTICATION_HMAC_MD5)
		return "its authentication is neither HMAC-MD5 nor HMAC-SHA";

	/* HMAC-MD5 sends no key ID, so each key is tried. */
	for (size_t i = 0; i < keys->count; i++)
		if (auth_key_at(config, keys, i, &key) && key.algorithm == KEY_HMAC_MD5 &&
		    is_signed_with(pdu, value, &key))
			return NULL;
	return "its digest is wrong";
}

void isis_pdu_begin(struct pdu_writer *w, enum isis_pdu_type type)
{
	const uint8_t header[COMMON_HEADER_SIZE] = {
		ISIS_DISCRIMINATOR, forms[type].header_size, VERSION, 0, type, VERSION};

	*w = (struct pdu_writer){0};
	buffer_append(&w->out, header, sizeof(header));
}

void isis_pdu_add_authentication(struct pdu_writer *w, const struct speaker_config *config,
				 const struct igp_key_list *keys)
{
	static const uint8_t blank[AUTH_DIGEST_SIZE_MAX];

	if (!auth_key_at(config, keys, 0, &w->key)) {
		w->lacks_key = keys->count > 0;
		return;
	}

	size_t tlv = isis_tlv_begin(&w->out, TLV_AUTHENTICATION);

	if (w->key.algorithm == KEY_HMAC_MD5) {
		buffer_append_be(&w->out, AUTHENTICATION_HMAC_MD5, 1);
	} else {
		buffer_append_be(&w->out, AUTHENTICATION_GENERIC, 1);
		buffer_append_be(&w->out, w->key.id, 2);
	}
	w->digest_at = w->out.size;
	buffer_append(&w->out, blank, auth_digest_size(w->key.algorithm));
	isis_tlv_end(&w->out, tlv);
}

static bool sign(struct pdu_writer *w)
{
	uint8_t *pdu = (uint8_t *)w->out.data;
	uint16_t lifetime = load_be16(pdu + LSP_LIFETIME_AT);

	blank_for_digest(pdu, w->digest_at, w->key.algorithm);

	bool done = auth_sign(&w->key, pdu, w->out.size, pdu + w->digest_at);

	if (is_lsp(pdu))
		store_be16(pdu + LSP_LIFETIME_AT, lifetime);
	return done;
}

bool isis_pdu_finish(struct pdu_writer *w)
{
	uint8_t *pdu = (uint8_t *)w->out.data;

	if (w->out.failed) {
		memory_note_failure();
		return false;
	}
	store_be16(pdu + forms[pdu[PDU_TYPE_AT]].length_at, w->out.size);

	bool may_send = w->digest_at != 0 ? sign(w) : !w->lacks_key;

	if (is_lsp(pdu))
		checksum_fletcher_set(pdu + LSP_ID_AT, w->out.size - LSP_ID_AT,
				      LSP_CHECKSUM_AT - LSP_ID_AT);
	return may_send;
}

size_t isis_tlv_begin(struct buffer *out, uint8_t type)
{
	buffer_append_be(out, type << 8, TLV_HEADER_SIZE);
	return out->size;
}

void isis_tlv_end(struct buffer *out, size_t begun)
{
	if (!out->failed)
		out->data[begun - 1] = (char)(out->size - begun);
}

void isis_tlv_add(struct buffer *out, uint8_t type, const void *value, size_t size)
{
	size_t tlv = isis_tlv_begin(out, type);

	buffer_append(out, value, size);
	isis_tlv_end(out, tlv);
}

void isis_tlv_add_address(struct buffer *out, uint8_t type, const struct ip_address *address)
{
	isis_tlv_add(out, type, address->bytes, ip_family_bits(address->family) / 8);
}

void isis_tlv_add_item(struct buffer *out, size_t *open, uint8_t type, const void *item,
		       size_t size)
{
	if (*open == 0 || out->size - *open + size > TLV_VALUE_MAX)
		*open = isis_tlv_begin(out, type);
	buffer_append(out, item, size);
	isis_tlv_end(out, *open);
}
