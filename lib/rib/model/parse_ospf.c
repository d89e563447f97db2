/* `ospfv2` and `ospfv3`, which have the same keys. */
#include "rib/model/parse_igp.h"

static void parse_ospf_port(struct parser *p, struct json_value value, struct igp_port_config *port)
{
	struct json_value area = json_member(&value, "area");

	(void)p;
	port->area = cJSON_IsNumber(area.item) ? json_read_uint(area, 0, UINT32_MAX, 0)
					       : parse_dotted_quad(area, "an area like 0.0.0.0");
}

const char *const ospf_keys[] = {"ports", "description", NULL};

void parse_ospf(struct parser *p, struct json_value entry, void *config)
{
	/* The timers are the sample values of RFC 2328 appendix C.3. */
	const struct igp_grammar grammar = {
		.port_keys = JSON_WORDS(IGP_PORT_KEYS, "area"),
		.metric_max = UINT16_MAX,
		.hello_s = 10,
		.hellos_per_dead = 4,
		.parse_port = parse_ospf_port,
	};
	struct ospf_config *ospf = config;

	json_read_object(entry, ospf_keys);
	check_router_id(p, entry);
	ospf->ports = parse_igp_ports(p, json_member(&entry, "ports"), &grammar);
}
