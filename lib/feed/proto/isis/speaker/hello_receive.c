/* Receiving hellos: ISO 10589 sections 8.2.5 and 8.4.2, and RFC 5303. */
#include "feed/proto/isis/speaker/instance.h"

#define PRIORITY_MASK 0x7f

struct hello {
	struct node_id source;
	struct mac_address sender;
	unsigned int levels;
	uint16_t holding_s;
	bool shares_area;
	bool lists_topologies;
	struct neighbor_traits traits;

	/* On a LAN. */
	uint8_t priority;
	struct node_id lan_id;
	bool lists_this_router;

	/* The three-way handshake. */
	bool has_three_way;
	bool has_circuit_id;
	bool names_another; /* it is meant for another router, or another circuit of this one */
	enum adjacency_state state;
	uint32_t circuit_id;
};

static void read_areas(struct cursor value, const struct isis_config *own, struct hello *hello)
{
	while (cursor_has_more(&value)) {
		struct cursor area = cursor_take(&value, cursor_u8(&value));

		hello->shares_area |=
			area.left == own->area_size && memcmp(area.at, own->area, area.left) == 0;
	}
}

static void read_protocols(struct cursor value, struct hello *hello)
{
	while (cursor_has_more(&value)) {
		uint8_t protocol = cursor_u8(&value);

		if (protocol == NLPID_IPV4 || protocol == NLPID_IPV6)
			hello->traits.families |=
				FAMILY_BIT(protocol == NLPID_IPV4 ? IP_V4 : IP_V6);
	}
}

static void read_topologies(struct cursor value, struct hello *hello)
{
	hello->lists_topologies = true;
	while (cursor_has_more(&value)) {
		uint16_t topology = cursor_u16(&value) & TOPOLOGY_MASK;

		hello->traits.has_standard_topology |= topology == 0;
		hello->traits.has_ipv6_topology |= topology == TOPOLOGY_IPV6_UNICAST;
	}
}

static bool is_on_link(const struct port_config *port, const struct ip_address *address)
{
	for (size_t i = 0; i < port->address_count; i++) {
		struct ip_prefix subnet =
			ip_prefix_of(&port->addresses[i].address, port->addresses[i].length);

		if (ip_prefix_contains(&subnet, address))
			return true;
	}
	return false;
}

/* Keep the first address in a subnet of the port, or else the first of all. */
static void read_addresses(struct cursor value, enum ip_family family,
			   const struct port_config *port, struct ip_address *kept)
{
	while (cursor_has_more(&value)) {
		struct ip_address address = cursor_address(&value, family);

		if (!address_is_set(kept) ||
		    (!is_on_link(port, kept) && is_on_link(port, &address)))
			*kept = address;
	}
}

static void read_lan_neighbors(struct cursor value, const struct mac_address *own,
			       struct hello *hello)
{
	struct mac_address mac;

	while (cursor_has_more(&value)) {
		cursor_copy(&value, &mac, MAC_SIZE);
		hello->lists_this_router |= memcmp(&mac, own, MAC_SIZE) == 0;
	}
}

/* RFC 5303 section 3.1: each field after the state is there only if the sender knows it. */
static void read_three_way(struct cursor value, const struct circuit *circuit, struct hello *hello)
{
	uint8_t state = cursor_u8(&value);

	if (state > ADJACENCY_DOWN)
		cursor_fail(&value, "its three-way state, %u, is unknown", state);
	hello->has_three_way = true;
	hello->state = state;
	hello->has_circuit_id = value.left > 0;
	hello->circuit_id = value.left > 0 ? cursor_u32(&value) : 0;
	if (value.left > 0) {
		struct node_id neighbor = node_id_read(&value, IGP_ISIS, ISIS_SYSTEM_ID_SIZE);

		hello->names_another = !node_id_equal(&neighbor, &circuit->isis->protocol.self) ||
				       (value.left > 0 && cursor_u32(&value) != circuit->id);
	}
}

static void read_tlv(struct cursor value, const struct circuit *circuit, struct hello *hello)
{
	const struct port_config *port = circuit->port->config;

	switch (value.type) {
	case TLV_AREAS:
		read_areas(value, circuit->isis->settings, hello);
		break;
	case TLV_PROTOCOLS:
		read_protocols(value, hello);
		break;
	case TLV_TOPOLOGIES:
		read_topologies(value, hello);
		break;
	case TLV_IPV4_ADDRESSES:
		read_addresses(value, IP_V4, port, &hello->traits.addresses[IP_V4]);
		break;
	case TLV_IPV6_ADDRESSES:
		read_addresses(value, IP_V6, port, &hello->traits.addresses[IP_V6]);
		break;
	case TLV_IPV6_GLOBAL_ADDRESSES:
		read_addresses(value, IP_V6, port, &hello->traits.global_ipv6);
		break;
	case TLV_LAN_NEIGHBORS:
		read_lan_neighbors(value, &circuit->port->mac, hello);
		break;
	case TLV_THREE_WAY:
		if (circuit->point_to_point && !hello->has_three_way)
			read_three_way(value, circuit, hello);
		break;
	default:
		break;
	}
}

static bool read_hello(const struct circuit *circuit, struct isis_pdu *pdu, struct hello *hello)
{
	struct cursor value;

	hello->levels = cursor_u8(&pdu->fields) & ISIS_LEVELS_BOTH;
	hello->source = node_id_read(&pdu->fields, IGP_ISIS, ISIS_SYSTEM_ID_SIZE);
	hello->holding_s = cursor_u16(&pdu->fields);
	cursor_skip(&pdu->fields, 2);
	if (pdu->type != POINT_TO_POINT_HELLO) {
		hello->priority = cursor_u8(&pdu->fields) & PRIORITY_MASK;
		hello->lan_id = node_id_read(&pdu->fields, IGP_ISIS, ISIS_SYSTEM_ID_SIZE + 1);
	}
	while (cursor_next_tlv(&pdu->tlvs, TLV_ISIS, &value))
		read_tlv(value, circuit, hello);
	hello->traits.has_standard_topology |= !hello->lists_topologies;
	return !cursor_failed(&pdu->tlvs);
}

/*
 * The levels in which an adjacency may form (ISO 10589 tables 5 to 8), or 0 and the reason. On a
 * LAN it forms even if it can carry nothing, so that all elect the same DIS (RFC 5120 section 2.2).
 */
static unsigned int usable_levels(const struct circuit *circuit, const struct isis_pdu *pdu,
				  const struct hello *hello, const char **reason)
{
	unsigned int levels =
		circuit->levels & hello->levels & (pdu->level != 0 ? pdu->level : ISIS_LEVELS_BOTH);
	bool shares_topology =
		hello->traits.has_standard_topology ||
		(hello->traits.has_ipv6_topology && circuit->isis->settings->ipv6_topology);

	if (node_id_equal(&hello->source, &circuit->isis->protocol.self))
		*reason = "it has this router's system ID";
	else if (pdu->size > isis_pdu_room(circuit))
		*reason = "its MTU is larger than the port's";
	else if (levels == 0)
		*reason = "it has no level in common with the port";
	else if (levels == ISIS_LEVELS_1 && !hello->shares_area)
		*reason = "it is in another area";
	else if (circuit->point_to_point &&
		 !(hello->traits.families & isis_circuit_families(circuit)))
		*reason = "it has no address family in common with the port";
	else if (!shares_topology && circuit->point_to_point)
		*reason = "it has no topology in common with the port";
	else
		return hello->shares_area ? levels : ISIS_LEVELS_2;
	return 0;
}

/* The table of RFC 5303 section 3.2. A neighbour that does not know the handshake is up at once. */
static enum adjacency_state next_three_way_state(enum adjacency_state own,
						 const struct hello *hello)
{
	if (!hello->has_three_way)
		return ADJACENCY_UP;
	if (hello->state == ADJACENCY_DOWN)
		return ADJACENCY_INITIALIZING;
	return hello->state == ADJACENCY_UP && own == ADJACENCY_DOWN ? ADJACENCY_DOWN
								     : ADJACENCY_UP;
}

static void update(struct isis_adjacency *adjacency, const struct hello *hello)
{
	struct circuit *circuit = adjacency->circuit;
	bool has_changed = memcmp(&adjacency->traits, &hello->traits, sizeof(hello->traits)) != 0 ||
			   memcmp(&adjacency->mac, &hello->sender, MAC_SIZE) != 0;
	enum adjacency_state state =
		hello->lists_this_router ? ADJACENCY_UP : ADJACENCY_INITIALIZING;

	adjacency->mac = hello->sender;
	adjacency->traits = hello->traits;
	adjacency->priority = hello->priority;
	adjacency->lan_id = hello->lan_id;
	adjacency->has_circuit_id = hello->has_circuit_id;
	adjacency->circuit_id = hello->circuit_id;
	timer_start(&circuit->isis->timers, &adjacency->hold_timer, hello->holding_s * 1000);
	if (circuit->point_to_point)
		state = next_three_way_state(adjacency->state, hello);
	isis_set_adjacency_state(adjacency, state, "its hellos no longer name this router");
	if (has_changed && state == ADJACENCY_UP)
		isis_refresh_adjacency(adjacency);

	/* A neighbour that has restarted need not wait a hello interval to be told its state. */
	if (circuit->point_to_point && hello->has_three_way && hello->state != state)
		isis_hasten_hello(circuit, 0);
	if (!circuit->point_to_point)
		isis_elect(&circuit->flooders[adjacency->levels - 1]);
	else if (state == ADJACENCY_DOWN)
		isis_remove_adjacency(adjacency, NULL);
}

static bool is_same_neighbor(const struct isis_adjacency *adjacency, const struct hello *hello,
			     unsigned int levels)
{
	return node_id_equal(&adjacency->id, &hello->source) && adjacency->levels == levels &&
	       (!adjacency->has_circuit_id || !hello->has_circuit_id ||
		adjacency->circuit_id == hello->circuit_id);
}

static bool is_lan_full(const struct circuit *circuit, unsigned int level)
{
	size_t count = 0;

	VECTOR_FOREACH (adjacency, circuit->adjacencies)
		count += (*adjacency)->levels == level;
	return count >= LAN_ADJACENCIES_MAX;
}

static void refuse(const struct circuit *circuit, const struct hello *hello, const char *reason)
{
	char id[NODE_ID_TEXT_SIZE];

	pdu_log_warning(isis_log(circuit->isis), "no adjacency with %s on port %s: %s",
			node_id_format(&hello->source, id), circuit->port->name, reason);
}

void isis_receive_hello(struct circuit *circuit, struct isis_pdu *pdu,
			const struct mac_address *sender)
{
	struct hello hello = {.sender = *sender};
	const char *reason = "another router or circuit has taken its place";

	if (!read_hello(circuit, pdu, &hello) || hello.names_another)
		return;
	if ((pdu->type == POINT_TO_POINT_HELLO) != circuit->point_to_point) {
		refuse(circuit, &hello,
		       circuit->point_to_point ? "it takes the link for a LAN"
					       : "it takes the link for point-to-point");
		return;
	}
	/* A LAN may well have routers of the other level. */
	if (pdu->level != 0 && !levels_include(circuit->levels, pdu->level))
		return;

	unsigned int levels = usable_levels(circuit, pdu, &hello, &reason);
	struct isis_adjacency *adjacency = isis_find_adjacency(circuit, pdu->level, sender);

	if (adjacency != NULL && !is_same_neighbor(adjacency, &hello, levels)) {
		isis_remove_adjacency(adjacency, reason);
		adjacency = NULL;
	}
	if (levels == 0)
		refuse(circuit, &hello, reason);
	else if (adjacency == NULL && is_lan_full(circuit, levels))
		refuse(circuit, &hello, "the LAN has too many routers");
	else if (adjacency != NULL ||
		 (adjacency = isis_add_adjacency(circuit, &hello.source, levels)) != NULL)
		update(adjacency, &hello);
}
