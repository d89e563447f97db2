/* Synthetic UDP flows, plain or labelled. */
#include "base/digest.h"
#include "base/log.h"
#include "gen/traffic.h"

/* A flow's number is spelt by its two ports, so no two flows are alike whatever the addresses. */
#define SRC_PORT_FIRST 16384
#define SRC_PORT_COUNT 32768
#define DST_PORT_FIRST 50000

#define HEADERS_MAX                                                                    \
	(RTE_ETHER_HDR_LEN + STACK_READ_MAX * LSE_SIZE + sizeof(struct rte_ipv6_hdr) + \
	 sizeof(struct rte_udp_hdr) + STAMP_SIZE)

/* Simple IMIX: 7 of 64, 4 of 594 and 1 of 1518 bytes, interleaved. */
static const uint16_t imix_sizes[] = {64, 594, 64, 64, 594, 64, 1518, 64, 594, 64, 594, 64};

/* From this many frames on, a cycle cut short changes the mix by less than 0.1%. */
#define IMIX_FRAMES_ENOUGH 12000

enum random_stream {
	RANDOM_SRC,
	RANDOM_DST,
	RANDOM_ENTROPY,
};

static uint64_t flow_random(const struct traffic_profile *profile, uint32_t flow,
			    enum random_stream stream)
{
	return digest_word(digest_word(profile->seed, stream), flow);
}

static void write_address_within(uint8_t *out, const struct ip_prefix *prefix, uint64_t random)
{
	unsigned int size = ip_family_bits(prefix->address.family) / 8;

	for (unsigned int i = 0; i < size; i++) {
		unsigned int fixed = prefix->length > 8 * i ? prefix->length - 8 * i : 0;
		uint8_t host_mask = fixed >= 8 ? 0 : 0xff >> fixed;

		out[i] = (prefix->address.bytes[i] & ~host_mask) |
			 (digest_word(random, i) & host_mask);
	}
}

static void write_addresses(const struct traffic_profile *profile, uint32_t flow, uint8_t *src,
			    uint8_t *dst)
{
	const struct ip_prefix *destination = &profile->dst;

	if (profile->destination_count > 0)
		destination = &profile->destinations[flow % profile->destination_count];
	write_address_within(src, &profile->src, flow_random(profile, flow, RANDOM_SRC));
	write_address_within(dst, destination, flow_random(profile, flow, RANDOM_DST));
}

static void write_ethernet_and_labels(const struct traffic_profile *profile, uint32_t flow,
				      uint8_t *out)
{
	uint16_t ip_type = profile->family == IP_V4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;
	uint32_t entropy = LABEL_UNRESERVED_MIN + flow_random(profile, flow, RANDOM_ENTROPY) %
							  (LABEL_MAX + 1 - LABEL_UNRESERVED_MIN);

	memcpy(out, profile->dst_mac.bytes, MAC_SIZE);
	memcpy(out + MAC_SIZE, profile->src_mac.bytes, MAC_SIZE);
	frame_write16(out + ETHER_TYPE_AT, profile->label_count ? ETHERTYPE_MPLS : ip_type);
	for (uint32_t i = 0; i < profile->label_count; i++) {
		/* RFC 6790 section 4.2: an EL's TTL is zero. */
		uint32_t lse = profile->labels[i] == PROFILE_ENTROPY_LABEL
				       ? entropy << LSE_LABEL_SHIFT
				       : profile->labels[i] << LSE_LABEL_SHIFT | profile->ttl;

		if (i + 1 == profile->label_count)
			lse |= LSE_BOTTOM;
		frame_write32(out + RTE_ETHER_HDR_LEN + i * LSE_SIZE, lse);
	}
}

/* These two return the sum of the pseudo-header. */
static uint16_t write_ipv4(const struct traffic_profile *profile, uint32_t flow,
			   uint16_t udp_length, uint8_t *out)
{
	struct rte_ipv4_hdr ip = {
		.version_ihl = RTE_IPV4_VHL_DEF,
		.total_length = rte_cpu_to_be_16(sizeof(ip) + udp_length),
		.time_to_live = profile->ttl,
		.next_proto_id = IPPROTO_UDP,
	};

	write_addresses(profile, flow, (uint8_t *)&ip.src_addr, (uint8_t *)&ip.dst_addr);
	ip.hdr_checksum = rte_ipv4_cksum(&ip);
	memcpy(out, &ip, sizeof(ip));
	return rte_ipv4_phdr_cksum(&ip, 0);
}

static uint16_t write_ipv6(const struct traffic_profile *profile, uint32_t flow,
			   uint16_t udp_length, uint8_t *out)
{
	struct rte_ipv6_hdr ip = {
		.vtc_flow = RTE_BE32(6U << 28),
		.payload_len = rte_cpu_to_be_16(udp_length),
		.proto = IPPROTO_UDP,
		.hop_limits = profile->ttl,
	};

	write_addresses(profile, flow, (uint8_t *)&ip.src_addr, (uint8_t *)&ip.dst_addr);
	memcpy(out, &ip, sizeof(ip));
	return rte_ipv6_phdr_cksum(&ip, 0);
}

static void write_udp(uint32_t flow, uint16_t length, uint16_t pseudo_header_sum, uint8_t *out)
{
	struct rte_udp_hdr udp = {
		.src_port = rte_cpu_to_be_16(SRC_PORT_FIRST + flow % SRC_PORT_COUNT),
		.dst_port = rte_cpu_to_be_16(DST_PORT_FIRST + flow / SRC_PORT_COUNT),
		.dgram_len = rte_cpu_to_be_16(length),
		.dgram_cksum = pseudo_header_sum,
	};
	uint16_t checksum = ~rte_raw_cksum(&udp, sizeof(udp));

	/* RFC 768: zero would mean that there is no checksum. */
	udp.dgram_cksum = checksum != 0 ? checksum : UINT16_MAX;
	memcpy(out, &udp, sizeof(udp));
}

static uint32_t ip_offset(const struct traffic_profile *profile)
{
	return RTE_ETHER_HDR_LEN + profile->label_count * LSE_SIZE;
}

static uint32_t udp_offset(const struct traffic_profile *profile)
{
	return ip_offset(profile) + (profile->family == IP_V4 ? sizeof(struct rte_ipv4_hdr)
							      : sizeof(struct rte_ipv6_hdr));
}

static uint32_t smallest_size(const struct traffic_profile *profile)
{
	uint32_t needed =
		udp_offset(profile) + sizeof(struct rte_udp_hdr) + STAMP_SIZE + RTE_ETHER_CRC_LEN;

	return RTE_MAX(needed, (uint32_t)TRAFFIC_SIZE_MIN);
}

static int add_frame(struct traffic *traffic, const struct traffic_profile *profile, uint32_t flow,
		     uint32_t size, struct error *err)
{
	uint8_t bytes[HEADERS_MAX] = {0};
	struct traffic_frame frame = {
		.flow = flow,
		.stored = smallest_size(profile) - RTE_ETHER_CRC_LEN,
		.length = RTE_MAX(size, smallest_size(profile)) - RTE_ETHER_CRC_LEN,
		.stamp_at = udp_offset(profile) + sizeof(struct rte_udp_hdr),
	};
	uint16_t udp_length = frame.length - udp_offset(profile);
	uint8_t *ip = bytes + ip_offset(profile);
	uint16_t sum = profile->family == IP_V4 ? write_ipv4(profile, flow, udp_length, ip)
						: write_ipv6(profile, flow, udp_length, ip);

	write_ethernet_and_labels(profile, flow, bytes);
	write_udp(flow, udp_length, sum, bytes + udp_offset(profile));
	return traffic_add(traffic, bytes, frame, err);
}

int traffic_from_profile(struct traffic *traffic, const struct traffic_profile *profile,
			 struct error *err)
{
	bool imix = profile->size == TRAFFIC_SIZE_IMIX;
	uint32_t count = profile->flows;

	while (imix && count % ARRAY_SIZE(imix_sizes) != 0 && count < IMIX_FRAMES_ENOUGH)
		count += profile->flows;
	if (smallest_size(profile) > (imix ? TRAFFIC_SIZE_MIN : profile->size))
		log_warning("these headers need frames of at least %u bytes; smaller ones grow",
			    smallest_size(profile));
	for (uint32_t i = 0; i < count; i++) {
		uint32_t size = imix ? imix_sizes[i % ARRAY_SIZE(imix_sizes)] : profile->size;

		if (add_frame(traffic, profile, i % profile->flows, size, err) < 0)
			return err->code;
	}
	return 0;
}
