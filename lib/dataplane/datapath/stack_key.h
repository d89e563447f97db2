/* What a labelled packet is hashed on (RFC 7325 section 2.4.5.1), from the stack as received. */
#pragma once

#include <sys/param.h>
#ifdef __AVX2__
#include <immintrin.h>
#endif

#include <rte_branch_prediction.h>

#include "dataplane/datapath/trace.h"
#include "net/flow_hash.h"
#include "net/headers.h"

/* Of an entry with a special label, these bits are all clear. */
#define LSE_UNRESERVED_MASK 0xffff0000U

/*
 * The index of the first of `count` entries that is special or the bottom, or `count`. Masked loads
 * read nothing past the entries. A 64-byte one would be slower: even where it is masked off, it
 * waits for the frame's second cache line.
 */
static inline unsigned int stack_first_stop(const uint8_t *stack, unsigned int count)
{
	unsigned int index = 0;

#ifdef __AVX2__
	for (; index < count; index += 8) {
		__m256i wanted = _mm256_cmpgt_epi32(_mm256_set1_epi32(count - index),
						    _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
		__m256i entries = _mm256_maskload_epi32((const int *)stack + index, wanted);
		__m256i special =
			_mm256_cmpeq_epi32(_mm256_slli_epi32(entries, 16), _mm256_setzero_si256());
		__m256i bottom = _mm256_slli_epi32(entries, 15);
		int stops = _mm256_movemask_ps(_mm256_castsi256_ps(special | bottom));

		if (stops != 0)
			return index + _tzcnt_u32(stops);
	}
#endif
	for (; index < count; index++) {
		uint32_t lse = load_be32(stack + index * LSE_SIZE);

		if ((lse & LSE_UNRESERVED_MASK) == 0 || lse_is_bottom(lse))
			return index;
	}
	return count;
}

/* The index of the first EL, if it is usable and among `count` entries; else 0. */
unsigned int stack_find_entropy(const uint8_t *stack, unsigned int count);

/* The same, quickly; but 0 also if any special label lies above the pair. */
static inline unsigned int stack_find_plain_entropy(const uint8_t *stack, unsigned int count)
{
	unsigned int index = stack_first_stop(stack, count) + 1;

	if (likely(index < count &&
		   lse_is_open(load_be32(stack + (index - 1) * LSE_SIZE), LABEL_ELI) &&
		   lse_label(load_be32(stack + index * LSE_SIZE)) >= LABEL_UNRESERVED_MIN))
		return index;
	return 0;
}

/* The EL, or a digest of the labels. `size` bytes, at least one entry, are readable. The first
 * `popped` entries end here, so only an EL among them counts.
 */
uint32_t stack_key_any(const struct settings *settings, const uint8_t *stack, uint32_t size,
		       unsigned int popped, struct trace *trace);

/* The same, quickly for a lone label, and for an EL under nothing but ordinary labels. */
static inline uint32_t stack_key(const struct settings *settings, const uint8_t *stack,
				 uint32_t size, unsigned int popped)
{
	uint32_t top = load_be32(stack);

	if (lse_is_bottom(top) && likely(lse_label(top) >= LABEL_UNRESERVED_MIN &&
					 settings->erld != 0 && !settings->hash_payload))
		return hash_word(settings->hash_seed, lse_label(top));

	unsigned int index = stack_find_plain_entropy(stack, MIN(settings->erld, size / LSE_SIZE));

	if (likely(index != 0))
		return lse_label(load_be32(stack + index * LSE_SIZE));
	return stack_key_any(settings, stack, size, popped, NULL);
}
