/*
 * elsrd's ports as the protocols see them: the state of each link, and a packet socket on the TAP
 * of each port that runs an IGP. A port keeps its slot, and so its ID, for as long as it exists.
 */
#pragma once

#include "feed/sniff/frame.h"
#include "feed/sniff/packet_socket.h"
#include "json/scan.h"

struct port_slot {
	struct speaker_ports *ports;
	char name[NAME_LENGTH_MAX + 1]; /* empty if the slot is free */
	char tap[IFNAMSIZ];
	struct mac_address mac;
	bool link_up;
	bool is_listed; /* in the message that is being read */
	struct packet_socket socket;
	struct frame_reader reader;
	struct log_limit limit;
};

/* The owner fills in the first five members, and leaves the rest zero. */
struct speaker_ports {
	struct loop *loop;
	struct decoder *decoder;
	int broker;
	void (*receive)(struct speaker_ports *ports, const struct link_packet *packet);
	void (*changed)(struct speaker_ports *ports); /* a TAP has come or gone */

	struct port_slot slots[PORT_MAX];
	uint32_t datagrams_sent;
};

/* `list` is the broker's array of ports. */
void speaker_ports_take_list(struct speaker_ports *ports, struct json_span list);

/* Every link counts as down until the next list. */
void speaker_ports_lose_links(struct speaker_ports *ports);

/* NULL if there is none. */
struct port_slot *speaker_ports_find(struct speaker_ports *ports, const char *name);

static inline uint32_t port_slot_id(const struct port_slot *slot)
{
	return slot - slot->ports->slots + 1;
}

/* What a speaker_config points to. It is a copy, which later events do not change. */
struct speaker_port_table {
	struct speaker_port ports[PORT_MAX];
	char names[PORT_MAX][NAME_LENGTH_MAX + 1];
};

/* Open the sockets that the configuration needs, and give it its ports. */
void speaker_ports_configure(struct speaker_ports *ports, struct speaker_config *config,
			     struct speaker_port_table *table);

/* Once the protocols have the configuration, and so have taken leave on the ports that it drops. */
void speaker_ports_close_unused(struct speaker_ports *ports, const struct speaker_config *config);

/* `port` is that of the packet. A packet that cannot be sent is lost, as on the wire. */
void speaker_ports_send(struct speaker_ports *ports, const struct speaker_port *port,
			const struct link_packet *packet);

void speaker_ports_close(struct speaker_ports *ports);
