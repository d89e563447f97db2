#include "daemon/slowpath/icmp.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <sys/param.h>

#include "daemon/slowpath/address.h"
#include "net/label.h"

#define IPV4_ERROR_SIZE_MAX 576 /* RFC 1812 section 4.3.2.3 */

static const struct {
	uint8_t type;
	uint8_t code;
} codes[][IP_FAMILY_COUNT] = {
	[CAUSE_TTL_EXPIRED] = {{ICMP_TIME_EXCEEDED, ICMP_EXC_TTL},
			       {ICMP6_TIME_EXCEEDED, ICMP6_TIME_EXCEED_TRANSIT}},
	[CAUSE_TOO_BIG] = {{ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED}, {ICMP6_PACKET_TOO_BIG, 0}},
	[CAUSE_NO_ROUTE] = {{ICMP_DEST_UNREACH, ICMP_NET_UNREACH},
			    {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOROUTE}},
	[CAUSE_NO_NEIGHBOR] = {{ICMP_DEST_UNREACH, ICMP_HOST_UNREACH},
			       {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_ADDR}},
	[CAUSE_NO_LISTENER] = {{ICMP_DEST_UNREACH, ICMP_PORT_UNREACH},
			       {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOPORT}},
	[CAUSE_NO_PROTOCOL] = {{ICMP_DEST_UNREACH, ICMP_PROT_UNREACH},
			       {ICMP6_PARAM_PROB, ICMP6_PARAMPROB_NEXTHEADER}},
	[CAUSE_BEYOND_SCOPE][IP_V6] = {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_BEYONDSCOPE},
};

bool icmp_may_be_an_error(const struct parsed_packet *packet)
{
	if (packet->protocol != icmp_protocol(packet->family))
		return false;
	if (packet->payload_size == 0)
		return true;

	uint8_t type = packet->payload[0];

	if (packet->family == IP_V6)
		return (type & ICMP6_INFOMSG_MASK) == 0 || type == ND_REDIRECT;
	return type == ICMP_DEST_UNREACH || type == ICMP_SOURCE_QUENCH || type == ICMP_REDIRECT ||
	       type == ICMP_TIME_EXCEEDED || type == ICMP_PARAMETERPROB;
}

bool icmp_error_is_allowed(const struct parsed_packet *packet, enum icmp_cause cause)
{
	if (packet->ip == NULL || !address_is_unicast(&packet->src))
		return false;
	if (packet->is_later_fragment ? packet->family == IP_V4 : icmp_may_be_an_error(packet))
		return false;
	return address_is_unicast(&packet->dst) ||
	       (packet->family == IP_V6 && cause == CAUSE_TOO_BIG);
}

static size_t extension_size(const struct parsed_packet *packet)
{
	return EXTENSION_HEADER_SIZE + OBJECT_HEADER_SIZE + packet->stack_size;
}

/* Older traceroutes look for the extension at 128 bytes, so the quote is never longer. */
static size_t write_extended_body(uint8_t *icmp, const struct parsed_packet *packet)
{
	uint8_t *quote = icmp + ICMP_HEADER_SIZE;
	uint8_t *extension = quote + EXTENDED_QUOTE_SIZE;
	uint8_t *object = extension + EXTENSION_HEADER_SIZE;

	if (packet->family == IP_V4)
		icmp[5] = EXTENDED_QUOTE_SIZE / 4;
	else
		icmp[4] = EXTENDED_QUOTE_SIZE / 8;
	memset(quote, 0, EXTENDED_QUOTE_SIZE);
	memcpy(quote, packet->ip, MIN(packet->ip_size, EXTENDED_QUOTE_SIZE));
	store_be32(extension, EXTENSION_VERSION << 28);
	store_be16(object, OBJECT_HEADER_SIZE + packet->stack_size);
	store_be16(object + 2, OBJECT_CLASS_MPLS << 8 | OBJECT_TYPE_INCOMING_STACK);
	memcpy(object + OBJECT_HEADER_SIZE, packet->stack, packet->stack_size);

	uint16_t checksum = checksum_finish(checksum_add(0, extension, extension_size(packet)));

	/* Zero would say that there is no checksum. */
	store_be16(extension + 2, checksum != 0 ? checksum : UINT16_MAX);
	return EXTENDED_QUOTE_SIZE + extension_size(packet);
}

size_t icmp_write_error(uint8_t out[ICMP_ERROR_SIZE_MAX], const struct parsed_packet *packet,
			const struct icmp_error *error)
{
	enum ip_family family = packet->family;
	size_t headers = ip_header_size(family) + ICMP_HEADER_SIZE;
	size_t limit = MIN(error->size_max, family == IP_V4 ? IPV4_ERROR_SIZE_MAX : IPV6_MTU_MIN);
	uint8_t *icmp = out + ip_header_size(family);
	size_t size = ICMP_HEADER_SIZE;
	bool has_pointer = family == IP_V6 && error->cause == CAUSE_NO_PROTOCOL;

	if (limit < headers + ip_header_size(family) + 8)
		return 0;
	store_be32(icmp,
		   codes[error->cause][family].type << 24 | codes[error->cause][family].code << 16);
	store_be32(icmp + 4, error->cause == CAUSE_TOO_BIG ? error->mtu
			     : has_pointer		   ? packet->protocol_at
							   : 0);
	/* The pointer takes the place of the extension's length field (RFC 4884 section 4.6). */
	if (error->quote_stack && packet->stack_size > 0 && !has_pointer &&
	    headers + EXTENDED_QUOTE_SIZE + extension_size(packet) <= limit) {
		size += write_extended_body(icmp, packet);
	} else {
		size += MIN(packet->ip_size, limit - headers);
		memcpy(icmp + ICMP_HEADER_SIZE, packet->ip, size - ICMP_HEADER_SIZE);
	}

	uint32_t sum = checksum_icmp_start(&error->source, &packet->src, size);

	store_be16(icmp + 2, checksum_finish(checksum_add(sum, icmp, size)));
	/* RFC 1812 section 4.3.2.5. */
	write_icmp_ip_header(out, &error->source, &packet->src, IPTOS_PREC_INTERNETCONTROL, size);
	return ip_header_size(family) + size;
}

bool icmp_is_echo_request(const struct parsed_packet *packet)
{
	return packet->ip != NULL && packet->payload_size > 0 &&
	       packet->payload[0] == (packet->family == IP_V4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST) &&
	       packet_is_valid_icmp(packet);
}

size_t icmp_write_echo_reply(uint8_t out[ICMP_ECHO_HEAD_SIZE_MAX],
			     const struct parsed_packet *request)
{
	bool ipv4 = request->family == IP_V4;
	uint8_t traffic_class = load_be16(request->ip) >> (ipv4 ? 0 : 4) & IPTOS_DSCP_MASK;
	uint8_t *icmp = write_icmp_ip_header(out, &request->dst, &request->src, traffic_class,
					     request->payload_size);
	uint32_t sum = checksum_icmp_start(&request->dst, &request->src, request->payload_size);

	store_be32(icmp, (uint32_t)(ipv4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY) << 24);
	sum = checksum_add(sum, icmp, 4);
	store_be16(icmp + 2, checksum_finish(checksum_add(sum, request->payload + 4,
							  request->payload_size - 4)));
	memcpy(icmp + 4, request->payload + 4, 4);
	return icmp + ICMP_HEADER_SIZE - out;
}
