#include "dataplane/datapath/worklist.h"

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
