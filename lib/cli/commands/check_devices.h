#pragma once

#include "rib/compiler/warnings.h"
#include "rib/model/model.h"

/*
 * Fails if elsrd could not open the ports' devices on any machine. The model itself accepts any
 * `device`, because a replay does not use it.
 */
int check_devices(const struct model *model, struct warnings *warnings, struct error *err);
