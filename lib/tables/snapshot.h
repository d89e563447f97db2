/*
 * One generation of everything that a worker reads. A published snapshot never changes; the next
 * one shares with it all that a change did not touch.
 */
#pragma once

#include "tables/ports.h"
#include "tables/services.h"

struct settings {
	uint32_t hash_seed;
	uint8_t erld;
	bool elc;
	bool hash_payload;
	bool hash_ports;
	bool ttl_uniform;
	bool tc_uniform;
	uint8_t slid_bits; /* 0: slicing is off */
	uint8_t spi_mask;
	uint8_t frld;
	uint32_t marking_period_ms; /* 0: marking is off */
	uint32_t icmp_rate_pps;
};

struct snapshot {
	struct settings settings;
	const struct port_table *ports;
};
