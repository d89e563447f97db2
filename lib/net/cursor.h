/*
 * A cursor over untrusted bytes. Reading past the end yields zeros and records a fault. All the
 * cursors over parts of one PDU share that fault. So a decoder needs no check after each read: it
 * reads the whole PDU, and checks the fault once, before it keeps anything.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/util.h"
#include "net/address.h"

/* Starts as `{0}`; holds the first thing found wrong. */
struct fault {
	char text[160];
};

struct cursor {
	const uint8_t *at;
	size_t left;
	struct fault *fault;
	bool in_tlv;
	uint16_t type; /* of the TLV whose value this is */
};

enum tlv_format {
	TLV_ISIS,   /* type(1), length(1); BGP's OPEN parameters and capabilities too */
	TLV_OSPF,   /* type(2), length(2), padded to four bytes */
	TLV_BGP_LS, /* type(2), length(2) */
	TLV_TUNNEL, /* type(1), length(1, or 2 from type 128 on): RFC 9012 section 2 */
};

static inline struct cursor cursor_of(const void *bytes, size_t size, struct fault *fault)
{
	return (struct cursor){.at = bytes, .left = size, .fault = fault};
}

/* A cursor over the same bytes whose faults do not spoil the enclosing PDU. */
static inline struct cursor cursor_apart(struct cursor cursor, struct fault *fault)
{
	return cursor_of(cursor.at, cursor.left, fault);
}

static inline bool cursor_failed(const struct cursor *cursor)
{
	return cursor->fault->text[0] != '\0';
}

/* The condition of a loop over repeated items. */
static inline bool cursor_has_more(const struct cursor *cursor)
{
	return cursor->left > 0 && !cursor_failed(cursor);
}

PRINTF_LIKE(2, 3) void cursor_fail(struct cursor *cursor, const char *format, ...);

/* Fail unless exactly `size` bytes are left. */
void cursor_expect(struct cursor *cursor, size_t size);

/* Move past the next `size` bytes, and return a cursor over them. */
struct cursor cursor_take(struct cursor *cursor, size_t size);
void cursor_skip(struct cursor *cursor, size_t size);
void cursor_copy(struct cursor *cursor, void *out, size_t size);

uint8_t cursor_u8(struct cursor *cursor);
uint16_t cursor_u16(struct cursor *cursor);
uint32_t cursor_u24(struct cursor *cursor);
uint32_t cursor_u32(struct cursor *cursor);

struct ip_address cursor_address(struct cursor *cursor, enum ip_family family);

/* A prefix of `length` bits that is sent in whole units of `unit` bytes. Host bits are cleared. */
struct ip_prefix cursor_prefix(struct cursor *cursor, enum ip_family family, unsigned int length,
			       unsigned int unit);

/* Read a netmask, and return the prefix that it makes of the IPv4 `address`. */
struct ip_prefix cursor_masked(struct cursor *cursor, const struct ip_address *address);

/* Move past the next TLV, and set `value` to its value. False at the end, or after a fault. */
bool cursor_next_tlv(struct cursor *cursor, enum tlv_format format, struct cursor *value);
