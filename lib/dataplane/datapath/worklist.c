#include "dataplane/datapath/worklist.h"

void worklist_sort(struct worklist *list)
{
	uint64_t listed[BURST_MAX / 64] = {0};

	WORKLIST_FOREACH (packet, list)
		listed[packet / 64] |= UINT64_C(1) << packet % 64;
	list->count = 0;
	for (size_t word = 0; word < RTE_DIM(listed); word++)
		for (uint64_t bits = listed[word]; bits != 0; bits &= bits - 1)
			worklist_add(list, word * 64 + __builtin_ctzll(bits));
}

uint64_t set_bit_numbers[UINT8_MAX + 1];

RTE_INIT(list_set_bits)
{
	for (unsigned int bits = 0; bits <= UINT8_MAX; bits++) {
		uint8_t *next = (uint8_t *)&set_bit_numbers[bits];

		for (unsigned int bit = 0; bit < CHAR_BIT; bit++)
			if (bits >> bit & 1)
				*next++ = bit;
	}
}
