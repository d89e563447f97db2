/* OPEN and UPDATE messages. It is built twice: to start from BGP-LS seeds, and from SR Policy. */
#include "feed/proto/bgp/update.h"
#include "fuzz/feed/fuzz.h"

/* An item is a message from its type on. */
void fuzz_decode(struct decoder *decoder, const uint8_t *data, size_t size)
{
	struct bgp_sender sender = {
		.local_as = 65000,
		.local_id = {IP_V4, {192, 0, 2, 1}},
		.is_live = size % 2 == 0,
	};
	size_t length;

	decoder->skips_unknown_sub_tlvs = size % 3 == 0;
	for (uint8_t *item; (item = fuzz_next_item(&data, &size, &length)) != NULL; free(item)) {
		struct bgp_message message = {
			.type = item[0], .body = item + 1, .body_size = length - 1};

		if (message.type == BGP_OPEN)
			bgp_open_decode(&message, &sender.open);
		else if (message.type == BGP_UPDATE)
			bgp_update_decode(decoder, &sender, &message);
		else
			lsdb_mark_stale(&decoder->lsdb, &sender.address, 2 * LSDB_PURGE_MEMORY_MS);
	}
}
