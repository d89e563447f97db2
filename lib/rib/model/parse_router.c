/* `router`, `ports` and `nexthops`. */
#include <limits.h>
#include <net/if.h>
#include <string.h>
#include <unistd.h>

#include "net/ether.h"
#include "rib/model/parser.h"

#define MTU_DEFAULT 1500
#define ICMP_RATE_DEFAULT_PPS 1000
#define ICMP_RATE_MAX_PPS 1000000
#define NEIGHBOR_AGE_DEFAULT_S 30
#define SECONDS_PER_DAY 86400
#define VLAN_ID_MAX 4094

const char *const router_keys[] = {
	"name",
	"elc",
	"erld",
	"msd",
	"hash_seed",
	"hash_payload",
	"hash_ports",
	"hash_tunnels",
	"hash_flow_label",
	"ttl",
	"tc",
	"placement",
	"slicing",
	"marking",
	"icmp_rate_pps",
	"neighbor_age_s",
	"router_id",
	"loopbacks",
	"srgb",
	"srlb",
	"description",
	NULL,
};

static const char *parse_router_name(struct parser *p, struct json_value value)
{
	char host[HOST_NAME_MAX + 1] = "";

	if (value.item != NULL)
		return parse_name(p, value);

	/* A fixed size, in case the host is renamed between the two passes. */
	char *name = parser_alloc(p, 1, sizeof(host));

	gethostname(host, HOST_NAME_MAX);
	return name != NULL ? memcpy(name, host, sizeof(host)) : NULL;
}

/* Both are chosen for a whole domain and nothing signals them, so neither has a default. */
static void parse_slicing(struct json_value value, struct router_config *router)
{
	if (!json_read_object(value, JSON_WORDS("bits", "spi_bit")))
		return;
	router->slicing.bits = json_read_uint(json_required(&value, "bits"), 1, SLID_BITS_MAX, 0);
	router->slicing.spi_bit = json_read_uint(json_required(&value, "spi_bit"), 0, 7, 0);
}

static void parse_marking(struct json_value value, struct router_config *router)
{
	if (json_read_object(value, JSON_WORDS("period_ms", "frld")))
		router->marking.period_ms = json_read_uint(json_required(&value, "period_ms"), 1,
							   SECONDS_PER_DAY * 1000, 0);
	router->marking.frld =
		json_read_uint(json_member(&value, "frld"), 0, STACK_READ_MAX, FRLD_DEFAULT);
}

void parse_router(struct parser *p, struct json_value entry, void *config)
{
	struct router_config *r = config;

	json_read_object(entry, router_keys);
	r->name = parse_router_name(p, json_member(&entry, "name"));
	r->elc = json_read_bool(json_member(&entry, "elc"), true);
	r->erld = json_read_uint(json_member(&entry, "erld"), 0, STACK_READ_MAX, ERLD_DEFAULT);
	r->msd = json_read_uint(json_member(&entry, "msd"), 0, STACK_IMPOSE_MAX, MSD_DEFAULT);
	r->has_hash_seed = json_present(json_member(&entry, "hash_seed"));
	r->hash_seed = json_read_uint(json_member(&entry, "hash_seed"), 0, UINT32_MAX, 0);
	r->hash_payload = json_read_bool(json_member(&entry, "hash_payload"), false);
	r->hash_ports = json_read_bool(json_member(&entry, "hash_ports"), true);
	r->hash_tunnels = json_read_bool(json_member(&entry, "hash_tunnels"), false);
	r->hash_flow_label = json_read_bool(json_member(&entry, "hash_flow_label"), true);
	r->ttl = json_read_choice(json_member(&entry, "ttl"),
				  JSON_WORDS("uniform", "pipe", "short-pipe"), TTL_UNIFORM);
	r->tc = json_read_choice(json_member(&entry, "tc"), JSON_WORDS("pipe", "uniform"), TC_PIPE);
	r->placement = parse_placement(json_member(&entry, "placement"), PLACEMENT_OPTIMAL);
	r->icmp_rate_pps = json_read_uint(json_member(&entry, "icmp_rate_pps"), 0,
					  ICMP_RATE_MAX_PPS, ICMP_RATE_DEFAULT_PPS);
	r->neighbor_age_s = json_read_uint(json_member(&entry, "neighbor_age_s"), 1,
					   SECONDS_PER_DAY, NEIGHBOR_AGE_DEFAULT_S);
	parse_slicing(json_member(&entry, "slicing"), r);
	parse_marking(json_member(&entry, "marking"), r);
	parse_identity(p, entry, r);
}

/* A replay writes PORT.pcap, and the live source names neighbours "@PORT/ADDRESS". */
static void check_port_name(struct json_value entry, const char *name)
{
	size_t length_max = NAME_MAX - strlen(".pcap");

	if (strchr(name, '/') != NULL || strcmp(name, ".") == 0 || strcmp(name, "..") == 0 ||
	    strlen(name) > length_max)
		json_fail(
			entry,
			"a port's name must do as a file name: no '/', not \".\" or \"..\", at most %zu bytes",
			length_max);
}

static const char *parse_device(struct parser *p, struct json_value value)
{
	const char *device = json_read_string(value, NULL);

	if (device == NULL || !check_printable(value, device, DEVICE_LENGTH_MAX))
		return NULL;
	return parser_copy(p, device);
}

static bool parse_port_mac(struct json_value value, struct mac_address *mac)
{
	static const struct mac_address zero;

	if (!json_read_mac(value, mac))
		return false;
	if ((mac->bytes[0] & 1) != 0)
		return json_fail(value, "%s is a multicast address; a port needs a unicast one",
				 value.item->valuestring);
	return memcmp(mac, &zero, sizeof(zero)) != 0 ||
	       json_fail(value, "a port's MAC address cannot be all zeros");
}

static const char *parse_tap(struct parser *p, struct json_value value)
{
	const char *name = json_read_string(value, NULL);

	if (name == NULL || !check_printable(value, name, IFNAMSIZ - 1))
		return NULL;
	if (strpbrk(name, " /:%,=") != NULL || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
		json_fail(
			value,
			"\"%s\" cannot name a Linux interface; leave out spaces and /:%%,=", name);
	return parser_copy(p, name);
}

static void parse_addresses(struct parser *p, struct json_value value, struct port_config *port)
{
	size_t count = json_read_array(value, 0, PORT_ADDRESSES_MAX);
	struct ip_prefix *prefixes = parser_alloc(p, count, sizeof(*prefixes));

	JSON_FOREACH (element, &value) {
		struct ip_prefix *prefix = &prefixes[element.index];

		if (!json_read_prefix(element, prefix) || !check_unicast(element, &prefix->address))
			return;
		for (const struct ip_prefix *other = prefixes; other < prefix; other++)
			if (memcmp(&other->address, &prefix->address, sizeof(other->address)) == 0)
				json_fail(element, "this address is repeated");
	}
	port->address_count = count;
	port->addresses = prefixes;
}

static void parse_tag_options(struct json_value entry, struct port_config *port)
{
	static const uint16_t types[] = {ETHERTYPE_QINQ, ETHERTYPE_VLAN, ETHERTYPE_QINQ_OLD};
	struct json_value type = json_member(&entry, "qinq_type");
	struct json_value pcp = json_member(&entry, "pcp_from_tc");

	port->qinq_type =
		types[json_read_choice(type, JSON_WORDS("0x88a8", "0x8100", "0x9100"), 0)];
	port->pcp_from_tc = json_read_bool(pcp, false);
	if (json_present(type) && port->vlan_count != VLAN_TAGS_MAX)
		json_fail(type,
			  "it is the type of an outer tag, so \"vlan\" must be [outer, inner]");
	if (port->pcp_from_tc && port->vlan_count == 0)
		json_fail(pcp, "the PCP is part of a tag, so the port needs a \"vlan\"");
}

static const char *parse_tap_namespace(struct parser *p, struct json_value value,
				       const struct port_config *port)
{
	const char *name = parse_name(p, value);

	if (name != NULL && (name[0] == '.' || strchr(name, '/') != NULL))
		json_fail(value,
			  "expected the name of a network namespace, as `ip netns` lists it");
	if (name != NULL && (port->tap == NULL || port->vrf == NULL))
		json_fail(value, "it is for a port that has a \"tap\" and a \"vrf\"");
	return name;
}

void parse_port(struct parser *p, struct json_value entry, void *config)
{
	struct port_config *port = config;
	uint32_t vlans[VLAN_TAGS_MAX] = {0};

	check_port_name(entry, p->key.bytes);
	json_read_object(entry,
			 JSON_WORDS("device", "mac", "mtu", "mpls", "addresses", "vlan", "tap",
				    "flow_id_border", "rate_bps", "qinq_type", "pcp_from_tc",
				    "tap_namespace", "vrf", "enabled", "description"));
	port->device = parse_device(p, json_required(&entry, "device"));
	port->description =
		parser_copy(p, json_read_string(json_member(&entry, "description"), NULL));
	port->vrf = parse_reference(p, json_member(&entry, "vrf"), TABLE_VRFS);
	port->enabled = json_read_bool(json_member(&entry, "enabled"), true);
	port->has_mac = parse_port_mac(json_member(&entry, "mac"), &port->mac);
	port->mtu = json_read_uint(json_member(&entry, "mtu"), MTU_MIN, UINT16_MAX, MTU_DEFAULT);
	port->mpls = json_read_bool(json_member(&entry, "mpls"), false);
	port->flow_id_border = json_read_bool(json_member(&entry, "flow_id_border"), false);
	port->tap = parse_tap(p, json_member(&entry, "tap"));
	port->rate_bps = json_read_rate(json_member(&entry, "rate_bps"), RATE_MAX_BPS);
	port->vlan_count =
		parse_numbers(json_member(&entry, "vlan"), 1, VLAN_TAGS_MAX, 1, VLAN_ID_MAX, vlans);
	for (size_t i = 0; i < VLAN_TAGS_MAX; i++)
		port->vlans[i] = vlans[i];
	parse_tag_options(entry, port);
	port->tap_namespace = parse_tap_namespace(p, json_member(&entry, "tap_namespace"), port);
	parse_addresses(p, json_member(&entry, "addresses"), port);
}

void parse_nexthop(struct parser *p, struct json_value entry, void *config)
{
	struct nexthop_config *nexthop = config;
	struct json_value address = json_member(&entry, "address");

	json_read_object(entry, JSON_WORDS("port", "mac", "address", "up", "bfd", "description"));
	nexthop->port = parse_reference(p, json_required(&entry, "port"), TABLE_PORTS);
	nexthop->up = json_read_bool(json_member(&entry, "up"), true);
	nexthop->has_mac = json_read_mac(json_member(&entry, "mac"), &nexthop->mac);
	nexthop->has_address = json_read_address(address, &nexthop->address);
	nexthop->bfd = parse_bfd(json_member(&entry, "bfd"));
	if (nexthop->bfd.enabled && !nexthop->has_address)
		json_fail(json_member(&entry, "bfd"), "BFD needs the next hop's \"address\"");
	if (p->live)
		return;
	if (nexthop->has_address)
		check_unicast(address, &nexthop->address);
	else if (!nexthop->has_mac)
		json_fail(entry, "a next hop needs a \"mac\", or an \"address\" to resolve");
}
