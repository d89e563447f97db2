/*
 * Matches IP packets against the rules of `classifiers`. A classifier never changes once built.
 *
 * It is a bit-vector classifier. A key is read as 16-bit fields. For each field, a table leads from
 * the packet's value to the set of rules that allow that value, with a bit for each rule. The rules
 * that match are those in all the sets, and the lowest bit among them is the winner. Fields that no
 * rule restricts are not read. Unlike a trie's, its size does not depend on how the rules overlap.
 */
#pragma once

#include <limits.h>

#include "base/error.h"
#include "net/headers.h"
#include "snapshot/rules.h"
#include "snapshot/simd.h"

struct classifier_key {
	uint8_t port;
	uint8_t dscp;
	uint8_t has_ports; /* 0 for fragments and for protocols without ports; else 1 */
	uint8_t protocol;  /* past any IPv6 extension headers */
	uint16_t src_port_be;
	uint16_t dst_port_be;
	uint8_t src[IP_ADDRESS_SIZE]; /* IPv4 fills the first four bytes only */
	uint8_t dst[IP_ADDRESS_SIZE];
	uint16_t vrf_be;
};

#define CLASSIFIER_FIELDS (sizeof(struct classifier_key) / sizeof(uint16_t))

/* A set's bits for this many rules are tested at once. */
#define RULE_BLOCK_WORDS 4
#define RULE_BLOCK_RULES (RULE_BLOCK_WORDS * 64)

typedef uint64_t rule_block
	__attribute__((vector_size(RULE_BLOCK_WORDS * sizeof(uint64_t)), aligned(16)));

/* A set of more than one block is padded to a multiple of this many. */
#define RULE_BLOCKS_A_STEP 4

#define CLASSIFIER_BURST_MAX 256

struct classifier_field {
	size_t offset;	       /* in the key */
	uint16_t *set_numbers; /* by the field's value, in wire order */
	rule_block *sets;
};

/* Some thousands of consecutive rules. The bound keeps memory in proportion to the rule count. */
struct classifier_part {
	struct classifier_part *next;
	uint32_t first_rule;
	size_t block_count; /* of each set; 1 only if the part holds all the rules */
	size_t field_count;
	struct classifier_field fields[CLASSIFIER_FIELDS];
};

struct classifier {
	struct classifier_part *parts[IP_FAMILY_COUNT]; /* NULL for a family without rules */
};

/* Fails only for lack of memory. */
int classifier_build(const struct rule_table *rules, struct classifier **classifier,
		     struct error *err);
void classifier_destroy(struct classifier *classifier);

/* The place of the block's lowest bit plus one, or 0. */
static inline unsigned int rule_block_first(const rule_block *block)
{
	/* A bit for each piece that is not 0. A branch on each would often be guessed wrong. */
#ifdef __AVX2__
	const uint8_t *pieces = (const uint8_t *)block;
	const unsigned int filled =
		~_mm256_movemask_epi8(_mm256_cmpeq_epi8((__m256i)*block, _mm256_setzero_si256()));
#else
	const uint64_t *pieces = (const uint64_t *)block;
	const unsigned int filled = (pieces[0] != 0) + 2 * (pieces[1] != 0) + 4 * (pieces[2] != 0) +
				    8 * (pieces[3] != 0);
#endif
	if (filled == 0)
		return 0;

	const size_t piece = __builtin_ctz(filled);

	return piece * CHAR_BIT * sizeof(*pieces) + __builtin_ctzll(pieces[piece]) + 1;
}

static inline size_t classifier_set_number(const struct classifier_field *field,
					   const struct classifier_key *key)
{
	return field->set_numbers[load_raw16((const uint8_t *)key + field->offset)];
}

/* For a part whose sets are one block. A field at a time, which keeps the inner loop short. */
static inline void classifier_match_block(const struct classifier_part *part,
					  const struct classifier_key *keys, uint32_t *results,
					  size_t count)
{
	const struct classifier_field first = part->fields[0];
	rule_block common[CLASSIFIER_BURST_MAX];

	for (size_t i = 0; i < count; i++)
		common[i] = first.sets[classifier_set_number(&first, &keys[i])];
	for (size_t next = 1; next < part->field_count; next++) {
		const struct classifier_field field = part->fields[next];

#pragma GCC unroll 4
		for (size_t i = 0; i < count; i++)
			common[i] &= field.sets[classifier_set_number(&field, &keys[i])];
	}
	for (size_t i = 0; i < count; i++)
		results[i] = rule_block_first(&common[i]);
}

/* For a part with longer sets. One packet at a time, so that the search can end at its match. */
static inline uint32_t classifier_search(const struct classifier_part *part,
					 const struct classifier_key *key)
{
	const rule_block *sets[CLASSIFIER_FIELDS];

	for (size_t i = 0; i < part->field_count; i++)
		sets[i] = part->fields[i].sets +
			  classifier_set_number(&part->fields[i], key) * part->block_count;
	for (size_t block = 0; block < part->block_count; block += RULE_BLOCKS_A_STEP) {
		const rule_block all = ~(rule_block){0};
		rule_block common[RULE_BLOCKS_A_STEP] = {all, all, all, all};

		for (size_t i = 0; i < part->field_count; i++)
#pragma GCC unroll 4
			for (size_t step = 0; step < RULE_BLOCKS_A_STEP; step++)
				common[step] &= sets[i][block + step];
#pragma GCC unroll 4
		for (size_t step = 0; step < RULE_BLOCKS_A_STEP; step++) {
			const rule_block matching = common[step];
			const unsigned int first = rule_block_first(&matching);

			if (first != 0)
				return part->first_rule + (block + step) * RULE_BLOCK_RULES + first;
		}
	}
	return 0;
}

/* Each result is the index of the winning rule plus one, or 0. Any thread. */
static inline void classifier_match(const struct classifier *classifier, enum ip_family family,
				    const struct classifier_key *keys, uint32_t *results,
				    size_t count)
{
	const struct classifier_part *part = classifier->parts[family];

	if (part != NULL && part->block_count == 1) {
		classifier_match_block(part, keys, results, count);
		return;
	}
	memset(results, 0, count * sizeof(*results));
	for (; part != NULL; part = part->next)
		for (size_t i = 0; i < count; i++)
			if (results[i] == 0)
				results[i] = classifier_search(part, &keys[i]);
}
