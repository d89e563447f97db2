/*
 * What a labelled packet is hashed on (RFC 7325 section 2.4.5.1), from the stack as received: its
 * first EL within the ERLD, or else a digest of its labels. That is the packet's key.
 */
#pragma once

#include <sys/param.h>

#include <rte_branch_prediction.h>
#include <rte_common.h>

#include "dataplane/datapath/trace.h"
#include "net/flow_hash.h"
#include "net/headers.h"

/* Of an entry with a special label, these bits are all clear. */
#define LSE_UNRESERVED_MASK 0xffff0000U

/* With AVX2, this many entries are searched at once. */
#define STOP_SEARCH_ENTRIES 8

/*
 * The index of the first of `count` entries that is special or the bottom, or `count`. At least as
 * many are `readable`. A load of 64 bytes would be slower: it waits for the frame's second cache
 * line.
 */
static inline size_t stack_first_stop(const uint8_t *stack, size_t count, size_t readable)
{
	size_t index = 0;

	(void)readable;
#ifdef __AVX2__
	for (; index < count && index + STOP_SEARCH_ENTRIES <= readable;
	     index += STOP_SEARCH_ENTRIES) {
		__m256i entries = _mm256_loadu_si256((const __m256i *)(stack + index * LSE_SIZE));
		__m256i special =
			_mm256_cmpeq_epi32(_mm256_slli_epi32(entries, 16), _mm256_setzero_si256());
		__m256i bottom = _mm256_slli_epi32(entries, 15);
		int stops = _mm256_movemask_ps(_mm256_castsi256_ps(special | bottom));

		if (stops != 0)
			return MIN(index + _tzcnt_u32(stops), count);
	}
#endif
	for (; index < count; index++) {
		uint32_t lse = load_be32(stack + index * LSE_SIZE);

		if ((lse & LSE_UNRESERVED_MASK) == 0 || lse_is_bottom(lse))
			return index;
	}
	return count;
}

static inline uint32_t stack_label(const uint8_t *stack, size_t index)
{
	return lse_label(load_be32(stack + index * LSE_SIZE));
}

/* Whether an ELI and a usable EL start at `index`. */
static inline bool stack_has_pair_at(const uint8_t *stack, size_t index)
{
	return lse_is_open(load_be32(stack + index * LSE_SIZE), LABEL_ELI) &&
	       likely(stack_label(stack, index + 1) >= LABEL_UNRESERVED_MIN);
}

/* The index of the first EL, if it is usable and among `count` entries; else 0. */
unsigned int stack_find_entropy(const uint8_t *stack, unsigned int count);

/* The same, quickly; but 0 also if any special label lies above the pair. */
static inline unsigned int stack_find_plain_entropy(const uint8_t *stack, unsigned int count,
						    size_t readable)
{
	size_t stop = stack_first_stop(stack, count, readable);

	return likely(stop + 1 < count && stack_has_pair_at(stack, stop)) ? stop + 1 : 0;
}

/*
 * A key is hashed afterwards, so this needs only to tell stacks apart. It starts at 0. A macro, so
 * that it also serves vectors.
 */
#define STACK_DIGEST(digest, label) (0x9e3779b1U * (digest) + (label))

/*
 * The key of any stack. `size` bytes, at least one entry, are readable. The first `popped` entries
 * end at this router, so only an EL among them counts. `trace` may be NULL.
 */
uint32_t stack_key_any(const struct settings *settings, const uint8_t *stack, uint32_t size,
		       unsigned int popped, struct trace *trace);

/* The same, quickly for a stack of ordinary labels, with or without a pair under them. */
static __rte_always_inline uint32_t stack_key(const struct settings *settings, const uint8_t *stack,
					      uint32_t size, unsigned int popped,
					      struct trace *trace)
{
	const size_t count = MIN(settings->erld, size / LSE_SIZE);
	const size_t stop = stack_first_stop(stack, count, size / LSE_SIZE);
	uint32_t digest = 0;

	if (trace == NULL && stop + 1 < count && stack_has_pair_at(stack, stop))
		return stack_label(stack, stop + 1);
	if (unlikely(trace != NULL || settings->hash_payload ||
		     (stop < count && stack_label(stack, stop) < LABEL_UNRESERVED_MIN)))
		return stack_key_any(settings, stack, size, popped, trace);
	for (size_t i = popped; i < MIN(stop + 1, count); i++)
		digest = STACK_DIGEST(digest, stack_label(stack, i));
	return digest;
}

/*
 * For a router that is to push a pair: a key that tells the packet's flow from others with the same
 * labels. False if there is none.
 */
bool stack_entropy_key(const struct settings *settings, const uint8_t *stack, uint32_t size,
		       unsigned int popped, uint32_t *key, struct trace *trace);
