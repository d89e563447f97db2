#pragma once

#include "capfile/reader.h"
#include "feed/proto/bgp/speaker.h"

/*
 * Decode all of a capture. Its timestamps drive ageing, starting from where `decoder->now_ms`
 * stands, so that captures of different days can be read one after another. False if it has no
 * routing PDU.
 */
bool replay_capture(struct decoder *decoder, const struct bgp_options *bgp, struct capture *capture,
		    const char *path);
