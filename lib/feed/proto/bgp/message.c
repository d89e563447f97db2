#include "feed/proto/bgp/message.h"

#define OPEN_SIZE_MIN 29
#define PARAMETER_CAPABILITIES 2
#define PARAMETERS_EXTENDED 255 /* RFC 9072 */
#define RESTART_TIME_MASK 0x0fff
#define FORWARDING_PRESERVED 0x80

enum {
	CAPABILITY_MULTIPROTOCOL = 1,
	CAPABILITY_ROUTE_REFRESH = 2,
	CAPABILITY_EXTENDED_NEXT_HOP = 5,
	CAPABILITY_EXTENDED_MESSAGE = 6,
	CAPABILITY_GRACEFUL_RESTART = 64,
	CAPABILITY_FOUR_OCTET_AS = 65,
};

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

/* The set that holds just this family; an empty one if the family is not known. */
static unsigned int family_set(uint16_t afi, uint8_t safi)
{
	int family = bgp_family_find(afi, safi);

	return family >= 0 ? BGP_FAMILY_BIT(family) : 0;
}

static void decode_graceful_restart(struct cursor value, struct bgp_open *open)
{
	/* RFC 4724 section 3: of several, the last counts. */
	open->restartable_families = open->preserved_families = 0;
	open->restart_s = value.left >= 2 ? cursor_u16(&value) & RESTART_TIME_MASK : 0;
	while (value.left >= 4) {
		uint32_t entry = cursor_u32(&value);
		unsigned int family = family_set(entry >> 16, entry >> 8 & 0xff);

		open->restartable_families |= family;
		if (entry & FORWARDING_PRESERVED)
			open->preserved_families |= family;
	}
}

static void decode_extended_next_hops(struct cursor value, struct bgp_open *open)
{
	while (value.left >= 6) {
		uint16_t afi = cursor_u16(&value);
		uint16_t safi = cursor_u16(&value);

		if (cursor_u16(&value) == bgp_families[BGP_FAMILY_IPV6].afi &&
		    afi == bgp_families[BGP_FAMILY_VPNV4].afi &&
		    safi == bgp_families[BGP_FAMILY_VPNV4].safi)
			open->takes_ipv6_next_hop = true;
	}
}

/* True if there is a multiprotocol capability among them. */
static bool decode_capabilities(struct cursor capabilities, struct bgp_open *open)
{
	bool is_multiprotocol = false;
	struct cursor value;

	while (cursor_next_tlv(&capabilities, TLV_ISIS, &value)) {
		if (value.type == CAPABILITY_FOUR_OCTET_AS) {
			open->as = cursor_u32(&value);
			open->four_octet_as = true;
		} else if (value.type == CAPABILITY_MULTIPROTOCOL) {
			uint32_t code = cursor_u32(&value);

			open->families |= family_set(code >> 16, code & 0xff);
			is_multiprotocol = true;
		} else if (value.type == CAPABILITY_ROUTE_REFRESH) {
			open->route_refresh = true;
		} else if (value.type == CAPABILITY_EXTENDED_NEXT_HOP) {
			decode_extended_next_hops(value, open);
		} else if (value.type == CAPABILITY_GRACEFUL_RESTART) {
			decode_graceful_restart(value, open);
		}
	}
	return is_multiprotocol;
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
	bool is_multiprotocol = false;

	if (extended)
		size = cursor_u24(&body) & UINT16_MAX;
	cursor_expect(&body, size);
	while (cursor_has_more(&body)) {
		if (cursor_u8(&body) != PARAMETER_CAPABILITIES)
			return BGP_UNSUPPORTED_PARAMETER;
		is_multiprotocol |= decode_capabilities(
			cursor_take(&body, extended ? cursor_u16(&body) : cursor_u8(&body)), open);
	}
	if (!is_multiprotocol)
		open->families = BGP_FAMILY_BIT(BGP_FAMILY_IPV4);
	if (cursor_failed(&body))
		return BGP_MALFORMED_OPEN;
	if (open->hold_s == 1 || open->hold_s == 2)
		return BGP_UNACCEPTABLE_HOLD_TIME;
	return address_is_set(&open->id) ? BGP_NO_ERROR : BGP_BAD_IDENTIFIER;
}

int bgp_route_refresh_decode(const struct bgp_message *message)
{
	return bgp_family_find(message->body[0] << 8 | message->body[1], message->body[3]);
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
	case BGP_TOO_MANY_PREFIXES:
		return "too many prefixes";
	case BGP_PEER_DECONFIGURED:
		return "the peering was removed from the configuration";
	case BGP_CONNECTION_REJECTED:
		return "connection rejected";
	case BGP_CONFIGURATION_CHANGE:
		return "the configuration has changed";
	case BGP_CONNECTION_COLLISION:
		return "connection collision";
	default:
		return codes[error >> 8 < ARRAY_SIZE(codes) ? error >> 8 : 0];
	}
}

void bgp_put(struct buffer *out, uint64_t value, size_t size)
{
	while (size-- > 0)
		buffer_append(out, &(uint8_t){value >> 8 * size & 0xff}, 1);
}

void bgp_put_family(struct buffer *out, enum bgp_family family)
{
	bgp_put(out, bgp_families[family].afi, 2);
	bgp_put(out, bgp_families[family].safi, 1);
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

static void put_capability(struct buffer *out, uint8_t code, uint64_t value, size_t size)
{
	bgp_put(out, code, 1);
	bgp_put(out, size, 1);
	bgp_put(out, value, size);
}

/* RFC 8950 section 4: IPv4 routes may have IPv6 next hops. */
static void put_extended_next_hops(struct buffer *out, unsigned int families)
{
	static const unsigned int of_ipv4 = BGP_FAMILY_BIT(BGP_FAMILY_IPV4) |
					    BGP_FAMILY_BIT(BGP_FAMILY_IPV4_LABELED) |
					    BGP_FAMILY_BIT(BGP_FAMILY_VPNV4);

	if ((families & of_ipv4) == 0)
		return;
	bgp_put(out, CAPABILITY_EXTENDED_NEXT_HOP, 1);
	bgp_put(out, 6 * __builtin_popcount(families & of_ipv4), 1);
	BGP_FAMILY_FOREACH (family, families & of_ipv4) {
		bgp_put(out, bgp_families[family].afi, 2);
		bgp_put(out, bgp_families[family].safi, 2);
		bgp_put(out, bgp_families[BGP_FAMILY_IPV6].afi, 2);
	}
}

void bgp_write_open(struct buffer *out, const struct bgp_open *open)
{
	struct buffer capabilities = {0};
	size_t message = bgp_begin_message(out, BGP_OPEN);

	BGP_FAMILY_FOREACH (family, open->families)
		put_capability(&capabilities, CAPABILITY_MULTIPROTOCOL,
			       bgp_families[family].afi << 16 | bgp_families[family].safi, 4);
	put_extended_next_hops(&capabilities, open->families);
	put_capability(&capabilities, CAPABILITY_ROUTE_REFRESH, 0, 0);
	put_capability(&capabilities, CAPABILITY_EXTENDED_MESSAGE, 0, 0);
	/* With no families, this says that the router helps a peer to restart (RFC 4724 3). */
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

/* RFC 4724 section 2: an UPDATE that withdraws nothing, in the manner of the family. */
void bgp_write_end_of_rib(struct buffer *out, enum bgp_family family)
{
	size_t message = bgp_begin_message(out, BGP_UPDATE);

	bgp_put(out, 0, 2);

	size_t attributes = bgp_begin_length(out);

	if (family != BGP_FAMILY_IPV4) {
		buffer_append(out, (uint8_t[]){BGP_OPTIONAL, BGP_MP_UNREACH_NLRI, 3}, 3);
		bgp_put_family(out, family);
	}
	bgp_end_length(out, attributes);
	bgp_end_message(out, message);
}

void bgp_write_route_refresh(struct buffer *out, enum bgp_family family)
{
	size_t message = bgp_begin_message(out, BGP_ROUTE_REFRESH);

	bgp_put(out, bgp_families[family].afi, 2);
	bgp_put(out, bgp_families[family].safi, 2);
	bgp_end_message(out, message);
}
