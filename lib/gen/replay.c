/* Traffic from a capture. Its UDP and TCP packets are stamped and sorted into flows. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/digest.h"
#include "base/log.h"
#include "base/map.h"
#include "capfile/reader.h"
#include "gen/traffic.h"

struct known_flow {
	struct map_node node;
	uint64_t digest;
	uint32_t number;
};

/* A flow is identified by a hash of its labels, addresses, protocol and ports. */
static uint64_t flow_digest(const uint8_t *frame, const struct frame_layout *layout)
{
	const uint8_t *ip = frame + layout->ip_at;
	uint64_t digest = digest_word(layout->path_key, layout->entropy_label);

	digest = digest_word(digest, layout->protocol);
	digest = digest_word(digest, frame_read32(frame + layout->transport_at));
	if (ip[0] >> 4 == 4)
		return digest_bytes(digest, ip + offsetof(struct rte_ipv4_hdr, src_addr),
				    2 * sizeof(rte_be32_t));
	return digest_bytes(digest, ip + offsetof(struct rte_ipv6_hdr, src_addr),
			    2 * IP_ADDRESS_SIZE);
}

static int number_flow(struct map *flows, uint64_t digest, uint32_t *number)
{
	struct known_flow *flow =
		MAP_ENTRY(map_find(flows, &digest, sizeof(digest)), struct known_flow, node);

	if (flow == NULL) {
		flow = malloc(sizeof(*flow));
		if (flow == NULL)
			return -ENOMEM;
		*flow = (struct known_flow){.digest = digest, .number = flows->count};
		map_node_init(&flow->node, &flow->digest, sizeof(flow->digest));
		map_insert(flows, &flow->node);
	}
	*number = flow->number;
	return 0;
}

/* Zero the bytes that the stamp takes, and mend the checksum (RFC 1624 section 3). */
static void make_room_for_stamp(uint8_t *frame, const struct frame_layout *layout)
{
	bool udp = layout->protocol == IPPROTO_UDP;
	uint8_t *checksum = frame + layout->transport_at +
			    (udp ? offsetof(struct rte_udp_hdr, dgram_cksum)
				 : offsetof(struct rte_tcp_hdr, cksum));
	uint32_t sum = frame_read16(checksum);

	if (!udp || sum != 0) {
		for (uint32_t i = 0; i < STAMP_SIZE; i += 2)
			sum += frame_read16(frame + layout->stamp_at + i);
		sum %= UINT16_MAX;
		frame_write16(checksum, udp && sum == 0 ? UINT16_MAX : sum);
	}
	memset(frame + layout->stamp_at, 0, STAMP_SIZE);
}

static int add_record(struct traffic *traffic, const struct traffic_replay *replay,
		      const struct capture_frame *record, struct map *flows, struct error *err)
{
	uint8_t bytes[TRAFFIC_SIZE_MAX] = {0};
	uint32_t length = RTE_MAX(record->length, (uint32_t)TRAFFIC_SIZE_MIN - RTE_ETHER_CRC_LEN);
	struct traffic_frame frame = {.stored = length, .length = length};

	memcpy(bytes, record->data, record->captured_length);
	if (replay->dst_mac != NULL)
		memcpy(bytes, replay->dst_mac->bytes, MAC_SIZE);
	if (replay->src_mac != NULL)
		memcpy(bytes + MAC_SIZE, replay->src_mac->bytes, MAC_SIZE);

	struct frame_layout layout = frame_parse(bytes, length);

	if (layout.stamp_at != 0 && !replay->verbatim) {
		if (number_flow(flows, flow_digest(bytes, &layout), &frame.flow) < 0)
			return error_no_memory(err);
		make_room_for_stamp(bytes, &layout);
		frame.stamp_at = layout.stamp_at;
	}
	return traffic_add(traffic, bytes, frame, err);
}

int traffic_from_capture(struct traffic *traffic, const struct traffic_replay *replay,
			 struct error *err)
{
	struct capture *capture = NULL;
	struct capture_frame record;
	struct map flows = {0};
	uint64_t oversize = 0;
	int result = capture_open(replay->path, &capture, err);

	while (result == 0 && capture_next(capture, &record)) {
		if (record.length > TRAFFIC_SIZE_MAX - RTE_ETHER_CRC_LEN)
			oversize++;
		else
			result = add_record(traffic, replay, &record, &flows, err);
	}
	if (result == 0 && capture_warning(capture) != NULL)
		log_warning("%s", capture_warning(capture));
	if (oversize > 0)
		log_warning("%s: leaving out %" PRIu64 " frames of more than %u bytes",
			    replay->path, oversize, TRAFFIC_SIZE_MAX);
	if (result == 0 && traffic->count == 0)
		result = error_set(err, -ENODATA, "%s: no frames to send", replay->path);
	MAP_FOREACH (node, &flows)
		free(MAP_ENTRY(node, struct known_flow, node));
	map_free(&flows);
	capture_close(capture);
	return result;
}
