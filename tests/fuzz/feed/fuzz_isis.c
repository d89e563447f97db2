#include "feed/proto/isis/isis.h"
#include "fuzz/feed/fuzz.h"
#include "net/checksum.h"

void fuzz_decode(struct decoder *decoder, const uint8_t *data, size_t size)
{
	size_t length;

	for (uint8_t *pdu; (pdu = fuzz_next_item(&data, &size, &length)) != NULL; free(pdu)) {
		size_t stated = length >= 27 ? pdu[8] << 8 | pdu[9] : 0;

		if (stated >= 27 && stated <= length && pdu[4] >= 18)
			checksum_fletcher_set(pdu + 12, stated - 12, 12);
		isis_decode(decoder, pdu, length, &(struct mac_address){0});
	}
}
