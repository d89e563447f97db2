#include "cli/report.h"

int report_run(struct ctl *ctl)
{
	const struct report *report = ctl->command->context;
	struct json_span result;

	ctl_begin_params(ctl);
	if (ctl_call(ctl, report->method, &result) < 0)
		return ctl->err.code;
	if (!ctl->json)
		return report->print(ctl, result);
	ctl_print_json(result);
	return 0;
}
