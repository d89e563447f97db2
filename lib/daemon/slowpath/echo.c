#include "daemon/slowpath/echo.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "daemon/slowpath/icmp.h"
#include "net/label.h"

#define IDENTIFIER_AT 4
#define SEQUENCE_AT 6

static uint8_t request_type(enum ip_family family)
{
	return family == IP_V4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST;
}

void echo_write_request(uint8_t *out, size_t size, const struct ip_fields *ip, uint16_t identifier,
			uint16_t sequence)
{
	size_t icmp_size = size - ip_header_size(ip->dst->family);
	uint8_t *icmp = write_ip_header(out, ip, icmp_size);
	uint32_t sum = checksum_icmp_start(ip->src, ip->dst, icmp_size);

	store_be32(icmp, (uint32_t)request_type(ip->dst->family) << 24);
	store_be16(icmp + IDENTIFIER_AT, identifier);
	store_be16(icmp + SEQUENCE_AT, sequence);
	for (size_t i = ICMP_HEADER_SIZE; i < icmp_size; i++)
		icmp[i] = i;
	store_be16(icmp + 2, checksum_finish(checksum_add(sum, icmp, icmp_size)));
}

static bool is_icmp(const struct parsed_packet *packet)
{
	return packet->ip != NULL && packet->protocol == icmp_protocol(packet->family) &&
	       !packet->is_later_fragment && packet->payload_size >= ICMP_HEADER_SIZE;
}

bool echo_is_request_with(const struct parsed_packet *packet, uint16_t identifier)
{
	return is_icmp(packet) && packet->payload[0] == request_type(packet->family) &&
	       load_be16(packet->payload + IDENTIFIER_AT) == identifier;
}

/* The ICMP header of the echo request that an error quotes, or NULL. Ours have no IP options. */
static const uint8_t *quoted_request(const struct parsed_packet *error)
{
	const uint8_t *quote = error->payload + ICMP_HEADER_SIZE;
	size_t header_size = ip_header_size(error->family);
	size_t protocol_at = error->family == IP_V4 ? IPV4_PROTOCOL_AT : IPV6_NEXT_HEADER_AT;

	if (!icmp_may_be_an_error(error) ||
	    error->payload[0] == (error->family == IP_V4 ? ICMP_REDIRECT : ND_REDIRECT) ||
	    error->payload_size < ICMP_HEADER_SIZE + header_size + ICMP_HEADER_SIZE ||
	    quote[protocol_at] != error->protocol ||
	    quote[header_size] != request_type(error->family))
		return NULL;
	return quote + header_size;
}

/* RFC 4884 section 5.5: an older router gives no length, and quotes 128 bytes. */
static void find_stack(const struct parsed_packet *error, struct echo_answer *answer)
{
	const uint8_t *icmp = error->payload;
	size_t quote_size = error->family == IP_V4 ? icmp[5] * 4 : icmp[4] * 8;
	size_t at = ICMP_HEADER_SIZE + (quote_size != 0 ? quote_size : EXTENDED_QUOTE_SIZE);
	size_t end = error->payload_size;

	if (at + EXTENSION_HEADER_SIZE > end || icmp[at] >> 4 != EXTENSION_VERSION ||
	    (load_be16(icmp + at + 2) != 0 &&
	     checksum_finish(checksum_add(0, icmp + at, end - at)) != 0))
		return;
	for (at += EXTENSION_HEADER_SIZE; at + OBJECT_HEADER_SIZE <= end;
	     at += load_be16(icmp + at)) {
		size_t size = load_be16(icmp + at);

		if (size < OBJECT_HEADER_SIZE || size > end - at)
			return;
		if (icmp[at + 2] == OBJECT_CLASS_MPLS &&
		    icmp[at + 3] == OBJECT_TYPE_INCOMING_STACK) {
			answer->stack = icmp + at + OBJECT_HEADER_SIZE;
			answer->stack_size = (size - OBJECT_HEADER_SIZE) / LSE_SIZE * LSE_SIZE;
		}
	}
}

bool echo_parse_answer(const struct parsed_packet *packet, uint16_t identifier,
		       struct echo_answer *answer)
{
	if (!is_icmp(packet))
		return false;

	const uint8_t *icmp = packet->payload;
	bool ipv4 = packet->family == IP_V4;
	bool is_reply = icmp[0] == (ipv4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY);
	const uint8_t *echo = is_reply ? icmp : quoted_request(packet);

	/* Fragments are not reassembled, so the first one stands for a long reply. */
	if (echo == NULL || load_be16(echo + IDENTIFIER_AT) != identifier ||
	    !(packet->is_fragment ? is_reply : packet_is_valid_icmp(packet)))
		return false;
	*answer = (struct echo_answer){
		.sequence = load_be16(echo + SEQUENCE_AT),
		.is_reply = is_reply,
		.type = icmp[0],
		.code = icmp[1],
	};
	if (ipv4 && icmp[0] == ICMP_DEST_UNREACH && icmp[1] == ICMP_FRAG_NEEDED)
		answer->mtu = load_be16(icmp + 6);
	else if (!ipv4 && icmp[0] == ICMP6_PACKET_TOO_BIG)
		answer->mtu = load_be32(icmp + 4);
	else if (!is_reply)
		find_stack(packet, answer);
	return true;
}
