#include "snapshot/ports.h"

#include <string.h>

#include "base/digest.h"

/* With 64 ports, more than half of all multipliers give each a slot of its own. */
#define MULTIPLIERS_TRIED 64

/* No frame has these tags, since a salt never fills its bits. */
#define TAGS_OF_NO_FRAME UINT64_MAX

size_t port_write_link_header(const struct port *port, uint8_t *out, uint16_t ethertype)
{
	uint8_t *at = out + ETHER_TYPE_AT;

	memset(out, 0, MAC_SIZE);
	memcpy(out + MAC_SIZE, port->mac.bytes, MAC_SIZE);
	for (unsigned int i = 0; i < port->vlan_count; i++, at += VLAN_TAG_SIZE) {
		store_be16(at, i + 1 < port->vlan_count ? port->qinq_type : ETHERTYPE_VLAN);
		store_be16(at + sizeof(uint16_t), port->vlans[i]);
	}
	store_be16(at, ethertype);
	return port_link_size(port);
}

/* frame_tags() knows only the standard outer tag. Frames with another take the general check. */
static uint64_t tags_of(struct port port)
{
	uint8_t frame[LINK_HEADER_MAX] = {0};

	port.qinq_type = ETHERTYPE_QINQ;
	port_write_link_header(&port, frame, ETHERTYPE_IP);
	return frame_tags(frame) | port_tags_salt(port.device);
}

static struct port_filter filter_of(const struct port *port, unsigned int index)
{
	static const uint8_t all_of_a_mac[sizeof(uint64_t)] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
	struct port_filter filter = {
		.tags = port->vacant || port->disabled ? TAGS_OF_NO_FRAME : tags_of(*port),
		.arrival = {.port = index,
			    .flags = port->mpls ? 0 : PACKET_MPLS_REFUSED,
			    .vrf = port->vrf},
		.link_size = port_link_size(port),
	};

	memcpy(&filter.mac, port->mac.bytes, MAC_SIZE);
	if (!port->any_mac)
		memcpy(&filter.mac_mask, all_of_a_mac, sizeof(all_of_a_mac));
	return filter;
}

static bool fill_slots(struct port_table *table)
{
	bool distinct = true;

	memset(table->slots, PORT_MAX, sizeof(table->slots));
	for (unsigned int i = 0; i < table->count; i++) {
		if (table->filters[i].tags == TAGS_OF_NO_FRAME)
			continue;

		uint8_t *slot = &table->slots[port_slot(table->multiplier, table->filters[i].tags)];

		distinct &= *slot == PORT_MAX;
		*slot = i;
	}
	return distinct;
}

void port_table_index(struct port_table *table)
{
	for (unsigned int i = 0; i < table->count; i++) {
		const struct port *port = &table->ports[i];

		table->filters[i] = filter_of(port, i);
		table->has_borders |= port->flow_id_border;
		if (port->vlan_count != 0 || port->disabled)
			table->trunk_devices |= UINT64_C(1) << port->device;
	}
	table->filters[PORT_MAX].tags = TAGS_OF_NO_FRAME;

	/* A port that loses its slot still works: its frames take the slower, general check. */
	for (unsigned int attempt = 0; attempt < MULTIPLIERS_TRIED; attempt++) {
		table->multiplier = digest_word(1, attempt) | 1;
		if (fill_slots(table))
			break;
	}
}
