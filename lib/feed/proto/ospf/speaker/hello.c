/* The hello protocol: sections 9.5 and 10.5, and RFC 5340 sections 4.2.1.1 and 4.2.2.1. */
#include "feed/proto/ospf/speaker/instance.h"

/* An extra hello after a change saves neighbours a whole interval. This bounds their rate. */
#define EXTRA_HELLO_DELAY_MS 10

struct hello {
	uint32_t mask_or_id; /* OSPFv2's network mask, or OSPFv3's interface ID */
	uint32_t options;
	uint8_t priority;
	uint16_t hello_s;
	uint32_t dead_s;
	uint32_t designated, backup;
	bool lists_this_router;
};

static uint32_t network_mask(const struct ospf_interface *interface)
{
	return interface->is_unnumbered ? 0 : ospf_mask_of(interface->address.length);
}

static void send_hello(struct ospf_interface *interface, bool is_farewell)
{
	const struct igp_port_config *config = interface->config;
	uint8_t priority = is_farewell ? 0 : config->priority;
	struct buffer body = {0};

	if (interface->ospf->igp == IGP_OSPFV2) {
		buffer_append_be(&body, network_mask(interface), 4);
		buffer_append_be(&body, config->hello_s, 2);
		buffer_append_be(&body, interface_options(interface), 1);
		buffer_append_be(&body, priority, 1);
		buffer_append_be(&body, config->dead_s, 4);
	} else {
		buffer_append_be(&body, interface->id, 4);
		buffer_append_be(&body, priority, 1);
		buffer_append_be(&body, interface_options(interface), 3);
		buffer_append_be(&body, config->hello_s, 2);
		buffer_append_be(&body, config->dead_s, 2);
	}
	buffer_append_be(&body, is_farewell ? 0 : interface->designated, 4);
	buffer_append_be(&body, is_farewell ? 0 : interface->backup, 4);
	NEIGHBOR_FOREACH (neighbor, interface)
		if (!is_farewell)
			buffer_append_be(&body, neighbor->router_id, 4);
	packet_send_to_all(interface, OSPF_HELLO, &body);
	buffer_free(&body);
}

static void on_hello_timer(struct timer *timer)
{
	struct ospf_interface *interface = CONTAINER_OF(timer, struct ospf_interface, hello_timer);
	struct timers *timers = &interface->ospf->timers;

	send_hello(interface, false);
	timer_start(timers, timer,
		    timers_jitter(timers, interface->config->hello_s * INT64_C(1000)));
}

void hello_start(struct ospf_interface *interface)
{
	interface->hello_timer.expired = on_hello_timer;
	timer_start(&interface->ospf->timers, &interface->hello_timer, 0);
}

void hello_soon(struct ospf_interface *interface)
{
	timer_hasten(&interface->ospf->timers, &interface->hello_timer, EXTRA_HELLO_DELAY_MS);
}

void hello_send_farewell(struct ospf_interface *interface)
{
	send_hello(interface, true);
}

static struct hello read_hello(const struct ospf *ospf, struct cursor *body)
{
	struct hello hello = {.mask_or_id = cursor_u32(body)};

	if (ospf->igp == IGP_OSPFV2) {
		hello.hello_s = cursor_u16(body);
		hello.options = cursor_u8(body);
		hello.priority = cursor_u8(body);
		hello.dead_s = cursor_u32(body);
	} else {
		hello.priority = cursor_u8(body);
		hello.options = cursor_u24(body);
		hello.hello_s = cursor_u16(body);
		hello.dead_s = cursor_u16(body);
	}
	hello.designated = cursor_u32(body);
	hello.backup = cursor_u32(body);
	while (cursor_has_more(body))
		hello.lists_this_router |= cursor_u32(body) == ospf->router_id;
	return hello;
}

static bool agrees(const struct ospf_packet *packet, const struct hello *hello)
{
	const struct ospf_interface *interface = packet->interface;
	const struct igp_port_config *config = interface->config;

	if (hello->hello_s != config->hello_s || hello->dead_s != config->dead_s)
		return packet_reject(
			packet, "its hello and dead intervals are %u and %u s, not %u and %u",
			hello->hello_s, hello->dead_s, config->hello_s, config->dead_s);
	if ((hello->options ^ area_options(interface->area)) & (OPTION_EXTERNAL | OPTION_NSSA))
		return packet_reject(packet,
				     "it disagrees on whether the area is normal, stub or NSSA");
	if (interface->ospf->igp == IGP_OSPFV2 && interface_is_lan(interface) &&
	    hello->mask_or_id != network_mask(interface))
		return packet_reject(packet, "its network mask is %s, not %s",
				     DOTTED(hello->mask_or_id), DOTTED(network_mask(interface)));
	return true;
}

static struct ospf_neighbor *admit(const struct ospf_packet *packet)
{
	struct ospf_interface *interface = packet->interface;
	struct ospf_neighbor *neighbor = packet->neighbor;
	size_t count = 0;

	if (neighbor != NULL && neighbor->router_id == packet->router_id)
		return neighbor;
	if (neighbor != NULL)
		neighbor_destroy(neighbor, "its address has another router ID now");
	NEIGHBOR_FOREACH (other, interface)
		count++;
	if (count >= (interface_is_lan(interface) ? OSPF_NEIGHBORS_MAX : 1)) {
		packet_reject(packet, "this link has as many neighbours as it can have, %zu",
			      count);
		return NULL;
	}
	neighbor = neighbor_create(interface, packet->router_id);
	if (neighbor != NULL)
		security_accept_sequence(packet, neighbor);
	return neighbor;
}

static void note_addresses(struct ospf_neighbor *neighbor, const struct ospf_packet *packet,
			   const struct hello *hello)
{
	struct ospf *ospf = packet->interface->ospf;
	uint32_t interface_id = ospf->igp == IGP_OSPFV3 ? hello->mask_or_id : 0;

	if (address_equal(&neighbor->address, &packet->link->source) &&
	    neighbor->interface_id == interface_id &&
	    memcmp(&neighbor->mac, &packet->link->peer, sizeof(neighbor->mac)) == 0)
		return;
	neighbor->address = packet->link->source;
	neighbor->mac = packet->link->peer;
	neighbor->interface_id = interface_id;
	ospf->protocol.host->neighbor_changes++;
	advertise_soon(ospf);
}

static void note_election(struct ospf_neighbor *neighbor, const struct hello *hello)
{
	uint32_t id = neighbor_lan_id(neighbor);
	bool claims_designated = hello->designated == id;
	bool claims_backup = hello->backup == id;
	bool changed = hello->priority != neighbor->priority ||
		       claims_designated != (neighbor->designated == id) ||
		       claims_backup != (neighbor->backup == id);

	neighbor->priority = hello->priority;
	neighbor->designated = hello->designated;
	neighbor->backup = hello->backup;
	if (!hello->lists_this_router)
		return;
	if (claims_backup || (claims_designated && hello->backup == 0))
		election_backup_seen(neighbor->interface);
	if (changed)
		election_neighbor_changed(neighbor->interface);
}

void hello_receive(struct ospf_packet *packet)
{
	struct ospf_interface *interface = packet->interface;
	struct hello hello = read_hello(interface->ospf, &packet->body);
	struct ospf_neighbor *neighbor =
		!cursor_failed(&packet->body) && agrees(packet, &hello) ? admit(packet) : NULL;

	if (neighbor == NULL)
		return;
	note_addresses(neighbor, packet, &hello);
	note_election(neighbor, &hello);
	timer_start(&interface->ospf->timers, &neighbor->inactivity_timer,
		    hello.dead_s * INT64_C(1000));
	if (neighbor->state == NEIGHBOR_DOWN ||
	    (!hello.lists_this_router && neighbor->state > NEIGHBOR_INIT)) {
		neighbor_set_state(neighbor, NEIGHBOR_INIT,
				   "its hellos no longer list this router");
		hello_soon(interface);
	}
	if (hello.lists_this_router && neighbor->state == NEIGHBOR_INIT) {
		neighbor_set_state(neighbor, NEIGHBOR_TWO_WAY, NULL);
		neighbor_review_adjacency(neighbor);
	}
}
