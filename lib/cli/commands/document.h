/* Documents on their way to the daemon and back. */
#pragma once

#include "cli/command.h"

#define SOURCE_OPTION(help)                                              \
	{                                                                \
		"source", OPTION_TEXT, "SOURCE", help, .param = "source" \
	}

/*
 * Read a file, standard input for "-", or the text itself if it starts with '{'. `document` points
 * into `storage`, which the caller frees in any case. After a failure, the error is about
 * `operand`.
 */
int document_read_operand(struct ctl *ctl, const char *operand, struct buffer *storage,
			  struct json_span *document);

/* Call `method` with the command's options, and the document of its operand as `param`. */
int document_send(struct ctl *ctl, const char *method, const char *param, struct json_span *result);

/* The options of every command that makes a change, and what such a command prints. */
extern const struct option_spec change_options[];
void document_print_outcome(const struct ctl *ctl, struct json_span result);

/* Log the `warnings` of a result. */
void document_log_warnings(struct json_span result);

/* What to call the operand in an error; NULL for JSON that was given in place. */
const char *document_subject(const char *operand);
