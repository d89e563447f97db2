#include <errno.h>

#include "base/log.h"
#include "cli/commands.h"
#include "cli/fields.h"

#define INTERRUPT_CHECK_MS 200

static void print_event(struct json_span event)
{
	time_t now = time(NULL);
	struct tm local;
	char when[32];

	strftime(when, sizeof(when), "%F %T", localtime_r(&now, &local));
	if (field_equals(event, "event", "generation"))
		printf("%s generation %s from %s\n", when, FIELD_TEXT(event, "generation"),
		       FIELD_TEXT(event, "source"));
	else if (field_equals(event, "event", "bfd"))
		printf("%s bfd %s %s%s\n", when, FIELD_TEXT(event, "nexthop"),
		       field_is_true(event, "up") ? "up" : "down",
		       field_is_true(event, "admin_down") ? ", turned off by the neighbour" : "");
	else
		printf("%s %s %s %s\n", when, FIELD_TEXT(event, "event"),
		       FIELD_TEXT(event, field_is_set(event, "port") ? "port" : "policy"),
		       field_is_true(event, "up") ? "up" : "down");
}

static int subscribe(struct ctl *ctl)
{
	struct json_writer *params = ctl_begin_params(ctl);
	struct json_span result;

	for (const struct option_spec *o = ctl->command->options; o->name != NULL; o++) {
		if (o->kind != OPTION_FLAG || !ctl_flag(ctl, o->name))
			continue;
		if (!params->after_value)
			json_begin_array(params, "events");
		json_write_string(params, NULL, o->name);
	}
	if (params->after_value)
		json_end_array(params);
	if (ctl_call(ctl, "events.subscribe", &result) < 0)
		return ctl->err.code;
	log_info("listening from generation %s", FIELD_TEXT(result, "generation"));
	return 0;
}

static int run_events(struct ctl *ctl)
{
	uint64_t count = UINT64_MAX;
	struct client_event event;

	ctl_catch_interrupts();
	if (ctl_number(ctl, "count", 1, UINT32_MAX, &count) < 0 || subscribe(ctl) < 0)
		return ctl->err.code;
	while (count > 0 && fflush(stdout) == 0 && ctl_sleep(0)) {
		int rc = client_next_event(&ctl->client, INTERRUPT_CHECK_MS, &event, &ctl->err);

		if (rc == -ETIMEDOUT)
			continue;
		if (rc < 0)
			return rc;
		if (ctl->json)
			ctl_print_json(event.params);
		else
			print_event(event.params);
		count--;
	}
	return 0;
}

const struct command command_events = {
	.name = "events",
	.summary = "Print changes as they happen",
	.details = "With none of the first four options, all kinds.",
	.options = OPTIONS({"generation", OPTION_FLAG, .help = "New generations"},
			   {"policy", OPTION_FLAG, .help = "Policies that go up or down"},
			   {"link", OPTION_FLAG, .help = "Links that go up or down"},
			   {"bfd", OPTION_FLAG, .help = "BFD sessions that go up or down"},
			   {"count", OPTION_NUMBER, "N", .help = "Stop after N events"}),
	.run = run_events,
};
