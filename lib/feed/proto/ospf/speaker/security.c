/*
 * A packet has either a checksum or a digest. OSPFv2 puts the digest after the packet and describes
 * it in the header (appendix D, RFC 5709). OSPFv3 has both in a trailer (RFC 7166).
 */
#include "feed/proto/ospf/speaker/instance.h"

#include "feed/igp/auth.h"
#include "net/headers.h"

#define CHECKSUM_AT 12
#define V2_AUTH_TYPE_AT 15
#define V2_KEY_ID_AT 18
#define V2_DIGEST_SIZE_AT 19
#define V2_SEQUENCE_AT 20
#define V3_TRAILER_HEADER_SIZE 16
#define V3_TRAILER_HMAC 1
#define V3_PROTOCOL_ID 1 /* appended to the key, so that no other protocol's digest will do */

size_t security_overhead(const struct ospf_interface *interface)
{
	const struct igp_key_list *keys = &interface->config->keys;

	if (keys->count == 0)
		return 0;
	return auth_digest_size(keys->keys[0].algorithm) +
	       (interface->ospf->igp == IGP_OSPFV3 ? V3_TRAILER_HEADER_SIZE : 0);
}

/* `covered` is all that stands before the digest. What fills the digest's place is added here. */
static bool compute_digest(const struct ospf *ospf, struct auth_key key, struct cursor covered,
			   const struct ip_address *source, uint8_t *digest)
{
	size_t pad_size = key.algorithm == KEY_KEYED_MD5 ? 0 : auth_digest_size(key.algorithm);
	uint8_t pad[AUTH_DIGEST_SIZE_MAX];
	struct buffer text = {0}, secret = {0};

	auth_fill_pad(pad, pad_size);
	if (ospf->igp == IGP_OSPFV3) {
		memcpy(pad, source->bytes, IP_ADDRESS_SIZE);
		buffer_append(&secret, key.secret, key.secret_size);
		buffer_append_be(&secret, V3_PROTOCOL_ID, 2);
		key.secret = (const uint8_t *)secret.data;
		key.secret_size = secret.size;
	}
	buffer_append(&text, covered.at, covered.left);
	buffer_append(&text, pad, pad_size);

	bool done = !text.failed && !secret.failed &&
		    auth_sign(&key, (const uint8_t *)text.data, text.size, digest);

	buffer_free(&text);
	buffer_free(&secret);
	return done;
}

/* Both sequence numbers start from the time of day, so that they go on rising after a restart. */
static void describe_key(struct ospf *ospf, const struct auth_key *key, struct buffer *packet)
{
	uint64_t start_s = ospf->protocol.host->start_time_s;
	size_t digest_size = auth_digest_size(key->algorithm);
	uint8_t *header = (uint8_t *)packet->data;

	if (ospf->igp == IGP_OSPFV2) {
		header[V2_AUTH_TYPE_AT] = OSPFV2_CRYPTOGRAPHIC;
		header[V2_KEY_ID_AT] = key->id;
		header[V2_DIGEST_SIZE_AT] = digest_size;
		store_be32(header + V2_SEQUENCE_AT,
			   start_s + (ospf->timers.now_ms - ospf->created_ms) / 1000);
		return;
	}
	buffer_append_be(packet, V3_TRAILER_HMAC, 2);
	buffer_append_be(packet, V3_TRAILER_HEADER_SIZE + digest_size, 2);
	buffer_append_be(packet, key->id, 4);
	buffer_append_be(packet, (start_s << 32) + ++ospf->packets_signed, 8);
}

bool security_sign(struct ospf_interface *interface, const struct ip_address *destination,
		   struct buffer *packet)
{
	struct ospf *ospf = interface->ospf;
	const struct ip_address *source = &interface->address.address;
	uint8_t digest[AUTH_DIGEST_SIZE_MAX];
	struct auth_key key;

	if (interface->config->keys.count == 0) {
		uint8_t *bytes = (uint8_t *)packet->data;

		store_be16(bytes + CHECKSUM_AT,
			   ospf_checksum(bytes, packet->size, source, destination));
		return true;
	}
	if (!auth_key_at(&ospf->speaker, &interface->config->keys, 0, &key))
		return false;
	describe_key(ospf, &key, packet);
	if (packet->failed ||
	    !compute_digest(ospf, key, cursor_of(packet->data, packet->size, NULL), source, digest))
		return false;
	buffer_append(packet, digest, auth_digest_size(key.algorithm));
	return !packet->failed;
}

/* The options of an OSPFv3 hello or database description; 0 for other packets. */
static uint32_t v3_options(const struct ospf_packet *packet)
{
	struct fault fault = {0};
	struct cursor body = cursor_apart(packet->body, &fault);

	if (packet->type != OSPF_HELLO && packet->type != OSPF_DESCRIPTION)
		return 0;
	cursor_skip(&body, packet->type == OSPF_HELLO ? 5 : 1);
	return cursor_u24(&body);
}

static bool is_signed(const struct ospf_packet *packet)
{
	if (packet->interface->ospf->igp == IGP_OSPFV2)
		return packet->link->bytes[V2_AUTH_TYPE_AT] != 0;
	if (packet->type == OSPF_HELLO || packet->type == OSPF_DESCRIPTION)
		return v3_options(packet) & OPTION_AUTHENTICATED;
	return packet->link->size > packet->size;
}

/* Leaves `rest`, which is what follows the packet, at the digest. Returns the digest's size. */
static size_t read_description(struct ospf_packet *packet, struct cursor *rest, uint16_t *key_id)
{
	const uint8_t *header = packet->link->bytes;

	if (packet->interface->ospf->igp == IGP_OSPFV2) {
		*key_id = header[V2_KEY_ID_AT];
		packet->crypto_sequence = load_be32(header + V2_SEQUENCE_AT);
		return header[V2_AUTH_TYPE_AT] == OSPFV2_CRYPTOGRAPHIC ? header[V2_DIGEST_SIZE_AT]
								       : 0;
	}
	/* A link-local signalling block comes first. Its length counts words, its header included.
	 */
	if (v3_options(packet) & OPTION_SIGNALLING)
		cursor_skip(rest, (size_t)(cursor_u32(rest) & 0xffff) * 4 - 4);

	uint16_t type = cursor_u16(rest);
	size_t size = cursor_u16(rest);

	*key_id = cursor_u32(rest) & 0xffff;
	packet->crypto_sequence = (uint64_t)cursor_u32(rest) << 32;
	packet->crypto_sequence |= cursor_u32(rest);
	return type == V3_TRAILER_HMAC && size > V3_TRAILER_HEADER_SIZE
		       ? size - V3_TRAILER_HEADER_SIZE
		       : 0;
}

static bool check_digest(struct ospf_packet *packet)
{
	const struct ospf *ospf = packet->interface->ospf;
	const struct link_packet *link = packet->link;
	struct fault fault = {0};
	struct cursor rest =
		cursor_of(link->bytes + packet->size, link->size - packet->size, &fault);
	uint8_t expected[AUTH_DIGEST_SIZE_MAX];
	struct auth_key key;
	uint16_t key_id;
	size_t size = read_description(packet, &rest, &key_id);

	if (size == 0 || size > rest.left || cursor_failed(&rest))
		return packet_reject(packet, "it has no cryptographic authentication");
	if (!auth_key_with_id(&ospf->speaker, &packet->interface->config->keys, key_id, &key))
		return packet_reject(packet, "there is no key with its id, %u", key_id);
	if (size != auth_digest_size(key.algorithm) ||
	    !compute_digest(ospf, key, cursor_of(link->bytes, rest.at - link->bytes, NULL),
			    &link->source, expected) ||
	    !auth_digests_equal(expected, rest.at, size))
		return packet_reject(packet, "its digest does not match key %u", key_id);
	return true;
}

bool security_check(struct ospf_packet *packet)
{
	const struct link_packet *link = packet->link;

	if (packet->interface->config->keys.count > 0)
		return is_signed(packet) ? check_digest(packet)
					 : packet_reject(packet, "it is not authenticated");
	if (is_signed(packet))
		return packet_reject(packet, "it is authenticated, and this port has no keys");
	if (ospf_checksum(link->bytes, packet->size, &link->source, &link->destination) != 0)
		cursor_fail(&packet->body, "its checksum is wrong");
	return !cursor_failed(&packet->body);
}

bool security_accept_sequence(const struct ospf_packet *packet, struct ospf_neighbor *neighbor)
{
	/* OSPFv2 lets a number repeat. OSPFv3 does not, but lets packet types overtake each other.
	 */
	bool is_v2 = packet->interface->ospf->igp == IGP_OSPFV2;
	uint64_t *last = &neighbor->crypto_sequences[is_v2 ? 0 : packet->type];

	if (packet->interface->config->keys.count == 0)
		return true;
	if (packet->crypto_sequence < *last ||
	    (!is_v2 && *last != 0 && packet->crypto_sequence == *last))
		return packet_reject(packet,
				     "its cryptographic sequence number is old, as in a replay");
	*last = packet->crypto_sequence;
	return true;
}
