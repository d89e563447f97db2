/* One router's report of closed blocks, from its socket or from a file. */
#pragma once

#include "base/buffer.h"
#include "dataplane/marking/report.h"
#include "rib/model/config.h"
#include "json/scan.h"

struct flows_report {
	char router[NAME_LENGTH_MAX + 1];
	struct marking_report content; /* without `clock`, `first_ns` and `last_ns` */
};

/*
 * Read the result of flows.report; or a JSON-RPC reply or the statistics of a replay, which hold
 * one. Call flows_report_free() whatever the outcome.
 */
int flows_report_parse(struct json_span text, struct flows_report *report, struct error *err);
void flows_report_free(struct flows_report *report);
