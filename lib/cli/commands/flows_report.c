#include "cli/commands/flows_report.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "rpc/client.h"
#include "json/read.h"

/* With these bounds, no sum or difference in flows_join.c can overflow. */
#define TIME_MAX_MS (INT64_MAX / NS_PER_MS)
#define OFFSET_MAX_NS 1e15

typedef void row_reader(const struct json_value *row, void *into);

static uint64_t read_number(const struct json_value *row, const char *key, uint64_t min,
			    uint64_t max)
{
	return json_read_uint(json_required(row, key), min, max, min);
}

static void read_span(const struct json_value *row, void *into)
{
	struct marking_span *span = into;

	span->period_ms = read_number(row, "period_ms", 1, UINT32_MAX);
	span->from_ms = read_number(row, "from_ms", 0, JSON_UINT_MAX);
	span->until_ms = read_number(row, "until_ms", 0, JSON_UINT_MAX);
}

static uint64_t read_start_ms(const struct json_value *row, uint32_t *period_ms)
{
	*period_ms = read_number(row, "period_ms", 1, UINT32_MAX);
	return read_number(row, "block", 0, TIME_MAX_MS / *period_ms) * *period_ms;
}

static void read_untracked(const struct json_value *row, void *into)
{
	struct untracked_block *block = into;

	block->start_ms = read_start_ms(row, &block->period_ms);
}

static void read_sample(struct json_value value, struct flow_block *block)
{
	if (!json_present(value) || cJSON_IsNull(value.item))
		return;
	if (!cJSON_IsNumber(value.item) || !(fabs(value.item->valuedouble) <= OFFSET_MAX_NS)) {
		json_fail(value, "expected nanoseconds from the block's start, or null");
		return;
	}
	block->has_sample = true;
	block->sample_ns = block->start_ms * NS_PER_MS + (int64_t)value.item->valuedouble;
}

static void read_block(const struct json_value *row, void *into)
{
	struct flow_block *block = into;

	block->flow_id = read_number(row, "flow_id", 0, LABEL_MAX);
	block->point = json_read_choice(json_required(row, "point"),
					JSON_WORDS("ingress", "transit", "egress"), 0);
	block->edge_to_edge = json_read_choice(json_member(row, "mode"),
					       JSON_WORDS("hop-by-hop", "edge-to-edge"), 0);
	block->start_ms = read_start_ms(row, &block->period_ms);
	block->packets = read_number(row, "packets", 0, JSON_UINT_MAX);
	block->complete = json_read_bool(json_member(row, "complete"), true);
	read_sample(json_member(row, "sample_ns"), block);
}

/* A report can be large, so it is parsed one row at a time. Returns an array from malloc(). */
static void *read_rows(const struct json_value *top, struct json_span text, const char *key,
		       row_reader *read, size_t row_size, size_t *count)
{
	struct json_value list = json_child(top, key, NULL);
	struct buffer rows = {0};
	struct json_span rest;
	struct json_span name;
	struct json_span element;

	if (!client_member(text, key, &rest) || !json_span_is_array(rest)) {
		json_fail(list,
			  "expected an array, as in the output of \"elsrctl --json show flows\"");
		return NULL;
	}
	while (top->reader->status == 0 && json_span_next(&rest, &name, &element)) {
		struct json_value row = json_child(&list, NULL, NULL);
		void *into = buffer_reserve(&rows, row_size);

		if (into == NULL) {
			json_fail_memory(top->reader);
			break;
		}
		row.index = (*count)++;
		row.item = json_parse_at(row, element);
		memset(into, 0, row_size);
		if (json_read_object(row, NULL))
			read(&row, into);
		buffer_grew(&rows, row_size);
		cJSON_Delete(row.item);
	}
	return rows.data;
}

static void read_spans(const struct json_value *top, struct json_span text,
		       struct marking_report *content)
{
	size_t count = 0;
	struct marking_span *spans =
		read_rows(top, text, "spans", read_span, sizeof(*spans), &count);

	if (count > MARKING_SPANS_MAX)
		json_fail(json_child(top, "spans", NULL), "more than %d spans", MARKING_SPANS_MAX);
	else
		for (; content->span_count < count; content->span_count++)
			content->spans[content->span_count] = spans[content->span_count];
	free(spans);
}

int flows_report_parse(struct json_span text, struct flows_report *report, struct error *err)
{
	struct marking_report *content = &report->content;
	struct json_reader reader = {.err = err};
	struct json_value root = json_root(&reader, NULL);
	struct json_value top = root;
	struct json_span inner;
	const char *wrapper = client_member(text, "result", &inner) ? "result" : "flows";

	if (client_member(text, wrapper, &inner)) {
		top = json_child(&root, wrapper, NULL);
		text = inner;
	}
	*report = (struct flows_report){0};
	content->blocks = read_rows(&top, text, "blocks", read_block, sizeof(*content->blocks),
				    &content->block_count);
	content->untracked = read_rows(&top, text, "untracked", read_untracked,
				       sizeof(*content->untracked), &content->untracked_count);
	read_spans(&top, text, content);
	if (!client_member_string(text, "router", report->router, sizeof(report->router)))
		json_fail(json_child(&top, "router", NULL), "expected the router's name");
	return reader.status;
}

void flows_report_free(struct flows_report *report)
{
	free(report->content.blocks);
	free(report->content.untracked);
}
