#include "base/option.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "base/text.h"

#define NAME_SIZE 64
#define TERM_SIZE 96

const struct option_spec *option_find(const struct option_spec *table, const char *name)
{
	OPTION_FOREACH (spec, table)
		if (strcmp(spec->name, name) == 0)
			return spec;
	return NULL;
}

static uint64_t given_bit(const struct option_parser *parser, const char *name)
{
	const struct option_spec *spec = option_find(parser->options, name);

	return spec != NULL ? UINT64_C(1) << (spec - parser->options) : 0;
}

bool option_given(const struct option_parser *parser, const char *name)
{
	return (parser->given & given_bit(parser, name)) != 0;
}

void *option_field(const struct option_parser *parser)
{
	return (char *)parser->target + parser->spec->offset;
}

void option_store_number(const struct option_parser *parser, uint64_t number)
{
	void *field = option_field(parser);

	if (parser->spec->size == sizeof(uint8_t))
		*(uint8_t *)field = number;
	else if (parser->spec->size == sizeof(uint16_t))
		*(uint16_t *)field = number;
	else if (parser->spec->size == sizeof(uint32_t))
		*(uint32_t *)field = number;
	else
		*(uint64_t *)field = number;
}

int option_refuse(const struct option_parser *parser, const char *text, const char *expected)
{
	return error_set(parser->err, -EINVAL, "--%s: \"%s\" is not %s", parser->spec->name, text,
			 expected);
}

int option_number(const struct option_parser *parser, const char *text, uint64_t min, uint64_t max,
		  uint64_t *number)
{
	if (text_to_uint(text, max, number) && *number >= min)
		return 0;
	return error_set(parser->err, -EINVAL,
			 "--%s takes a number from %" PRIu64 " to %" PRIu64 ", not \"%s\"",
			 parser->spec->name, min, max, text);
}

static int store(struct option_parser *parser, const char *text)
{
	const struct option_spec *spec = parser->spec;
	uint64_t number;

	if (spec->kind == OPTION_NUMBER) {
		if (option_number(parser, text, spec->min, spec->max, &number) < 0)
			return -EINVAL;
		option_store_number(parser, number);
	} else if (spec->kind == OPTION_TEXT) {
		if (parser->strict_values && option_given(parser, spec->name))
			return error_set(parser->err, -EINVAL, "--%s is given twice", spec->name);
		*(const char **)option_field(parser) = text;
	} else if (spec->size > 0) {
		*(bool *)option_field(parser) = strcmp(text, "true") == 0;
	}
	return 0;
}

static int take_value(struct option_parser *parser, const struct option_spec *spec, char *text)
{
	option_take_fn *take = parser->take_all != NULL ? parser->take_all : spec->take;

	if (parser->strict_values && text[0] == '\0')
		return error_set(parser->err, -EINVAL, "--%s needs %s", spec->name, spec->value);
	parser->spec = spec;

	int rc = take != NULL ? take(parser, text) : store(parser, text);

	parser->given |= given_bit(parser, spec->name);
	return rc;
}

static const struct option_spec *find_abbreviated(const struct option_spec *table, const char *name)
{
	const struct option_spec *found = NULL;

	OPTION_FOREACH (spec, table) {
		if (strncmp(spec->name, name, strlen(name)) != 0)
			continue;
		if (found != NULL)
			return NULL;
		found = spec;
	}
	return found;
}

static const struct option_spec *look_up(const struct option_parser *parser, const char *name)
{
	const struct option_spec *spec = option_find(parser->options, name);

	if (spec == NULL)
		spec = option_find(parser->more_options, name);
	if (spec == NULL && parser->abbreviations)
		spec = find_abbreviated(parser->options, name);
	return spec;
}

static int refuse_unknown(const struct option_parser *parser, const char *word, const char *name)
{
	struct text_guess guess = {.typed = name};
	int length = (int)strcspn(word, "=");

	OPTION_FOREACH (spec, parser->options)
		text_guess_offer(&guess, spec->name);
	OPTION_FOREACH (spec, parser->more_options)
		text_guess_offer(&guess, spec->name);
	if (guess.best != NULL)
		return error_set(parser->err, -EINVAL, "unknown option %.*s; did you mean --%s?",
				 length, word, guess.best);
	return error_set(parser->err, -EINVAL, "unknown option %.*s%s", length, word,
			 parser->follows_eal ? "; EAL options go first, ended by --" : "");
}

static int take_option(struct option_parser *parser, char *word)
{
	static char yes[] = "true", no[] = "false";
	bool is_help = strcmp(word, "-h") == 0;
	bool is_long = word[1] == '-';
	const char *start = is_help ? "help" : word + (is_long ? 2 : 1);
	char *equals = strchr(word, '=');
	char name[NAME_SIZE];

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(start, "="), start);

	bool may_negate = equals == NULL && strncmp(name, "no-", 3) == 0;
	const struct option_spec *spec = may_negate ? look_up(parser, name + 3) : NULL;

	if (spec != NULL && spec->kind == OPTION_SWITCH)
		return take_value(parser, spec, no);
	spec = is_long || is_help ? look_up(parser, name) : NULL;
	if (spec == NULL)
		return refuse_unknown(parser, word, name);
	if (spec->value == NULL && equals != NULL)
		return error_set(parser->err, -EINVAL, "--%s takes no value", spec->name);
	if (spec->value == NULL)
		return take_value(parser, spec, yes);
	if (equals != NULL)
		return take_value(parser, spec, equals + 1);
	parser->awaiting = spec;
	return 0;
}

static int take_operand(struct option_parser *parser, char *word)
{
	if (parser->take_operand == NULL)
		return error_set(parser->err, -EINVAL, "unexpected argument '%s'", word);
	return parser->take_operand(parser, word);
}

int option_parse_partial(struct option_parser *parser, int count, char *const *words)
{
	bool options_ended = false;
	int rc = 0;

	for (int i = 0; i < count && rc == 0; i++) {
		const struct option_spec *awaiting = parser->awaiting;
		char *word = words[i];

		parser->awaiting = NULL;
		if (awaiting != NULL)
			rc = take_value(parser, awaiting, word);
		else if (options_ended || word[0] != '-' || word[1] == '\0')
			rc = take_operand(parser, word);
		else if (strcmp(word, "--") == 0)
			options_ended = true;
		else
			rc = take_option(parser, word);
	}
	return rc;
}

int option_parse_end(const struct option_parser *parser)
{
	const struct option_spec *spec = parser->awaiting;

	if (spec == NULL)
		return 0;
	return error_set(parser->err, -EINVAL, "--%s needs %s", spec->name,
			 parser->strict_values ? spec->value : "a value");
}

int option_parse(struct option_parser *parser, int count, char *const *words)
{
	int rc = option_parse_partial(parser, count, words);

	return rc < 0 ? rc : option_parse_end(parser);
}

int option_count_eal(int count, char *const *words)
{
	for (int i = 0; i < count; i++)
		if (strcmp(words[i], "--") == 0)
			return i;
	return -1;
}

void option_print_row(FILE *out, const char *term, const char *meaning, int width)
{
	/* The manual pages are made from this text, and need two spaces after the term. */
	if ((int)strlen(term) >= width) {
		fprintf(out, "  %s\n", term);
		term = "";
	}
	for (const char *line = meaning; *line != '\0'; term = "") {
		int length = (int)strcspn(line, "\n");

		fprintf(out, "  %-*s %.*s\n", width, term, length, line);
		line += length + (line[length] == '\n');
	}
}

void option_print_table(FILE *out, const struct option_spec *table, int width)
{
	char term[TERM_SIZE];

	OPTION_FOREACH (spec, table) {
		if (spec->heading != NULL)
			fprintf(out, "\n%s:\n", spec->heading);
		snprintf(term, sizeof(term), "--%s%s %s",
			 spec->kind == OPTION_SWITCH ? "[no-]" : "", spec->name,
			 spec->value != NULL ? spec->value : "");
		if (spec->value == NULL)
			term[strlen(term) - 1] = '\0';
		option_print_row(out, term, spec->help, width);
	}
}
