/* Frames live in blocks of their exact size, so that a sanitizer sees any read past the end. */
#include <netinet/in.h>
#include <stdlib.h>

#include "base/util.h"
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/discovery.h"
#include "daemon/slowpath/fragment.h"
#include "daemon/slowpath/icmp.h"
#include "unit/unit.h"

#define FRAME_MAX 4096

static const struct ip_prefix subnets[] = {
	{{IP_V4, {10, 0, 0, 1}}, 24},
	{{IP_V6, {0x20, 0x01, 0x0d, 0xb8, [15] = 1}}, 64},
};
static const struct ip_address peers[] = {
	{IP_V4, {10, 0, 0, 2}},
	{IP_V6, {0x20, 0x01, 0x0d, 0xb8, [15] = 2}},
};
static const struct port port = {
	.mac = {{2, 0, 0, 0, 0, 1}},
	.address_count = ARRAY_SIZE(subnets),
	.addresses = subnets,
};

/* RFC 1071, a byte at a time. A correct message sums to 0xffff. */
static unsigned int sum_of(const uint8_t *bytes, size_t size)
{
	unsigned int sum = 0;

	for (size_t i = 0; i < size; i++)
		sum = (sum + (bytes[i] << (i % 2 == 0 ? 8 : 0)) - 1 + 0xffff) % 0xffff + 1;
	return sum;
}

static void fill(uint64_t *seed, uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++)
		bytes[i] = random_below(seed, 256);
}

/* IPv4 without DF under up to three labels, with random bytes for options. Returns the size. */
static size_t random_ipv4(uint64_t *seed, uint8_t frame[FRAME_MAX])
{
	size_t labels = random_below(seed, 4);
	size_t header_size = 20 + 4 * random_below(seed, 11);
	size_t ip_size = header_size + 1 + random_below(seed, 3000);
	uint8_t *ip = frame + ETHER_HEADER_SIZE + 4 * labels;

	fill(seed, frame, ip + ip_size - frame);
	store_be16(frame + 12, labels > 0 ? ETHERTYPE_MPLS : ETHERTYPE_IP);
	for (size_t i = 0; i < labels; i++)
		frame[ETHER_HEADER_SIZE + 4 * i + 2] = i + 1 == labels;
	for (size_t i = 20; i < header_size; i++)
		ip[i] &= 0x87;
	ip[0] = 0x40 | header_size / 4;
	store_be16(ip + 2, ip_size);
	store_be16(ip + 6, load_be16(ip + 6) & 0x23ff);
	store_be16(ip + 10, 0);
	store_be16(ip + 10, ~sum_of(ip, header_size));
	return ip + ip_size - frame;
}

static uint8_t *parse_exact(struct parsed_packet *packet, const uint8_t *frame, size_t size)
{
	uint8_t *copy = malloc(size);

	assert_non_null(copy);
	packet_parse(packet, memcpy(copy, frame, size), size, ETHER_HEADER_SIZE);
	return copy;
}

TEST(fragments_tile_the_packet)
{
	uint8_t frame[FRAME_MAX];

	for (uint64_t seed = 1, round = 0; round < 2000; round++) {
		struct parsed_packet packet;
		uint8_t *copy = parse_exact(&packet, frame, random_ipv4(&seed, frame));
		size_t size_max = 68 + random_below(&seed, 1500);
		struct fragmenter cut;
		size_t done = 0;

		assert_true(fragmenter_start(&cut, &packet, size_max));
		while (fragmenter_next(&cut)) {
			unsigned int field = load_be16(cut.header + 6);
			unsigned int original = load_be16(packet.ip + 6);
			size_t size = cut.header_size + cut.data_size;
			bool last = done + cut.data_size == packet.payload_size;

			assert_in_range(size, last ? 21 : size_max - 7, size_max);
			assert_int_equal(load_be16(cut.header + 2), size);
			assert_int_equal((cut.header[0] & 0xf) * 4, cut.header_size);
			assert_int_equal(sum_of(cut.header, cut.header_size), 0xffff);
			assert_int_equal((field & 0x1fff) * 8, (original & 0x1fff) * 8 + done);
			assert_int_equal(field & 0xe000, last ? original & 0xe000 : 0x2000);
			assert_ptr_equal(cut.data, packet.payload + done);
			done += cut.data_size;
		}
		assert_int_equal(done, packet.payload_size);
		free(copy);
	}
}

TEST(a_fragment_that_ends_past_65535_is_not_cut)
{
	uint8_t frame[ETHER_HEADER_SIZE + 200] = {[12] = 0x08, 0, 0x45, 0,    0,
						  200,	       0, 0,	0x1f, 0xff};
	struct parsed_packet packet;
	struct fragmenter cut;

	store_be16(frame + 24, ~sum_of(frame + ETHER_HEADER_SIZE, 20));
	packet_parse(&packet, frame, sizeof(frame), ETHER_HEADER_SIZE);
	assert_non_null(packet.ip);
	assert_false(fragmenter_start(&cut, &packet, 100));
}

TEST(errors_fit_and_are_sound)
{
	uint8_t frame[FRAME_MAX];
	uint8_t out[ICMP_ERROR_SIZE_MAX];

	for (uint64_t seed = 2, round = 0; round < 2000; round++) {
		struct parsed_packet packet;
		uint8_t *copy = parse_exact(&packet, frame, random_ipv4(&seed, frame));
		const struct icmp_error error = {.quote_stack = true,
						 .source = subnets[IP_V4].address,
						 .size_max = 68 + random_below(&seed, 700)};
		size_t size = icmp_write_error(out, &packet, &error);

		assert_in_range(size, 20 + 8 + 21, error.size_max < 576 ? error.size_max : 576);
		assert_int_equal(load_be16(out + 2), size);
		assert_int_equal(sum_of(out, 20), 0xffff);
		assert_int_equal(sum_of(out + 20, size - 20), 0xffff);
		assert_memory_equal(out + 28, packet.ip, 21);
		assert_int_equal(out[25] != 0, packet.stack_size > 0 &&
						       error.size_max >= 164 + packet.stack_size);
		free(copy);
	}
}

TEST(no_part_of_a_request_is_a_request)
{
	uint8_t frame[DISCOVERY_FRAME_SIZE_MAX];
	const size_t whole[] = {[IP_V4] = 14 + 28, [IP_V6] = 14 + 40 + 32};

	for (enum ip_family family = IP_V4; family < IP_FAMILY_COUNT; family++) {
		size_t written = discovery_write_request(frame, &port, &peers[family], NULL);

		for (size_t size = ETHER_HEADER_SIZE; size <= written; size++) {
			struct parsed_packet packet;
			struct discovery message;
			uint8_t *copy = parse_exact(&packet, frame, size);

			assert_int_equal(discovery_parse(&packet, &message), size >= whole[family]);
			if (size >= whole[family]) {
				assert_true(address_equal(&message.asked, &peers[family]));
				assert_true(
					address_equal(&message.sender, &subnets[family].address));
			}
			free(copy);
		}
	}
}

TEST(ipv6_header_chains_end_inside_the_packet)
{
	static const uint8_t next[] = {IPPROTO_HOPOPTS, IPPROTO_ROUTING, IPPROTO_FRAGMENT,
				       IPPROTO_AH,	IPPROTO_DSTOPTS, IPPROTO_ICMPV6};
	uint8_t frame[FRAME_MAX];
	unsigned int fragmented = 0;

	for (uint64_t seed = 3, round = 0; round < 20000; round++) {
		size_t payload_size = random_below(&seed, 200);
		uint8_t *ip = frame + ETHER_HEADER_SIZE;
		struct parsed_packet packet;
		struct discovery message;
		struct fragmenter cut;

		fill(&seed, frame, ETHER_HEADER_SIZE + 40 + payload_size);
		store_be16(frame + 12, ETHERTYPE_IPV6);
		store_be32(ip, 6U << 28);
		store_be16(ip + 4, payload_size);
		ip[6] = next[random_below(&seed, sizeof(next))];
		for (size_t at = 40; at < 40 + payload_size; at += 8)
			store_be32(ip + at, next[random_below(&seed, sizeof(next))] << 24 |
						    random_below(&seed, 3) << 16);

		uint8_t *copy = parse_exact(&packet, frame, ETHER_HEADER_SIZE + 40 + payload_size);

		assert_ptr_equal(packet.payload + packet.payload_size, copy + packet.size);
		assert_false(discovery_parse(&packet, &message));
		icmp_error_is_allowed(&packet, CAUSE_TTL_EXPIRED);
		if (fragmenter_start(&cut, &packet, 120))
			for (fragmented++; fragmenter_next(&cut);)
				assert_in_range(cut.header_size + cut.data_size, 49, 120);
		free(copy);
	}
	assert_true(fragmented > 1000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(fragments_tile_the_packet),
		cmocka_unit_test(a_fragment_that_ends_past_65535_is_not_cut),
		cmocka_unit_test(errors_fit_and_are_sound),
		cmocka_unit_test(no_part_of_a_request_is_a_request),
		cmocka_unit_test(ipv6_header_chains_end_inside_the_packet),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
