/* Frames that ethernet_input.h sets aside: chained, short, oddly tagged, or not ours. */
#include "dataplane/datapath/ethernet_input.h"

#include "dataplane/datapath/mpls_pop.h"

/* The stages read a chain's first buffer only, so it must hold the deepest stack and a header. */
#define HEAD_SIZE_MIN 1024
static_assert(HEAD_SIZE_MIN >= LINK_HEADER_MAX + STACK_DEPTH_MAX * LSE_SIZE + 128,
	      "the first buffer of a chain must hold the headers");

static bool refuse(struct forwarder *fw, size_t packet, enum drop_reason reason)
{
	packet_drop(fw, packet, reason);
	return false;
}

static bool chain_is_whole(const struct rte_mbuf *head)
{
	uint32_t size = head->data_len;

	for (const struct rte_mbuf *segment = head->next; segment != NULL; segment = segment->next)
		size += segment->data_len;
	return size == head->pkt_len;
}

static bool chain_fill_head(struct rte_mbuf *head)
{
	while (head->data_len < HEAD_SIZE_MIN && head->next != NULL) {
		struct rte_mbuf *next = head->next;
		uint16_t moved = RTE_MIN(HEAD_SIZE_MIN - head->data_len, next->data_len);

		if (moved > rte_pktmbuf_tailroom(head))
			return false;
		memcpy(rte_pktmbuf_mtod_offset(head, uint8_t *, head->data_len),
		       rte_pktmbuf_mtod(next, uint8_t *), moved);
		head->data_len += moved;
		next->data_off += moved;
		next->data_len -= moved;
		if (next->data_len == 0) {
			head->next = next->next;
			head->nb_segs--;
			rte_pktmbuf_free_seg(next);
		}
	}
	return true;
}

static bool is_tag(uint16_t type)
{
	return type == ETHERTYPE_VLAN || type == ETHERTYPE_QINQ || type == ETHERTYPE_QINQ_OLD;
}

static uint16_t vlan_of(const uint8_t *tag)
{
	return load_be16(tag + 2) & VLAN_ID_MASK;
}

static bool port_has_tags(const struct port *port, const uint8_t *tags, unsigned int count)
{
	if (port->vlan_count != count)
		return false;
	for (unsigned int i = 0; i < count; i++)
		if (vlan_of(tags + i * VLAN_TAG_SIZE) != port->vlans[i])
			return false;
	return true;
}

/* IEEE 802.1Q: a tag with VLAN ID 0 carries only a priority, and the frame counts as untagged. */
static void strip_priority_tag(struct rte_mbuf *mbuf)
{
	uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
	const uint8_t *tag = frame + 2 * MAC_SIZE;

	if (mbuf->data_len >= ETHER_HEADER_SIZE + VLAN_TAG_SIZE && is_tag(load_be16(tag)) &&
	    vlan_of(tag) == 0)
		memmove(rte_pktmbuf_adj(mbuf, VLAN_TAG_SIZE), frame, 2 * MAC_SIZE);
}

static bool find_port(struct forwarder *fw, size_t packet)
{
	strip_priority_tag(fw->mbuf[packet]);

	const struct port_table *table = fw->snapshot->ports;
	uint8_t *tags = rte_pktmbuf_mtod_offset(fw->mbuf[packet], uint8_t *, 2 * MAC_SIZE);
	unsigned int count = 0;

	for (; count <= VLAN_TAGS_MAX; count++) {
		if (fw->mbuf[packet]->data_len < ETHER_HEADER_SIZE + count * VLAN_TAG_SIZE)
			return refuse(fw, packet, DROP_FRAME_TOO_SHORT);
		if (!is_tag(load_be16(tags + count * VLAN_TAG_SIZE)))
			break;
	}
	for (unsigned int i = 0; i < table->count; i++) {
		const struct port *port = &table->ports[i];

		if (port->vacant || port->device != table->ports[fw->arrival[packet].port].device ||
		    !port_has_tags(port, tags, count))
			continue;
		fw->arrival[packet].port = i;
		if (port->disabled)
			return refuse(fw, packet, DROP_PORT_DISABLED);
		fw->arrival[packet].vrf = port->vrf;
		fw->ethertype[packet] = load_be16(tags + count * VLAN_TAG_SIZE);
		fw->header[packet] = tags + count * VLAN_TAG_SIZE + sizeof(uint16_t);
		fw->size[packet] = fw->mbuf[packet]->pkt_len - port_link_size(port);
		return true;
	}
	return refuse(fw, packet, DROP_UNKNOWN_VLAN);
}

static bool accept_destination(struct forwarder *fw, size_t packet)
{
	const struct port *port = &fw->snapshot->ports->ports[fw->arrival[packet].port];
	const uint8_t *destination = rte_pktmbuf_mtod(fw->mbuf[packet], const uint8_t *);

	if (port->any_mac || memcmp(destination, port->mac.bytes, MAC_SIZE) == 0)
		return true;
	if ((destination[0] & 1) == 0)
		return refuse(fw, packet, DROP_OTHER_MAC);
	/* RFC 1812 section 5.3.4: what came as a link-layer broadcast or multicast is not routed.
	 */
	packet_raise(fw, packet, EXCEPTION_LOCAL, DROP_LOCAL_UNHANDLED);
	return false;
}

static bool accept_payload(struct forwarder *fw, size_t packet)
{
	switch (fw->ethertype[packet]) {
	case ETHERTYPE_IP:
		return fw->size[packet] >= IPV4_HEADER_SIZE ||
		       refuse(fw, packet, DROP_IP_TRUNCATED);
	case ETHERTYPE_IPV6:
		return fw->size[packet] >= IPV6_HEADER_SIZE ||
		       refuse(fw, packet, DROP_IP_TRUNCATED);
	case ETHERTYPE_MPLS:
		if (!fw->snapshot->ports->ports[fw->arrival[packet].port].mpls)
			return refuse(fw, packet, DROP_MPLS_DISABLED);
		return fw->size[packet] >= LSE_SIZE || refuse(fw, packet, DROP_STACK_TRUNCATED);
	default:
		packet_raise(fw, packet, EXCEPTION_LOCAL, DROP_UNKNOWN_ETHERTYPE);
		return false;
	}
}

static bool accept_chain(struct forwarder *fw, size_t packet)
{
	if (!chain_is_whole(fw->mbuf[packet]))
		return refuse(fw, packet, DROP_FRAME_TRUNCATED);
	if (!chain_fill_head(fw->mbuf[packet]))
		return refuse(fw, packet, DROP_NO_HEADROOM);
	if (fw->mbuf[packet]->next != NULL) {
		fw->arrival[packet].flags |= PACKET_CHAINED;
		fw->any_chain_or_alert = true;
	}
	return true;
}

static void ethernet_input_any(struct forwarder *fw, size_t packet, unsigned int default_port)
{
	const uint32_t size = fw->mbuf[packet]->pkt_len;

	/* Count the frame anew: the quick loop saw one buffer, and may have had the wrong port. */
	note_arrivals(fw, fw->arrival[packet].port, -1, -fw->mbuf[packet]->data_len);
	fw->arrival[packet] = (union arrival){.port = default_port};

	const bool placed = (size == fw->mbuf[packet]->data_len || accept_chain(fw, packet)) &&
			    find_port(fw, packet);

	if (fw->origin == FRAME_RECEIVED)
		traffic_count(&fw->counters->rx[fw->arrival[packet].port], size);
	if (!placed || (fw->origin == FRAME_RECEIVED && !accept_destination(fw, packet)) ||
	    !accept_payload(fw, packet))
		return;
	if (fw->ethertype[packet] == ETHERTYPE_MPLS)
		worklist_add(&fw->to_pop, packet);
	else
		ip_enlist(fw, packet, 0);
}

void ethernet_input_unusual(struct forwarder *fw, unsigned int default_port)
{
	WORKLIST_FOREACH (packet, &fw->unusual)
		ethernet_input_any(fw, packet, default_port);
	/*
	 * The IP stages hand the router its own packets in the order of their lists. No TTL is
	 * carried yet, so `carried_ttls` can stay as they are.
	 */
	for (size_t family = 0; family < IP_FAMILY_COUNT; family++)
		worklist_sort(&fw->ip[family].list);
}
