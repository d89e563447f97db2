/* `dump` and `save`. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "cli/commands.h"
#include "cli/commands/document.h"
#include "cli/fields.h"
#include "cli/replace.h"
#include "rib/model/model.h"

#define DEPTH_OF_ENTRIES 2

/* One entry a line, which suits grep and diff, and keeps a million routes to a million lines. */
static void lay_out(struct buffer *out, struct json_span value, int depth)
{
	const char *separator = "{\n";

	if (depth == DEPTH_OF_ENTRIES || !json_span_is_object(value) || value.size == 2) {
		buffer_append(out, value.text, value.size);
		return;
	}
	VALUE_FOREACH (member, value) {
		buffer_append_string(out, separator);
		buffer_append(out, "    ", 2 * (depth + 1));
		buffer_append(out, member_name.text, member_name.size);
		buffer_append_string(out, ": ");
		lay_out(out, member, depth + 1);
		separator = ",\n";
	}
	buffer_append_string(out, depth == 0 ? "\n}" : "\n  }");
}

/*
 * An entry may refer to one of another source, so one source's document may be incomplete.
 * Returns 0 if it loads by itself, and otherwise the error that loading it would give.
 */
static int load_alone(struct json_span config, struct error *err)
{
	const struct model_edit edit = {
		.kind = EDIT_REPLACE, .source = SOURCE_STATIC, .document = config};
	struct model *model = model_create();
	int rc = model != NULL ? model_apply_now(model, &edit, err) : error_no_memory(err);

	model_destroy(model);
	return rc;
}

static void warn_unless_loadable(const char *source, struct json_span config)
{
	struct error fault;
	int rc = load_alone(config, &fault);

	if (rc == 0 || rc == -ENOMEM)
		return;
	if (strcmp(source, SOURCE_LIVE) == 0)
		log_warning("this does not load: only the daemon writes the source %s", source);
	else
		log_warning("this does not load by itself (%s: %s); 'apply --source %s' takes it "
			    "while another source has what it names",
			    fault.path, fault.message, source);
}

/* elsrd starts from a saved static document, before any other source has sent its entries. */
static int refuse_unless_loadable(struct ctl *ctl, struct json_span config)
{
	struct error fault;
	int rc = load_alone(config, &fault);

	if (rc == 0 || rc == -ENOMEM)
		return rc == 0 ? 0 : error_no_memory(&ctl->err);
	error_set(&ctl->err, rc,
		  "%s, so the file would not load and is not written; make that a static entry "
		  "too, or save without --source",
		  fault.message);
	memcpy(ctl->err.path, fault.path, sizeof(fault.path));
	return rc;
}

static int run_dump(struct ctl *ctl)
{
	const char *source = ctl_text(ctl, "source", NULL);
	struct json_span result;
	struct buffer out = {0};

	ctl_begin_params(ctl);
	if (ctl_call(ctl, "config.get", &result) < 0)
		return ctl->err.code;
	if (source != NULL && ctl_text(ctl, "table", NULL) == NULL)
		warn_unless_loadable(source, field(result, "config"));
	lay_out(&out, field(result, "config"), ctl->json ? DEPTH_OF_ENTRIES : 0);
	return ctl_print_buffer(ctl, &out);
}

const struct command command_dump = {
	.name = "dump",
	.summary = "Print the configuration in force, as a document that loads back",
	.options = OPTIONS(SOURCE_OPTION("Only this source's document, not all merged"),
			   {"table", OPTION_TEXT, "TABLE", "Only this table", .param = "table"}),
	.run = run_dump,
};

/* Entries that are loaded from a file win over those that their own source sends later. */
static void warn_of_other_sources(struct ctl *ctl, size_t merged_size, uint64_t generation)
{
	struct json_span result;

	json_write_string(ctl_begin_bare_params(ctl), "source", "static");
	if (ctl_call(ctl, "config.get", &result) == 0 &&
	    field_uint(result, "generation") == generation &&
	    field(result, "config").size != merged_size)
		log_warning("the file also holds the entries of other sources, which would load as "
			    "static ones; --source static leaves them out");
}

static int print_saved(struct ctl *ctl, uint64_t generation)
{
	struct buffer out = {0};
	struct json_writer w = {.out = &out};
	char path[FIELD_SIZE];

	if (!ctl->json) {
		printf("Saved generation %" PRIu64 " to %s.\n", generation,
		       text_escape(path, sizeof(path), ctl->operands[0]));
		return 0;
	}
	json_begin_object(&w, NULL);
	json_write_string(&w, "file", ctl->operands[0]);
	json_write_uint(&w, "generation", generation);
	json_end_object(&w);
	return ctl_print_buffer(ctl, &out);
}

static int run_save(struct ctl *ctl)
{
	const char *source = ctl_text(ctl, "source", NULL);
	bool is_static = source != NULL && strcmp(source, SOURCE_STATIC) == 0;
	struct json_span result;
	struct buffer out = {0};

	if (strcmp(ctl->operands[0], "-") == 0)
		return ctl_usage(ctl, "save writes a file; 'dump' writes to standard output");
	ctl_begin_params(ctl);
	if (ctl_call(ctl, "config.get", &result) < 0)
		return ctl->err.code;

	struct json_span config = field(result, "config");
	uint64_t generation = field_uint(result, "generation");

	if (is_static && refuse_unless_loadable(ctl, config) < 0)
		return ctl->err.code;
	lay_out(&out, config, 0);
	buffer_append_string(&out, "\n");

	int rc = out.failed ? error_no_memory(&ctl->err)
			    : replace_file(ctl->operands[0], &out, &ctl->err);

	buffer_free(&out);
	if (rc < 0) {
		ctl->subject = ctl->operands[0];
		return rc;
	}
	if (source == NULL)
		warn_of_other_sources(ctl, config.size, generation);
	else if (!is_static)
		warn_unless_loadable(source, config);
	return print_saved(ctl, generation);
}

const struct command command_save = {
	.name = "save",
	.operands = "FILE",
	.summary = "Write what 'dump' prints to a file, atomically",
	.details = "Whatever happens, FILE holds all of its old content or all of the new.",
	.options = OPTIONS(SOURCE_OPTION("Only this source's document, not all merged")),
	.run = run_save,
};
