/* Taking changes back, and keeping them. */
#include "cli/commands.h"
#include "cli/commands/document.h"
#include "cli/fields.h"

static int run_undo(struct ctl *ctl)
{
	struct json_span result;

	ctl_begin_params(ctl);
	if (ctl_call(ctl, "config.undo", &result) < 0)
		return ctl->err.code;
	document_print_outcome(ctl, result);
	return 0;
}

const struct command command_undo = {
	.name = "undo",
	.summary = "Take back the last change of one source",
	.details =
		"Run it again to go further back. The daemon remembers ten changes of each source.",
	.options = change_options,
	.run = run_undo,
};

static int run_confirm(struct ctl *ctl)
{
	struct json_span result;

	ctl_begin_params(ctl);
	if (ctl_call(ctl, "config.confirm", &result) < 0)
		return ctl->err.code;
	if (ctl->json) {
		ctl_print_json(result);
		return 0;
	}
	FIELD_FOREACH (source, result, "confirmed")
		printf("The changes of source %s are confirmed.\n", VALUE_TEXT(source));
	return 0;
}

static const struct option_spec confirm_options[] = {
	SOURCE_OPTION("Only the changes of this source (all)"),
	{0},
};

const struct command command_confirm = {
	.name = "confirm",
	.summary = "Keep the changes that were made with --confirm-within",
	.details = "It fails if no change waits, for instance because its time was up.",
	.options = confirm_options,
	.run = run_confirm,
};
