#include "snapshot/selector.h"

#include <math.h>
#include <stdlib.h>

/*
 * The quantiles of the exponential distribution. Of several such draws, each divided by a weight,
 * the smallest belongs to a member with a probability in proportion to its weight.
 */
static const float *exponential_quantiles(void)
{
	static float quantiles[SELECTOR_BUCKETS];

	if (quantiles[0] == 0)
		for (unsigned int i = 0; i < SELECTOR_BUCKETS; i++)
			quantiles[i] = -log1pf(-((float)i + 0.5F) / SELECTOR_BUCKETS);
	return quantiles;
}

/* A permutation of the buckets. Drawing each quantile once keeps shares closer than chance would.
 */
static uint16_t shuffle(uint16_t bucket, uint64_t key)
{
	for (unsigned int round = 0; round < 4; round++, key >>= 16) {
		bucket = (uint16_t)((bucket + (uint16_t)key) * 0x1a6dU) % SELECTOR_BUCKETS;
		bucket ^= bucket >> (SELECTOR_BITS / 2 + round % 2);
	}
	return bucket;
}

static void hold_contest(struct selector *selector, const struct selector_member *members,
			 size_t count)
{
	const float *quantiles = exponential_quantiles();
	float best[SELECTOR_BUCKETS];
	uint16_t draws[SELECTOR_BUCKETS];

	for (unsigned int bucket = 0; bucket < SELECTOR_BUCKETS; bucket++)
		best[bucket] = INFINITY;
	for (size_t member = 0; member < count; member++) {
		if (members[member].weight == 0)
			continue;

		float scale = 1.0F / (float)members[member].weight;

		for (unsigned int bucket = 0; bucket < SELECTOR_BUCKETS; bucket++)
			draws[bucket] = shuffle(bucket, members[member].key);
		for (unsigned int bucket = 0; bucket < SELECTOR_BUCKETS; bucket++) {
			float score = quantiles[draws[bucket]] * scale;
			uint8_t wins = -(uint8_t)(score < best[bucket]);

			selector->buckets[bucket] ^= (selector->buckets[bucket] ^ member) & wins;
			best[bucket] = score < best[bucket] ? score : best[bucket];
		}
	}
}

struct selector *selector_create(const struct selector_member *members, size_t count)
{
	size_t weighted = 0;
	size_t last = 0;

	for (size_t i = 0; i < count; i++) {
		if (members[i].weight != 0) {
			weighted++;
			last = i;
		}
	}

	size_t buckets = weighted > 1 ? SELECTOR_BUCKETS : 1;
	struct selector *selector = calloc(1, sizeof(*selector) + buckets);

	if (selector == NULL)
		return NULL;
	selector->mask = buckets - 1;
	selector->buckets[0] = last;
	if (weighted > 1)
		hold_contest(selector, members, count);
	return selector;
}
