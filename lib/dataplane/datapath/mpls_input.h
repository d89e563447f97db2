/*
 * Stage 2: the common labelled packet, whose top label forwards it. mpls_pop.h takes all other
 * labelled packets.
 */
#pragma once

#include "dataplane/datapath/ip_vector.h"
#include "dataplane/datapath/stack_key.h"
#include "dataplane/datapath/stage.h"

/* The settings that bear on the top of a stack, as masks for vectors. */
struct top_masks {
	int32_t reads_pair;  /* all ones if the ERLD reaches a pair under the top label */
	uint32_t lone_key;   /* LSE_BOTTOM if a lone label is its own key */
	uint32_t two_key;    /* LSE_BOTTOM if two labels are their own key */
	int32_t ttl_uniform; /* all ones or 0 */
	uint32_t lone_pop;   /* LSE_BOTTOM if popping a lone label leaves the DSCP alone */
};

static inline struct top_masks top_masks_of(const struct settings *settings)
{
	return (struct top_masks){
		.reads_pair = settings->erld > PAIR_LABELS ? -1 : 0,
		.lone_key = settings->erld >= 1 && !settings->hash_payload ? LSE_BOTTOM : 0,
		.two_key = settings->erld >= 2 && !settings->hash_payload ? LSE_BOTTOM : 0,
		.ttl_uniform = settings->ttl_uniform ? -1 : 0,
		.lone_pop = settings->tc_uniform ? 0 : LSE_BOTTOM,
	};
}

static inline void trace_step(struct forwarder *fw, enum trace_step_kind kind, uint32_t lse)
{
	struct trace *trace = tracing(fw);

	if (trace != NULL && trace->step_count < TRACE_STEPS_MAX)
		trace->steps[trace->step_count++] = (struct trace_step){kind, lse_label(lse)};
}

/*
 * Prepare for penultimate hop popping, before the path is known. For a lone label over IPv4, this
 * is the IP header's word that holds the TTL, as mpls_expose() would leave it. The other lanes get
 * 0, which leaves the work to mpls_expose().
 */
static __rte_always_inline simd_uint mpls_exposed_words(const struct forwarder *fw,
							const struct top_masks *masks, size_t first,
							simd_uint top)
{
	const simd_int lone = (simd_int)(top & masks->lone_pop) > 0;
	const void *heads[SIMD_LANES];
	simd_uint words[QUAD_LANES];

	if (simd_bits(lone) == 0)
		return (simd_uint){0};
	LANE_FOREACH (lane)
		heads[lane] = &fw->head[first + lane];
	simd_load_columns(words, heads, offsetof(struct packet_head, words) + LSE_SIZE);

	const simd_int ipv4 = (words[0] & htobe32(0xf0000000)) == htobe32(0x40000000);
	const simd_uint old = words[IPV4_TTL_AT / sizeof(uint32_t)];
	const simd_uint new = ipv4_ttl_words(simd_swap(old), (top - 1) & LSE_TTL_MASK);

	return simd_select((simd_int){0} | masks->ttl_uniform, new, old) & (simd_uint)(lone & ipv4);
}

/*
 * The keys of the commonest stacks, as stack_key() gives them: a label over a pair, a lone label,
 * and two labels. Returns a bit for each lane that holds one of those.
 */
static __rte_always_inline unsigned int mpls_short_keys(const struct top_masks *masks,
							const simd_uint entries[3], simd_uint *keys)
{
	const simd_uint top = simd_swap(entries[0]);
	const simd_uint second = simd_swap(entries[1]);
	const simd_uint labels[] = {top >> LSE_LABEL_SHIFT, second >> LSE_LABEL_SHIFT,
				    simd_swap(entries[2]) >> LSE_LABEL_SHIFT};
	const simd_int goes_on = (top & LSE_BOTTOM) == 0;
	const simd_int pair =
		((second & (LSE_LABEL_MASK | LSE_BOTTOM)) == LABEL_ELI << LSE_LABEL_SHIFT) &
		((simd_int)labels[2] > LABEL_UNRESERVED_MIN - 1) & masks->reads_pair;
	const simd_int two = ((simd_int)(second & masks->two_key) > 0) &
			     ((simd_int)labels[1] > LABEL_UNRESERVED_MIN - 1);

	*keys = simd_select(goes_on,
			    simd_select(pair, labels[2], STACK_DIGEST(labels[0], labels[1])),
			    labels[0]);
	return simd_bits(((simd_int)(top & masks->lone_key) > 0) | (goes_on & (pair | two)));
}

/*
 * Work out all that a swap needs from the top three `entries` of the packets from `first` on.
 * `labelled` has a bit for each lane that has a stack. What the other lanes get here, their own
 * stages overwrite.
 */
static __rte_always_inline void mpls_read_tops(struct forwarder *fw, const struct top_masks *masks,
					       size_t first, unsigned int labelled,
					       const simd_uint entries[3])
{
	const simd_uint top = simd_swap(entries[0]);
	const simd_int lives = (simd_int)(top & LSE_TTL_MASK) > 1;
	simd_uint keys;
	const unsigned int keyed = mpls_short_keys(masks, entries, &keys);

	/* Label 0 has no group, so a packet whose TTL runs out is left to mpls_pop.h. */
	simd_store(&fw->label[first], top >> LSE_LABEL_SHIFT & (simd_uint)lives);
	simd_store(&fw->fill_be[first], simd_swap(top - 1));
	simd_store(&fw->hash[first], keys);
	simd_store(&fw->exposed_word[first], mpls_exposed_words(fw, masks, first, top));
	worklist_add_lanes(&fw->labelled, first, labelled);
	worklist_add_lanes(&fw->keyless, first, labelled & ~keyed);
}

/* Move the packets that need only a swap past their top label. The others are left as they are. */
STAGE void mpls_look_up_tops(struct forwarder *fw)
{
	const struct cow_array labels = fw->snapshot->labels;
	const size_t count = fw->labelled.count;
	uint8_t group_flags = 0;

#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		size_t packet = fw->labelled.packets[i];

		FORGET_ORIGIN(packet);

		const struct group *group = cow_array_get(labels, fw->label[packet]);

		if (unlikely(group == NULL || (group->flags & GROUP_SWAPS) == 0)) {
			fw->group[packet] = &group_none;
			worklist_add(&fw->to_pop, packet);
			continue;
		}
		if (tracing(fw) != NULL) {
			trace_step(fw, TRACE_SWITCH, load_be32(fw->header[packet]));
			stack_key_any(&fw->snapshot->settings, fw->header[packet], fw->size[packet],
				      0, tracing(fw));
		}
		group_flags |= group->flags;
		fw->group[packet] = group;
		fw->header[packet] += LSE_SIZE;
		fw->size[packet] -= LSE_SIZE;
	}
	fw->group_flags |= group_flags;
	fw->any_switched = group_flags != 0;
}

/* The EL, if a pair starts within one vector of entries under the top one, and the ERLD reaches it.
 */
static inline bool mpls_find_near_entropy(const struct forwarder *fw, size_t packet, size_t erld,
					  uint32_t *label)
{
	const uint8_t *rest = fw->header[packet];

	if (fw->size[packet] < (STOP_SEARCH_ENTRIES + 1) * LSE_SIZE ||
	    lse_is_bottom(packet_fill(fw, packet)))
		return false;

	const size_t stop = stack_first_stop(rest, STOP_SEARCH_ENTRIES, STOP_SEARCH_ENTRIES);

	if (stop == STOP_SEARCH_ENTRIES || 1 + stop + PAIR_LABELS > erld ||
	    !stack_has_pair_at(rest, stop))
		return false;
	*label = stack_label(rest, stop + 1);
	return true;
}

STAGE void mpls_search_keys(struct forwarder *fw)
{
	const struct settings settings = fw->snapshot->settings;

	WORKLIST_FOREACH (packet, &fw->keyless)
		if (fw->group[packet] != &group_none &&
		    !mpls_find_near_entropy(fw, packet, settings.erld, &fw->hash[packet]))
			fw->hash[packet] = stack_key(&settings, fw->header[packet] - LSE_SIZE,
						     fw->size[packet] + LSE_SIZE, 0, NULL);
}

static inline void mpls_input(struct forwarder *fw)
{
	mpls_look_up_tops(fw);
	if (fw->any_switched && fw->keyless.count != 0)
		mpls_search_keys(fw);
}

/* Turn the key of each switched packet into its hash. The IP stages fill in the other packets'. */
STAGE void mpls_hash_keys(struct forwarder *fw)
{
	const uint32_t seed = fw->snapshot->settings.hash_seed;
	const size_t count = fw->count;

#pragma GCC unroll 2
	for (size_t first = 0; first < count; first += SIMD_LANES) {
		simd_uint hashes = (simd_uint)simd_load(&fw->hash[first]) ^ seed;

		HASH_MIX(hashes);
		simd_store(&fw->hash[first], hashes);
	}
	if (tracing(fw) != NULL) {
		tracing(fw)->hashed = true;
		tracing(fw)->hash = fw->hash[0];
	}
}
