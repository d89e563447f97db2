#include "feed/common/pdu_log.h"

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

void pdu_log_place(struct pdu_log *log, const char *place, uint64_t frame)
{
	log->place = place;
	log->frame = frame;
	log->subject[0] = '\0';
}

void pdu_log_count(struct pdu_log *log, enum pdu_kind kind)
{
	log->kind = kind;
	log->received[kind]++;
	pdu_log_subject(log, "%s PDU", kind_names[kind]);
}

void pdu_log_subject(struct pdu_log *log, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(log->subject, sizeof(log->subject), format, args);
	va_end(args);
}

static void log_in_context(const struct pdu_log *log, const char *message)
{
	char frame[32] = "";

	if (log->frame > 0)
		snprintf(frame, sizeof(frame), "frame %" PRIu64 ": ", log->frame);
	log_warning("%s%s%s%s%s%s", log->place != NULL ? log->place : "",
		    log->place != NULL ? ": " : "", frame, log->subject,
		    log->subject[0] != '\0' ? ": " : "", message);
}

static bool may_log(struct pdu_log *log, struct log_limit *limit)
{
	bool allowed = log_limit_allows(limit);

	log->left_out += !allowed;
	return allowed;
}

void pdu_log_malformed(struct pdu_log *log, const char *format, ...)
{
	char message[MESSAGE_SIZE];
	va_list args;

	log->malformed[log->kind]++;
	if (!may_log(log, &log->malformed_limit))
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	log_in_context(log, message);
}

void pdu_log_warning(struct pdu_log *log, const char *format, ...)
{
	char message[MESSAGE_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);

	uint64_t digest = digest_string(digest_string(0, log->subject), message);
	uint64_t *recent = &log->recent_warnings[digest % ARRAY_SIZE(log->recent_warnings)];

	if (*recent == digest || !may_log(log, &log->warning_limit))
		return;
	*recent = digest;
	log_in_context(log, message);
}

uint64_t pdu_log_total(const struct pdu_log *log)
{
	uint64_t total = 0;

	for (size_t kind = 0; kind < PDU_KIND_COUNT; kind++)
		total += log->received[kind];
	return total;
}

void pdu_log_summary(const struct pdu_log *log)
{
	for (size_t kind = 0; kind < PDU_KIND_COUNT; kind++)
		if (log->received[kind] > 0)
			log_info("%s: %" PRIu64 " PDUs, %" PRIu64 " malformed", kind_names[kind],
				 log->received[kind], log->malformed[kind]);
	if (log->left_out > 0)
		log_info("%" PRIu64 " warnings were not shown", log->left_out);
}
