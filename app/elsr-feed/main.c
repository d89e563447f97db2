/*
 * elsr-feed is up to four processes. This one becomes the decoders, and first starts the two
 * publishers and the broker. Each of those ends when the decoders close their channels to it.
 */
#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "feed/feed.h"
#include "feed/privilege.h"
#include "feed/publish/routes.h"

#define CHANNELS_MAX 2

struct child {
	const char *name;
	int (*run)(const struct feed_options *options, const int *channels, struct error *err);
	bool is_needed;
	int types[CHANNELS_MAX]; /* of its channels; 0 for none */
	int ends[CHANNELS_MAX];	 /* the decoders' ends of them, or -1 */
	pid_t pid;
};

enum {
	PUBLISHER,
	ROUTE_PUBLISHER,
	BROKER,
	CHILD_COUNT
};

/* An error with an empty message has been logged already. */
static int exit_status(int status, const struct error *err)
{
	if (status < 0 && err->message[0] != '\0')
		error_log(err, NULL);
	return status < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int publish(const struct feed_options *options, const int *channels, struct error *err)
{
	if (privilege_drop_for_publisher(options->user, options->speaks, err) < 0)
		return err->code;
	return publisher_run(&options->publisher, channels[0]);
}

static int publish_routes(const struct feed_options *options, const int *channels,
			  struct error *err)
{
	if (privilege_drop_for_publisher(options->user, false, err) < 0)
		return err->code;
	return routes_publisher_run(&options->publisher, channels[0]);
}

static int serve_as_broker(const struct feed_options *options, const int *channels,
			   struct error *err)
{
	if (privilege_drop_for_broker(options->user, err) < 0)
		return err->code;
	return broker_run(options, (struct broker_channels){channels[0], channels[1]});
}

static void close_channels(const int channels[CHANNELS_MAX])
{
	for (size_t i = 0; i < CHANNELS_MAX; i++)
		if (channels[i] >= 0)
			close(channels[i]);
}

/* Like fork(). In the child, `own` gets its ends of the channels. */
static pid_t start_child(struct child *child, int own[CHANNELS_MAX])
{
	for (size_t i = 0; i < CHANNELS_MAX; i++) {
		int pair[2] = {-1, -1};

		if (child->types[i] != 0 && socketpair(AF_UNIX, child->types[i], 0, pair) < 0)
			return -1;
		child->ends[i] = pair[0];
		own[i] = pair[1];
	}
	child->pid = fork();
	if (child->pid > 0)
		close_channels(own);
	return child->pid;
}

static bool has_ended_well(const struct child *child)
{
	int outcome = 0;

	if (child->is_needed)
		waitpid(child->pid, &outcome, 0);
	if (WIFSIGNALED(outcome))
		log_error("the %s was killed by signal %d", child->name, WTERMSIG(outcome));
	return outcome == 0;
}

static int run_processes(const struct feed_options *options)
{
	struct child children[CHILD_COUNT] = {
		[PUBLISHER] = {"publisher", publish, !options->print, {SOCK_STREAM}, {-1, -1}, 0},
		[ROUTE_PUBLISHER] = {"route publisher",
				     publish_routes,
				     options->speaks,
				     {SOCK_STREAM},
				     {-1, -1},
				     0},
		[BROKER] = {"broker",
			    serve_as_broker,
			    options->speaks || options->interfaces.count > 0,
			    {SOCK_SEQPACKET, options->print ? 0 : SOCK_STREAM},
			    {-1, -1},
			    0},
	};
	struct error err = {0};

	for (struct child *child = children; child < children + CHILD_COUNT; child++) {
		int own[CHANNELS_MAX];
		pid_t pid = child->is_needed ? start_child(child, own) : 1;

		if (pid < 0) {
			log_error("cannot start the %s: %s", child->name, strerror(errno));
			return EXIT_FAILURE;
		}
		if (pid > 0)
			continue;
		for (const struct child *started = children; started <= child; started++)
			close_channels(started->ends);
		return exit_status(child->run(options, own, &err), &err);
	}

	struct broker_channels broker = {children[BROKER].ends[0], children[BROKER].ends[1]};
	int status = exit_status(feed_run(options, children[PUBLISHER].ends[0],
					  children[ROUTE_PUBLISHER].ends[0], broker, &err),
				 &err);

	for (const struct child *child = children; child < children + CHILD_COUNT; child++)
		if (!has_ended_well(child))
			status = EXIT_FAILURE;
	return status;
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

	/* The children inherit this, so that only the decoders react to signals. */
	feed_signals(&signals);
	if (options->captures.count == 0)
		sigprocmask(SIG_BLOCK, &signals, NULL);
	return run_processes(options);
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
