/* From the words of the command line to a command, its operands and its options. */
#pragma once

#include "cli/command.h"

struct arguments {
	struct option_parser parser;
	const char *group; /* the first word of a command that has two */
	size_t operand_count;
};

/* Fails at the first wrong word. A line that ends too early passes, so that it can be completed. */
int arguments_parse(struct ctl *ctl, int count, char *const *words, struct arguments *parsed);

/* Fails if the command, an operand or the value of the last option is missing. */
int arguments_check(struct ctl *ctl, const struct arguments *parsed);

/* What follows `group` in the command's name; NULL if it is of another group. */
const char *command_name_in(const struct command *command, const char *group);

void help_print(const struct command *command, const char *group);

/* Print what may stand in place of the last word, which may be empty. */
void completions_print(struct ctl *ctl, int count, char *const *words);
