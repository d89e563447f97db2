#include "cli/arguments.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define SECONDS_MAX 1e6

int ctl_usage(struct ctl *ctl, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	error_vset(&ctl->err, -EINVAL, format, args);
	va_end(args);
	ctl->status = EXIT_USAGE;
	return -EINVAL;
}

static const struct option_spec *own_options(const struct ctl *ctl)
{
	return ctl->command != NULL ? ctl->command->options : NULL;
}

const char *ctl_text(const struct ctl *ctl, const char *name, const char *fallback)
{
	const struct option_spec *own = option_find(own_options(ctl), name);
	const struct option_spec *global = option_find(global_options, name);
	const char *value = NULL;

	if (own != NULL)
		value = ctl->values[own - own_options(ctl)];
	else if (global != NULL)
		value = ctl->globals[global - global_options];
	return value != NULL ? value : fallback;
}

bool ctl_flag(const struct ctl *ctl, const char *name)
{
	return strcmp(ctl_text(ctl, name, ""), "true") == 0;
}

int ctl_number(struct ctl *ctl, const char *name, uint64_t min, uint64_t max, uint64_t *value)
{
	const char *text = ctl_text(ctl, name, NULL);

	if (text != NULL && (!text_to_uint(text, max, value) || *value < min))
		return ctl_usage(ctl,
				 "--%s takes a number from %" PRIu64 " to %" PRIu64 ", not \"%s\"",
				 name, min, max, text);
	return 0;
}

int ctl_named_number(struct ctl *ctl, const char *name, name_parser *parse, const char *example,
		     uint64_t max, uint64_t *value)
{
	const char *text = ctl_text(ctl, name, NULL);

	if (text == NULL || parse(text, value) || text_to_uint(text, max, value))
		return 0;
	return ctl_usage(ctl, "--%s takes 0 to %" PRIu64 " or a name such as %s, not \"%s\"", name,
			 max, example, text);
}

int ctl_seconds(struct ctl *ctl, const char *name, uint64_t *value_ms)
{
	const char *text = ctl_text(ctl, name, NULL);
	char *end;

	if (text == NULL)
		return 0;

	double seconds = strtod(text, &end);

	if (*end != '\0' || !(seconds >= 0.001 && seconds <= SECONDS_MAX))
		return ctl_usage(ctl, "--%s takes seconds, from 0.001 to %.0f, not \"%s\"", name,
				 SECONDS_MAX, text);
	*value_ms = (uint64_t)(seconds * 1000);
	return 0;
}

/* Values stay text, since a command reads them by name and checks their ranges itself. */
static int take_value(struct option_parser *parser, char *text)
{
	const struct option_spec *spec = parser->spec;
	struct ctl *ctl = parser->target;
	uint64_t number;

	if (option_find(own_options(ctl), spec->name) == spec)
		ctl->values[spec - own_options(ctl)] = text;
	else
		ctl->globals[spec - global_options] = text;
	if (spec->kind == OPTION_NUMBER && !text_to_uint(text, UINT64_MAX, &number))
		return ctl_usage(ctl, "--%s takes a whole number, not \"%s\"", spec->name, text);
	return 0;
}

const char *command_name_in(const struct command *command, const char *group)
{
	if (group == NULL)
		return command->name;

	size_t length = strlen(group);

	return strncmp(command->name, group, length) == 0 && command->name[length] == ' '
		       ? command->name + length + 1
		       : NULL;
}

/* What other routers call the same things. */
static const char *usual_word(const char *group, const char *word)
{
	static const struct {
		const char *alias, *word;
	} aliases[] = {
		{"route", "routes"},	{"interfaces", "ports"}, {"interface", "ports"},
		{"port", "ports"},	{"arp", "neighbors"},	 {"neighbours", "neighbors"},
		{"policy", "policies"}, {"label", "labels"},	 {"vrf", "vrfs"},
		{"version", "status"},
	};

	for (size_t i = 0; group != NULL && strcmp(group, "show") == 0 && i < ARRAY_SIZE(aliases);
	     i++)
		if (strcmp(aliases[i].alias, word) == 0)
			return aliases[i].word;
	return word;
}

static int take_command_word(struct ctl *ctl, const char *word, struct arguments *parsed)
{
	const char *group = parsed->group;
	struct text_guess guess = {.typed = word};

	for (const struct command *const *c = commands; *c != NULL; c++) {
		const char *name = command_name_in(*c, group);

		if (name == NULL)
			continue;
		if (strcmp(name, word) == 0) {
			ctl->command = *c;
			parsed->parser.options = (*c)->options;
			return 0;
		}
		if (group == NULL && command_name_in(*c, word) != NULL) {
			parsed->group = word;
			return 0;
		}
		text_guess_offer(&guess, name);
	}
	if (guess.best != NULL)
		return ctl_usage(ctl, "unknown command \"%s\"; did you mean \"%s\"?", word,
				 guess.best);
	return ctl_usage(ctl, "unknown command \"%s\"", word);
}

static size_t count_of(const char *text, char c)
{
	size_t count = 0;

	for (; *text != '\0'; text++)
		count += *text == c;
	return count;
}

static size_t operands_named(const struct command *command)
{
	return command->operands != NULL ? 1 + count_of(command->operands, ' ') : 0;
}

static size_t operands_max(const struct command *command)
{
	bool repeats = command->operands != NULL && strstr(command->operands, "...") != NULL;

	return repeats ? OPERANDS_MAX : operands_named(command);
}

static int take_word(struct option_parser *parser, char *word)
{
	struct arguments *parsed = CONTAINER_OF(parser, struct arguments, parser);
	struct ctl *ctl = parser->target;

	if (ctl->command == NULL && parsed->group == NULL && strcmp(word, "help") == 0) {
		ctl->globals[option_find(global_options, "help") - global_options] = "true";
		return 0;
	}
	if (ctl->command == NULL)
		return take_command_word(ctl, usual_word(parsed->group, word), parsed);
	if (parsed->operand_count == operands_max(ctl->command))
		return ctl_usage(ctl, "unexpected argument \"%s\"", word);
	ctl->operands[parsed->operand_count++] = word;
	return 0;
}

int arguments_parse(struct ctl *ctl, int count, char *const *words, struct arguments *parsed)
{
	*parsed = (struct arguments){
		.parser = {.more_options = global_options,
			   .target = ctl,
			   .err = &ctl->err,
			   .take_operand = take_word,
			   .take_all = take_value},
	};

	int rc = option_parse_partial(&parsed->parser, count, words);

	if (rc < 0)
		ctl->status = EXIT_USAGE;
	return rc;
}

int arguments_check(struct ctl *ctl, const struct arguments *parsed)
{
	const struct command *command = ctl->command;

	if (option_parse_end(&parsed->parser) < 0) {
		ctl->status = EXIT_USAGE;
		return -EINVAL;
	}
	if (command == NULL && parsed->group != NULL)
		return ctl_usage(ctl, "%s what?", parsed->group);
	if (command == NULL)
		return ctl_usage(ctl, "no command given");
	if (command->operands != NULL &&
	    parsed->operand_count < operands_named(command) - count_of(command->operands, '['))
		return ctl_usage(ctl, "%s needs %s", command->name, command->operands);
	return 0;
}
