#include "net/cursor.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void cursor_fail(struct cursor *cursor, const char *format, ...)
{
	va_list args;

	cursor->left = 0;
	if (cursor_failed(cursor))
		return;
	va_start(args, format);
	vsnprintf(cursor->fault->text, sizeof(cursor->fault->text), format, args);
	va_end(args);
}

void cursor_expect(struct cursor *cursor, size_t size)
{
	if (cursor->left != size)
		cursor_fail(cursor, "TLV %u has length %zu, not %zu", cursor->type, cursor->left,
			    size);
}

struct cursor cursor_take(struct cursor *cursor, size_t size)
{
	struct cursor part = *cursor;

	if (size > cursor->left) {
		if (cursor->in_tlv)
			cursor_fail(cursor, "TLV %u is too short", cursor->type);
		else
			cursor_fail(cursor, "it is truncated");
		size = 0;
	}
	part.left = size;
	if (size > 0) {
		cursor->at += size;
		cursor->left -= size;
	}
	return part;
}

void cursor_skip(struct cursor *cursor, size_t size)
{
	cursor_take(cursor, size);
}

void cursor_copy(struct cursor *cursor, void *out, size_t size)
{
	struct cursor part = cursor_take(cursor, size);

	if (part.left > 0)
		memcpy(out, part.at, size);
	else
		memset(out, 0, size);
}

static uint32_t read_number(struct cursor *cursor, size_t size)
{
	struct cursor part = cursor_take(cursor, size);
	uint32_t value = 0;

	for (size_t i = 0; i < part.left; i++)
		value = value << 8 | part.at[i];
	return value;
}

uint8_t cursor_u8(struct cursor *cursor)
{
	return read_number(cursor, 1);
}

uint16_t cursor_u16(struct cursor *cursor)
{
	return read_number(cursor, 2);
}

uint32_t cursor_u24(struct cursor *cursor)
{
	return read_number(cursor, 3);
}

uint32_t cursor_u32(struct cursor *cursor)
{
	return read_number(cursor, 4);
}

struct ip_address cursor_address(struct cursor *cursor, enum ip_family family)
{
	struct ip_address address = {.family = family};

	cursor_copy(cursor, address.bytes, ip_family_bits(family) / 8);
	return address;
}

struct ip_prefix cursor_prefix(struct cursor *cursor, enum ip_family family, unsigned int length,
			       unsigned int unit)
{
	struct ip_address address = {.family = family};

	if (length > ip_family_bits(family)) {
		cursor_fail(cursor, "a prefix is %u bits long", length);
		length = 0;
	}
	cursor_copy(cursor, address.bytes, (length + 8 * unit - 1) / (8 * unit) * unit);
	return ip_prefix_of(&address, length);
}

struct ip_prefix cursor_masked(struct cursor *cursor, const struct ip_address *address)
{
	uint32_t host_bits = ~cursor_u32(cursor);

	if ((host_bits & (host_bits + 1)) != 0)
		cursor_fail(cursor, "mask 0x%08x is not contiguous", ~host_bits);
	return ip_prefix_of(address, 32 - __builtin_popcount(host_bits));
}

bool cursor_next_tlv(struct cursor *cursor, enum tlv_format format, struct cursor *value)
{
	if (!cursor_has_more(cursor))
		return false;

	bool wide = format == TLV_OSPF || format == TLV_BGP_LS;
	uint16_t type = wide ? cursor_u16(cursor) : cursor_u8(cursor);
	size_t size = wide || (format == TLV_TUNNEL && type >= 128) ? cursor_u16(cursor)
								    : cursor_u8(cursor);

	if (size > cursor->left)
		cursor_fail(cursor, "TLV %u has length %zu, but only %zu bytes follow", type, size,
			    cursor->left);
	*value = cursor_take(cursor, size);
	value->in_tlv = true;
	value->type = type;

	/* Some routers leave the last sub-TLV's padding out of the enclosing length. */
	size_t padding = format == TLV_OSPF ? -size % 4 : 0;

	cursor_skip(cursor, padding < cursor->left ? padding : cursor->left);
	return !cursor_failed(cursor);
}
