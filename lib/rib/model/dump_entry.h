#pragma once

#include "rib/model/model.h"
#include "json/read.h"

/*
 * As model_dump(), but with only the entry whose key `key` spells; with none if `source` has no
 * such entry. A key that is not one of the table's is reported at `key`.
 */
void model_dump_entry(const struct model *model, const char *source, enum table table,
		      struct json_value key, struct json_writer *w, const char *member);
