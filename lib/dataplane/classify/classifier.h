/* Matches IP packets against the rules of `classifiers`. A classifier never changes once built. */
#pragma once

#include "base/error.h"
#include "snapshot/rules.h"

struct classifier_key {
	uint8_t port;
	uint8_t protocol; /* past any IPv6 extension headers */
	uint8_t dscp;
	uint8_t has_ports; /* 0 for fragments and for protocols without ports */
	uint16_t src_port_be;
	uint16_t dst_port_be;
	uint8_t src[IP_ADDRESS_SIZE]; /* IPv4 fills the first four bytes only */
	uint8_t dst[IP_ADDRESS_SIZE];
};

struct classifier;

int classifier_build(const struct rule_table *rules, struct classifier **classifier,
		     struct error *err);
void classifier_destroy(struct classifier *classifier);

/* Each result is the index of the winning rule plus one, or 0. Any thread; `count` <= 256. */
void classifier_match(const struct classifier *classifier, enum ip_family family,
		      const struct classifier_key *keys, uint32_t *results, unsigned int count);
