/*
 * A cursor over untrusted bytes. Reading past the end yields zeros and records a fault, which all
 * cursors cut from one PDU share. So a decoder reads straight through, and looks at the fault once,
 * before it keeps anything.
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

/* The same bytes, with a fault of their own. */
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

/* Cut off the next `size` bytes. */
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

/* An IPv4 address that has been read already, with the mask that comes next. */
struct ip_prefix cursor_masked(struct cursor *cursor, const struct ip_address *address);

/* Cut off the next TLV as `value`. False at the end, and after a fault. */
bool cursor_next_tlv(struct cursor *cursor, enum tlv_format format, struct cursor *value);
