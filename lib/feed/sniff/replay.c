#include "feed/sniff/replay.h"

#include <inttypes.h>

#include "feed/sniff/frame.h"

static int64_t time_ms(const struct capture_frame *frame)
{
	return (int64_t)(uint32_t)frame->time.tv_sec * 1000 + frame->time.tv_nsec / (long)NS_PER_MS;
}

bool replay_capture(struct decoder *decoder, const struct bgp_options *bgp, struct capture *capture,
		    const char *path)
{
	struct frame_reader reader = {.decoder = decoder,
				      .tcp = {.decoder = decoder, .config = bgp}};
	uint64_t pdus_before = pdu_log_total(&decoder->log);
	uint64_t expired_before = decoder->lsdb.expired;
	int64_t latest_ms = decoder->now_ms;
	int64_t shift_ms = 0;
	struct capture_frame frame;

	while (capture_next(capture, &frame)) {
		if (frame.number == 1)
			shift_ms = latest_ms - time_ms(&frame);
		decoder->now_ms = time_ms(&frame) + shift_ms;
		if (decoder->now_ms > latest_ms)
			latest_ms = decoder->now_ms;
		lsdb_age(&decoder->lsdb, latest_ms);
		pdu_log_place(&decoder->log, path, frame.number);
		frame_read(&reader, frame.data, frame.captured_length);
	}
	decoder->now_ms = latest_ms;
	frame_reader_finish(&reader);
	lsdb_age(&decoder->lsdb, latest_ms);

	if (capture_warning(capture) != NULL)
		log_warning("%s", capture_warning(capture));
	if (decoder->lsdb.expired > expired_before)
		log_warning("%s: %" PRIu64 " advertisements aged out before its last frame", path,
			    decoder->lsdb.expired - expired_before);
	return pdu_log_total(&decoder->log) > pdus_before;
}
