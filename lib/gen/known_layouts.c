#include "gen/known_layouts.h"

#include "net/headers.h"

/* The label and S bit of each entry; of an EL, the S bit only. */
static void mask_labels(struct known_layout *known, const uint8_t *frame, uint8_t *mask)
{
	bool after_eli = false;

	for (uint32_t at = known->layout.labels_at; at < known->layout.ip_at; at += LSE_SIZE) {
		frame_write32(mask + at, after_eli ? LSE_BOTTOM : LSE_LABEL_MASK | LSE_BOTTOM);
		if (after_eli && known->entropy_at == 0)
			known->entropy_at = at;
		after_eli = !after_eli && lse_label(frame_read32(frame + at)) == LABEL_ELI;
	}
}

/* The version, the header's length, whether it is a fragment, and the protocol. */
static void mask_ip(const uint8_t *ip, uint8_t *mask)
{
	if (ip_version(ip) == 4) {
		mask[0] = UINT8_MAX;
		frame_write16(mask + IPV4_FRAGMENT_AT, IPV4_FRAGMENT_MASK);
		mask[IPV4_PROTOCOL_AT] = UINT8_MAX;
	} else {
		mask[0] = 0xf0;
		mask[IPV6_NEXT_HEADER_AT] = UINT8_MAX;
	}
}

struct frame_layout known_layout_learn(struct known_layout *known, const uint8_t *frame,
				       uint32_t size)
{
	const struct frame_layout layout = frame_parse(frame, size);
	uint8_t *mask = (uint8_t *)known->mask;
	const size_t chunk_count =
		RTE_MAX((layout.ip_at + IPV4_PROTOCOL_AT) / sizeof(frame_chunk) + 1,
			(size_t)KNOWN_LAYOUT_CHUNKS_MIN);
	const uint32_t compared = chunk_count * sizeof(frame_chunk);

	/* TCP's header has a length of its own. */
	if (known->size_min != 0 || size < compared || layout.stamp_at == 0 ||
	    layout.protocol != IPPROTO_UDP || chunk_count > KNOWN_LAYOUT_CHUNKS_MAX)
		return layout;
	known->layout = layout;
	known->chunk_count = chunk_count;
	known->size_min = RTE_MAX(layout.stamp_at + STAMP_SIZE, compared);
	memcpy(known->bytes, frame, compared);
	memset(mask, UINT8_MAX, RTE_ETHER_ADDR_LEN);
	memset(mask + ETHER_TYPE_AT, UINT8_MAX, layout.labels_at - ETHER_TYPE_AT);
	mask_labels(known, frame, mask);
	mask_ip(frame + layout.ip_at, mask + layout.ip_at);
	return layout;
}
