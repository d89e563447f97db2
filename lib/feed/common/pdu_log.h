/* Counts what the decoders read, and logs what is wrong with it at a limited rate. */
#pragma once

#include <stdint.h>

#include "base/log.h"

enum pdu_kind {
	PDU_ISIS,
	PDU_OSPFV2,
	PDU_OSPFV3,
	PDU_BGP,
	PDU_KIND_COUNT,
};

/* Starts as `{0}`. */
struct pdu_log {
	const char *place; /* the capture, interface or peer being read; NULL between inputs */
	uint64_t frame;	   /* within a capture, else 0 */
	char subject[128]; /* the PDU being decoded */
	enum pdu_kind kind;
	uint64_t received[PDU_KIND_COUNT];
	uint64_t malformed[PDU_KIND_COUNT];
	uint64_t left_out; /* messages that the rate limit held back */
	struct log_limit malformed_limit;
	struct log_limit warning_limit;
	uint64_t recent_warnings[1024];
};

/* Say where the PDUs that follow come from. */
void pdu_log_place(struct pdu_log *log, const char *place, uint64_t frame);

/* Count a PDU, or name the part of it that is being decoded. */
void pdu_log_count(struct pdu_log *log, enum pdu_kind kind);
PRINTF_LIKE(2, 3) void pdu_log_subject(struct pdu_log *log, const char *format, ...);

PRINTF_LIKE(2, 3) void pdu_log_malformed(struct pdu_log *log, const char *format, ...);

/* Logs each distinct warning only once, since most recur at every refresh or recomputation. */
PRINTF_LIKE(2, 3) void pdu_log_warning(struct pdu_log *log, const char *format, ...);

uint64_t pdu_log_total(const struct pdu_log *log);
void pdu_log_summary(const struct pdu_log *log);
