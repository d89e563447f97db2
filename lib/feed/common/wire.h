/*
 * A cursor over untrusted bytes. Reading past the end yields zeros and records a fault, which all
 * cursors cut from one PDU share. So a decoder reads straight through, and looks at the fault once,
 * before it keeps anything.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/address.h"
#include "base/util.h"

/* Starts as `{0}`; holds the first thing found wrong. */
struct fault {
	char text[160];
};

struct wire {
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

static inline struct wire wire_of(const void *bytes, size_t size, struct fault *fault)
{
	return (struct wire){.at = bytes, .left = size, .fault = fault};
}

/* The same bytes, with a fault of their own. */
static inline struct wire wire_apart(struct wire wire, struct fault *fault)
{
	return wire_of(wire.at, wire.left, fault);
}

static inline bool wire_failed(const struct wire *wire)
{
	return wire->fault->text[0] != '\0';
}

/* The condition of a loop over repeated items. */
static inline bool wire_has_more(const struct wire *wire)
{
	return wire->left > 0 && !wire_failed(wire);
}

PRINTF_LIKE(2, 3) void wire_fail(struct wire *wire, const char *format, ...);

/* Fail unless exactly `size` bytes are left. */
void wire_expect(struct wire *wire, size_t size);

/* Cut off the next `size` bytes. */
struct wire wire_take(struct wire *wire, size_t size);
void wire_skip(struct wire *wire, size_t size);
void wire_copy(struct wire *wire, void *out, size_t size);

uint8_t wire_u8(struct wire *wire);
uint16_t wire_u16(struct wire *wire);
uint32_t wire_u24(struct wire *wire);
uint32_t wire_u32(struct wire *wire);

struct ip_address wire_address(struct wire *wire, enum ip_family family);

/* A prefix of `length` bits that is sent in whole units of `unit` bytes. Host bits are cleared. */
struct ip_prefix wire_prefix(struct wire *wire, enum ip_family family, unsigned int length,
			     unsigned int unit);

/* An IPv4 address that has been read already, with the mask that comes next. */
struct ip_prefix wire_masked(struct wire *wire, const struct ip_address *address);

/* Cut off the next TLV as `value`. False at the end, and after a fault. */
bool wire_next_tlv(struct wire *wire, enum tlv_format format, struct wire *value);
