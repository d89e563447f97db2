#include "fuzz/feed/fuzz.h"

void fuzz_decode(struct decoder *decoder, const uint8_t *data, size_t size)
{
	fuzz_decode_ospf(decoder, data, size, 2);
}
