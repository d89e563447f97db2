#pragma once

#include "net/label.h"
#include "json/write.h"

/* An SRGB or SRLB in the form that the configuration gives it: [{"first": ..., "size": ...}]. */
static inline void write_label_ranges(struct json_writer *w, const char *key,
				      const struct label_range *ranges, size_t count)
{
	json_begin_array(w, key);
	for (size_t i = 0; i < count; i++) {
		json_begin_object(w, NULL);
		json_write_uint(w, "first", ranges[i].first);
		json_write_uint(w, "size", ranges[i].size);
		json_end_object(w);
	}
	json_end_array(w);
}
