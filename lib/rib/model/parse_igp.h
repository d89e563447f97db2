/* What the parsers of `isis`, `ospfv2` and `ospfv3` share. Private to this folder. */
#pragma once

#include "rib/model/parser.h"
#include "rib/model/protocols.h"

#define IGP_PORT_KEYS "network", "metric", "passive", "hello_s", "dead_s", "bfd", "description"

/* Where the protocols' ports differ. */
struct igp_grammar {
	const char *const *port_keys; /* IGP_PORT_KEYS, and the protocol's own */
	uint32_t metric_max;
	uint16_t hello_s;
	unsigned int hellos_per_dead; /* gives the default `dead_s` */

	/* Reads the protocol's own keys. May be NULL. */
	void (*parse_port)(struct parser *p, struct json_value value, struct igp_port_config *port);
};

struct igp_port_list parse_igp_ports(struct parser *p, struct json_value value,
				     const struct igp_grammar *grammar);
