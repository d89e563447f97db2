#include "daemon/slowpath/discovery.h"

#include <netinet/icmp6.h>
#include <netinet/if_ether.h>
#include <netinet/ip.h>

#include "daemon/slowpath/address.h"

#define ARP_FIELD(name) offsetof(struct ether_arp, name)
#define ARP_OPERATION_AT 6

#define ND_FLAGS_AT 4
#define ND_TARGET_AT 8
#define ND_OPTIONS_AT 24
#define ND_OPTION_UNIT 8
#define ND_FLAG_ROUTER 0x80
#define ND_FLAG_SOLICITED 0x40
#define ND_FLAG_OVERRIDE 0x20
#define SOLICITED_NODE_PREFIX_SIZE 13

/* Ethernet, IPv4, and the sizes of their addresses. */
static const uint8_t arp_start[ARP_OPERATION_AT] = {0, ARPHRD_ETHER, 0x08, 0x00, MAC_SIZE, 4};
static const uint8_t broadcast_mac[MAC_SIZE] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
static const struct ip_address all_nodes = {IP_V6, {0xff, 0x02, [15] = 1}};

static bool parse_arp(const struct parsed_packet *packet, struct discovery *message)
{
	const uint8_t *arp = packet->frame + packet->link_size;

	if (packet->size - packet->link_size < sizeof(struct ether_arp) ||
	    memcmp(arp, arp_start, sizeof(arp_start)) != 0)
		return false;

	uint16_t operation = load_be16(arp + ARP_OPERATION_AT);

	message->is_request = operation == ARPOP_REQUEST;
	message->asked = address_read(IP_V4, arp + ARP_FIELD(arp_tpa));
	message->sender = address_read(IP_V4, arp + ARP_FIELD(arp_spa));
	memcpy(message->mac.bytes, arp + ARP_FIELD(arp_sha), MAC_SIZE);
	message->has_mac = message->overrides = true;
	message->confirms = operation == ARPOP_REPLY && !mac_is_group(packet->frame);
	return operation == ARPOP_REQUEST || operation == ARPOP_REPLY;
}

static bool parse_nd_options(const struct parsed_packet *packet, struct discovery *message)
{
	uint8_t wanted = message->is_request ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR;

	for (size_t at = ND_OPTIONS_AT, size; at < packet->payload_size; at += size) {
		const uint8_t *option = packet->payload + at;

		size = packet->payload_size - at < ND_OPTION_UNIT ? 0 : option[1] * ND_OPTION_UNIT;
		if (size == 0 || size > packet->payload_size - at)
			return false;
		if (option[0] == wanted && size == ND_OPTION_UNIT) {
			memcpy(message->mac.bytes, option + 2, MAC_SIZE);
			message->has_mac = true;
		}
	}
	return true;
}

/* RFC 4861 sections 7.1.1 and 7.1.2, and RFC 6980 section 5. */
static bool parse_nd(const struct parsed_packet *packet, struct discovery *message)
{
	const uint8_t *nd = packet->payload;

	if (packet->ttl != OWN_TTL || packet->payload_size < ND_OPTIONS_AT ||
	    (nd[0] != ND_NEIGHBOR_SOLICIT && nd[0] != ND_NEIGHBOR_ADVERT) || nd[1] != 0 ||
	    packet->fragment_header_at != 0 || !packet_is_valid_icmp(packet))
		return false;

	struct ip_address target = address_read(IP_V6, nd + ND_TARGET_AT);
	struct ip_address group = ipv6_solicited_node(&target);

	message->is_request = nd[0] == ND_NEIGHBOR_SOLICIT;
	if (!address_is_unicast(&target) || !parse_nd_options(packet, message))
		return false;
	if (!message->is_request) {
		message->sender = target;
		message->overrides = (nd[ND_FLAGS_AT] & ND_FLAG_OVERRIDE) != 0;
		message->confirms = (nd[ND_FLAGS_AT] & ND_FLAG_SOLICITED) != 0;
		return !message->confirms || address_is_unicast(&packet->dst);
	}
	message->asked = target;
	message->sender = packet->src;
	message->overrides = true;
	return !address_is_unspecified(&packet->src) ||
	       (!message->has_mac &&
		memcmp(packet->dst.bytes, group.bytes, SOLICITED_NODE_PREFIX_SIZE) == 0);
}

bool discovery_parse(const struct parsed_packet *packet, struct discovery *message)
{
	bool valid = false;

	*message = (struct discovery){0};
	memcpy(message->mac.bytes, packet->frame + MAC_SIZE, MAC_SIZE);
	if (packet->ethertype == ETHERTYPE_ARP)
		valid = parse_arp(packet, message);
	else if (packet->ethertype == ETHERTYPE_IPV6 && packet->ip != NULL)
		valid = parse_nd(packet, message);

	/* RFC 1812 section 3.3.2. */
	return valid && !mac_is_group(message->mac.bytes) &&
	       memcmp(&message->mac, &(struct mac_address){0}, MAC_SIZE) != 0 &&
	       (address_is_unicast(&message->sender) || address_is_unspecified(&message->sender));
}

/* An answer names the MAC that it goes to; a request leaves it zero. */
static size_t write_arp(uint8_t *out, const struct port *port, uint16_t operation,
			const struct ip_address *own, const struct ip_address *peer,
			const uint8_t *dst_mac)
{
	uint8_t *arp = out + write_link_header(out, port, dst_mac, ETHERTYPE_ARP, PRIORITY_CONTROL);

	memset(arp, 0, ETH_ZLEN - ETHER_HEADER_SIZE);
	memcpy(arp, arp_start, sizeof(arp_start));
	store_be16(arp + ARP_OPERATION_AT, operation);
	memcpy(arp + ARP_FIELD(arp_sha), port->mac.bytes, MAC_SIZE);
	memcpy(arp + ARP_FIELD(arp_spa), own->bytes, address_size(IP_V4));
	if (operation == ARPOP_REPLY)
		memcpy(arp + ARP_FIELD(arp_tha), dst_mac, MAC_SIZE);
	memcpy(arp + ARP_FIELD(arp_tpa), peer->bytes, address_size(IP_V4));
	return arp - out + ETH_ZLEN - ETHER_HEADER_SIZE;
}

struct nd_fields {
	uint8_t type;
	uint8_t flags;
	struct ip_address src;
	struct ip_address dst;
	const struct ip_address *target;
	const struct mac_address *dst_mac; /* NULL: that of the group `dst` (RFC 2464 section 7) */
};

static size_t write_nd(uint8_t *out, const struct port *port, const struct nd_fields *fields)
{
	const size_t size = ND_OPTIONS_AT + ND_OPTION_UNIT;
	const struct mac_address dst_mac =
		fields->dst_mac ? *fields->dst_mac : ipv6_group_mac(&fields->dst);
	uint8_t *ip =
		out + write_link_header(out, port, dst_mac.bytes, ETHERTYPE_IPV6, PRIORITY_CONTROL);
	uint8_t *nd = write_icmp_ip_header(ip, &fields->src, &fields->dst,
					   IPTOS_PREC_INTERNETCONTROL, size);
	uint32_t sum = checksum_icmp_start(&fields->src, &fields->dst, size);

	store_be32(nd, (uint32_t)fields->type << 24);
	store_be32(nd + ND_FLAGS_AT, (uint32_t)fields->flags << 24);
	memcpy(nd + ND_TARGET_AT, fields->target->bytes, IP_ADDRESS_SIZE);
	nd[ND_OPTIONS_AT] = fields->type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR
								: ND_OPT_TARGET_LINKADDR;
	nd[ND_OPTIONS_AT + 1] = 1;
	memcpy(nd + ND_OPTIONS_AT + 2, port->mac.bytes, MAC_SIZE);
	store_be16(nd + 2, checksum_finish(checksum_add(sum, nd, size)));
	return nd + size - out;
}

size_t discovery_write_request(uint8_t out[DISCOVERY_FRAME_SIZE_MAX], const struct port *port,
			       const struct ip_address *asked, const struct mac_address *known)
{
	/* A port with no address asks from 0.0.0.0 (RFC 5227), or its link-local address. */
	struct ip_address own =
		asked->family == IP_V4 ? (struct ip_address){0} : port_link_local(port);

	port_source_for(port, asked, &own);
	if (asked->family == IP_V4)
		return write_arp(out, port, ARPOP_REQUEST, &own, asked,
				 known != NULL ? known->bytes : broadcast_mac);
	return write_nd(
		out, port,
		&(struct nd_fields){.type = ND_NEIGHBOR_SOLICIT,
				    .src = own,
				    .dst = known != NULL ? *asked : ipv6_solicited_node(asked),
				    .target = asked,
				    .dst_mac = known});
}

size_t discovery_write_answer(uint8_t out[DISCOVERY_FRAME_SIZE_MAX], const struct port *port,
			      const struct discovery *request)
{
	struct nd_fields fields = {
		.type = ND_NEIGHBOR_ADVERT,
		.flags = ND_FLAG_ROUTER | ND_FLAG_OVERRIDE,
		.src = request->asked,
		.dst = all_nodes,
		.target = &request->asked,
	};

	if (request->asked.family == IP_V4)
		return write_arp(out, port, ARPOP_REPLY, &request->asked, &request->sender,
				 request->mac.bytes);
	/* RFC 4861 section 7.2.4. */
	if (!address_is_unspecified(&request->sender)) {
		fields.flags |= ND_FLAG_SOLICITED;
		fields.dst = request->sender;
		fields.dst_mac = &request->mac;
	}
	return write_nd(out, port, &fields);
}

size_t discovery_write_announcement(uint8_t out[DISCOVERY_FRAME_SIZE_MAX], const struct port *port,
				    const struct ip_address *own)
{
	/* RFC 5227 section 2.3: a request, whose sender and target are both our address. */
	if (own->family == IP_V4)
		return write_arp(out, port, ARPOP_REQUEST, own, own, broadcast_mac);
	/* RFC 4861 section 7.2.6: the same advertisement as for a sender with no address. */
	return discovery_write_answer(out, port,
				      &(struct discovery){.asked = *own, .sender.family = IP_V6});
}
