#include "cli/query.h"

int query_run(struct ctl *ctl)
{
	const struct query *query = ctl->command->context;
	struct json_span result;

	ctl_begin_params(ctl);
	if (ctl_call(ctl, query->method, &result) < 0)
		return ctl->err.code;
	if (!ctl->json)
		return query->print(ctl, result);
	ctl_print_json(result);
	return 0;
}
