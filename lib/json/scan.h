/*
 * Checks JSON text before cJSON sees it, and cuts it into pieces.
 *
 * cJSON lets bad escapes and broken UTF-8 through, and its tree is up to 40 times the size of the
 * text. So a document is scanned once, walked as spans, and only single entries become trees.
 */
#pragma once

#include <cJSON.h>

#include "base/buffer.h"
#include "base/error.h"

#define JSON_DEPTH_MAX 64
#define JSON_TREE_TEXT_MAX (4 << 20)

/* One valid JSON value, without the white space around it. */
struct json_span {
	const char *text;
	size_t size;
};

/* Check `text` strictly (RFC 8259). An error has the line and column. */
int json_scan(const char *text, size_t size, struct json_span *value, struct error *err);

/*
 * Read and scan a file as people save it: with a BOM, in UTF-16, with comments or trailing commas.
 * `value` is strict JSON and points into `storage`, which the caller frees in any case.
 */
int json_load_file(const char *path, size_t size_max, struct buffer *storage,
		   struct json_span *value, struct error *err);

/* The same for the bytes of a file that is already in `text`, which this rewrites. */
int json_scan_saved(struct buffer *text, struct json_span *value, struct error *err);

bool json_span_is_object(struct json_span value);
bool json_span_is_array(struct json_span value);
bool json_span_is_null(struct json_span value);

/*
 * Take the next member from `rest`, which starts as a copy of an object or array. `name` is a
 * string with its quotes, and is not set for an array. False at the end.
 */
bool json_span_next(struct json_span *rest, struct json_span *name, struct json_span *value);

/* Decode a string. -EINVAL if it is none, -E2BIG if it does not fit, or -ENOMEM. */
int json_span_string(struct json_span value, char *out, size_t size);

/* A tree for cJSON_Delete(). A value above JSON_TREE_TEXT_MAX bytes is refused. */
int json_span_parse(struct json_span value, cJSON **tree, struct error *err);
