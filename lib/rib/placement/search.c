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
 * A set of positions with its score: the readers served in the upper 32 bits and the positions in
 * the lower. Of two choices of one size, the greater number serves more readers or lies deeper. 0
 * means that there is no such choice.
 */
typedef uint64_t choice;

static choice choice_of(uint32_t served, size_t position)
{
	return (uint64_t)served << 32 | position_bit(position);
}

static uint32_t choice_served(choice chosen)
{
	return chosen >> 32;
}

/* best[position][k] is the best choice of k + 1 positions of which that one is the deepest. */
static void fill_row(const struct search *search, size_t position, choice best[][INSERTIONS_MAX])
{
	unsigned int label_offset = search->segments[position].label_offset;
	choice *row = best[position];
	uint32_t gain = 0;

	memset(row, 0, search->most * sizeof(*row));
	for (size_t top = position;; top--) {
		if (search->segments[top].reach != NULL)
			gain += reach_at(search->segments[top].reach,
					 label_offset - search->segments[top].offset + 1);
		if (top == 0) {
			row[0] = choice_of(gain, position);
			return;
		}
		if (!(search->allowed & position_bit(top - 1)))
			continue;
		for (unsigned int k = 1; k < search->most && k <= top; k++) {
			choice above = best[top - 1][k - 1];

			if (above != 0 && above + choice_of(gain, position) > row[k])
				row[k] = above + choice_of(gain, position);
		}
		if (search->required & position_bit(top - 1))
			return;
	}
}

uint32_t search_best(const struct search *search)
{
	choice best[PLACEMENT_SEGMENTS_MAX][INSERTIONS_MAX];
	choice best_of_size[INSERTIONS_MAX] = {0};
	choice winner = 0;

	for (size_t position = 0; position < search->count; position++) {
		if (!(search->allowed & position_bit(position)))
			continue;
		fill_row(search, position, best);
		if (search->required >> position > 1)
			continue;
		for (unsigned int k = 0; k < search->most; k++)
			if (best[position][k] > best_of_size[k])
				best_of_size[k] = best[position][k];
	}
	for (unsigned int k = search->fewest - 1; k < search->most; k++)
		if (winner == 0 || choice_served(best_of_size[k]) > choice_served(winner))
			winner = best_of_size[k];
	return (uint32_t)winner;
}
