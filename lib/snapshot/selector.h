/*
 * Weighted ECMP in one lookup: a table from hash bits to a member of a group.
 *
 * Each bucket goes to the member that scores best on it, and a member's scores depend on its own
 * key and weight alone (rendezvous hashing). So when a member goes, only its flows move, and the
 * table does not depend on the changes that led to it.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* One of N equal members gets its share within sqrt(N / buckets): 1.5% of it for 4, 4.4% for 32. */
#define SELECTOR_BITS 14
#define SELECTOR_BUCKETS (1U << SELECTOR_BITS)

struct selector {
	uint32_t mask; /* 0 where one member takes everything */
	uint8_t buckets[];
};

struct selector_member {
	uint64_t key;
	uint32_t weight; /* 0: gets no traffic */
};

/* From malloc(), or NULL. If no member has a weight, all goes to the first. */
struct selector *selector_create(const struct selector_member *members, size_t count);

static inline unsigned int selector_pick(const struct selector *selector, uint32_t hash)
{
	return selector->buckets[hash & selector->mask];
}
