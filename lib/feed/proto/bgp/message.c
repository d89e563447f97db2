#include "feed/proto/bgp/message.h"

#define BGP_VERSION 4
#define OPEN_SIZE_MIN 29
#define PARAMETER_CAPABILITIES 2
#define PARAMETERS_EXTENDED 255 /* RFC 9072 */

enum {
	CAPABILITY_MULTIPROTOCOL = 1,
	CAPABILITY_ROUTE_REFRESH = 2,
	CAPABILITY_EXTENDED_MESSAGE = 6,
	CAPABILITY_GRACEFUL_RESTART = 64,
	CAPABILITY_FOUR_OCTET_AS = 65,
};

const struct bgp_family bgp_families[BGP_FAMILY_COUNT] = {
	[BGP_FAMILY_LINK_STATE] = {16388, 71, LSDB_BGP_LS},
	[BGP_FAMILY_POLICY_IPV4] = {1, 73, LSDB_SR_POLICY_IPV4},
	[BGP_FAMILY_POLICY_IPV6] = {2, 73, LSDB_SR_POLICY_IPV6},
};

int bgp_family_find(uint16_t afi, uint8_t safi)
{
	for (int i = 0; i < BGP_FAMILY_COUNT; i++)
		if (bgp_families[i].afi == afi && bgp_families[i].safi == safi)
			return i;
	return -1;
}

enum bgp_error bgp_message_peek(const void *bytes, size_t size, struct bgp_message *message)
{
	static const size_t minimum[] = {
		[BGP_OPEN] = OPEN_SIZE_MIN,
		[BGP_UPDATE] = BGP_HEADER_SIZE + 4,
		[BGP_NOTIFICATION] = BGP_HEADER_SIZE + 2,
		[BGP_KEEPALIVE] = BGP_HEADER_SIZE,
		[BGP_ROUTE_REFRESH] = BGP_HEADER_SIZE + 4,
	};
	const uint8_t *header = bytes;

	*message = (struct bgp_message){0};
	if (size < BGP_HEADER_SIZE)
		return BGP_NO_ERROR;
	message->size = header[BGP_MARKER_SIZE] << 8 | header[BGP_MARKER_SIZE + 1];
	message->type = header[BGP_MARKER_SIZE + 2];
	for (size_t i = 0; i < BGP_MARKER_SIZE; i++)
		if (header[i] != 0xff)
			return BGP_NOT_SYNCHRONIZED;
	if (message->type < BGP_OPEN || message->type > BGP_ROUTE_REFRESH)
		return BGP_BAD_MESSAGE_TYPE;
	if (message->size < minimum[message->type] ||
	    (message->type == BGP_KEEPALIVE && message->size != BGP_HEADER_SIZE))
		return BGP_BAD_MESSAGE_LENGTH;
	message->body = header + BGP_HEADER_SIZE;
	message->body_size = message->size - BGP_HEADER_SIZE;
	if (message->size > size)
		message->size = 0;
	return BGP_NO_ERROR;
}

static void decode_capabilities(struct cursor capabilities, struct bgp_open *open)
{
	struct cursor value;

	while (cursor_next_tlv(&capabilities, TLV_ISIS, &value)) {
		if (value.type == CAPABILITY_FOUR_OCTET_AS) {
			open->as = cursor_u32(&value);
			open->four_octet_as = true;
		} else if (value.type == CAPABILITY_MULTIPROTOCOL) {
			uint32_t code = cursor_u32(&value);
			int family = bgp_family_find(code >> 16, code & 0xff);

			if (family >= 0)
				open->families |= 1U << family;
		}
	}
}

enum bgp_error bgp_open_decode(const struct bgp_message *message, struct bgp_open *open)
{
	struct fault fault = {0};
	struct cursor body = cursor_of(message->body, message->body_size, &fault);

	if (cursor_u8(&body) != BGP_VERSION)
		return BGP_UNSUPPORTED_VERSION;
	*open = (struct bgp_open){.as = cursor_u16(&body)};
	open->hold_s = cursor_u16(&body);
	open->id = cursor_address(&body, IP_V4);

	size_t size = cursor_u8(&body);
	bool extended = size > 0 && body.left > 0 && body.at[0] == PARAMETERS_EXTENDED;

	if (extended)
		size = cursor_u24(&body) & UINT16_MAX;
	cursor_expect(&body, size);
	while (cursor_has_more(&body)) {
		if (cursor_u8(&body) != PARAMETER_CAPABILITIES)
			return BGP_UNSUPPORTED_PARAMETER;
		decode_capabilities(
			cursor_take(&body, extended ? cursor_u16(&body) : cursor_u8(&body)), open);
	}
	if (cursor_failed(&body))
		return BGP_MALFORMED_OPEN;
	if (open->hold_s == 1 || open->hold_s == 2)
		return BGP_UNACCEPTABLE_HOLD_TIME;
	return address_is_set(&open->id) ? BGP_NO_ERROR : BGP_BAD_IDENTIFIER;
}

const char *bgp_error_text(unsigned int error)
{
	static const char *const codes[] = {
		"unknown error",      "bad message header", "bad OPEN", "bad UPDATE",
		"hold timer expired", "unexpected message", "cease",
	};

	switch (error) {
	case BGP_UNSUPPORTED_VERSION:
		return "unsupported version";
	case BGP_BAD_PEER_AS:
		return "bad peer AS";
	case BGP_BAD_IDENTIFIER:
		return "bad BGP identifier";
	case BGP_UNACCEPTABLE_HOLD_TIME:
		return "unacceptable hold time";
	case BGP_ADMINISTRATIVE_SHUTDOWN:
		return "administrative shutdown";
	default:
		return codes[error >> 8 < ARRAY_SIZE(codes) ? error >> 8 : 0];
	}
}

void bgp_put(struct buffer *out, uint32_t value, size_t size)
{
	while (size-- > 0)
		buffer_append(out, &(uint8_t){value >> 8 * size & 0xff}, 1);
}

static void set_length(struct buffer *out, size_t at, size_t length)
{
	if (!out->failed)
		memcpy(out->data + at, (uint8_t[]){length >> 8, length & 0xff}, 2);
}

size_t bgp_begin_length(struct buffer *out)
{
	bgp_put(out, 0, 2);
	return out->size;
}

void bgp_end_length(struct buffer *out, size_t begun)
{
	set_length(out, begun - 2, out->size - begun);
}

size_t bgp_begin_message(struct buffer *out, enum bgp_message_type type)
{
	size_t begun = out->size;

	for (size_t i = 0; i < BGP_MARKER_SIZE; i++)
		bgp_put(out, 0xff, 1);
	bgp_put(out, 0, 2);
	bgp_put(out, type, 1);
	return begun;
}

void bgp_end_message(struct buffer *out, size_t begun)
{
	set_length(out, begun + BGP_MARKER_SIZE, out->size - begun);
}

static void put_capability(struct buffer *out, uint8_t code, uint32_t value, size_t size)
{
	bgp_put(out, code, 1);
	bgp_put(out, size, 1);
	bgp_put(out, value, size);
}

void bgp_write_open(struct buffer *out, const struct bgp_open *open)
{
	struct buffer capabilities = {0};
	size_t message = bgp_begin_message(out, BGP_OPEN);

	for (size_t i = 0; i < BGP_FAMILY_COUNT; i++)
		put_capability(&capabilities, CAPABILITY_MULTIPROTOCOL,
			       bgp_families[i].afi << 16 | bgp_families[i].safi, 4);
	put_capability(&capabilities, CAPABILITY_ROUTE_REFRESH, 0, 0);
	put_capability(&capabilities, CAPABILITY_EXTENDED_MESSAGE, 0, 0);
	/* With no families this only asks for End-of-RIB markers (RFC 4724 section 3). */
	put_capability(&capabilities, CAPABILITY_GRACEFUL_RESTART, 0, 2);
	put_capability(&capabilities, CAPABILITY_FOUR_OCTET_AS, open->as, 4);

	bgp_put(out, BGP_VERSION, 1);
	bgp_put(out, open->as > UINT16_MAX ? BGP_AS_TRANS : open->as, 2);
	bgp_put(out, open->hold_s, 2);
	buffer_append(out, open->id.bytes, 4);
	bgp_put(out, capabilities.size + 2, 1);
	bgp_put(out, PARAMETER_CAPABILITIES, 1);
	bgp_put(out, capabilities.size, 1);
	buffer_append(out, capabilities.data, capabilities.size);
	out->failed |= capabilities.failed;
	bgp_end_message(out, message);
	buffer_free(&capabilities);
}

void bgp_write_keepalive(struct buffer *out)
{
	bgp_end_message(out, bgp_begin_message(out, BGP_KEEPALIVE));
}

void bgp_write_notification(struct buffer *out, enum bgp_error error, const void *data, size_t size)
{
	size_t message = bgp_begin_message(out, BGP_NOTIFICATION);

	bgp_put(out, error, 2);
	if (size > 0)
		buffer_append(out, data, size);
	bgp_end_message(out, message);
}

void bgp_write_end_of_rib(struct buffer *out, const struct bgp_family *family)
{
	size_t message = bgp_begin_message(out, BGP_UPDATE);

	bgp_put(out, 0, 2);

	size_t attributes = bgp_begin_length(out);

	bgp_put(out, BGP_OPTIONAL, 1);
	bgp_put(out, BGP_MP_UNREACH_NLRI, 1);
	bgp_put(out, 3, 1);
	bgp_put(out, family->afi, 2);
	bgp_put(out, family->safi, 1);
	bgp_end_length(out, attributes);
	bgp_end_message(out, message);
}
