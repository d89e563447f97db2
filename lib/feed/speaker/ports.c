#include "feed/speaker/ports.h"

#include <bsd/string.h>
#include <errno.h>

#include "feed/common/clock.h"
#include "feed/speaker/frames.h"
#include "net/ether.h"
#include "rib/model/port_tap.h"
#include "rpc/client.h"

static void on_pdu(struct frame_reader *reader, struct link_packet *packet)
{
	struct port_slot *slot = CONTAINER_OF(reader, struct port_slot, reader);

	packet->port = port_slot_id(slot);
	slot->ports->receive(slot->ports, packet);
}

/* The socket also sees what other programs send on the TAP. */
static void on_frame(struct packet_socket *socket, const uint8_t *frame, size_t size)
{
	struct port_slot *slot = CONTAINER_OF(socket, struct port_slot, socket);
	struct decoder *decoder = slot->ports->decoder;

	if (size < ETHER_HEADER_SIZE || memcmp(frame + MAC_SIZE, &slot->mac, MAC_SIZE) == 0)
		return;
	decoder->now_ms = monotonic_ms();
	pdu_log_place(&decoder->log, slot->name, 0);
	frame_read(&slot->reader, frame, size);
	pdu_log_place(&decoder->log, NULL, 0);
}

static void on_socket_change(struct packet_socket *socket)
{
	struct speaker_ports *ports = CONTAINER_OF(socket, struct port_slot, socket)->ports;

	ports->changed(ports);
}

static void release(struct port_slot *slot)
{
	packet_socket_close(&slot->socket);
	frame_reader_finish(&slot->reader);
	*slot = (struct port_slot){0};
}

struct port_slot *speaker_ports_find(struct speaker_ports *ports, const char *name)
{
	for (struct port_slot *slot = ports->slots; slot < ports->slots + PORT_MAX; slot++)
		if (strcmp(slot->name, name) == 0)
			return slot;
	return NULL;
}

static void take_port(struct speaker_ports *ports, struct json_span port, bool may_add)
{
	char name[NAME_LENGTH_MAX + 1];
	char mac[MAC_TEXT_SIZE];
	struct json_span up;

	if (!client_member_string(port, "name", name, sizeof(name)))
		return;

	struct port_slot *slot = speaker_ports_find(ports, name);

	if (slot == NULL && may_add && (slot = speaker_ports_find(ports, "")) != NULL) {
		*slot = (struct port_slot){.ports = ports,
					   .reader = {.decoder = ports->decoder, .take = on_pdu}};
		strlcpy(slot->name, name, sizeof(slot->name));
	}
	if (slot == NULL)
		return;
	slot->is_listed = true;
	slot->link_up = client_member(port, "up", &up) && up.text[0] == 't';
	if (!client_member_string(port, "tap", slot->tap, sizeof(slot->tap)))
		slot->tap[0] = '\0';
	if (client_member_string(port, "mac", mac, sizeof(mac)))
		mac_parse(mac, &slot->mac);
}

/* Ports that have gone free their slots before new ones need them. */
void speaker_ports_take_list(struct speaker_ports *ports, struct json_span list)
{
	struct json_span name, port;

	for (struct port_slot *slot = ports->slots; slot < ports->slots + PORT_MAX; slot++)
		slot->is_listed = false;
	for (struct json_span rest = list; json_span_next(&rest, &name, &port);)
		take_port(ports, port, false);
	for (struct port_slot *slot = ports->slots; slot < ports->slots + PORT_MAX; slot++)
		if (!slot->is_listed)
			release(slot);
	while (json_span_next(&list, &name, &port))
		take_port(ports, port, true);
}

void speaker_ports_lose_links(struct speaker_ports *ports)
{
	for (struct port_slot *slot = ports->slots; slot < ports->slots + PORT_MAX; slot++) {
		slot->link_up = false;
		slot->tap[0] = '\0';
	}
}

static void open_socket(struct port_slot *slot)
{
	if (strcmp(slot->socket.interface, slot->tap) == 0)
		return;
	packet_socket_close(&slot->socket);
	if (slot->tap[0] == '\0')
		return;
	slot->socket = (struct packet_socket){.loop = slot->ports->loop,
					      .broker = slot->ports->broker,
					      .receive = on_frame,
					      .changed = on_socket_change};
	strlcpy(slot->socket.interface, slot->tap, sizeof(slot->socket.interface));
	packet_socket_start(&slot->socket, -1);
}

void speaker_ports_configure(struct speaker_ports *ports, struct speaker_config *config,
			     struct speaker_port_table *table)
{
	size_t count = 0;

	for (struct port_slot *slot = ports->slots; slot < ports->slots + PORT_MAX; slot++) {
		const struct port_config *port =
			model_find(config->model, TABLE_PORTS, KEY_OF_NAME(slot->name));
		bool needs_socket = port != NULL && model_port_runs_igp(config->model, slot->name);

		if (needs_socket)
			open_socket(slot);
		if (port == NULL)
			continue;
		table->ports[count] = (struct speaker_port){
			.name = table->names[count],
			.config = port,
			.id = port_slot_id(slot),
			.up = slot->link_up &&
			      (!needs_socket || packet_socket_is_open(&slot->socket)),
			.mac = slot->mac,
			.link_local = ip_link_local_of(&slot->mac),
		};
		strlcpy(table->names[count++], slot->name, sizeof(table->names[0]));
	}
	config->ports = table->ports;
	config->port_count = count;
}

void speaker_ports_close_unused(struct speaker_ports *ports, const struct speaker_config *config)
{
	for (struct port_slot *slot = ports->slots; slot < ports->slots + PORT_MAX; slot++)
		if (!model_port_runs_igp(config->model, slot->name))
			packet_socket_close(&slot->socket);
}

void speaker_ports_send(struct speaker_ports *ports, const struct speaker_port *port,
			const struct link_packet *packet)
{
	struct port_slot *slot = &ports->slots[port->id - 1];

	if (!packet_socket_is_open(&slot->socket))
		return;

	int status = frames_send(slot->socket.watch.fd, port, packet, ++ports->datagrams_sent);

	/* These two mean that the link or the TAP has just gone, which is logged elsewhere. */
	if (status < 0 && status != -ENETDOWN && status != -ENXIO && log_limit_allows(&slot->limit))
		log_warning("port %s: cannot send: %s", slot->name, strerror(-status));
}

void speaker_ports_close(struct speaker_ports *ports)
{
	for (struct port_slot *slot = ports->slots; slot < ports->slots + PORT_MAX; slot++)
		release(slot);
}
