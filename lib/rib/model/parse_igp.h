/* What the parsers of `isis`, `ospfv2` and `ospfv3` share. Private to this folder. */
#pragma once

#include "rib/model/parser.h"
#include "rib/model/protocols.h"

#define IGP_KEYS \
	"ports", "keys", "overload", "ti_lfa", "linux_routes", "redistribute", "description"
#define IGP_PORT_KEYS                                                                   \
	"network", "metric", "passive", "hello_s", "dead_s", "priority", "keys", "bfd", \
		"description"

/* Where the protocols differ. */
struct igp_grammar {
	enum redistribute_source self;
	const char *const *port_keys; /* IGP_PORT_KEYS, and the protocol's own */
	uint32_t metric_max;
	uint16_t hello_s;
	unsigned int hellos_per_dead; /* gives the default `dead_s` */
	uint8_t priority, priority_max;
	const char *const *algorithms; /* the names that its keys may have */
	bool defaults_to_sha_256;      /* or else a key must name one */
	uint16_t key_id_max;

	/* Reads the protocol's own keys. May be NULL. */
	void (*parse_port)(struct parser *p, struct json_value value, struct igp_port_config *port);
};

struct igp_key_list parse_igp_keys(struct parser *p, struct json_value value,
				   const struct igp_grammar *grammar);
struct igp_common parse_igp_common(struct parser *p, struct json_value entry,
				   const struct igp_grammar *grammar);
struct igp_port_list parse_igp_ports(struct parser *p, struct json_value value,
				     const struct igp_grammar *grammar,
				     const struct igp_common *common);
