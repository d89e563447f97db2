#include "feed/common/wire.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void wire_fail(struct wire *wire, const char *format, ...)
{
	va_list args;

	wire->left = 0;
	if (wire_failed(wire))
		return;
	va_start(args, format);
	vsnprintf(wire->fault->text, sizeof(wire->fault->text), format, args);
	va_end(args);
}

void wire_expect(struct wire *wire, size_t size)
{
	if (wire->left != size)
		wire_fail(wire, "TLV %u has length %zu, not %zu", wire->type, wire->left, size);
}

struct wire wire_take(struct wire *wire, size_t size)
{
	struct wire part = *wire;

	if (size > wire->left) {
		if (wire->in_tlv)
			wire_fail(wire, "TLV %u is too short", wire->type);
		else
			wire_fail(wire, "it is truncated");
		size = 0;
	}
	part.left = size;
	if (size > 0) {
		wire->at += size;
		wire->left -= size;
	}
	return part;
}

void wire_skip(struct wire *wire, size_t size)
{
	wire_take(wire, size);
}

void wire_copy(struct wire *wire, void *out, size_t size)
{
	struct wire part = wire_take(wire, size);

	if (part.left > 0)
		memcpy(out, part.at, size);
	else
		memset(out, 0, size);
}

static uint32_t read_number(struct wire *wire, size_t size)
{
	struct wire part = wire_take(wire, size);
	uint32_t value = 0;

	for (size_t i = 0; i < part.left; i++)
		value = value << 8 | part.at[i];
	return value;
}

uint8_t wire_u8(struct wire *wire)
{
	return read_number(wire, 1);
}

uint16_t wire_u16(struct wire *wire)
{
	return read_number(wire, 2);
}

uint32_t wire_u24(struct wire *wire)
{
	return read_number(wire, 3);
}

uint32_t wire_u32(struct wire *wire)
{
	return read_number(wire, 4);
}

struct ip_address wire_address(struct wire *wire, enum ip_family family)
{
	struct ip_address address = {.family = family};

	wire_copy(wire, address.bytes, ip_family_bits(family) / 8);
	return address;
}

struct ip_prefix wire_prefix(struct wire *wire, enum ip_family family, unsigned int length,
			     unsigned int unit)
{
	struct ip_address address = {.family = family};

	if (length > ip_family_bits(family)) {
		wire_fail(wire, "a prefix is %u bits long", length);
		length = 0;
	}
	wire_copy(wire, address.bytes, (length + 8 * unit - 1) / (8 * unit) * unit);
	return ip_prefix_of(&address, length);
}

struct ip_prefix wire_masked(struct wire *wire, const struct ip_address *address)
{
	uint32_t host_bits = ~wire_u32(wire);

	if ((host_bits & (host_bits + 1)) != 0)
		wire_fail(wire, "mask 0x%08x is not contiguous", ~host_bits);
	return ip_prefix_of(address, 32 - __builtin_popcount(host_bits));
}

bool wire_next_tlv(struct wire *wire, enum tlv_format format, struct wire *value)
{
	if (!wire_has_more(wire))
		return false;

	bool wide = format == TLV_OSPF || format == TLV_BGP_LS;
	uint16_t type = wide ? wire_u16(wire) : wire_u8(wire);
	size_t size =
		wide || (format == TLV_TUNNEL && type >= 128) ? wire_u16(wire) : wire_u8(wire);

	if (size > wire->left)
		wire_fail(wire, "TLV %u has length %zu, but only %zu bytes follow", type, size,
			  wire->left);
	*value = wire_take(wire, size);
	value->in_tlv = true;
	value->type = type;

	/* Some routers leave the last sub-TLV's padding out of the enclosing length. */
	size_t padding = format == TLV_OSPF ? -size % 4 : 0;

	wire_skip(wire, padding < wire->left ? padding : wire->left);
	return !wire_failed(wire);
}
