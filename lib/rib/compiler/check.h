#pragma once

#include "rib/compiler/warnings.h"
#include "rib/model/model.h"

/*
 * Load `document` into an empty model and compile it as the daemon would, but without DPDK or
 * devices.
 */
int check_document(struct model *model, struct json_span document, struct warnings *warnings,
		   struct error *err);
