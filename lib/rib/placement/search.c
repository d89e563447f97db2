/*
 * Dynamic programming, in count^2 * most steps. A reader uses the nearest inserted label under its
 * segment, so a position serves only the segments between itself and the chosen position above it.
 * The best choice of k positions that ends at one position therefore extends a best choice of k -
 * 1.
 */
#include "rib/placement/search.h"

#include <string.h>

#define INSERTIONS_MAX (STACK_IMPOSE_MAX / PAIR_LABELS)

/*
 * Weights closer than this are equal. It is above the rounding error of their sums, so that three
 * thirds tie with a whole, and far below the share of one of the 2^20 entropy labels.
 */
#define WEIGHT_TOLERANCE 1e-11

struct choice {
	uint32_t positions; /* 0 if there is no such choice */
	double served;
};

static bool serves_more(struct choice a, struct choice b)
{
	return b.positions == 0 || a.served > b.served + WEIGHT_TOLERANCE;
}

/* Of two sets of one size, the greater mask lies deeper. */
static void keep_better(struct choice *best, struct choice other)
{
	if (other.positions != 0 &&
	    (serves_more(other, *best) ||
	     (!serves_more(*best, other) && other.positions > best->positions)))
		*best = other;
}

/* best[position][k] is the best choice of k + 1 positions of which that one is the deepest. */
static void fill_row(const struct search *search, size_t position,
		     struct choice best[][INSERTIONS_MAX])
{
	unsigned int label_offset = search->segments[position].label_offset;
	struct choice *row = best[position];
	double gain = 0;

	memset(row, 0, search->most * sizeof(*row));
	for (size_t top = position;; top--) {
		if (search->segments[top].reach != NULL)
			gain += reach_at(search->segments[top].reach,
					 label_offset - search->segments[top].offset + 1);
		if (top == 0) {
			row[0] = (struct choice){position_bit(position), gain};
			return;
		}
		if (!(search->allowed & position_bit(top - 1)))
			continue;
		for (unsigned int k = 1; k < search->most && k <= top; k++) {
			struct choice above = best[top - 1][k - 1];

			if (above.positions != 0)
				keep_better(&row[k], (struct choice){above.positions |
									     position_bit(position),
								     above.served + gain});
		}
		if (search->required & position_bit(top - 1))
			return;
	}
}

uint32_t search_best(const struct search *search)
{
	struct choice best[PLACEMENT_SEGMENTS_MAX][INSERTIONS_MAX];
	struct choice best_of_size[INSERTIONS_MAX] = {0};
	struct choice winner = {0};

	for (size_t position = 0; position < search->count; position++) {
		if (!(search->allowed & position_bit(position)))
			continue;
		fill_row(search, position, best);
		if (search->required >> position > 1)
			continue;
		for (unsigned int k = 0; k < search->most; k++)
			keep_better(&best_of_size[k], best[position][k]);
	}
	for (unsigned int k = search->fewest - 1; k < search->most; k++)
		if (serves_more(best_of_size[k], winner))
			winner = best_of_size[k];
	return winner.positions;
}
