#include "cli/commands/probe.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/ip_icmp.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>

#include "base/text.h"
#include "cli/fields.h"
#include "net/address.h"
#include "net/ether.h"
#include "net/headers.h"
#include "net/label.h"

#define TRANSPORT_SIZE 20 /* room for the longest of the headers below */
#define TCP_OFFSET_AT 12
#define PACKET_SIZE_MAX 65000

struct flow {
	struct ip_address src;
	struct ip_address dst;
	uint64_t protocol;
	uint64_t src_port;
	uint64_t dst_port;
	uint64_t dscp;
	uint64_t flow_label;
	uint64_t ttl;
	uint64_t tc;
	uint64_t size;
};

static int read_addresses(struct ctl *ctl, struct flow *flow)
{
	bool ipv6 = strchr(ctl_text(ctl, "dst", ctl_text(ctl, "src", "")), ':') != NULL;
	const char *src = ctl_text(ctl, "src", ipv6 ? "2001:db8::1" : "192.0.2.1");
	const char *dst = ctl_text(ctl, "dst", ipv6 ? "2001:db8::2" : "192.0.2.2");

	if (ip_address_parse(dst, &flow->dst) < 0)
		return ctl_usage(ctl, "--dst: \"%s\" is not an IP address", dst);
	if (ip_address_parse(src, &flow->src) < 0)
		return ctl_usage(ctl, "--src: \"%s\" is not an IP address", src);
	if (flow->src.family != flow->dst.family)
		return ctl_usage(ctl, "--src and --dst must both be IPv4 or both IPv6");
	return 0;
}

static size_t header_size(const struct flow *flow)
{
	return flow->dst.family == IP_V4 ? sizeof(struct ip) : sizeof(struct ip6_hdr);
}

static int read_flow(struct ctl *ctl, struct flow *flow)
{
	*flow = (struct flow){.protocol = IPPROTO_UDP,
			      .src_port = 49152,
			      .dst_port = 49153,
			      .ttl = 64,
			      .size = 64};
	if (read_addresses(ctl, flow) < 0 ||
	    ctl_named_number(ctl, "protocol", ip_protocol_by_name, "tcp", UINT8_MAX,
			     &flow->protocol) < 0 ||
	    ctl_named_number(ctl, "src-port", transport_port_by_name, "https", UINT16_MAX,
			     &flow->src_port) < 0 ||
	    ctl_named_number(ctl, "dst-port", transport_port_by_name, "https", UINT16_MAX,
			     &flow->dst_port) < 0 ||
	    ctl_named_number(ctl, "dscp", dscp_by_name, "EF", 63, &flow->dscp) < 0 ||
	    ctl_number(ctl, "flow-label", 0, 0xfffff, &flow->flow_label) < 0 ||
	    ctl_number(ctl, "ttl", 0, UINT8_MAX, &flow->ttl) < 0 ||
	    ctl_number(ctl, "tc", 0, 7, &flow->tc) < 0)
		return ctl->err.code;
	if (flow->dst.family == IP_V6 && strcasecmp(ctl_text(ctl, "protocol", ""), "icmp") == 0)
		flow->protocol = IPPROTO_ICMPV6;
	return ctl_number(ctl, "size", header_size(flow) + TRANSPORT_SIZE, PACKET_SIZE_MAX,
			  &flow->size);
}

static void append_16(struct buffer *frame, uint16_t value)
{
	buffer_append(frame, &(uint16_t){htons(value)}, sizeof(value));
}

static void append_link_header(struct buffer *frame, struct json_span port, uint16_t type)
{
	static const struct mac_address sender = {{0x02, 0, 0, 0, 0xff, 0x01}};
	struct mac_address mac = {0};

	mac_parse(FIELD_TEXT(port, "mac"), &mac);
	buffer_append(frame, &mac, sizeof(mac));
	buffer_append(frame, &sender, sizeof(sender));
	FIELD_FOREACH (vlan, port, "vlans") {
		uint64_t id = 0;

		text_to_uint(VALUE_TEXT(vlan), UINT16_MAX, &id);
		append_16(frame, ETHERTYPE_VLAN);
		append_16(frame, id);
	}
	append_16(frame, type);
}

static int append_stack(struct ctl *ctl, struct buffer *frame, const struct flow *flow,
			const char *list)
{
	bool is_entropy = false;

	for (bool bottom = false; !bottom;) {
		size_t length = strcspn(list, ",/ ");
		uint64_t label = LABEL_ELI;
		char word[32];

		snprintf(word, sizeof(word), "%.*s", (int)length, list);
		if (strcasecmp(word, "eli") != 0 && !label_by_name(word, &label) &&
		    !text_to_uint(word, LABEL_MAX, &label))
			return ctl_usage(ctl, "--labels: \"%s\" is not ELI or a label from 0 to %d",
					 word, LABEL_MAX);
		list += length + strspn(list + length, ",/ ");
		bottom = *list == '\0';

		/* RFC 6790 section 4.2: the TTL of an EL is zero. */
		uint32_t lse = label << LSE_LABEL_SHIFT | flow->tc << LSE_TC_SHIFT |
			       (bottom ? LSE_BOTTOM : 0) | (is_entropy ? 0 : flow->ttl);

		append_16(frame, lse >> 16);
		append_16(frame, lse);
		is_entropy = !is_entropy && label == LABEL_ELI;
	}
	return 0;
}

static void write_ipv4_header(uint8_t *packet, const struct flow *flow)
{
	struct ip header = {
		.ip_v = IPVERSION,
		.ip_hl = sizeof(header) / 4,
		.ip_tos = flow->dscp << 2,
		.ip_len = htons(flow->size),
		.ip_off = htons(IP_DF),
		.ip_ttl = flow->ttl,
		.ip_p = flow->protocol,
	};

	memcpy(&header.ip_src, flow->src.bytes, sizeof(header.ip_src));
	memcpy(&header.ip_dst, flow->dst.bytes, sizeof(header.ip_dst));
	header.ip_sum =
		htons(checksum_finish(checksum_add(0, (const uint8_t *)&header, sizeof(header))));
	memcpy(packet, &header, sizeof(header));
}

static void write_ipv6_header(uint8_t *packet, const struct flow *flow)
{
	struct ip6_hdr header = {0};

	header.ip6_flow = htonl(6U << 28 | flow->dscp << 22 | flow->flow_label);
	header.ip6_plen = htons(flow->size - sizeof(header));
	header.ip6_nxt = flow->protocol;
	header.ip6_hlim = flow->ttl;
	memcpy(&header.ip6_src, flow->src.bytes, sizeof(header.ip6_src));
	memcpy(&header.ip6_dst, flow->dst.bytes, sizeof(header.ip6_dst));
	memcpy(packet, &header, sizeof(header));
}

/* The router answers only a ping whose checksum is right. */
static void write_echo_request(uint8_t *icmp, size_t size, const struct flow *flow)
{
	bool ipv4 = flow->dst.family == IP_V4;
	uint32_t sum =
		ipv4 ? 0 : checksum_pseudo_header(&flow->src, &flow->dst, IPPROTO_ICMPV6, size);

	store_be32(icmp, (uint32_t)(ipv4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST) << 24);
	store_be16(icmp + 2, checksum_finish(checksum_add(sum, icmp, size)));
}

/* In other protocols a router looks no further than the ports, so the checksum stays zero. */
static void append_packet(struct buffer *frame, const struct flow *flow)
{
	uint8_t *packet = (uint8_t *)buffer_reserve(frame, flow->size);

	if (packet == NULL)
		return;

	uint8_t *transport = packet + header_size(flow);
	uint16_t ports[] = {htons(flow->src_port), htons(flow->dst_port)};
	uint16_t length = htons(flow->size - header_size(flow));

	memset(packet, 0, flow->size);
	if (flow->dst.family == IP_V4)
		write_ipv4_header(packet, flow);
	else
		write_ipv6_header(packet, flow);
	memcpy(transport, ports, sizeof(ports));
	if (flow->protocol == IPPROTO_UDP)
		memcpy(transport + UDP_LENGTH_AT, &length, sizeof(length));
	else if (flow->protocol == IPPROTO_TCP)
		transport[TCP_OFFSET_AT] = TRANSPORT_SIZE / 4 << 4;
	else if (flow->protocol == (flow->dst.family == IP_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6))
		write_echo_request(transport, flow->size - header_size(flow), flow);
	buffer_grew(frame, flow->size);
}

int probe_build(struct ctl *ctl, struct json_span port, struct buffer *frame)
{
	const char *labels = ctl_text(ctl, "labels", NULL);
	struct flow flow;

	if (read_flow(ctl, &flow) < 0)
		return ctl->err.code;

	uint16_t ip_type = flow.dst.family == IP_V4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;

	append_link_header(frame, port, labels != NULL ? ETHERTYPE_MPLS : ip_type);
	if (labels != NULL && append_stack(ctl, frame, &flow, labels) < 0)
		return ctl->err.code;
	append_packet(frame, &flow);
	return frame->failed ? error_no_memory(&ctl->err) : 0;
}
