#include "daemon/options.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/option.h"
#include "dataplane/worker/workers.h"

#define BUFFERS_MIN 1024
#define BUFFERS_MAX (1 << 24)
#define DESCRIPTORS_MIN 32
#define DESCRIPTORS_MAX 32768
#define HELP_WIDTH 23

#define FIELD(member) OPTION_FIELD(struct daemon_options, member)

static int take_replay(struct option_parser *parser, char *text)
{
	struct daemon_options *options = parser->target;
	const char *equals = strchr(text, '=');

	if (equals == NULL || equals == text || equals[1] == '\0')
		return option_refuse(parser, text, "PORT=CAPTURE");
	options->replays[options->replay_count++] = text;
	return 0;
}

static const struct option_spec table[] = {
	{"config", OPTION_TEXT, "FILE", "the configuration; SIGHUP reads it again", FIELD(config)},
	{"socket", OPTION_TEXT, "PATH", "the control socket (/run/elsr/elsrd.sock)", FIELD(socket)},
	{"state", OPTION_TEXT, "DIR", "keep the changes made over the socket here, across restarts",
	 FIELD(state)},
	{"replay", OPTION_TEXT, "PORT=CAPTURE",
	 "feed a capture to a port, in place of any device; repeatable", .take = take_replay},
	{"out", OPTION_TEXT, "DIR", "where a replay writes PORT.pcap for every port", FIELD(out)},
	{"spread", .help = "share packets among the workers by entropy label or flow",
	 FIELD(spread)},
	{"idle-sleep", .help = "let workers sleep while there is no traffic", FIELD(idle_sleep)},
	{"burst", OPTION_NUMBER, "N",
	 "the most packets that a worker takes at once (" RTE_STR(WORKER_BURST_DEFAULT) ")",
	 FIELD(burst), .min = 1, .max = WORKER_BURST_MAX},
	{"simd", OPTION_TEXT, "NAME", "scalar, avx2 or avx512 (the best that the CPU has)",
	 FIELD(simd)},
	{"buffers", OPTION_NUMBER, "N", "packet buffers for each NUMA node (by workers and queues)",
	 FIELD(buffers), .min = BUFFERS_MIN, .max = BUFFERS_MAX},
	{"descriptors", OPTION_NUMBER, "N", "the size of each NIC queue (1024)", FIELD(descriptors),
	 .min = DESCRIPTORS_MIN, .max = DESCRIPTORS_MAX},
	{"help", .help = "show this text", FIELD(help)},
	{"version", .help = "show the version", FIELD(version)},
	{0},
};

void daemon_options_print_help(FILE *out)
{
	fputs("Usage: elsrd [EAL options --] --config FILE [--socket PATH] [--state DIR]\n"
	      "       elsrd [EAL options --] --config FILE --replay PORT=CAPTURE... --out DIR\n\n"
	      "Forward SR-MPLS with entropy labels, on live devices or from captures.\n\n",
	      out);
	option_print_table(out, table, HELP_WIDTH);
	fputs("\nEAL options are DPDK's. There is a worker on each lcore: `-l 2-5 --` gives four.\n"
	      "Exit status: 0 done, 1 refused or failed, 2 wrong usage.\n",
	      out);
}

static int check(const struct daemon_options *options, struct error *err)
{
	const char *simd = options->simd;

	if (options->help || options->version)
		return 0;
	if (options->config == NULL)
		return error_set(err, -EINVAL, "--config FILE is required");
	if ((options->replay_count > 0) != (options->out != NULL))
		return error_set(err, -EINVAL, "--replay and --out go together");
	if (options->replay_count > 0 && options->socket != NULL)
		return error_set(err, -EINVAL, "a replay has no --socket");
	if (options->replay_count > 0 && options->state != NULL)
		return error_set(err, -EINVAL, "a replay has no --state");
	if (simd != NULL && strcmp(simd, "scalar") != 0 && strcmp(simd, "avx2") != 0 &&
	    strcmp(simd, "avx512") != 0)
		return error_set(err, -EINVAL, "--simd takes scalar, avx2 or avx512, not '%s'",
				 simd);
	return 0;
}

int daemon_options_parse(int argc, char **argv, struct daemon_options *options, struct error *err)
{
	struct option_parser parser = {table, .target = options, .err = err, .strict_values = true,
				       .follows_eal = true};
	int eal_count = option_count_eal(argc - 1, argv + 1);
	int first = eal_count + 2;

	*options = (struct daemon_options){.replays = calloc(argc + 1, sizeof(*options->replays))};
	if (options->replays == NULL)
		return error_no_memory(err);
	if (eal_count >= 0) {
		options->eal_argc = eal_count;
		options->eal_argv = argv + 1;
	}
	if (option_parse(&parser, argc - first, argv + first) < 0)
		return err->code;
	return check(options, err);
}

void daemon_options_free(struct daemon_options *options)
{
	free(options->replays);
}
