/* Loss and one-way delay for each flow and hop, from the reports of the routers along a path. */
#pragma once

#include "cli/commands/flows_report.h"

/* Routers side by side, of which each packet crosses one (RFC 9341 section 3.1). */
struct stage {
	struct flows_report *reports;
	size_t report_count;
};

struct survey {
	const struct stage *stages; /* in the order of the path */
	size_t stage_count;
	uint64_t only_flow_id; /* 0: all */
};

struct hop_block {
	uint64_t start_ms;
	uint32_t period_ms;
	bool has_delay;
	uint64_t sent;
	uint64_t received;
	int64_t delay_ns;
};

struct hop {
	uint32_t flow_id;
	const struct stage *from;
	const struct stage *to;
	const struct hop_block *blocks;
	size_t block_count;
	size_t skipped_blocks; /* with packets, but not counted in full at both ends */
	uint64_t sent;
	uint64_t received;
	size_t delay_count;
	int64_t delay_min_ns;
	int64_t delay_mean_ns;
	int64_t delay_max_ns;
};

typedef void hop_visitor(void *context, const struct hop *hop);

/* Visits by Flow-ID, then along the path. Returns 0 or -ENOMEM. */
int flows_join(const struct survey *survey, hop_visitor *visit, void *context);
