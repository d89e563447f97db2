#include "exporter/exporter.h"

#include <errno.h>
#include <netdb.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/option.h"
#include "base/text.h"
#include "exporter/server.h"
#include "rpc/protocol.h"

#define HOST_DEFAULT "127.0.0.1"
#define PORT_DEFAULT "9790"
#define HELP_WIDTH 26

struct exporter_options {
	struct scrape_settings scrape;
	const char *host;
	const char *port;
	bool help;
	bool version;
};

/* "PORT", "ADDRESS:PORT", "[IPV6]:PORT", or ":PORT" for every address. */
static int take_listen(struct option_parser *parser, char *text)
{
	struct exporter_options *options = parser->target;
	char *colon = strrchr(text, ':');
	bool bracketed = text[0] == '[' && colon != NULL && colon[-1] == ']';
	uint64_t port;

	if (!text_to_uint(colon != NULL ? colon + 1 : text, UINT16_MAX, &port) ||
	    (!bracketed && (text[0] == '[' || colon != strchr(text, ':'))))
		return option_refuse(parser, text, "PORT, ADDRESS:PORT or [IPV6]:PORT");
	options->port = colon != NULL ? colon + 1 : text;
	if (colon == NULL)
		return 0;
	colon[bracketed ? -1 : 0] = '\0';
	options->host = colon == text ? NULL : text + bracketed;
	return 0;
}

#define FIELD(member) OPTION_FIELD(struct exporter_options, member)

static const struct option_spec option_table[] = {
	{"listen", OPTION_TEXT, "[ADDRESS:]PORT",
	 "Where to serve (" HOST_DEFAULT ":" PORT_DEFAULT "); :PORT is every address",
	 .take = take_listen},
	{"socket", OPTION_TEXT, "PATH",
	 "The daemon's socket ($ELSR_SOCKET, or " SOCKET_PATH_DEFAULT ")", FIELD(scrape.socket)},
	{"policies", OPTION_SWITCH, NULL, "The state and paths of each policy (on)",
	 FIELD(scrape.policies)},
	{"labels", OPTION_SWITCH, NULL, "The paths of each incoming label (off)",
	 FIELD(scrape.labels)},
	{"timeout", OPTION_NUMBER, "SECONDS", "How long a scrape waits for the daemon (10)",
	 FIELD(scrape.timeout_s), .min = 1, .max = 3600},
	{"help", OPTION_FLAG, NULL, "Print this text", FIELD(help)},
	{"version", OPTION_FLAG, NULL, "Print the version", FIELD(version)},
	{0},
};

static void print_help(void)
{
	puts("Usage: elsr-exporter [OPTION...]\n\n"
	     "Serve the counters of elsrd to Prometheus, at /metrics.\n\n"
	     "Options:");
	option_print_table(stdout, option_table, HELP_WIDTH);
}

static int listen_at(const struct addrinfo *address)
{
	int fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	int on = 1;

	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (bind(fd, address->ai_addr, address->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0)
		return fd;

	int cause = errno;

	close(fd);
	return -cause;
}

/* Returns the listening socket. */
static int open_listener(const char *host, const char *port, struct error *err)
{
	const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
	struct addrinfo *addresses;
	int status = getaddrinfo(host, port, &hints, &addresses);

	if (status != 0)
		return error_set(err, -EINVAL, "cannot listen on %s: %s", host,
				 gai_strerror(status));

	int fd = listen_at(addresses);

	freeaddrinfo(addresses);
	if (fd < 0)
		error_set(err, fd, "cannot listen on %s, port %s: %s", host, port, strerror(-fd));
	return fd;
}

/* With port 0 the kernel has chosen one. */
static void log_address(int listener)
{
	struct sockaddr_storage address = {0};
	socklen_t size = sizeof(address);
	char host[NI_MAXHOST] = "";
	char port[NI_MAXSERV] = "";

	if (getsockname(listener, (struct sockaddr *)&address, &size) == 0)
		getnameinfo((struct sockaddr *)&address, size, host, sizeof(host), port,
			    sizeof(port), NI_NUMERICHOST | NI_NUMERICSERV);
	log_info(address.ss_family == AF_INET6 ? "serving http://[%s]:%s/metrics"
					       : "serving http://%s:%s/metrics",
		 host, port);
}

static int serve(const struct exporter_options *options, struct error *err)
{
	/* On Linux, an IPv6 socket for every address takes IPv4 too. */
	int listener =
		open_listener(options->host != NULL ? options->host : "::", options->port, err);
	sigset_t stop_signals;
	int number;

	if (options->host == NULL && listener == -EAFNOSUPPORT)
		listener = open_listener("0.0.0.0", options->port, err);
	if (listener < 0)
		return listener;
	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&stop_signals);
	sigaddset(&stop_signals, SIGINT);
	sigaddset(&stop_signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &stop_signals, NULL);
	log_as_daemon();
	log_address(listener);

	struct MHD_Daemon *server = http_server_start(listener, &options->scrape, err);

	if (server == NULL)
		return err->code;
	sigwait(&stop_signals, &number);
	http_server_stop(server);
	return 0;
}

int exporter_main(int argc, char **argv)
{
	struct exporter_options options = {
		.scrape = {.socket = getenv("ELSR_SOCKET"), .timeout_s = 10, .policies = true},
		.host = HOST_DEFAULT,
		.port = PORT_DEFAULT,
	};
	struct error err;
	struct option_parser parser = {
		.options = option_table, .target = &options, .err = &err, .strict_values = true};

	if (option_parse(&parser, argc - 1, argv + 1) < 0) {
		error_log(&err, NULL);
		fputs("Try 'elsr-exporter --help'.\n", stderr);
		return EXIT_USAGE;
	}
	if (options.help) {
		print_help();
	} else if (options.version) {
		puts("elsr-exporter " ELSR_VERSION);
	} else if (serve(&options, &err) < 0) {
		error_log(&err, NULL);
		return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}
