/* From the words of the command line to a command, its operands and its options. */
#pragma once

#include "cli/command.h"

struct arguments {
	const char *group;		    /* the first word of a command that has two */
	const struct option_spec *awaiting; /* the last word was an option without its value */
	size_t operand_count;
};

/* Takes as many words as are right. What is missing at the end is not an error here. */
int arguments_parse(struct ctl *ctl, int count, char *const *words, struct arguments *parsed);

/* Fails if something is missing. */
int arguments_check(struct ctl *ctl, const struct arguments *parsed);

/* What follows `group` in the command's name; NULL if it is of another group. */
const char *command_name_in(const struct command *command, const char *group);

void help_print(const struct command *command, const char *group);

/* Print what may stand in place of the last word, which may be empty. */
void completions_print(struct ctl *ctl, int count, char *const *words);
