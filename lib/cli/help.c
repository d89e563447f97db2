#include "cli/arguments.h"

#define TERM_WIDTH 26
#define TERM_SIZE 80

static const char *or_empty(const char *text)
{
	return text != NULL ? text : "";
}

static void print_options(const char *title, const struct option_spec *options)
{
	printf("\n%s:\n", title);
	option_print_table(stdout, options, TERM_WIDTH);
}

static void print_overview(const char *group)
{
	char term[TERM_SIZE];

	printf("Usage: elsrctl [OPTION]... COMMAND [ARGUMENT]...\n"
	       "Watch and change a running elsrd, or check a configuration file.\n\nCommands:\n");
	for (const struct command *const *c = commands; *c != NULL; c++) {
		if (command_name_in(*c, group) == NULL)
			continue;
		snprintf(term, sizeof(term), "%s %s", (*c)->name, or_empty((*c)->operands));
		option_print_row(stdout, term, (*c)->summary, TERM_WIDTH);
	}
	print_options("Options", global_options);
	printf("\n'elsrctl COMMAND --help' describes one command.\n"
	       "Exit status: 0 done, 1 refused or failed, 2 wrong usage.\n");
}

void help_print(const struct command *command, const char *group)
{
	if (command == NULL) {
		print_overview(group);
		return;
	}
	printf("Usage: elsrctl %s [OPTION]...%s%s\n%s.\n", command->name,
	       command->operands != NULL ? " " : "", or_empty(command->operands), command->summary);
	if (command->details != NULL)
		printf("\n%s\n", command->details);
	if (command->options != NULL)
		print_options("Options", command->options);
	print_options("Options of every command", global_options);
}
