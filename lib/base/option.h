/*
 * The command-line parser of all four programs. A program lists its options in a table of
 * struct option_spec, and that one table drives parsing, the help text and completion.
 *
 * An option is written `--name`, `--name VALUE` or `--name=VALUE`. `-h` stands for `--help`, and
 * every word after `--` is an operand. To add an option, add a row:
 *
 *	{"burst", OPTION_NUMBER, "N", "packets at a time", OPTION_FIELD(struct mine, burst),
 *	 .min = 1, .max = 256},
 */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "base/error.h"

enum option_kind {
	OPTION_FLAG,   /* --name; the field is a bool */
	OPTION_SWITCH, /* --name or --no-name; the field is a bool */
	OPTION_TEXT,   /* the field is a string that points into argv */
	OPTION_NUMBER, /* from `min` to `max`; the field is an unsigned integer of any size */
};

struct option_parser;

/* Returns 0, or a negative errno with `parser->err` set. It may cut `text` in place. */
typedef int option_take_fn(struct option_parser *parser, char *text);

struct option_spec {
	const char *name; /* without the dashes */
	enum option_kind kind;
	const char *value; /* the value's name in the help; NULL for a flag or a switch */
	const char *help;  /* may have several lines */
	const char *param; /* elsrctl passes the value to the daemon under this key, if it is set */

	const char *heading; /* starts a new group in the help */
	size_t offset, size; /* of the field in the parser's target; see OPTION_FIELD() */
	uint64_t min, max;
	option_take_fn *take; /* parses the value, in place of what `kind` would do */
};

/* A table ends with an empty row, which this adds. It has at most 64 options. */
#define OPTIONS(...) ((const struct option_spec[]){__VA_ARGS__, {0}})
#define OPTION_FOREACH(spec, table)                                                              \
	for (const struct option_spec *(spec) = (table); (spec) != NULL && (spec)->name != NULL; \
	     (spec)++)
#define OPTION_FIELD(type, member) \
	.offset = offsetof(type, member), .size = sizeof(((type *)NULL)->member)

struct option_parser {
	const struct option_spec *options;
	const struct option_spec *more_options; /* searched second; may be NULL */
	void *target;				/* the struct that holds the fields */
	struct error *err;

	option_take_fn *take_operand; /* NULL if the program has no operands */
	option_take_fn *take_all;     /* if set, gets every value; a flag's is "true" or "false" */
	bool abbreviations;	      /* an unambiguous start of a name will do, as with getopt */
	bool strict_values;	      /* no value may be empty, and no text may be given twice */
	bool follows_eal; /* an unknown option may be one of DPDK's, in the wrong place */

	/* The parser sets these. */
	const struct option_spec *spec;	    /* the option whose value is being taken */
	const struct option_spec *awaiting; /* the last word was this option, without its value */
	uint64_t given;			    /* a bit for each row of `options` that was used */
};

/* Parse a whole command line, without the program's name. */
int option_parse(struct option_parser *parser, int count, char *const *words);

/* The same in two steps, for completion: the words so far, and then whether a value is missing. */
int option_parse_partial(struct option_parser *parser, int count, char *const *words);
int option_parse_end(const struct option_parser *parser);

/* How many words before a `--` are DPDK's EAL options; -1 if there is no `--`. */
int option_count_eal(int count, char *const *words);

/* The row that has exactly this name, or NULL. `table` may be NULL. */
const struct option_spec *option_find(const struct option_spec *table, const char *name);
bool option_given(const struct option_parser *parser, const char *name);

/* --- For `take` functions --- */

void *option_field(const struct option_parser *parser);
void option_store_number(const struct option_parser *parser, uint64_t number);

/* Fail with `--name: "TEXT" is not EXPECTED`. */
int option_refuse(const struct option_parser *parser, const char *text, const char *expected);

/* Parse a decimal number, or fail with a message that gives the range. */
int option_number(const struct option_parser *parser, const char *text, uint64_t min, uint64_t max,
		  uint64_t *number);

/* --- Help: two columns, of which the first is `width` wide --- */

void option_print_table(FILE *out, const struct option_spec *table, int width);
void option_print_row(FILE *out, const char *term, const char *meaning, int width);
