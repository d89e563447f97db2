/* Builds the frame that the options of `trace` describe. */
#pragma once

#include "cli/command.h"

/* `port` is the row of ports.list for the port of arrival, whose MAC and VLAN tags it gets. */
int probe_build(struct ctl *ctl, struct json_span port, struct buffer *frame);
