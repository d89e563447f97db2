/*
 * Writes metrics as text. All samples of a family follow its metrics_family():
 *
 *	metrics_family(m, METRIC_COUNTER, "port_rx_packets", "Frames received.");
 *	metrics_sample(m, METRIC_LABELS("port", name), packets);
 *
 * Names get the prefix "elsr_", and those of counters' samples the suffix "_total".
 */
#pragma once

#include "base/buffer.h"

/*
 * OpenMetrics declares a counter without its "_total" and the Prometheus format with it, so the
 * only text that is valid in both leaves the type of counters unsaid.
 */
enum metrics_format {
	METRICS_PORTABLE,
	METRICS_OPENMETRICS,
	METRICS_PROMETHEUS,
};

enum metric_type {
	METRIC_COUNTER,
	METRIC_GAUGE,
};

struct metrics {
	struct buffer text;
	enum metrics_format format;
	const char *family;
	enum metric_type type;
};

/* Names and values by turns. Values are escaped. */
#define METRIC_LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

void metrics_family(struct metrics *m, enum metric_type type, const char *name, const char *help);

/* `labels` may be NULL. */
void metrics_sample(struct metrics *m, const char *const *labels, uint64_t value);
void metrics_sample_real(struct metrics *m, const char *const *labels, double value);

void metrics_finish(struct metrics *m);

#define METRIC_NUMBER_SIZE 24

/* A number as the value of a label. Returns `text`. */
char *metric_number(uint64_t number, char text[METRIC_NUMBER_SIZE]);
