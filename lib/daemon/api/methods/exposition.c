#include "daemon/api/methods/exposition.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

void metrics_family(struct metrics *m, enum metric_type type, const char *name, const char *help)
{
	bool is_counter = type == METRIC_COUNTER;
	const char *suffix = is_counter && m->format != METRICS_OPENMETRICS ? "_total" : "";

	m->family = name;
	m->type = type;
	buffer_printf(&m->text, "# HELP elsr_%s%s %s\n", name, suffix, help);
	if (!is_counter || m->format != METRICS_PORTABLE)
		buffer_printf(&m->text, "# TYPE elsr_%s%s %s\n", name, suffix,
			      is_counter ? "counter" : "gauge");
}

static void write_escaped(struct buffer *out, const char *value)
{
	for (;;) {
		size_t plain = strcspn(value, "\\\"\n");

		buffer_append(out, value, plain);
		if (value[plain] == '\0')
			return;
		buffer_printf(out, "\\%c", value[plain] == '\n' ? 'n' : value[plain]);
		value += plain + 1;
	}
}

static void write_series(struct metrics *m, const char *const *labels)
{
	struct buffer *out = &m->text;

	buffer_append_string(out, "elsr_");
	buffer_append_string(out, m->family);
	buffer_append_string(out, m->type == METRIC_COUNTER ? "_total" : "");
	for (size_t i = 0; labels != NULL && labels[i] != NULL; i += 2) {
		buffer_append_string(out, i == 0 ? "{" : ",");
		buffer_append_string(out, labels[i]);
		buffer_append_string(out, "=\"");
		write_escaped(out, labels[i + 1]);
		buffer_append_string(out, labels[i + 2] == NULL ? "\"}" : "\"");
	}
}

void metrics_sample(struct metrics *m, const char *const *labels, uint64_t value)
{
	write_series(m, labels);
	buffer_printf(&m->text, " %" PRIu64 "\n", value);
}

void metrics_sample_real(struct metrics *m, const char *const *labels, double value)
{
	write_series(m, labels);
	buffer_printf(&m->text, " %.15g\n", value);
}

void metrics_finish(struct metrics *m)
{
	if (m->format != METRICS_PROMETHEUS)
		buffer_append_string(&m->text, "# EOF\n");
}

char *metric_number(uint64_t number, char text[METRIC_NUMBER_SIZE])
{
	snprintf(text, METRIC_NUMBER_SIZE, "%" PRIu64, number);
	return text;
}
