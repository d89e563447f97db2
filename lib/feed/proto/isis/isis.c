/* The fixed part of IS-IS PDUs: ISO 10589 section 9. */
#include "feed/proto/isis/isis.h"

#include "base/buffer.h"
#include "base/digest.h"
#include "net/checksum.h"

/* Fragment 0 sorts before the others of its LSP. */
struct lsp_key {
	struct node_id node;
	uint8_t level;
	uint8_t instance[4]; /* and topology */
	uint8_t fragment;
};

/* The VLANs of one interface share its MAC address, so that alone does not tell the link. */
struct hello_key {
	struct node_id node;
	struct mac_address sender;
	struct node_id lan;
	uint8_t circuit;
	uint32_t extended_circuit;
} __attribute__((packed));

/* RFC 8202 section 3.1. Malformed TLVs are ignored here, because a purge may have them. */
static void find_instance(struct cursor tlvs, struct lsp_key *key)
{
	struct fault ignored = {0};
	struct cursor value;

	tlvs = cursor_apart(tlvs, &ignored);
	while (cursor_next_tlv(&tlvs, TLV_ISIS, &value))
		if (value.type == TLV_INSTANCE)
			cursor_copy(&value, key->instance, value.left < 4 ? 2 : 4);
}

/* What follows the header, up to the PDU length that the header gave. */
static struct cursor take_tlvs(struct cursor *pdu, size_t pdu_length, size_t header_size)
{
	if (pdu_length < header_size)
		cursor_fail(pdu, "its length, %zu, is less than its header", pdu_length);
	return cursor_take(pdu, pdu_length - header_size);
}

static void decode_lsp_body(struct decoder *decoder, const struct lsp_key *key, uint8_t flags,
			    struct cursor tlvs, struct advert *advert)
{
	*advert = (struct advert){
		.node = key->node,
		.level = key->level,
		.area = key->instance[0] << 8 | key->instance[1],
		.is_root = key->fragment == 0,
		.needs_root = key->fragment != 0,
	};
	isis_decode_tlvs(decoder, tlvs, advert);
	if (!advert->is_root || node_id_is_pseudonode(&key->node))
		return;
	advert->overloaded = flags & LSP_OVERLOADED;
	if (key->level == 1)
		advert_add_default_routes(advert, flags & LSP_ATTACHED);
}

static void decode_lsp(struct decoder *decoder, struct cursor *pdu, uint8_t level)
{
	const uint8_t *start = pdu->at - COMMON_HEADER_SIZE;
	size_t length = cursor_u16(pdu);
	uint16_t lifetime = cursor_u16(pdu);
	struct lsp_key key = {.level = level};
	struct advert advert = {0};
	char text[NODE_ID_TEXT_SIZE];

	key.node = node_id_read(pdu, IGP_ISIS, ISIS_SYSTEM_ID_SIZE + 1);
	key.fragment = cursor_u8(pdu);

	uint32_t sequence = cursor_u32(pdu);
	uint16_t checksum = cursor_u16(pdu);
	uint8_t flags = cursor_u8(pdu);

	pdu_log_subject(&decoder->log, "IS-IS level %u LSP %s%s-%02x", level,
			node_id_format(&key.node, text),
			node_id_is_pseudonode(&key.node) ? "" : ".00", key.fragment);

	struct cursor tlvs = take_tlvs(pdu, length, LSP_HEADER_SIZE);

	if (cursor_failed(pdu))
		return;
	find_instance(tlvs, &key);

	/* A purge's checksum means nothing; any other LSP needs one (RFC 3719 section 7). */
	if (lifetime != 0) {
		if (checksum == 0 ||
		    !checksum_fletcher_is_valid(start + LSP_ID_AT, length - LSP_ID_AT))
			cursor_fail(pdu, "its checksum, 0x%04x, is wrong", checksum);
		decode_lsp_body(decoder, &key, flags, tlvs, &advert);
	}

	/* ISO 10589 section 7.3.16: at one sequence number, a purge is the newer. */
	uint64_t version = (uint64_t)sequence << 17 | (lifetime == 0 ? 1 << 16 : checksum);

	if (!cursor_failed(pdu))
		lsdb_flood(
			&decoder->lsdb,
			&(struct lsdb_key){.origin = LSDB_ISIS, .bytes = &key, .size = sizeof(key)},
			version, decoder->now_ms, lifetime * 1000, &advert);
	advert_clear(&advert);
}

/*
 * RFC 8918 section 4: a malformed TLV is ignored, and the rest of its LSP is used. Other routers do
 * so, and a speaker has to compute the routes that they expect of it.
 */
static void keep_sound_tlvs(struct decoder *decoder, const struct lsp_key *key, struct cursor tlvs,
			    struct buffer *sound)
{
	struct cursor value;

	for (const uint8_t *start = tlvs.at; cursor_next_tlv(&tlvs, TLV_ISIS, &value);
	     start = tlvs.at) {
		struct advert trial = {.node = key->node, .level = key->level};
		struct fault fault = {0};
		struct cursor tlv = cursor_of(start, tlvs.at - start, &fault);

		isis_decode_tlvs(decoder, tlv, &trial);
		if (!cursor_failed(&tlv))
			buffer_append(sound, start, tlvs.at - start);
		advert_clear(&trial);
	}
	if (sound->failed)
		memory_note_failure();
}

/* A refresh changes only the header and the authentication, and needs no new routes. */
static uint64_t digest_content(uint8_t flags, struct cursor tlvs)
{
	struct fault ignored = {0};
	struct cursor value;
	uint64_t digest = flags;

	tlvs = cursor_apart(tlvs, &ignored);
	while (cursor_next_tlv(&tlvs, TLV_ISIS, &value))
		if (value.type != TLV_AUTHENTICATION)
			digest =
				digest_bytes(digest_word(digest, value.type), value.at, value.left);
	return digest;
}

void isis_mirror_lsp(struct decoder *decoder, const uint8_t *pdu, size_t size, bool is_purged)
{
	struct fault fault = {0};
	struct cursor id = cursor_of(pdu + LSP_ID_AT, LSP_ID_SIZE, &fault);
	struct cursor tlvs = cursor_of(pdu + LSP_HEADER_SIZE, size - LSP_HEADER_SIZE, &fault);
	struct lsp_key key = {.level = (pdu[PDU_TYPE_AT] & PDU_TYPE_MASK) == LSP_LEVEL_1 ? 1 : 2};
	struct lsdb_key lsdb_key = {.origin = LSDB_ISIS, .bytes = &key, .size = sizeof(key)};
	uint8_t flags = pdu[LSP_HEADER_SIZE - 1];
	struct advert advert;

	key.node = node_id_read(&id, IGP_ISIS, ISIS_SYSTEM_ID_SIZE + 1);
	key.fragment = cursor_u8(&id);
	if (is_purged) {
		lsdb_withdraw(&decoder->lsdb, &lsdb_key);
		return;
	}
	decode_lsp_body(decoder, &key, flags, tlvs, &advert);
	if (cursor_failed(&tlvs)) {
		struct buffer sound = {0};
		struct fault again = {0};

		pdu_log_malformed(&decoder->log, "a malformed TLV is ignored: %s", fault.text);
		keep_sound_tlvs(decoder, &key, cursor_apart(tlvs, &again), &sound);
		advert_clear(&advert);
		again = (struct fault){0};
		decode_lsp_body(decoder, &key, flags, cursor_of(sound.data, sound.size, &again),
				&advert);
		buffer_free(&sound);
	}
	lsdb_put(&decoder->lsdb, &lsdb_key, 0, digest_content(flags, tlvs), LSDB_NEVER, &advert);
}

/* RFC 5303: the state, then as much as is known of the circuit and the neighbour. */
static void decode_three_way(struct cursor value, struct hello_key *key, struct advert *advert)
{
	if (value.left < 1 + sizeof(uint32_t))
		return;
	cursor_skip(&value, 1);
	key->extended_circuit = cursor_u32(&value);
	if (value.left >= ISIS_SYSTEM_ID_SIZE)
		advert->hello_to = node_id_read(&value, IGP_ISIS, ISIS_SYSTEM_ID_SIZE);
}

static void decode_hello(struct decoder *decoder, struct cursor *pdu, size_t header_size,
			 const struct mac_address *sender)
{
	struct hello_key key = {.sender = *sender};
	struct cursor value;

	cursor_skip(pdu, 1);
	key.node = node_id_read(pdu, IGP_ISIS, ISIS_SYSTEM_ID_SIZE);

	int64_t hold_ms = cursor_u16(pdu) * 1000;
	size_t length = cursor_u16(pdu);
	uint8_t circuit_or_priority = cursor_u8(pdu);

	if (header_size == LAN_HELLO_HEADER_SIZE)
		key.lan = node_id_read(pdu, IGP_ISIS, ISIS_SYSTEM_ID_SIZE + 1);
	else
		key.circuit = circuit_or_priority;

	struct cursor tlvs = take_tlvs(pdu, length, header_size);
	struct advert advert = {.node = key.node, .is_hello = true, .hello_to = key.lan};

	while (cursor_next_tlv(&tlvs, TLV_ISIS, &value)) {
		if (value.type == TLV_THREE_WAY && header_size != LAN_HELLO_HEADER_SIZE)
			decode_three_way(value, &key, &advert);
		else
			isis_decode_addresses(value, &advert);
	}

	uint64_t digest = digest_bytes(0, &advert.hello_to, sizeof(advert.hello_to));

	VECTOR_FOREACH (interface, advert.interfaces) {
		interface->id = key.extended_circuit;
		digest = digest_bytes(digest, &interface->address, sizeof(interface->address));
	}

	/* Keep the address past the holding time, until LSPs have withdrawn the adjacency. */
	if (!cursor_failed(pdu))
		lsdb_put(&decoder->lsdb,
			 &(struct lsdb_key){
				 .origin = LSDB_HELLO, .bytes = &key, .size = sizeof(key)},
			 0, digest, decoder->now_ms + hold_ms + LSDB_PURGE_MEMORY_MS, &advert);
	advert_clear(&advert);
}

void isis_decode(struct decoder *decoder, const uint8_t *pdu, size_t size,
		 const struct mac_address *sender)
{
	struct fault fault = {0};
	struct cursor cursor = cursor_of(pdu, size, &fault);

	pdu_log_count(&decoder->log, PDU_ISIS);
	cursor_skip(&cursor, 2);

	uint8_t version = cursor_u8(&cursor);
	uint8_t id_length = cursor_u8(&cursor);
	uint8_t type = cursor_u8(&cursor) & 0x1f;

	cursor_skip(&cursor, 3);
	if (version != 1)
		cursor_fail(&cursor, "its version is %u, not 1", version);
	if (id_length != 0 && id_length != ISIS_SYSTEM_ID_SIZE)
		cursor_fail(&cursor, "its system IDs have %u bytes, not 6", id_length);
	switch (cursor_failed(&cursor) ? 0 : type) {
	case LSP_LEVEL_1:
	case LSP_LEVEL_2:
		decode_lsp(decoder, &cursor, type == LSP_LEVEL_1 ? 1 : 2);
		break;
	case LAN_HELLO_LEVEL_1:
	case LAN_HELLO_LEVEL_2:
		decode_hello(decoder, &cursor, LAN_HELLO_HEADER_SIZE, sender);
		break;
	case POINT_TO_POINT_HELLO:
		decode_hello(decoder, &cursor, POINT_TO_POINT_HELLO_HEADER_SIZE, sender);
		break;
	default:
		break;
	}
	if (cursor_failed(&cursor))
		pdu_log_malformed(&decoder->log, "malformed, skipped: %s", fault.text);
}
