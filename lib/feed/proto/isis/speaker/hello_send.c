/* Sending hellos: ISO 10589 sections 8.2.4 and 8.4.1, RFC 1195 section 5.1 and RFC 5303. */
#include <sys/param.h>

#include "feed/proto/isis/speaker/instance.h"

/* Between two hellos that changes have hastened. */
#define HELLO_GAP_MS 50

/* ISO 10589 section 8.4.1: the DIS sends hellos every second. */
#define DIS_HELLO_MS 1000

/* More than this would leave a small hello no room for the neighbours. */
#define IPV4_ADDRESSES_MAX 16

void isis_add_areas(struct buffer *out, const struct isis *isis)
{
	size_t tlv = isis_tlv_begin(out, TLV_AREAS);

	buffer_append_be(out, isis->settings->area_size, 1);
	buffer_append(out, isis->settings->area, isis->settings->area_size);
	isis_tlv_end(out, tlv);
}

void isis_add_protocols(struct buffer *out, unsigned int families)
{
	size_t tlv = isis_tlv_begin(out, TLV_PROTOCOLS);

	if (families & FAMILY_BIT(IP_V4))
		buffer_append_be(out, NLPID_IPV4, 1);
	if (families & FAMILY_BIT(IP_V6))
		buffer_append_be(out, NLPID_IPV6, 1);
	isis_tlv_end(out, tlv);
}

void isis_add_topologies(struct buffer *out, const struct isis *isis, uint16_t topology_flags)
{
	if (!isis->settings->ipv6_topology)
		return;

	size_t tlv = isis_tlv_begin(out, TLV_TOPOLOGIES);

	buffer_append_be(out, 0, 2);
	buffer_append_be(out, topology_flags | TOPOLOGY_IPV6_UNICAST, 2);
	isis_tlv_end(out, tlv);
}

/* RFC 5309 section 4.3: an unnumbered link gives an address of the router, which answers ARP. */
static void add_ipv4_addresses(struct buffer *out, const struct circuit *circuit)
{
	const struct port_config *port = circuit->port->config;
	size_t open = 0;
	size_t count = 0;

	for (size_t i = 0; i < port->address_count; i++)
		if (port->addresses[i].address.family == IP_V4 && count++ < IPV4_ADDRESSES_MAX)
			isis_tlv_add_item(out, &open, TLV_IPV4_ADDRESSES,
					  port->addresses[i].address.bytes, 4);
	if (count == 0)
		isis_tlv_add_address(out, TLV_IPV4_ADDRESSES, isis_loopback(circuit->isis, IP_V4));
}

/* RFC 5308 section 3 wants the link-local address; RFC 6119 section 4.5 adds a global one. */
static void add_ipv6_addresses(struct buffer *out, const struct circuit *circuit)
{
	const struct ip_address *global = isis_port_address(circuit->port, IP_V6);

	isis_tlv_add_address(out, TLV_IPV6_ADDRESSES, &circuit->port->link_local);
	if (global != NULL)
		isis_tlv_add_address(out, TLV_IPV6_GLOBAL_ADDRESSES, global);
}

static void add_three_way(struct buffer *out, const struct circuit *circuit)
{
	const struct isis_adjacency *adjacency = isis_find_adjacency(circuit, 0, NULL);
	enum adjacency_state state = adjacency != NULL ? adjacency->state : ADJACENCY_DOWN;
	size_t tlv = isis_tlv_begin(out, TLV_THREE_WAY);

	buffer_append_be(out, state, 1);
	buffer_append_be(out, circuit->id, 4);
	if (state != ADJACENCY_DOWN && adjacency->has_circuit_id) {
		buffer_append(out, adjacency->id.bytes, ISIS_SYSTEM_ID_SIZE);
		buffer_append_be(out, adjacency->circuit_id, 4);
	}
	isis_tlv_end(out, tlv);
}

static void add_lan_neighbors(struct buffer *out, const struct circuit *circuit, unsigned int level)
{
	size_t open = 0;

	VECTOR_FOREACH (adjacency, circuit->adjacencies)
		if ((*adjacency)->levels == level)
			isis_tlv_add_item(out, &open, TLV_LAN_NEIGHBORS, &(*adjacency)->mac,
					  MAC_SIZE);
}

/* A neighbour with a smaller MTU never gets such a hello, so no adjacency comes up with it. */
static void add_padding(struct buffer *out, size_t size)
{
	static const uint8_t zeros[TLV_VALUE_MAX];

	while (!out->failed && out->size + TLV_HEADER_SIZE <= size) {
		size_t left = size - out->size - TLV_HEADER_SIZE;

		/* One byte left over could not be filled. */
		isis_tlv_add(out, TLV_PADDING, zeros,
			     left == TLV_VALUE_MAX + 1 ? left - 2 : MIN(left, TLV_VALUE_MAX));
	}
}

static void add_fields(struct buffer *out, const struct flooder *flooder, uint16_t holding_s)
{
	const struct circuit *circuit = flooder->circuit;

	buffer_append_be(out, circuit->levels, 1);
	buffer_append(out, circuit->isis->protocol.self.bytes, ISIS_SYSTEM_ID_SIZE);
	buffer_append_be(out, holding_s, 2);
	buffer_append_be(out, 0, 2);
	if (circuit->point_to_point) {
		buffer_append_be(out, circuit->id, 1);
		return;
	}
	buffer_append_be(out, circuit->settings->priority, 1);
	buffer_append(out, flooder->lan_id.bytes, ISIS_SYSTEM_ID_SIZE + 1);
}

static void send_hello(const struct flooder *flooder, uint16_t holding_s)
{
	struct circuit *circuit = flooder->circuit;
	const struct isis *isis = circuit->isis;
	unsigned int level = circuit->point_to_point ? 0 : flooder->level->number;
	unsigned int families = isis_circuit_families(circuit);
	bool is_settled =
		level == 0 && circuit->flooders[0].up_count + circuit->flooders[1].up_count > 0;
	struct pdu_writer w;

	isis_pdu_begin(&w, level == 0 ? POINT_TO_POINT_HELLO : LAN_HELLO_LEVEL_1 + level - 1);
	add_fields(&w.out, flooder, holding_s);
	isis_pdu_add_authentication(&w, isis->config, &circuit->settings->keys);
	isis_add_areas(&w.out, isis);
	isis_add_protocols(&w.out, families);
	isis_add_topologies(&w.out, isis, 0);
	if (families & FAMILY_BIT(IP_V4))
		add_ipv4_addresses(&w.out, circuit);
	if (families & FAMILY_BIT(IP_V6))
		add_ipv6_addresses(&w.out, circuit);
	if (level == 0)
		add_three_way(&w.out, circuit);
	else
		add_lan_neighbors(&w.out, circuit, level);

	/* RFC 3719 section 6: once a point-to-point adjacency is up, padding has done its job. */
	if (isis->settings->hello_padding && !is_settled)
		add_padding(&w.out, isis_pdu_room(circuit));
	isis_send(circuit, level, &w);
}

void isis_on_hello_timer(struct timer *timer)
{
	struct flooder *flooder = CONTAINER_OF(timer, struct flooder, hello_timer);
	const struct igp_port_config *settings = flooder->circuit->settings;
	struct timers *timers = &flooder->circuit->isis->timers;

	send_hello(flooder, settings->dead_s);
	flooder->hello_sent_ms = timers->now_ms;
	timer_start(
		timers, timer,
		timers_jitter(timers, flooder->is_dis ? DIS_HELLO_MS : settings->hello_s * 1000));
}

void isis_hasten_hello(struct circuit *circuit, unsigned int level)
{
	struct flooder *flooder = &circuit->flooders[circuit->point_to_point ? 0 : level - 1];
	struct timers *timers = &circuit->isis->timers;

	timer_hasten(timers, &flooder->hello_timer,
		     MAX(flooder->hello_sent_ms + HELLO_GAP_MS - timers->now_ms, 0));
}

/* The adjacencies are gone already. A hello that names none takes them down at the far end too. */
void isis_send_last_hellos(struct circuit *circuit)
{
	for (unsigned int level = 1; level <= LEVEL_COUNT; level++)
		if (circuit->point_to_point ? level == 1 : levels_include(circuit->levels, level))
			send_hello(&circuit->flooders[level - 1], 1);
}
