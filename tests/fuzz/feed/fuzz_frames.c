/* Ethernet, IP reassembly, TCP reassembly and BGP framing. */
#include "feed/sniff/frame.h"
#include "fuzz/feed/fuzz.h"

void fuzz_decode(struct decoder *decoder, const uint8_t *data, size_t size)
{
	struct bgp_options config = {.listen_port = BGP_PORT, .stale_s = 120};
	struct frame_reader reader = {.decoder = decoder,
				      .tcp = {.decoder = decoder, .config = &config}};
	size_t length;

	for (uint8_t *frame; (frame = fuzz_next_item(&data, &size, &length)) != NULL; free(frame))
		frame_read(&reader, frame, length);
	frame_reader_finish(&reader);
}
