/* OSPF packets and LSA headers: RFC 2328 and RFC 5340, appendix A of each. */
#include "feed/proto/ospf/ospf.h"

#include <arpa/inet.h>

#include "base/digest.h"
#include "feed/proto/ospf/lsa.h"
#include "net/checksum.h"

#define LINK_STATE_UPDATE 4
#define V2_AUTHENTICATION_START 16

/* Big-endian, so that the lowest instance sorts first. */
struct lsa_key {
	struct node_id router;
	uint8_t scope;
	uint8_t instance;
	uint32_t area_be;
	uint32_t type_be;
	uint32_t id_be;
};

struct packet {
	enum igp igp;
	uint32_t area;
	uint8_t instance;
};

static enum flooding_scope scope_of(enum igp igp, uint16_t type)
{
	if (igp == IGP_OSPFV3)
		return type & 0x4000 ? FLOODS_AS : type & 0x2000 ? FLOODS_AREA : FLOODS_LINK;
	return type == 5 || type == 11 ? FLOODS_AS : type == 9 ? FLOODS_LINK : FLOODS_AREA;
}

/* RFC 5838 section 2.1: OSPFv3 instances 64 to 127 carry IPv4. */
static enum ip_family family_of(const struct packet *packet)
{
	return packet->igp == IGP_OSPFV2 || packet->instance / 64 == 1 ? IP_V4 : IP_V6;
}

static struct lsa_key key_of(const struct packet *packet, const struct lsa *lsa)
{
	return (struct lsa_key){
		.router = lsa->router,
		.scope = lsa->scope,
		.instance = packet->instance,
		.area_be = lsa->scope == FLOODS_AS ? 0 : htonl(packet->area),
		.type_be = htonl(lsa->type),
		.id_be = htonl(lsa->id),
	};
}

/* The fields after the age, which say which LSA this is. */
static struct lsa read_identity(const struct packet *packet, struct cursor *header)
{
	struct lsa lsa = {.family = family_of(packet)};

	lsa.options = packet->igp == IGP_OSPFV2 ? cursor_u8(header) : 0;
	lsa.type = packet->igp == IGP_OSPFV2 ? cursor_u8(header) : cursor_u16(header);
	lsa.scope = scope_of(packet->igp, lsa.type);
	lsa.id = cursor_u32(header);
	lsa.router = node_id_read(header, packet->igp, OSPF_ROUTER_ID_SIZE);
	return lsa;
}

static void name_in_log(struct decoder *decoder, const struct lsa *lsa)
{
	struct ip_address id_address = ospf_address_of(lsa->id);
	char id[IP_TEXT_SIZE], router[NODE_ID_TEXT_SIZE];

	pdu_log_subject(&decoder->log,
			lsa->router.igp == IGP_OSPFV2 ? "OSPFv2 type %u LSA %s of %s"
						      : "OSPFv3 type 0x%04x LSA %s of %s",
			lsa->type, ip_address_format(&id_address, id),
			node_id_format(&lsa->router, router));
}

static void decode_body(struct decoder *decoder, const struct packet *packet, struct lsa *lsa,
			struct advert *advert)
{
	*advert = (struct advert){.node = lsa->router,
				  .area = ntohl(key_of(packet, lsa).area_be),
				  .scope = lsa->scope,
				  .instance = packet->igp == IGP_OSPFV3 ? packet->instance : 0};
	if (packet->igp == IGP_OSPFV2)
		ospfv2_decode_lsa(decoder, lsa, advert);
	else
		ospfv3_decode_lsa(decoder, lsa, advert);
}

static void store(struct decoder *decoder, const struct packet *packet, struct lsa *lsa,
		  uint16_t age, uint64_t version)
{
	struct lsa_key key = key_of(packet, lsa);
	struct advert advert = {0};
	bool flushed = (age & ~LSA_DO_NOT_AGE) >= LSA_MAX_AGE_S;
	int64_t lifetime_ms = age & LSA_DO_NOT_AGE ? LSDB_NEVER : (LSA_MAX_AGE_S - age) * 1000;

	if (!flushed)
		decode_body(decoder, packet, lsa, &advert);
	if (!cursor_failed(&lsa->body))
		lsdb_flood(
			&decoder->lsdb,
			&(struct lsdb_key){.origin = LSDB_OSPF, .bytes = &key, .size = sizeof(key)},
			version << 1 | flushed, decoder->now_ms, flushed ? 0 : lifetime_ms,
			&advert);
	advert_clear(&advert);
}

/* A fault within the LSA costs only that LSA; one in `update` costs the rest of the packet too. */
static void decode_lsa(struct decoder *decoder, const struct packet *packet, struct cursor *update)
{
	const uint8_t *start = update->at;
	struct fault fault = {0};
	uint16_t age = cursor_u16(update);
	struct lsa lsa = read_identity(packet, update);
	uint32_t sequence = cursor_u32(update);
	uint16_t checksum = cursor_u16(update);
	size_t length = cursor_u16(update);

	if (cursor_failed(update))
		return;
	name_in_log(decoder, &lsa);
	if (length < LSA_HEADER_SIZE)
		cursor_fail(update, "its length, %zu, is less than its header", length);
	lsa.body = cursor_apart(cursor_take(update, length - LSA_HEADER_SIZE), &fault);
	if (cursor_failed(update))
		return;

	/* RFC 2328 section 13.1: by signed sequence number, then by checksum, then MaxAge. */
	if (checksum != 0 &&
	    checksum_fletcher_is_valid(start + LSA_AGE_SIZE, length - LSA_AGE_SIZE))
		store(decoder, packet, &lsa, age,
		      (uint64_t)(sequence ^ 0x80000000) << 16 | checksum);
	else
		cursor_fail(&lsa.body, "its checksum, 0x%04x, is wrong", checksum);
	if (cursor_failed(&lsa.body))
		pdu_log_malformed(&decoder->log, "malformed, skipped: %s", fault.text);
}

static struct lsa read_stored(const struct stored_lsa *stored, struct fault *fault)
{
	struct cursor header =
		cursor_of(stored->bytes + LSA_AGE_SIZE, LSA_HEADER_SIZE - LSA_AGE_SIZE, fault);
	struct lsa lsa = read_identity(&(struct packet){.igp = stored->igp}, &header);

	lsa.body =
		cursor_of(stored->bytes + LSA_HEADER_SIZE, stored->size - LSA_HEADER_SIZE, fault);
	return lsa;
}

bool ospf_decode_stored(struct decoder *decoder, const struct stored_lsa *stored,
			struct advert *advert)
{
	struct fault fault = {0};
	struct lsa lsa = read_stored(stored, &fault);

	name_in_log(decoder, &lsa);
	decode_body(decoder, &(struct packet){stored->igp, .area = stored->area}, &lsa, advert);
	if (!cursor_failed(&lsa.body))
		return true;
	pdu_log_malformed(&decoder->log, "malformed, skipped: %s", fault.text);
	advert_clear(advert);
	return false;
}

void ospf_update_lsdb(struct decoder *decoder, const struct stored_lsa *stored,
		      struct advert *advert)
{
	struct fault fault = {0};
	struct lsa lsa = read_stored(stored, &fault);
	struct lsa_key bytes = key_of(&(struct packet){stored->igp, .area = stored->area}, &lsa);
	struct lsdb_key key = {.origin = LSDB_OSPF, .bytes = &bytes, .size = sizeof(bytes)};

	/* The digest takes in the options but not the sequence number, so a refresh is no change.
	 */
	if (advert != NULL)
		lsdb_put(&decoder->lsdb, &key, 0,
			 digest_bytes(stored->bytes[LSA_AGE_SIZE], lsa.body.at, lsa.body.left),
			 LSDB_NEVER, advert);
	else
		lsdb_withdraw(&decoder->lsdb, &key);
}

uint16_t ospf_checksum(const uint8_t *packet, size_t size, const struct ip_address *source,
		       const struct ip_address *destination)
{
	if (packet[0] == 3)
		return checksum_finish(checksum_add(
			checksum_pseudo_header(source, destination, OSPF_IP_PROTOCOL, size), packet,
			size));
	return checksum_finish(checksum_add(checksum_add(0, packet, V2_AUTHENTICATION_START),
					    packet + OSPFV2_HEADER_SIZE,
					    size - OSPFV2_HEADER_SIZE));
}

static void decode_packet(struct decoder *decoder, struct cursor *cursor,
			  const struct ip_address *source, const struct ip_address *destination)
{
	const uint8_t *start = cursor->at;
	uint8_t version = cursor_u8(cursor);
	uint8_t type = cursor_u8(cursor);
	size_t length = cursor_u16(cursor);
	size_t header_size = version == 2 ? OSPFV2_HEADER_SIZE : OSPFV3_HEADER_SIZE;
	struct packet packet = {.igp = version == 2 ? IGP_OSPFV2 : IGP_OSPFV3};
	struct node_id sender = node_id_read(cursor, packet.igp, OSPF_ROUTER_ID_SIZE);
	char text[NODE_ID_TEXT_SIZE];

	packet.area = cursor_u32(cursor);

	uint16_t checksum = cursor_u16(cursor);

	packet.instance = cursor_u8(cursor);

	bool has_checksum = cursor_u8(cursor) != OSPFV2_CRYPTOGRAPHIC && checksum != 0;

	cursor_skip(cursor, header_size - OSPFV3_HEADER_SIZE);
	if (version != 2 && version != 3)
		cursor_fail(cursor, "its version is %u", version);
	if (type != LINK_STATE_UPDATE || cursor_failed(cursor))
		return;
	pdu_log_subject(&decoder->log, "OSPFv%u update from %s", version,
			node_id_format(&sender, text));
	if (length < header_size)
		cursor_fail(cursor, "its length, %zu, is less than its header", length);

	struct cursor update = cursor_take(cursor, length - header_size);

	if (cursor_failed(cursor))
		return;
	if (has_checksum && ospf_checksum(start, length, source, destination) != 0)
		pdu_log_warning(&decoder->log,
				"the packet checksum is wrong; each LSA is judged by its own");
	for (uint32_t count = cursor_u32(&update); count > 0 && !cursor_failed(&update); count--)
		decode_lsa(decoder, &packet, &update);
}

void ospf_decode(struct decoder *decoder, const uint8_t *packet, size_t size,
		 const struct ip_address *source, const struct ip_address *destination)
{
	struct fault fault = {0};
	struct cursor cursor = cursor_of(packet, size, &fault);

	pdu_log_count(&decoder->log, source->family == IP_V4 ? PDU_OSPFV2 : PDU_OSPFV3);
	decode_packet(decoder, &cursor, source, destination);
	if (cursor_failed(&cursor))
		pdu_log_malformed(&decoder->log, "malformed, skipped: %s", fault.text);
}
