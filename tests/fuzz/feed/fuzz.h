/* What the fuzz targets share: each input meets an empty database, and then becomes tables. */
#pragma once

#include "feed/lsdb/decoder.h"

/* Written by each target. */
void fuzz_decode(struct decoder *decoder, const uint8_t *data, size_t size);

/*
 * Cut the next item off an input that is a run of them, each after a two-byte length. Returns a
 * copy to free(), so that reading past its end is caught; NULL at the end.
 */
uint8_t *fuzz_next_item(const uint8_t **data, size_t *left, size_t *size);

/* Each item is one packet of this OSPF version. */
void fuzz_decode_ospf(struct decoder *decoder, const uint8_t *data, size_t size, uint8_t version);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
