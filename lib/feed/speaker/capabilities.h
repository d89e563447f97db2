/* What each router advertises that it can do, and where that was learnt, as rows of the status. */
#pragma once

#include "feed/export/export.h"

void capabilities_write_status(struct decoder *decoder, const struct table_options *options,
			       struct json_writer *rows);
