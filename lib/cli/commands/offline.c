/* `check` and `explain`, which run the daemon's own compiler on a file. */
#include <errno.h>

#include "base/log.h"
#include "cli/commands.h"
#include "cli/commands/check_devices.h"
#include "cli/commands/document.h"
#include "cli/fields.h"
#include "rib/compiler/check.h"
#include "rib/explain/explain.h"
#include "rib/explain/traits.h"

struct checked_file {
	struct model *model;
	struct warnings warnings;
};

static int checked_file_load(struct ctl *ctl, const char *path, struct checked_file *file)
{
	struct buffer storage = {0};
	struct json_span document;
	int rc = document_read_operand(ctl, path, &storage, &document);

	if (rc == 0) {
		file->model = model_create();
		rc = file->model != NULL
			     ? check_document(file->model, document, &file->warnings, &ctl->err)
			     : error_no_memory(&ctl->err);
		if (rc < 0)
			ctl->subject = document_subject(path);
	}
	buffer_free(&storage);
	return rc;
}

static void checked_file_free(struct checked_file *file)
{
	warnings_free(&file->warnings);
	if (file->model != NULL)
		model_destroy(file->model);
}

static int print_verdict_json(struct ctl *ctl, const struct checked_file *file, bool ok)
{
	struct buffer out = {0};
	struct json_writer w = {.out = &out};

	json_begin_object(&w, NULL);
	json_write_bool(&w, "ok", ok);
	json_begin_array(&w, "warnings");
	for (size_t i = 0; i < file->warnings.count; i++)
		json_write_string(&w, NULL, file->warnings.items[i]);
	json_end_array(&w);
	json_write_uint(&w, "warnings_left_out", file->warnings.left_out);
	json_begin_object(&w, "entries");
	for (enum table table = TABLE_KEYED_FIRST; table <= TABLE_KEYED_LAST; table++)
		json_write_uint(&w, table_name(table), model_count(file->model, table));
	json_end_object(&w);
	json_end_object(&w);
	return ctl_print_buffer(ctl, &out);
}

static void print_verdict(const struct checked_file *file)
{
	size_t warnings = file->warnings.count + file->warnings.left_out;
	const char *separator = " (";

	for (size_t i = 0; i < file->warnings.count; i++)
		log_warning("%s", READABLE_POINTER(file->warnings.items[i]));
	printf("The configuration is valid");
	if (warnings > 0)
		printf(", with %zu warning%s", warnings, warnings > 1 ? "s" : "");
	for (enum table table = TABLE_KEYED_FIRST; table <= TABLE_KEYED_LAST; table++) {
		if (model_count(file->model, table) == 0)
			continue;
		printf("%s%s: %zu", separator, table_name(table), model_count(file->model, table));
		separator = ", ";
	}
	puts(separator[0] == ',' ? ")." : ".");
}

static int run_check(struct ctl *ctl)
{
	struct checked_file file = {0};
	int rc = checked_file_load(ctl, ctl->operands[0], &file);

	if (rc == 0 && !ctl_flag(ctl, "replay") &&
	    (rc = check_devices(file.model, &file.warnings, &ctl->err)) < 0)
		ctl->subject = document_subject(ctl->operands[0]);
	if (rc == 0 && ctl_flag(ctl, "strict") && file.warnings.count > 0)
		ctl->status = 1;
	if (rc == 0 && ctl->json)
		rc = print_verdict_json(ctl, &file, ctl->status == 0);
	else if (rc == 0)
		print_verdict(&file);
	checked_file_free(&file);
	return rc;
}

const struct command command_check = {
	.name = "check",
	.operands = "FILE",
	.summary = "Check a configuration file; needs no daemon",
	.details =
		"FILE may be - for standard input. To check a file against a running router, or one\n"
		"that needs the entries of another source, use 'apply --dry-run'.",
	.options = OPTIONS(
		{"strict", OPTION_FLAG, .help = "Exit with 1 if there are warnings"},
		{"replay", OPTION_FLAG, .help = "Check for elsrd --replay, which opens no device"}),
	.run = run_check,
};

static int print_explanation(struct ctl *ctl, struct json_span explanation)
{
	if (ctl->json) {
		ctl_print_json(explanation);
		return 0;
	}

	cJSON *tree = cJSON_ParseWithLength(explanation.text, explanation.size);
	struct buffer out = {.failed = tree == NULL};

	if (tree != NULL)
		explain_render(tree, &out);

	int rc = out.failed ? error_no_memory(&ctl->err) : 0;

	if (rc == 0 && out.size > 0)
		fputs(out.data, stdout);
	cJSON_Delete(tree);
	buffer_free(&out);
	return rc;
}

/* The options go through the daemon's own parameter reader, so both explain the same traffic. */
static int read_traits(struct ctl *ctl, unsigned int *traits)
{
	json_end_object(ctl_begin_params(ctl));

	cJSON *tree = ctl->params.failed ? NULL : cJSON_Parse(ctl->params.data);
	struct json_reader reader = {.err = &ctl->err};
	struct json_value params = json_root(&reader, tree);

	if (tree == NULL)
		return error_no_memory(&ctl->err);
	*traits = traits_read(&params, *traits);
	cJSON_Delete(tree);
	return reader.status;
}

static int explain_model(struct ctl *ctl, const struct model *model)
{
	const char *policy = ctl->operands[0];
	unsigned int traits = explain_traits_in_use(model, policy);
	struct view view = {.model = model, .topology = topology_create()};
	struct buffer out = {0};

	if (view.topology == NULL)
		return error_no_memory(&ctl->err);

	int rc = read_traits(ctl, &traits);

	if (rc == 0)
		rc = explain_policy(&view, policy, traits, &(struct json_writer){.out = &out}, NULL,
				    &ctl->err);
	if (rc == 0)
		rc = out.failed ? error_no_memory(&ctl->err)
				: print_explanation(ctl, (struct json_span){out.data, out.size});
	buffer_free(&out);
	topology_destroy(view.topology);
	return rc;
}

static int run_explain(struct ctl *ctl)
{
	const char *path = ctl_text(ctl, "config", NULL);
	struct json_span result;

	if (path != NULL) {
		struct checked_file file = {0};
		int rc = checked_file_load(ctl, path, &file);

		if (rc == 0)
			rc = explain_model(ctl, file.model);
		checked_file_free(&file);
		return rc;
	}
	json_write_string(ctl_begin_params(ctl), "policy", ctl->operands[0]);
	if (ctl_call(ctl, "policy.explain", &result) < 0)
		return ctl->err.code;
	return print_explanation(ctl, field(result, "explanation"));
}

const struct command command_explain = {
	.name = "explain",
	.operands = "POLICY",
	.summary = "Say why a policy is in use or not, and why its pairs sit where they do",
	.details =
		"What a packet brings along changes its stack. By default, that is all that the routes\n"
		"and classifiers which use the policy bring; the switches change it.",
	.options = OPTIONS(
		{"config", OPTION_TEXT, "FILE",
		 .help = "Explain this file, not the running router"},
		{"sliced", OPTION_SWITCH, NULL, "The packet is in a slice", .param = "sliced"},
		{"transport-flow", OPTION_SWITCH, NULL, "It has a transport Flow-ID",
		 .param = "transport_flow"},
		{"service-flow", OPTION_SWITCH, NULL, "It has a service Flow-ID",
		 .param = "service_flow"},
		{"service-label", OPTION_SWITCH, NULL, "It has a service label",
		 .param = "service_label"},
		{"ipv6", OPTION_SWITCH, NULL, "It is IPv6", .param = "ipv6"}),
	.run = run_explain,
};
