/* elsr-feed: one process decodes the routing protocols, and a second keeps elsrd up to date. */
#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "feed/feed.h"
#include "feed/privilege.h"

static int decode(const struct feed_options *options, int channel)
{
	struct error err;

	if (feed_run(options, channel, &err) == 0)
		return EXIT_SUCCESS;
	if (err.message[0] != '\0')
		error_log(&err, NULL);
	return EXIT_FAILURE;
}

static int publish(const struct feed_options *options, int channel)
{
	struct error err;

	if (privilege_drop_for_publisher(options->user, &err) < 0) {
		error_log(&err, NULL);
		return EXIT_FAILURE;
	}
	return publisher_run(&options->publisher, channel) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int decode_and_publish(const struct feed_options *options)
{
	int channel[2];
	int outcome = 0;
	pid_t publisher = socketpair(AF_UNIX, SOCK_STREAM, 0, channel) == 0 ? fork() : -1;

	if (publisher < 0) {
		log_error("cannot start the publisher: %s", strerror(errno));
		return EXIT_FAILURE;
	}
	close(channel[publisher == 0 ? 0 : 1]);
	if (publisher == 0)
		return publish(options, channel[1]);

	int status = decode(options, channel[0]);

	waitpid(publisher, &outcome, 0);
	if (WIFSIGNALED(outcome))
		log_error("the publisher was killed by signal %d", WTERMSIG(outcome));
	return outcome == 0 ? status : EXIT_FAILURE;
}

static int run(const struct feed_options *options)
{
	sigset_t signals;

	if (options->help) {
		feed_options_print_help(stdout);
		return EXIT_SUCCESS;
	}
	if (options->version)
		return puts("elsr-feed " ELSR_VERSION) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;

	/* In both processes: the publisher ends when the decoders close the channel. */
	feed_signals(&signals);
	if (options->captures.count == 0)
		sigprocmask(SIG_BLOCK, &signals, NULL);
	return options->print ? decode(options, -1) : decode_and_publish(options);
}

int main(int argc, char **argv)
{
	struct feed_options options;
	struct error err;
	int status = EXIT_USAGE;

	if (feed_options_parse(&options, argc, argv, &err) == 0)
		status = run(&options);
	else
		log_error("%s (see elsr-feed --help)", err.message);
	feed_options_free(&options);
	return status;
}
