/* What `isis`, `ospfv2` and `ospfv3` have in common. */
#include "rib/model/parse_igp.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define METRIC_DEFAULT 10

static void check_port(struct parser *p, struct json_value value,
		       const struct igp_port_config *earlier)
{
	const struct record *record = parser_refer(p, value, TABLE_PORTS, value.key);

	if (record == NULL)
		return;

	const struct port_config *port = (const void *)record->entries->config;

	if (port->vrf != NULL)
		json_fail(value, "port \"%s\" is in VRF \"%s\"; an IGP runs only outside the VRFs",
			  value.key, port->vrf);
	for (size_t i = 0; i < value.index; i++)
		if (strcmp(earlier[i].port, value.key) == 0)
			json_fail(value, "the key \"%s\" is repeated", value.key);
}

static void parse_timers(struct json_value value, const struct igp_grammar *grammar,
			 struct igp_port_config *port)
{
	struct json_value dead = json_member(&value, "dead_s");

	port->hello_s =
		json_read_uint(json_member(&value, "hello_s"), 1, UINT16_MAX - 1, grammar->hello_s);
	port->dead_s = json_read_uint(dead, 2, UINT16_MAX,
				      MIN(port->hello_s * grammar->hellos_per_dead, UINT16_MAX));
	if (port->dead_s <= port->hello_s)
		json_fail(dead, "\"dead_s\" must be longer than \"hello_s\", which is %u",
			  port->hello_s);
}

static void parse_igp_port(struct parser *p, struct json_value value,
			   const struct igp_grammar *grammar, struct igp_port_config *port)
{
	json_read_object(value, grammar->port_keys);
	check_description(&value);
	port->port = parser_copy(p, value.key);
	port->point_to_point = json_read_choice(json_member(&value, "network"),
						JSON_WORDS("broadcast", "point-to-point"), 0) == 1;
	port->passive = json_read_bool(json_member(&value, "passive"), false);
	port->metric = json_read_uint(json_member(&value, "metric"), 1, grammar->metric_max,
				      METRIC_DEFAULT);
	port->bfd = parse_bfd(json_member(&value, "bfd"));
	parse_timers(value, grammar, port);
	if (grammar->parse_port != NULL)
		grammar->parse_port(p, value, port);
}

static int by_port_name(const void *a, const void *b)
{
	return strcmp(((const struct igp_port_config *)a)->port,
		      ((const struct igp_port_config *)b)->port);
}

struct igp_port_list parse_igp_ports(struct parser *p, struct json_value value,
				     const struct igp_grammar *grammar)
{
	size_t count = parse_keyed_object(value, PORT_MAX);
	struct igp_port_config *ports = parser_alloc(p, count, sizeof(*ports));

	if (ports == NULL)
		return (struct igp_port_list){0};
	JSON_FOREACH (port, &value) {
		check_port(p, port, ports);
		parse_igp_port(p, port, grammar, &ports[port.index]);
	}
	if (p->reader.status == 0)
		qsort(ports, count, sizeof(*ports), by_port_name);
	return (struct igp_port_list){count, ports};
}
