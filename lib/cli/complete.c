/* Bash completion: the words that elsrctl.bash offers for the one being typed. */
#include "cli/arguments.h"

#include <ctype.h>
#include <string.h>

#include "cli/fields.h"

#define NAMES_TIMEOUT_MS 1000

/* Operands and option values, by their names in the help, whose choices the daemon can list. */
static const struct {
	const char *placeholder;
	const char *method;
	const char *member;
	const char *key;
} live_names[] = {
	{"PORT", "ports.list", "ports", "name"},
	{"POLICY", "policies.list", "policies", "name"},
	{"NEXTHOP", "nexthops.list", "nexthops", "name"},
	{"NODE", "nodes.list", "nodes", "name"},
	{"SID", "sids.list", "sids", "sid"},
	{"REASON", "drops.list", "drops", "reason"},
};

static void offer(const char *typed, const char *prefix, const char *word, size_t length)
{
	char candidate[2 * FIELD_SIZE];

	snprintf(candidate, sizeof(candidate), "%s%.*s", prefix, (int)length, word);
	if (strncmp(candidate, typed, strlen(typed)) == 0)
		puts(candidate);
}

static void offer_options(const char *typed, const struct option_spec *options)
{
	OPTION_FOREACH (o, options) {
		offer(typed, "--", o->name, strlen(o->name));
		if (o->kind == OPTION_SWITCH)
			offer(typed, "--no-", o->name, strlen(o->name));
	}
}

static void offer_commands(const char *typed, const char *group)
{
	const char *previous = "";

	for (const struct command *const *c = commands; *c != NULL; c++) {
		const char *name = command_name_in(*c, group);

		if (name == NULL)
			continue;

		size_t length = strcspn(name, " ");

		if (strncmp(name, previous, length + 1) != 0)
			offer(typed, "", name, length);
		previous = name;
	}
}

/* `placeholder` is as in the help: a kind of name, or choices such as "rx|tx". */
static void offer_values(struct ctl *ctl, const char *typed, const char *placeholder)
{
	struct json_span result;

	if (islower((uint8_t)placeholder[0])) {
		for (const char *word = placeholder; *word != '\0'; word += *word == '|') {
			offer(typed, "", word, strcspn(word, "|"));
			word += strcspn(word, "|");
		}
		return;
	}
	ctl->client.timeout_ms = NAMES_TIMEOUT_MS;
	for (size_t i = 0; i < ARRAY_SIZE(live_names); i++) {
		if (strstr(placeholder, live_names[i].placeholder) == NULL ||
		    ctl_call(ctl, live_names[i].method, &result) < 0)
			continue;
		FIELD_FOREACH (row, result, live_names[i].member)
			offer(typed, "", FIELD_TEXT(row, live_names[i].key), FIELD_SIZE);
	}
}

void completions_print(struct ctl *ctl, int count, char *const *words)
{
	struct arguments parsed;

	if (count == 0 || arguments_parse(ctl, count - 1, words, &parsed) < 0)
		return;

	const char *typed = words[count - 1];

	if (parsed.parser.awaiting != NULL) {
		offer_values(ctl, typed, parsed.parser.awaiting->value);
	} else if (typed[0] == '-') {
		offer_options(typed, ctl->command != NULL ? ctl->command->options : NULL);
		offer_options(typed, global_options);
	} else if (ctl->command == NULL) {
		offer_commands(typed, parsed.group);
	} else if (ctl->command->operands != NULL && parsed.operand_count == 0) {
		offer_values(ctl, typed, ctl->command->operands);
	}
}
