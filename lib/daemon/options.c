#include "daemon/options.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "dataplane/worker/workers.h"

#define BUFFERS_MIN 1024
#define BUFFERS_MAX (1 << 24)
#define DESCRIPTORS_MIN 32
#define DESCRIPTORS_MAX 32768

enum flag_type {
	FLAG_SWITCH,
	FLAG_TEXT,
	FLAG_NUMBER,
	FLAG_REPLAY,
};

struct flag {
	const char *name;
	const char *value_name;
	const char *help;
	enum flag_type type;
	size_t offset;
	unsigned int min;
	unsigned int max;
};

#define FIELD(kind, member) .type = (kind), .offset = offsetof(struct options, member)

static const struct flag flags[] = {
	{"--config", "FILE", "the configuration; SIGHUP reads it again", FIELD(FLAG_TEXT, config)},
	{"--socket", "PATH", "the control socket (/run/elsr/elsrd.sock)", FIELD(FLAG_TEXT, socket)},
	{"--replay", "PORT=CAPTURE", "feed a capture to a port, in place of any device; repeatable",
	 FIELD(FLAG_REPLAY, replays)},
	{"--out", "DIR", "where a replay writes PORT.pcap for every port", FIELD(FLAG_TEXT, out)},
	{"--spread", "", "share packets among the workers by entropy label or flow",
	 FIELD(FLAG_SWITCH, spread)},
	{"--idle-sleep", "", "let workers sleep while there is no traffic",
	 FIELD(FLAG_SWITCH, idle_sleep)},
	{"--burst", "N",
	 "the most packets that a worker takes at once (" RTE_STR(WORKER_BURST_DEFAULT) ")",
	 FIELD(FLAG_NUMBER, burst), .min = 1, .max = WORKER_BURST_MAX},
	{"--simd", "NAME", "scalar, avx2 or avx512 (the best that the CPU has)",
	 FIELD(FLAG_TEXT, simd)},
	{"--buffers", "N", "packet buffers for each NUMA node (by workers and queues)",
	 FIELD(FLAG_NUMBER, buffers), .min = BUFFERS_MIN, .max = BUFFERS_MAX},
	{"--descriptors", "N", "the size of each NIC queue (1024)", FIELD(FLAG_NUMBER, descriptors),
	 .min = DESCRIPTORS_MIN, .max = DESCRIPTORS_MAX},
	{"--help", "", "show this text", FIELD(FLAG_SWITCH, help)},
	{"--version", "", "show the version", FIELD(FLAG_SWITCH, version)},
};

void options_print_help(FILE *out)
{
	fputs("Usage: elsrd [EAL options --] --config FILE [--socket PATH]\n"
	      "       elsrd [EAL options --] --config FILE --replay PORT=CAPTURE... --out DIR\n\n"
	      "Forward SR-MPLS with entropy labels, on live devices or from captures.\n\n",
	      out);
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		fprintf(out, "  %s %-*s %s\n", flags[i].name, 22 - (int)strlen(flags[i].name),
			flags[i].value_name, flags[i].help);
	fputs("\nEAL options are DPDK's. There is a worker on each lcore: `-l 2-5 --` gives four.\n"
	      "Exit status: 0 done, 1 refused or failed, 2 wrong usage.\n",
	      out);
}

static const struct flag *find_flag(const char *word, struct error *err)
{
	char name[64];
	struct text_guess guess = {.typed = name};

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(word, "="), word);
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
		if (strcmp(flags[i].name, strcmp(name, "-h") == 0 ? "--help" : name) == 0)
			return &flags[i];
		text_guess_offer(&guess, flags[i].name);
	}
	if (word[0] != '-')
		error_set(err, -EINVAL, "unexpected argument '%s'", word);
	else if (guess.best != NULL)
		error_set(err, -EINVAL, "unknown option '%s'; did you mean %s?", name, guess.best);
	else
		error_set(err, -EINVAL, "unknown option '%s'; EAL options go first, ended by --",
			  name);
	return NULL;
}

static int set_value(struct options *options, const struct flag *flag, const char *value,
		     struct error *err)
{
	void *field = (char *)options + flag->offset;
	uint64_t number;

	if (value == NULL || value[0] == '\0')
		return error_set(err, -EINVAL, "%s needs %s", flag->name, flag->value_name);
	if (flag->type == FLAG_REPLAY) {
		const char *equals = strchr(value, '=');

		if (equals == NULL || equals == value || equals[1] == '\0')
			return error_set(err, -EINVAL, "--replay takes PORT=CAPTURE, not '%s'",
					 value);
		options->replays[options->replay_count++] = value;
	} else if (flag->type == FLAG_NUMBER) {
		if (!text_to_uint(value, flag->max, &number) || number < flag->min)
			return error_set(err, -EINVAL, "%s takes a number from %u to %u, not '%s'",
					 flag->name, flag->min, flag->max, value);
		*(unsigned int *)field = number;
	} else if (*(const char **)field != NULL) {
		return error_set(err, -EINVAL, "%s is given twice", flag->name);
	} else {
		*(const char **)field = value;
	}
	return 0;
}

static int check(const struct options *options, struct error *err)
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
	if (simd != NULL && strcmp(simd, "scalar") != 0 && strcmp(simd, "avx2") != 0 &&
	    strcmp(simd, "avx512") != 0)
		return error_set(err, -EINVAL, "--simd takes scalar, avx2 or avx512, not '%s'",
				 simd);
	return 0;
}

/* Returns the index of the first argument that is not EAL's. */
static int take_eal_options(int argc, char **argv, struct options *options)
{
	for (int i = 1; i < argc; i++) {
		if (strcmp(argv[i], "--") == 0) {
			options->eal_argv = argv + 1;
			options->eal_argc = i - 1;
			return i + 1;
		}
	}
	return 1;
}

int options_parse(int argc, char **argv, struct options *options, struct error *err)
{
	*options = (struct options){.replays = calloc(argc + 1, sizeof(*options->replays))};
	if (options->replays == NULL)
		return error_no_memory(err);

	for (int i = take_eal_options(argc, argv, options); i < argc; i++) {
		const struct flag *flag = find_flag(argv[i], err);
		const char *equals = strchr(argv[i], '=');

		if (flag == NULL)
			return err->code;
		if (flag->type == FLAG_SWITCH && equals != NULL)
			return error_set(err, -EINVAL, "%s takes no value", flag->name);
		if (flag->type == FLAG_SWITCH)
			*(bool *)((char *)options + flag->offset) = true;
		else if (set_value(options, flag, equals != NULL ? equals + 1 : argv[++i], err) < 0)
			return err->code;
	}
	return check(options, err);
}

void options_free(struct options *options)
{
	free(options->replays);
}
