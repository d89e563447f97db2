/* Sending and receiving packets: section 8, and RFC 5340 section 4.2. */
#include "feed/proto/ospf/speaker/instance.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/param.h>

#include "net/headers.h"

/* Enough for the fixed fields of any packet and one LSA header, however small the MTU. */
#define ROOM_MIN 64

/* The last byte of the two multicast groups. */
enum group {
	ALL_ROUTERS = 5,
	ALL_DESIGNATED_ROUTERS = 6,
};

static struct ip_address group_address(const struct ospf *ospf, enum group group)
{
	return ospf->family == IP_V4 ? (struct ip_address){IP_V4, {224, 0, 0, group}}
				     : (struct ip_address){IP_V6, {0xff, 0x02, [15] = group}};
}

static size_t header_size(const struct ospf *ospf)
{
	return ospf->igp == IGP_OSPFV2 ? OSPFV2_HEADER_SIZE : OSPFV3_HEADER_SIZE;
}

static uint8_t version_of(const struct ospf *ospf)
{
	return ospf->igp == IGP_OSPFV2 ? 2 : 3;
}

uint32_t area_options(const struct ospf_area *area)
{
	static const uint32_t by_type[] = {
		[AREA_NORMAL] = OPTION_EXTERNAL, [AREA_NSSA] = OPTION_NSSA};

	return by_type[area->config.type] |
	       (area->scope.ospf->igp == IGP_OSPFV3 ? OPTION_V6 | OPTION_FORWARDS : 0);
}

uint32_t interface_options(const struct ospf_interface *interface)
{
	bool has_trailer = interface->ospf->igp == IGP_OSPFV3 && interface->config->keys.count > 0;

	return area_options(interface->area) | (has_trailer ? OPTION_AUTHENTICATED : 0);
}

size_t packet_room(const struct ospf_interface *interface)
{
	size_t overhead = (interface->ospf->family == IP_V4 ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE) +
			  header_size(interface->ospf) + security_overhead(interface);

	return MAX(interface->port->config->mtu, overhead + ROOM_MIN) - overhead;
}

static void send_packet(struct ospf_interface *interface, struct link_packet link,
			enum ospf_packet_type type, const struct buffer *body)
{
	struct ospf *ospf = interface->ospf;
	struct buffer packet = {0};

	buffer_append_be(&packet, version_of(ospf), 1);
	buffer_append_be(&packet, type, 1);
	buffer_append_be(&packet, header_size(ospf) + body->size, 2);
	buffer_append_be(&packet, ospf->router_id, 4);
	buffer_append_be(&packet, interface->area->config.id, 4);
	buffer_append_be(&packet, 0, 4);
	if (ospf->igp == IGP_OSPFV2)
		buffer_append_be(&packet, 0, OSPFV2_HEADER_SIZE - OSPFV3_HEADER_SIZE);
	buffer_append(&packet, body->data, body->size);
	if (!body->failed && !packet.failed &&
	    security_sign(interface, &link.destination, &packet)) {
		link.igp = ospf->igp;
		link.port = interface->id;
		link.source = interface->address.address;
		link.bytes = (const uint8_t *)packet.data;
		link.size = packet.size;
		ospf->protocol.host->send(ospf->protocol.host, &link);
	}
	buffer_free(&packet);
}

void packet_send_to_all(struct ospf_interface *interface, enum ospf_packet_type type,
			const struct buffer *body)
{
	send_packet(
		interface,
		(struct link_packet){.destination = group_address(interface->ospf, ALL_ROUTERS)},
		type, body);
}

void packet_send_to(const struct ospf_neighbor *neighbor, enum ospf_packet_type type,
		    const struct buffer *body)
{
	if (interface_is_lan(neighbor->interface))
		send_packet(neighbor->interface,
			    (struct link_packet){.peer = neighbor->mac,
						 .destination = neighbor->address},
			    type, body);
	else
		packet_send_to_all(neighbor->interface, type, body);
}

void packet_flood(struct ospf_interface *interface, enum ospf_packet_type type,
		  const struct buffer *body)
{
	bool is_other = interface_is_lan(interface) && interface->state < INTERFACE_BACKUP;
	enum group group = is_other ? ALL_DESIGNATED_ROUTERS : ALL_ROUTERS;

	send_packet(interface,
		    (struct link_packet){.destination = group_address(interface->ospf, group)},
		    type, body);
}

bool packet_reject(const struct ospf_packet *packet, const char *format, ...)
{
	char reason[256];
	va_list args;

	va_start(args, format);
	vsnprintf(reason, sizeof(reason), format, args);
	va_end(args);
	pdu_log_warning(&packet->interface->ospf->protocol.host->decoder->log, "dropped: %s",
			reason);
	return false;
}

static bool is_for_this_router(const struct ospf_interface *interface,
			       const struct link_packet *link)
{
	struct ip_address all = group_address(interface->ospf, ALL_ROUTERS);
	struct ip_address designated = group_address(interface->ospf, ALL_DESIGNATED_ROUTERS);

	if (address_equal(&link->destination, &designated))
		return interface->state >= INTERFACE_BACKUP;
	return address_equal(&link->destination, &all) ||
	       address_equal(&link->destination, &interface->address.address);
}

static bool check_sender(const struct ospf_packet *packet, uint32_t area)
{
	const struct ospf_interface *interface = packet->interface;
	const struct ip_address *source = &packet->link->source;
	struct ip_prefix subnet =
		ip_prefix_of(&interface->address.address, interface->address.length);

	if (packet->router_id == interface->ospf->router_id) {
		/* Two ports of this router may share a LAN. */
		INTERFACE_FOREACH (own, interface->ospf)
			if (address_equal(&own->address.address, source))
				return false;
		return packet_reject(packet, "another router has this router's ID");
	}
	if (packet->router_id == 0)
		return packet_reject(packet, "0.0.0.0 is no router ID");
	if (area != interface->area->config.id)
		return packet_reject(packet, "it is of area %s, and this port is in %s",
				     DOTTED(area), DOTTED(interface->area->config.id));
	if (interface->ospf->igp == IGP_OSPFV3 && !address_is_link_local(source))
		return packet_reject(packet, "its source is not link-local");
	if (interface->ospf->igp == IGP_OSPFV2 && interface_is_lan(interface) &&
	    !ip_prefix_contains(&subnet, source))
		return packet_reject(packet, "its source is not on this port's subnet");
	return true;
}

static struct ospf_neighbor *find_neighbor(const struct ospf_packet *packet)
{
	const struct ospf_interface *interface = packet->interface;
	bool by_address = interface->ospf->igp == IGP_OSPFV2 && interface_is_lan(interface);

	NEIGHBOR_FOREACH (neighbor, interface)
		if (by_address ? address_equal(&neighbor->address, &packet->link->source)
			       : neighbor->router_id == packet->router_id)
			return neighbor;
	return NULL;
}

/* False for a packet that is not to be processed. If it is malformed, `whole` has a fault. */
static bool read_header(struct ospf_packet *packet, struct cursor *whole)
{
	static const char *const names[] = {"packet",  "hello",	 "database description",
					    "request", "update", "acknowledgement"};
	struct ospf *ospf = packet->interface->ospf;
	uint8_t version = cursor_u8(whole);
	uint8_t type = cursor_u8(whole);

	packet->type = type < OSPF_PACKET_TYPE_END ? type : 0;
	packet->size = cursor_u16(whole);
	packet->router_id = cursor_u32(whole);

	uint32_t area = cursor_u32(whole);
	uint8_t instance = cursor_u32(whole) >> 8 & 0xff;

	cursor_skip(whole, header_size(ospf) - OSPFV3_HEADER_SIZE);
	pdu_log_subject(&ospf->protocol.host->decoder->log, "%s %s from %s", ospf_name(ospf),
			names[packet->type], DOTTED(packet->router_id));
	if (version != version_of(ospf) || packet->type == 0)
		cursor_fail(whole, "its version is %u and its type %u", version, type);
	if (packet->size < header_size(ospf))
		cursor_fail(whole, "its length, %zu, is less than its header", packet->size);
	packet->body = cursor_take(whole, packet->size - header_size(ospf));
	/* Other instances (RFC 5838, RFC 6549) may share the link. */
	return !cursor_failed(whole) && instance == 0 && check_sender(packet, area) &&
	       security_check(packet);
}

static void dispatch(struct ospf_packet *packet)
{
	static void (*const handlers[])(struct ospf_packet * packet) = {
		[OSPF_DESCRIPTION] = exchange_receive,
		[OSPF_REQUEST] = request_receive,
		[OSPF_UPDATE] = flooding_receive_update,
		[OSPF_ACKNOWLEDGEMENT] = flooding_receive_acks,
	};
	struct ospf_neighbor *neighbor = find_neighbor(packet);

	packet->neighbor = neighbor;
	if (neighbor != NULL && !security_accept_sequence(packet, neighbor))
		return;
	if (packet->type == OSPF_HELLO)
		hello_receive(packet);
	else if (neighbor != NULL && neighbor->router_id == packet->router_id &&
		 (packet->type == OSPF_DESCRIPTION || neighbor->state >= NEIGHBOR_EXCHANGE))
		handlers[packet->type](packet);
}

void packet_receive(struct ospf_interface *interface, const struct link_packet *link)
{
	struct pdu_log *log = &interface->ospf->protocol.host->decoder->log;
	struct ospf_packet packet = {.interface = interface, .link = link};
	struct fault fault = {0};
	struct cursor whole = cursor_of(link->bytes, link->size, &fault);

	if (!is_for_this_router(interface, link))
		return;
	pdu_log_count(log, interface->ospf->igp == IGP_OSPFV2 ? PDU_OSPFV2 : PDU_OSPFV3);
	if (read_header(&packet, &whole))
		dispatch(&packet);
	if (cursor_failed(&whole))
		pdu_log_malformed(log, "malformed, skipped: %s", fault.text);
}
