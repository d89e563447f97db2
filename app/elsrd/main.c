#include <stdio.h>
#include <stdlib.h>

#include "daemon/daemon.h"
#include "daemon/options.h"

int main(int argc, char **argv)
{
	struct daemon_options options;
	struct error err;
	int status = EXIT_SUCCESS;

	if (daemon_options_parse(argc, argv, &options, &err) < 0) {
		error_log(&err, NULL);
		fputs("Try 'elsrd --help'.\n", stderr);
		status = EXIT_USAGE;
	} else if (options.help) {
		daemon_options_print_help(stdout);
	} else if (options.version) {
		puts("elsrd " ELSR_VERSION);
	} else {
		status = daemon_run(&options);
	}
	daemon_options_free(&options);
	return status;
}
