/* `slices`, `flows` and `classifiers`, and the marks that traffic is given. */
#include <stdlib.h>
#include <string.h>

#include "rib/model/parser.h"

#define DSCP_MAX 63

/* A SLID of 16 bits leaves the EL four bits, so all the ELs of SLID 0 would be reserved labels. */
static uint32_t slid_min(const struct router_config *router)
{
	return router->slicing.bits == SLID_BITS_MAX ? 1 : 0;
}

bool slid_fits(const struct router_config *router, uint32_t slid)
{
	return router->slicing.bits == 0 || slid == ABSENT ||
	       (slid >= slid_min(router) && slid >> router->slicing.bits == 0);
}

bool check_slid(struct parser *p, struct json_value place, uint32_t slid)
{
	if (slid == ABSENT)
		return true;

	const struct router_config *router = model_router(p->model);

	return slid_fits(router, slid) ||
	       json_fail(place, "slice %u %s when slicing.bits is %u; use %u to %u", slid,
			 slid == 0 ? "has only reserved entropy labels" : "does not fit",
			 router->slicing.bits, slid_min(router), (1U << router->slicing.bits) - 1);
}

struct traffic_marks parse_marks(struct parser *p, const struct json_value *object)
{
	struct json_value slice = json_member(object, "slice");
	struct json_value flow_id = json_member(object, "flow_id");
	struct traffic_marks marks = {json_read_uint(slice, 0, SLID_MAX, ABSENT), {ABSENT, ABSENT}};

	check_slid(p, slice, marks.slice);
	if (parse_numbers(flow_id, 1, FLOW_LAYER_COUNT, LABEL_UNRESERVED_MIN, LABEL_MAX,
			  marks.flow_ids) == FLOW_LAYER_COUNT &&
	    marks.flow_ids[0] == marks.flow_ids[1])
		json_fail(flow_id, "Flow-ID %u is repeated", marks.flow_ids[0]);
	return marks;
}

static void parse_slice_port(struct parser *p, struct json_value value,
			     struct slice_port_config *shares)
{
	const struct record *record = parser_refer(p, value, TABLE_PORTS, value.key);
	struct slice_port_config *share = &shares[value.index];

	if (record == NULL)
		return;
	for (const struct slice_port_config *other = shares; other < share; other++)
		if (strcmp(other->port, value.key) == 0)
			json_fail(value, "the key \"%s\" is repeated", value.key);
	json_read_object(value, JSON_WORDS("rate_bps", "borrow"));
	share->port = parser_copy(p, value.key);
	share->rate_bps = json_read_rate(json_required(&value, "rate_bps"), RATE_MAX_BPS);
	share->borrow = json_read_bool(json_member(&value, "borrow"), false);

	const struct port_config *port = (const void *)record->entries->config;

	if (share->borrow && port->rate_bps == 0)
		json_fail(json_member(&value, "borrow"),
			  "port \"%s\" has no \"rate_bps\" to borrow from", value.key);
}

static int by_port_name(const void *a, const void *b)
{
	return strcmp(((const struct slice_port_config *)a)->port,
		      ((const struct slice_port_config *)b)->port);
}

void parse_slice(struct parser *p, struct json_value entry, void *config)
{
	struct slice_config *slice = config;
	struct json_value ports = json_member(&entry, "ports");

	check_slid(p, entry, *(const uint32_t *)p->key.bytes);
	json_read_object(entry, JSON_WORDS("ports", "description"));
	slice->port_count = parse_keyed_object(ports, PORT_MAX);

	struct slice_port_config *shares = parser_alloc(p, slice->port_count, sizeof(*shares));

	if (shares == NULL)
		return;
	JSON_FOREACH (port, &ports)
		parse_slice_port(p, port, shares);
	if (p->reader.status == 0)
		qsort(shares, slice->port_count, sizeof(*shares), by_port_name);
	slice->ports = shares;
}

void parse_flow(struct parser *p, struct json_value entry, void *config)
{
	struct flow_config *flow = config;

	(void)p;
	json_read_object(entry, JSON_WORDS("mode", "layer", "description"));
	flow->edge_to_edge = json_read_choice(json_member(&entry, "mode"),
					      JSON_WORDS("hop-by-hop", "edge-to-edge"), 0) == 1;
	flow->layer = json_read_choice(json_member(&entry, "layer"),
				       JSON_WORDS("transport", "service"), FLOW_TRANSPORT);
}

/* A field of a packet that a classifier matches by a range. */
struct range_field {
	uint16_t max;
	name_parser *by_name;
	const char *expected;
};

static const struct range_field protocol_field = {
	UINT8_MAX, ip_protocol_by_name, "a number, [low, high], or a protocol such as \"udp\""};
static const struct range_field port_field = {
	UINT16_MAX, transport_port_by_name,
	"a number, [low, high], or a service such as \"https\""};
static const struct range_field dscp_field = {
	DSCP_MAX, dscp_by_name, "a number, [low, high], or a name such as \"EF\" or \"AF41\""};

static struct number_range parse_number_range(struct json_value value,
					      const struct range_field *field)
{
	uint32_t max = field->max;
	uint32_t ends[2] = {0, max};

	json_resolve_name(value, field->by_name, field->expected);
	JSON_FOREACH (end, &value)
		json_resolve_name(end, field->by_name, field->expected);
	if (parse_numbers(value, 2, 2, 0, max, ends) == 1)
		ends[1] = ends[0];
	if (ends[0] > ends[1])
		json_fail(value, "a range is [low, high]; did you mean [%u, %u]?", ends[1],
			  ends[0]);
	return (struct number_range){ends[0], ends[1]};
}

static bool parse_network(struct json_value value, struct ip_prefix *prefix)
{
	return json_read_prefix(value, prefix) && check_no_host_bits(value, prefix);
}

static void parse_match(struct parser *p, struct json_value match, struct classifier_config *rule)
{
	json_read_object(match, JSON_WORDS("port", "vrf", "src", "dst", "protocol", "src_port",
					   "dst_port", "dscp"));
	rule->port = parse_reference(p, json_member(&match, "port"), TABLE_PORTS);
	rule->vrf = parse_reference(p, json_member(&match, "vrf"), TABLE_VRFS);
	rule->has_src = parse_network(json_member(&match, "src"), &rule->src);
	rule->has_dst = parse_network(json_member(&match, "dst"), &rule->dst);
	if (rule->has_src && rule->has_dst && rule->src.address.family != rule->dst.address.family)
		json_fail(match, "\"src\" and \"dst\" must both be IPv4 or both be IPv6");
	rule->protocol = parse_number_range(json_member(&match, "protocol"), &protocol_field);
	rule->src_port = parse_number_range(json_member(&match, "src_port"), &port_field);
	rule->dst_port = parse_number_range(json_member(&match, "dst_port"), &port_field);
	rule->dscp = parse_number_range(json_member(&match, "dscp"), &dscp_field);
}

void parse_classifier(struct parser *p, struct json_value entry, void *config)
{
	struct classifier_config *rule = config;

	json_read_object(entry, JSON_WORDS("priority", "match", "policy", "slice", "flow_id",
					   "description"));
	rule->priority = json_read_uint(json_member(&entry, "priority"), 0, UINT32_MAX, 0);
	parse_match(p, json_member(&entry, "match"), rule);
	rule->steering = steer_into_policy(p, parse_name(p, json_member(&entry, "policy")));
	rule->marks = parse_marks(p, &entry);
}
