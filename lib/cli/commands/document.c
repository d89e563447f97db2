#include "cli/commands/document.h"

#include <errno.h>
#include <string.h>

#include "base/log.h"
#include "cli/commands.h"
#include "cli/fields.h"
#include "rib/model/model.h"

static bool is_inline(const char *operand)
{
	return operand[strspn(operand, " \t\r\n")] == '{';
}

const char *document_subject(const char *operand)
{
	if (strcmp(operand, "-") == 0)
		return "standard input";
	return is_inline(operand) ? NULL : operand;
}

int document_read_operand(struct ctl *ctl, const char *operand, struct buffer *storage,
			  struct json_span *document)
{
	int rc;

	if (is_inline(operand)) {
		buffer_append_string(storage, operand);
		rc = storage->failed ? error_no_memory(&ctl->err)
				     : json_scan_saved(storage, document, &ctl->err);
	} else {
		rc = json_load_file(operand, DOCUMENT_SIZE_MAX, storage, document, &ctl->err);
	}
	if (rc < 0)
		ctl->subject = document_subject(operand);
	return rc;
}

/* In valid JSON a line break is never inside a string, so it can become a space. */
static void write_on_one_line(struct json_writer *w, const char *key, struct json_span value)
{
	json_write_raw(w, key, value.text, value.size);
	if (w->out->failed)
		return;
	for (char *c = w->out->data + w->out->size - value.size; (c = strchr(c, '\n')) != NULL;)
		*c = ' ';
}

int document_send(struct ctl *ctl, const char *method, const char *param, struct json_span *result)
{
	struct buffer storage = {0};
	struct json_span document = {0};
	int rc = document_read_operand(ctl, ctl->operands[0], &storage, &document);

	if (rc == 0)
		write_on_one_line(ctl_begin_params(ctl), param, document);
	buffer_free(&storage);
	if (rc == 0)
		rc = ctl_call(ctl, method, result);
	if (rc == -EREMOTE &&
	    (ctl->client.refusal == RPC_INVALID_CONFIG || ctl->client.refusal == RPC_NEEDS_RESTART))
		ctl->subject = document_subject(ctl->operands[0]);
	if (rc == -ETIMEDOUT && strcmp(method, "config.preview") != 0)
		error_set(&ctl->err, rc,
			  "the daemon did not answer in time; it may yet make the change");
	return rc;
}

void document_log_warnings(struct json_span result)
{
	FIELD_FOREACH (warning, result, "warnings")
		log_warning("%s", READABLE_POINTER(VALUE_TEXT(warning)));
}

void document_print_outcome(const struct ctl *ctl, struct json_span result)
{
	const char *confirm_within = ctl_text(ctl, "confirm-within", NULL);

	if (ctl->json) {
		ctl_print_json(result);
		return;
	}
	document_log_warnings(result);
	if (ctl_flag(ctl, "dry-run"))
		printf("The change would be accepted; generation %s stays in force.\n",
		       FIELD_TEXT(result, "generation"));
	else if (confirm_within != NULL)
		printf("Generation %s is in force. Run 'elsrctl confirm' within %s s, or it is undone.\n",
		       FIELD_TEXT(result, "generation"), confirm_within);
	else
		printf("Generation %s is in force.\n", FIELD_TEXT(result, "generation"));
}

static int change(struct ctl *ctl, const char *method, const char *param)
{
	struct json_span result = {0};

	if (document_send(ctl, method, param, &result) < 0)
		return ctl->err.code;
	document_print_outcome(ctl, result);
	return 0;
}

static int run_apply(struct ctl *ctl)
{
	return change(ctl, "config.replace", "config");
}

static int run_patch(struct ctl *ctl)
{
	return change(ctl, "config.patch", "patch");
}

const struct option_spec change_options[] = {
	SOURCE_OPTION("Who owns the entries (static)"),
	{"if-generation", OPTION_NUMBER, "N", "Refuse unless this is the generation",
	 .param = "if_generation"},
	{"dry-run", OPTION_FLAG, NULL, "Check against the running router only", .param = "dry_run"},
	{"confirm-within", OPTION_NUMBER, "SECONDS", "Undo it unless 'confirm' comes in time",
	 .param = "confirm_within_s"},
	{0},
};

const struct command command_apply = {
	.name = "apply",
	.operands = "FILE",
	.summary = "Replace the configuration of one source",
	.details =
		"The change is whole or not at all, and loses no packet. FILE may be - for standard\n"
		"input, or the JSON itself.",
	.options = change_options,
	.run = run_apply,
};

const struct command command_patch = {
	.name = "patch",
	.operands = "FILE",
	.summary = "Add, replace and delete entries",
	.details =
		"Each entry replaces the entry of that key, and null deletes it. FILE may be - for\n"
		"standard input, or the JSON itself:\n\n"
		"  elsrctl patch '{\"routes\": {\"203.0.113.0/24\": null}}'",
	.options = change_options,
	.run = run_patch,
};

static int run_call(struct ctl *ctl)
{
	struct buffer storage = {0};
	struct json_span params = {"{}", 2};
	struct json_span result;
	int rc = ctl->operands[1] != NULL
			 ? document_read_operand(ctl, ctl->operands[1], &storage, &params)
			 : 0;

	if (rc == 0 && !json_span_is_object(params))
		rc = ctl_usage(ctl, "the parameters must be a JSON object");
	if (rc == 0) {
		/* Copy only the members: ctl_call() writes the braces around them. */
		write_on_one_line(ctl_begin_params(ctl), NULL,
				  (struct json_span){params.text + 1, params.size - 2});
		rc = ctl_call(ctl, ctl->operands[0], &result);
	}
	if (rc == 0)
		ctl_print_json(result);
	buffer_free(&storage);
	return rc;
}

const struct command command_call = {
	.name = "call",
	.operands = "METHOD [PARAMS]",
	.summary = "Call any method of the socket, and print its result",
	.details =
		"PARAMS is a JSON object, or a file that holds one. 'call methods.list' names the methods.",
	.run = run_call,
};
