#include "dataplane/datapath/flow_id.h"

#include <sys/param.h>

#include "dataplane/datapath/stack_walk.h"

/* More than any stack of ours holds; further flows of one packet go unmeasured. */
#define FLOWS_PER_PACKET_MAX 16

bool flow_id_present(const uint8_t *stack, uint32_t size)
{
	struct stack_walk walk = {.stack = stack, .count = size / LSE_SIZE};

	while (stack_walk_next(&walk))
		if (walk.role == ENTRY_FLOW_INDICATOR)
			return true;
	return false;
}

/* A run of triples that is to be cut out of the stack. */
struct cut {
	uint8_t *start;
	uint8_t *end;
	bool takes_bottom;
};

bool flow_id_starts_triple(const uint8_t *at, const uint8_t *limit)
{
	if (limit - at < LSE_SIZE || lse_label(load_be32(at)) != LABEL_EXTENSION)
		return false;
	return limit - at < TRIPLE_BYTES || lse_is_bottom(load_be32(at)) ||
	       lse_label(load_be32(at + LSE_SIZE)) == LABEL_FLOW_ID_INDICATOR;
}

bool flow_id_triple_is_whole(const uint8_t *at, const uint8_t *limit)
{
	return limit - at >= TRIPLE_BYTES && !lse_is_bottom(load_be32(at)) &&
	       !lse_is_bottom(load_be32(at + LSE_SIZE));
}

/*
 * RFC 9714 section 4: the triples under a popped label go with it. A pair stays for the egress
 * (RFC 6790 section 4.4), and may lie above them. False if the stack ends inside a triple.
 */
static bool find_cut(const struct forwarder *fw, size_t packet, struct cut *cut)
{
	const uint8_t *limit = fw->header[packet] + packet_readable(fw, packet, fw->header[packet]);
	uint8_t *at = fw->header[packet];

	if (limit - at >= PAIR_BYTES && lse_is_open(load_be32(at), LABEL_ELI) &&
	    !lse_is_bottom(load_be32(at + LSE_SIZE)))
		at += PAIR_BYTES;
	cut->start = at;
	for (; !cut->takes_bottom && flow_id_starts_triple(at, limit); at += TRIPLE_BYTES) {
		if (!flow_id_triple_is_whole(at, limit))
			return false;
		cut->takes_bottom = lse_is_bottom(load_be32(at + 2 * LSE_SIZE));
	}
	cut->end = at;
	return true;
}

static void apply_cut(struct forwarder *fw, size_t packet, const struct cut *cut)
{
	size_t kept = cut->start - fw->header[packet];
	size_t removed = cut->end - cut->start;

	memmove(fw->header[packet] + removed, fw->header[packet], kept);
	fw->header[packet] += removed;
	fw->size[packet] -= removed;
	if (!cut->takes_bottom)
		return;
	if (kept == 0)
		fw->fill_be[packet] |= htobe32(LSE_BOTTOM);
	else
		store_be32(cut->end - LSE_SIZE, load_be32(cut->end - LSE_SIZE) | LSE_BOTTOM);
}

struct sighting {
	uint32_t lse;
	bool in_reach; /* a copy lies within the FRLD, or is removed here */
	bool goes_on;  /* a copy stays in the stack */
};

/*
 * The next Flow-ID entry from `at` on, or NULL if the stack or `limit` comes first. It reads
 * entries by their position as stack_walk_next() does, but steps over ordinary labels at less cost.
 */
static inline const uint8_t *next_flow_id(const uint8_t *at, const uint8_t *limit)
{
	for (; at + TRIPLE_BYTES <= limit; at += LSE_SIZE) {
		uint32_t lse = load_be32(at);

		if (lse_is_open(lse, LABEL_ELI) || lse_is_open(lse, LABEL_EXTENSION)) {
			const bool extended = lse_label(lse) == LABEL_EXTENSION;

			at += LSE_SIZE;
			lse = load_be32(at);
			if (extended && lse_is_open(lse, LABEL_FLOW_ID_INDICATOR))
				return at + LSE_SIZE;
		}
		if (lse_is_bottom(lse))
			break;
	}
	return NULL;
}

/* A Flow-ID may be repeated in a stack, and counts once. It ends where its last copy is removed. */
static inline void measure(struct forwarder *fw, size_t packet, const uint8_t *stack,
			   const uint8_t *removed_end)
{
	const uint8_t *limit = stack + packet_readable(fw, packet, stack);
	struct sighting sightings[FLOWS_PER_PACKET_MAX];
	unsigned int count = 0;

	for (const uint8_t *at = next_flow_id(stack, limit); at != NULL;
	     at = lse_is_bottom(load_be32(at)) ? NULL : next_flow_id(at + LSE_SIZE, limit)) {
		const uint32_t lse = load_be32(at);
		unsigned int i = 0;

		while (i < count && lse_label(sightings[i].lse) != lse_label(lse))
			i++;
		if (i == FLOWS_PER_PACKET_MAX || lse_label(lse) < LABEL_UNRESERVED_MIN)
			continue;
		if (i == count)
			sightings[count++] = (struct sighting){.lse = lse};
		sightings[i].in_reach |=
			at < removed_end || at - stack < fw->snapshot->settings.frld * LSE_SIZE;
		sightings[i].goes_on |= at >= removed_end;
	}
	if (count != 0)
		marker_begin_packet(fw->marker, fw->mbuf[packet]);
	for (unsigned int i = 0; i < count; i++) {
		if (!sightings[i].goes_on)
			marker_observe(fw->marker, sightings[i].lse, MARKING_EGRESS);
		else if (sightings[i].in_reach && (sightings[i].lse & LSE_FLOW_EDGE_TO_EDGE) == 0)
			marker_observe(fw->marker, sightings[i].lse, MARKING_TRANSIT);
	}
}

bool flow_id_receive(struct forwarder *fw, size_t packet, bool popped)
{
	struct cut cut = {fw->header[packet], fw->header[packet], false};

	if (popped && !lse_is_bottom(packet_fill(fw, packet)) && !find_cut(fw, packet, &cut)) {
		packet_drop(fw, packet, DROP_FLOW_ID_MALFORMED);
		return false;
	}
	if (fw->marker != NULL)
		measure(fw, packet, packet_stack(fw, packet), cut.end);
	if (cut.end != cut.start)
		apply_cut(fw, packet, &cut);
	return true;
}
