#include "feed/common/report.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/digest.h"

#define MESSAGE_SIZE 768

static const char *const kind_names[] = {
	[PDU_ISIS] = "IS-IS",
	[PDU_OSPFV2] = "OSPFv2",
	[PDU_OSPFV3] = "OSPFv3",
	[PDU_BGP] = "BGP",
};

void report_place(struct report *report, const char *place, uint64_t frame)
{
	report->place = place;
	report->frame = frame;
	report->subject[0] = '\0';
}

void report_pdu(struct report *report, enum pdu_kind kind)
{
	report->kind = kind;
	report->received[kind]++;
	report_subject(report, "%s PDU", kind_names[kind]);
}

void report_subject(struct report *report, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(report->subject, sizeof(report->subject), format, args);
	va_end(args);
}

static void log_in_context(const struct report *report, const char *message)
{
	char frame[32] = "";

	if (report->frame > 0)
		snprintf(frame, sizeof(frame), "frame %" PRIu64 ": ", report->frame);
	log_warning("%s%s%s%s%s%s", report->place != NULL ? report->place : "",
		    report->place != NULL ? ": " : "", frame, report->subject,
		    report->subject[0] != '\0' ? ": " : "", message);
}

static bool may_log(struct report *report, struct log_limit *limit)
{
	bool allowed = log_limit_allows(limit);

	report->left_out += !allowed;
	return allowed;
}

void report_malformed(struct report *report, const char *format, ...)
{
	char message[MESSAGE_SIZE];
	va_list args;

	report->malformed[report->kind]++;
	if (!may_log(report, &report->malformed_limit))
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	log_in_context(report, message);
}

void report_warning(struct report *report, const char *format, ...)
{
	char message[MESSAGE_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);

	uint64_t digest = digest_string(digest_string(0, report->subject), message);
	uint64_t *recent = &report->recent_warnings[digest % ARRAY_SIZE(report->recent_warnings)];

	if (*recent == digest || !may_log(report, &report->warning_limit))
		return;
	*recent = digest;
	log_in_context(report, message);
}

uint64_t report_pdus_received(const struct report *report)
{
	uint64_t total = 0;

	for (size_t kind = 0; kind < PDU_KIND_COUNT; kind++)
		total += report->received[kind];
	return total;
}

void report_log_counts(const struct report *report)
{
	for (size_t kind = 0; kind < PDU_KIND_COUNT; kind++)
		if (report->received[kind] > 0)
			log_info("%s: %" PRIu64 " PDUs, %" PRIu64 " malformed", kind_names[kind],
				 report->received[kind], report->malformed[kind]);
	if (report->left_out > 0)
		log_info("%" PRIu64 " warnings were not shown", report->left_out);
}
