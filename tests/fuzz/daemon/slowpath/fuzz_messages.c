/*
 * The slow path's decoders. The first byte picks the headers, and the rest becomes their payload.
 * Lengths and checksums are made right, or no input would get past them.
 */
#include <stdlib.h>

#include "daemon/slowpath/bfd_link.h"
#include "daemon/slowpath/echo.h"
#include "daemon/slowpath/icmp.h"
#include "daemon/slowpath/stack.h"
#include "net/label.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum choice {
	CHOICE_IPV6 = 1 << 0,
	CHOICE_UDP = 1 << 1,
	CHOICE_ONE_HOP = 1 << 2,
	CHOICE_EXTENSION = 1 << 3, /* the payload starts with a hop-by-hop header */
};

static const struct ip_address addresses[IP_FAMILY_COUNT] = {
	{IP_V4, {192, 0, 2, 1}},
	{IP_V6, {0xfe, 0x80, [15] = 1}},
};

static void set_checksum(const struct parsed_packet *packet)
{
	uint8_t *payload = (uint8_t *)packet->payload;
	size_t size = packet->payload_size;
	bool udp = packet->protocol == IPPROTO_UDP;
	uint8_t *field = payload + (udp ? UDP_CHECKSUM_AT : 2);
	uint32_t sum = udp ? checksum_pseudo_header(&packet->src, &packet->dst, IPPROTO_UDP, size)
			   : checksum_icmp_start(&packet->src, &packet->dst, size);

	if (size < ICMP_HEADER_SIZE)
		return;
	if (udp)
		store_be16(payload + UDP_LENGTH_AT, size);
	store_be16(field, 0);
	store_be16(field, checksum_finish(checksum_add(sum, payload, size)));
}

static void decode(const struct parsed_packet *packet)
{
	struct discovery discovery;
	struct mld_query query;
	struct bfd_packet control;
	struct echo_answer answer;

	discovery_parse(packet, &discovery);
	mld_parse_query(packet, &query);
	if (bfd_link_is_addressed(packet))
		bfd_link_parse(packet, &control);
	if (echo_parse_answer(packet, 0, &answer) && answer.stack_size > 0 &&
	    answer.stack + answer.stack_size > packet->frame + packet->size)
		abort();
}

/* A stack keeps its ordinary labels and its bottom when it loses its Flow-IDs. */
static void edit_as_stack(uint8_t *stack, size_t size)
{
	if (size == 0)
		return;
	for (size_t at = 0; at < size; at += LSE_SIZE)
		store_be32(stack + at, (load_be32(stack + at) & ~LSE_BOTTOM) |
					       (at + LSE_SIZE == size ? LSE_BOTTOM : 0));

	bool had_label = stack_has_ordinary_label(stack, size);

	stack_renew_ttls(stack, size);
	size = stack_remove_flow_ids(stack, size, 0);
	if (stack_has_ordinary_label(stack, size) != had_label ||
	    (size > 0 && !lse_is_bottom(load_be32(stack + size - LSE_SIZE))))
		abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (size == 0 || size > IPV6_MTU_MIN)
		return 0;

	uint8_t choice = data[0];
	enum ip_family family = choice & CHOICE_IPV6 ? IP_V6 : IP_V4;
	uint8_t protocol = choice & CHOICE_UDP ? IPPROTO_UDP : icmp_protocol(family);
	const struct ip_fields ip = {
		.src = &addresses[family],
		.dst = &addresses[family],
		.protocol = choice & CHOICE_EXTENSION ? IPPROTO_HOPOPTS : protocol,
		.ttl = choice & CHOICE_ONE_HOP ? 1 : OWN_TTL,
	};
	size_t payload_size = size - 1;
	size_t frame_size = ETHER_HEADER_SIZE + ip_header_size(family) + payload_size;
	uint8_t *frame = calloc(1, frame_size);
	struct parsed_packet packet;

	if (frame == NULL)
		return 0;

	uint8_t *payload = write_ip_header(frame + ETHER_HEADER_SIZE, &ip, payload_size);

	store_be16(frame + ETHER_TYPE_AT, ethertype_of_family(family));
	memcpy(payload, data + 1, payload_size);
	packet_parse(&packet, frame, frame_size, ETHER_HEADER_SIZE);
	set_checksum(&packet);
	decode(&packet);
	edit_as_stack(payload, payload_size / LSE_SIZE * LSE_SIZE);
	free(frame);
	return 0;
}
