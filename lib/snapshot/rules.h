/* The tables behind classifiers and slices. */
#pragma once

#include <stddef.h>

#include "net/address.h"
#include "snapshot/group.h"

struct value_range {
	uint16_t low;
	uint16_t high;
};

struct rule_match {
	bool families[IP_FAMILY_COUNT];
	struct ip_prefix src; /* a length of 0 covers everything */
	struct ip_prefix dst;
	struct value_range port;
	struct value_range vrf;
	struct value_range protocol;
	struct value_range src_port; /* if either is narrowed, only packets with ports match */
	struct value_range dst_port;
	struct value_range dscp;
};

struct rule_action {
	/* The rule's policy, for routes without and with a service label; 0 if it names none. */
	uint32_t targets[IP_FAMILY_COUNT][2];
	struct marks marks;
	uint8_t variant;   /* marks_variant() of those */
	bool names_policy; /* if not, all targets are 0 */
};

/* The first rule that matches wins. */
struct rule_table {
	size_t count;
	const struct rule_match *matches;
	const struct rule_action *actions;
};

struct slice_rate {
	uint16_t slid;
	uint8_t port;
	bool borrow;
	uint64_t rate_bps;
};

#define SLID_COUNT (1 << 16)

struct slice_table {
	uint64_t known[SLID_COUNT / 64]; /* a bit for each configured SLID */
	size_t rate_count;
	struct slice_rate rates[];
};

static inline bool slice_is_known(const struct slice_table *slices, uint32_t slid)
{
	return (slices->known[slid / 64] >> (slid % 64) & 1) != 0;
}
