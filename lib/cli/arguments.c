#include "cli/arguments.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define WORD_SIZE 64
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

static int option_index(const struct option_spec *options, const char *name)
{
	for (int i = 0; options != NULL && options[i].name != NULL; i++)
		if (strcmp(options[i].name, name) == 0)
			return i;
	return -1;
}

static const struct option_spec *own_options(const struct ctl *ctl)
{
	return ctl->command != NULL ? ctl->command->options : NULL;
}

const char *ctl_text(const struct ctl *ctl, const char *name, const char *fallback)
{
	int own = option_index(own_options(ctl), name);
	int global = option_index(global_options, name);
	const char *value = own >= 0 ? ctl->values[own] : global >= 0 ? ctl->globals[global] : NULL;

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

static int unknown_option(struct ctl *ctl, const char *word, const char *name)
{
	const struct option_spec *lists[] = {own_options(ctl), global_options};
	struct text_guess guess = {.typed = name};

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++)
		for (const struct option_spec *o = lists[i]; o != NULL && o->name != NULL; o++)
			text_guess_offer(&guess, o->name);
	if (guess.best != NULL)
		return ctl_usage(ctl, "unknown option %s; did you mean --%s?", word, guess.best);
	return ctl_usage(ctl, "unknown option %s", word);
}

/* Returns where the option's value is kept, or NULL. */
static const char **find_option(struct ctl *ctl, const char *name, const struct option_spec **spec)
{
	int index = option_index(own_options(ctl), name);

	if (index >= 0) {
		*spec = &own_options(ctl)[index];
		return &ctl->values[index];
	}
	index = option_index(global_options, name);
	if (index < 0)
		return NULL;
	*spec = &global_options[index];
	return &ctl->globals[index];
}

static int set_value(struct ctl *ctl, const struct option_spec *spec, const char *value)
{
	uint64_t number;
	const char **slot = find_option(ctl, spec->name, &spec);

	if (slot != NULL)
		*slot = value;
	if (spec->kind == OPTION_NUMBER && !text_to_uint(value, UINT64_MAX, &number))
		return ctl_usage(ctl, "--%s takes a whole number, not \"%s\"", spec->name, value);
	return 0;
}

static int take_option(struct ctl *ctl, const char *word, struct arguments *parsed)
{
	const char *start = strcmp(word, "-h") == 0 ? "help" : word + (word[1] == '-' ? 2 : 1);
	const char *equals = strchr(start, '=');
	const struct option_spec *spec;
	char name[WORD_SIZE];

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(start, "="), start);
	if (equals == NULL && strncmp(name, "no-", 3) == 0 &&
	    find_option(ctl, name + 3, &spec) != NULL && spec->kind == OPTION_SWITCH)
		return set_value(ctl, spec, "false");
	if (start == word + 1 || find_option(ctl, name, &spec) == NULL)
		return unknown_option(ctl, word, name);
	if (spec->value == NULL)
		return equals == NULL ? set_value(ctl, spec, "true")
				      : ctl_usage(ctl, "--%s takes no value", name);
	if (equals != NULL)
		return set_value(ctl, spec, equals + 1);
	parsed->awaiting = spec;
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

static int take_word(struct ctl *ctl, const char *word, struct arguments *parsed)
{
	if (ctl->command == NULL && parsed->group == NULL && strcmp(word, "help") == 0)
		return take_option(ctl, "--help", parsed);
	if (ctl->command == NULL)
		return take_command_word(ctl, word, parsed);
	if (parsed->operand_count == operands_max(ctl->command))
		return ctl_usage(ctl, "unexpected argument \"%s\"", word);
	ctl->operands[parsed->operand_count++] = word;
	return 0;
}

int arguments_parse(struct ctl *ctl, int count, char *const *words, struct arguments *parsed)
{
	bool options_ended = false;
	int rc = 0;

	*parsed = (struct arguments){0};
	for (int i = 0; i < count && rc == 0; i++) {
		const char *word = words[i];
		const struct option_spec *awaiting = parsed->awaiting;

		parsed->awaiting = NULL;
		if (awaiting != NULL)
			rc = set_value(ctl, awaiting, word);
		else if (options_ended || word[0] != '-' || word[1] == '\0')
			rc = take_word(ctl, word, parsed);
		else if (strcmp(word, "--") == 0)
			options_ended = true;
		else
			rc = take_option(ctl, word, parsed);
	}
	return rc;
}

int arguments_check(struct ctl *ctl, const struct arguments *parsed)
{
	const struct command *command = ctl->command;

	if (parsed->awaiting != NULL)
		return ctl_usage(ctl, "--%s needs a value", parsed->awaiting->name);
	if (command == NULL && parsed->group != NULL)
		return ctl_usage(ctl, "%s what?", parsed->group);
	if (command == NULL)
		return ctl_usage(ctl, "no command given");
	if (command->operands != NULL &&
	    parsed->operand_count < operands_named(command) - count_of(command->operands, '['))
		return ctl_usage(ctl, "%s needs %s", command->name, command->operands);
	return 0;
}
