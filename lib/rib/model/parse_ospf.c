/* `ospfv2` and `ospfv3`, which have the same keys. */
#include "rib/model/parse_igp.h"

#include <arpa/inet.h>

#include "base/text.h"

#define AREA_EXAMPLE "an area like 0.0.0.0"
#define RETRANSMIT_MAX_S 3600
#define MAX_LSAS_MIN 100
#define MAX_LSAS_MAX 10000000

static uint32_t parse_area_id(struct json_value value)
{
	return cJSON_IsNumber(value.item) ? json_read_uint(value, 0, UINT32_MAX, 0)
					  : parse_dotted_quad(value, AREA_EXAMPLE);
}

static void parse_ospf_port(struct parser *p, struct json_value value, struct igp_port_config *port)
{
	(void)p;
	port->area = parse_area_id(json_member(&value, "area"));
	port->retransmit_s = json_read_uint(json_member(&value, "retransmit_s"), 1,
					    RETRANSMIT_MAX_S, port->retransmit_s);
}

static bool has_port_in(const struct ospf_config *ospf, uint32_t area)
{
	for (size_t i = 0; i < ospf->ports.count; i++)
		if (ospf->ports.ports[i].area == area)
			return true;
	return false;
}

static uint32_t parse_area_key(struct json_value value)
{
	uint64_t number = 0;
	uint32_t id_be = 0;

	if (text_to_uint(value.key, UINT32_MAX, &number))
		return number;
	if (inet_pton(AF_INET, value.key, &id_be) != 1)
		json_fail(value, "\"%s\" is not " AREA_EXAMPLE, value.key);
	return ntohl(id_be);
}

static void parse_area(struct json_value value, struct ospf_area_config *area)
{
	struct json_value summaries = json_member(&value, "summaries");
	struct json_value translate = json_member(&value, "translate");

	area->id = parse_area_key(value);
	json_read_object(value, JSON_WORDS("type", "summaries", "default_metric", "translate",
					   "description"));
	check_description(&value);
	area->type = json_read_choice(json_member(&value, "type"),
				      JSON_WORDS("normal", "stub", "nssa"), AREA_NORMAL);
	area->no_summaries = !json_read_bool(summaries, true);
	area->default_metric =
		json_read_uint(json_member(&value, "default_metric"), 1, UINT16_MAX, 1);
	area->always_translates =
		json_read_choice(translate, JSON_WORDS("elected", "always"), 0) == 1;
	if (area->id == 0 && area->type != AREA_NORMAL)
		json_fail(value, "the backbone cannot be a stub area or an NSSA");
	if (area->no_summaries && area->type == AREA_NORMAL)
		json_fail(summaries, "this needs another area type: stub or nssa");
	if (area->always_translates && area->type != AREA_NSSA)
		json_fail(translate, "this needs another area type: nssa");
}

static void parse_areas(struct parser *p, struct json_value value, struct ospf_config *ospf)
{
	size_t count = parse_keyed_object(value, PORT_MAX);
	struct ospf_area_config *areas = parser_alloc(p, count, sizeof(*areas));

	if (areas == NULL)
		return;
	JSON_FOREACH (area, &value) {
		parse_area(area, &areas[area.index]);
		for (size_t i = 0; i < area.index; i++)
			if (areas[i].id == areas[area.index].id)
				json_fail(area, "this area is repeated");
	}
	ospf->area_count = count;
	ospf->areas = areas;
}

static void parse_loopback_area(struct json_value value, struct ospf_config *ospf)
{
	ospf->loopback_area = parse_area_id(value);
	for (size_t i = 0; i < ospf->ports.count && !json_present(value); i++)
		if (i == 0 || ospf->ports.ports[i].area < ospf->loopback_area)
			ospf->loopback_area = ospf->ports.ports[i].area;
}

/* RFC 2328 section 3.1: a border router belongs to the backbone, if need be by a virtual link. */
static void check_backbone(struct json_value entry, const struct ospf_config *ospf)
{
	for (size_t i = 0; i < ospf->ports.count && !has_port_in(ospf, 0); i++)
		if (ospf->ports.ports[i].area != ospf->loopback_area)
			json_fail(entry, "a router in several areas needs a port in area 0.0.0.0, "
					 "since virtual links are not supported");
}

/* RFC 2328 section 3.6 */
static void check_redistribution(struct json_value entry, const struct ospf_config *ospf)
{
	bool only_stubs = ospf->ports.count > 0;

	for (size_t i = 0; i < ospf->ports.count; i++)
		only_stubs &= ospf_area_config(ospf, ospf->ports.ports[i].area).type == AREA_STUB;
	for (size_t i = 0; i < REDISTRIBUTE_SOURCE_COUNT; i++)
		if (only_stubs && ospf->common.redistribute[i].enabled)
			json_fail(json_member(&entry, "redistribute"),
				  "a stub area takes no external routes; make it an NSSA");
}

struct ospf_area_config ospf_area_config(const struct ospf_config *ospf, uint32_t id)
{
	for (size_t i = 0; i < ospf->area_count; i++)
		if (ospf->areas[i].id == id)
			return ospf->areas[i];
	return (struct ospf_area_config){.id = id};
}

const char *const ospf_keys[] = {IGP_KEYS, "areas", "loopback_area", "max_lsas", NULL};

static void parse_ospf(struct parser *p, struct json_value entry, enum redistribute_source self,
		       struct ospf_config *ospf)
{
	bool is_v2 = self == REDISTRIBUTE_OSPFV2;
	/* The timers are the sample values of RFC 2328 appendix C.3. */
	const struct igp_grammar grammar = {
		.self = self,
		.port_keys = JSON_WORDS(IGP_PORT_KEYS, "area", "retransmit_s"),
		.metric_max = UINT16_MAX,
		.hello_s = 10,
		.hellos_per_dead = 4,
		.priority = 1,
		.priority_max = UINT8_MAX,
		/* RFC 5709 section 3 and RFC 7166 section 4.3 */
		.algorithms = is_v2 ? JSON_WORDS("keyed-md5", "hmac-sha-1", "hmac-sha-256",
						 "hmac-sha-384", "hmac-sha-512")
				    : JSON_WORDS("hmac-sha-1", "hmac-sha-256", "hmac-sha-384",
						 "hmac-sha-512"),
		.defaults_to_sha_256 = true,
		.key_id_max = is_v2 ? UINT8_MAX : UINT16_MAX,
		.parse_port = parse_ospf_port,
	};

	json_read_object(entry, ospf_keys);
	check_router_id(p, entry);
	ospf->common = parse_igp_common(p, entry, &grammar);
	ospf->ports = parse_igp_ports(p, json_member(&entry, "ports"), &grammar, &ospf->common);
	parse_areas(p, json_member(&entry, "areas"), ospf);
	parse_loopback_area(json_member(&entry, "loopback_area"), ospf);
	ospf->max_lsas = json_read_uint(json_member(&entry, "max_lsas"), MAX_LSAS_MIN, MAX_LSAS_MAX,
					OSPF_MAX_LSAS_DEFAULT);
	check_backbone(entry, ospf);
	check_redistribution(entry, ospf);
}

void parse_ospfv2(struct parser *p, struct json_value entry, void *config)
{
	parse_ospf(p, entry, REDISTRIBUTE_OSPFV2, config);
}

void parse_ospfv3(struct parser *p, struct json_value entry, void *config)
{
	parse_ospf(p, entry, REDISTRIBUTE_OSPFV3, config);
}
