#include "gen/options.h"

#include <errno.h>
#include <getopt.h>
#include <sched.h>

#include "base/text.h"
#include "gen/values.h"

/* Slots left out of the default window, for frames that the router sends by itself. */
#define RING_SPARE 32

#define RING_SIZE_MIN 64
#define RING_SIZE_MAX 16384
#define COUNT_MAX (UINT64_C(1) << 47)

enum flag {
	FLAG_PORT,
	FLAG_RX_PORT,
	FLAG_MEMIF,
	FLAG_WRITE,
	FLAG_WAIT,
	FLAG_CPU,
	FLAG_MEMIF_ID,
	FLAG_QUEUES,
	FLAG_RETURN_QUEUES,
	FLAG_RING,
	FLAG_PROFILE,
	FLAG_LABELS,
	FLAG_FLOWS,
	FLAG_SIZE,
	FLAG_SRC,
	FLAG_DST,
	FLAG_DST_FILE,
	FLAG_TTL,
	FLAG_SEED,
	FLAG_CAPTURE,
	FLAG_VERBATIM,
	FLAG_SRC_MAC,
	FLAG_DST_MAC,
	FLAG_RATE,
	FLAG_DURATION,
	FLAG_COUNT,
	FLAG_WINDOW,
	FLAG_DRAIN,
	FLAG_SEARCH,
	FLAG_RESOLUTION,
	FLAG_LOSS,
	FLAG_SEND_ONLY,
	FLAG_RECEIVE_ONLY,
	FLAG_ON_DEMAND,
	FLAG_JSON,
	FLAG_QUIET,
	FLAG_HELP,
	FLAG_VERSION,
	FLAG_END,
};

#define BIT(flag) (UINT64_C(1) << (flag))
#define RANGE(first, last) (2 * BIT(last) - BIT(first))

/* The help text doubles as the explanation of a value that is refused. */
static const struct flag_info {
	const char *name;
	const char *value; /* NULL if it takes none */
	const char *help;
} flags[FLAG_END] = {
	[FLAG_PORT] = {"port", "DEVICE", "a PCI address or vdev string"},
	[FLAG_RX_PORT] = {"rx-port", "DEVICE", "where frames come back, if not on --port"},
	[FLAG_MEMIF] = {"memif", "SOCKET", "a memif server's path or @NAME; needs no EAL"},
	[FLAG_WRITE] = {"write", "FILE", "a pcap file, of one lap or --count frames"},
	[FLAG_WAIT] = {"wait", "TIME", "how long the link may take to come up (10s)"},
	[FLAG_CPU] = {"cpu", "N", "the number of the CPU to run on"},
	[FLAG_MEMIF_ID] = {"memif-id", "N", "the interface's id (0)"},
	[FLAG_QUEUES] = {"queues", "N", "1 to 16 rings to the server (1)"},
	[FLAG_RETURN_QUEUES] = {"return-queues", "N", "1 to 16 rings back (as --queues)"},
	[FLAG_RING] = {"ring", "SLOTS", "a power of two from 64 to 16384 (1024)"},
	[FLAG_PROFILE] = {"profile", "NAME", "ipv4, ipv6, or mpls for --labels 16003,ELP (ipv4)"},
	[FLAG_LABELS] = {"labels", "LIST", "up to 32 of 0..1048575, ELI, EL or ELP, as 16003,ELP"},
	[FLAG_FLOWS] = {"flows", "N", "1 to 16M UDP flows (1024, or one a line of --dst-file)"},
	[FLAG_SIZE] = {"size", "BYTES", "64 to 9018 with the FCS, or imix (64)"},
	[FLAG_SRC] = {"src", "PREFIX", "an address or prefix (198.18.0.0/16, 2001:2::/64)"},
	[FLAG_DST] = {"dst", "PREFIX", "an address or prefix (198.19.0.0/16, 2001:2:0:1::/64)"},
	[FLAG_DST_FILE] = {"dst-file", "FILE", "an address or prefix a line, taken in turn"},
	[FLAG_TTL] = {"ttl", "N", "0 to 255, for IP and the labels (64)"},
	[FLAG_SEED] = {"seed", "N", "a number that picks the addresses and entropy labels (0)"},
	[FLAG_CAPTURE] = {"capture", "FILE", "a pcap or pcapng file to send in a loop"},
	[FLAG_VERBATIM] = {"verbatim", NULL, "write no sequence numbers into the capture's frames"},
	[FLAG_SRC_MAC] = {"src-mac", "MAC", "a MAC address (02:00:00:00:00:01, or the capture's)"},
	[FLAG_DST_MAC] = {"dst-mac", "MAC",
			  "the router's MAC (02:00:00:00:00:02, or the capture's)"},
	[FLAG_RATE] = {"rate", "RATE", "frames a second as 500k or 2.5M, 10Gbps, or max (max)"},
	[FLAG_DURATION] = {"duration", "TIME", "as 60, 1.5s or 50ms; 0 is no limit (10s)"},
	[FLAG_COUNT] = {"count", "N", "how many frames, from 1; then --duration defaults to 0"},
	[FLAG_WINDOW] = {"window", "N", "the most frames in flight; 0 is no limit"},
	[FLAG_DRAIN] = {"drain", "TIME", "how long to wait for the last frames (2s)"},
	[FLAG_SEARCH] = {"search", NULL, "find the no-drop rate, up to --rate (RFC 2544)"},
	[FLAG_RESOLUTION] = {"resolution", "PERCENT", "0.001 to 100: how close to search (1)"},
	[FLAG_LOSS] = {"loss", "PERCENT", "0 to 100: the loss that the search accepts (0)"},
	[FLAG_SEND_ONLY] = {"send-only", NULL, "expect nothing back"},
	[FLAG_RECEIVE_ONLY] = {"receive-only", NULL, "be the sink for another elsr-gen"},
	[FLAG_ON_DEMAND] = {"on-demand", NULL, "run a trial for each TIME on standard input"},
	[FLAG_JSON] = {"json", NULL, "print each result as one line of JSON"},
	[FLAG_QUIET] = {"quiet", NULL, "show no progress"},
	[FLAG_HELP] = {"help", NULL, "show this text"},
	[FLAG_VERSION] = {"version", NULL, "show the version"},
};

/* Of the groups that start at these flags. */
static const char *const headings[FLAG_END] = {
	[FLAG_PORT] = "Where to send",	 [FLAG_MEMIF_ID] = "With --memif",
	[FLAG_PROFILE] = "What to send", [FLAG_RATE] = "How to send",
	[FLAG_JSON] = "Output",
};

/* Any of `these` needs one of `needs`, and none of `excludes`. */
static const struct {
	uint64_t these, needs, excludes;
} rules[] = {
	{BIT(FLAG_PORT), 0, BIT(FLAG_MEMIF) | BIT(FLAG_WRITE)},
	{BIT(FLAG_WRITE), 0,
	 BIT(FLAG_MEMIF) | RANGE(FLAG_RATE, FLAG_DURATION) | RANGE(FLAG_WINDOW, FLAG_JSON)},
	{BIT(FLAG_RX_PORT), BIT(FLAG_PORT), 0},
	{RANGE(FLAG_MEMIF_ID, FLAG_RING), BIT(FLAG_MEMIF), 0},
	{BIT(FLAG_CAPTURE), 0, RANGE(FLAG_PROFILE, FLAG_SEED)},
	{BIT(FLAG_VERBATIM), BIT(FLAG_CAPTURE), 0},
	{BIT(FLAG_DST), 0, BIT(FLAG_DST_FILE)},
	{RANGE(FLAG_RESOLUTION, FLAG_LOSS), BIT(FLAG_SEARCH), 0},
	{BIT(FLAG_SEARCH), 0, BIT(FLAG_COUNT) | RANGE(FLAG_SEND_ONLY, FLAG_ON_DEMAND)},
	{BIT(FLAG_SEND_ONLY), 0, BIT(FLAG_RECEIVE_ONLY) | BIT(FLAG_WINDOW)},
	{BIT(FLAG_RECEIVE_ONLY), 0, BIT(FLAG_RATE) | BIT(FLAG_WINDOW) | BIT(FLAG_ON_DEMAND)},
	{BIT(FLAG_ON_DEMAND), 0, BIT(FLAG_DURATION)},
};

void options_print_help(FILE *out)
{
	fputs("Usage: elsr-gen [EAL options --] --port DEVICE [OPTION]...\n"
	      "       elsr-gen --memif SOCKET [OPTION]...\n"
	      "       elsr-gen --write FILE [OPTION]...\n"
	      "Send test traffic, and report loss, reordering, latency and each path's share.\n",
	      out);
	for (const struct flag_info *flag = flags; flag < flags + FLAG_END; flag++) {
		if (headings[flag - flags] != NULL)
			fprintf(out, "\n%s:\n", headings[flag - flags]);
		fprintf(out, "  --%s %-*s %s\n", flag->name, (int)(18 - strlen(flag->name)),
			flag->value != NULL ? flag->value : "", flag->help);
	}
}

static bool parse_uint32(const char *text, uint32_t min, uint32_t max, uint32_t *out)
{
	uint64_t value;

	if (!value_parse_count(text, min, max, &value))
		return false;
	*out = value;
	return true;
}

static bool take_link_value(struct options *o, enum flag flag, const char *text)
{
	switch (flag) {
	case FLAG_PORT:
		o->ethdev.device = text;
		return true;
	case FLAG_RX_PORT:
		o->ethdev.rx_device = text;
		return true;
	case FLAG_MEMIF:
		o->memif.socket = text;
		return true;
	case FLAG_WRITE:
		o->write = text;
		return true;
	case FLAG_WAIT:
		return value_parse_time(text, &o->wait_ns);
	case FLAG_CPU:
		o->pinned = true;
		return parse_uint32(text, 0, CPU_SETSIZE - 1, &o->cpu);
	case FLAG_MEMIF_ID:
		return parse_uint32(text, 0, UINT32_MAX, &o->memif.id);
	case FLAG_QUEUES:
		return parse_uint32(text, 1, LINK_QUEUES_MAX, &o->memif.queues);
	case FLAG_RETURN_QUEUES:
		return parse_uint32(text, 1, LINK_QUEUES_MAX, &o->memif.return_queues);
	default:
		return parse_uint32(text, RING_SIZE_MIN, RING_SIZE_MAX, &o->memif.ring_size) &&
		       rte_is_power_of_2(o->memif.ring_size);
	}
}

static bool take_profile_name(struct options *o, const char *name)
{
	if (strcmp(name, "mpls") == 0)
		return o->profile.label_count > 0 || value_parse_labels("16003,ELP", &o->profile);
	o->family_given = true;
	o->profile.family = strcmp(name, "ipv6") == 0 ? IP_V6 : IP_V4;
	return strcmp(name, "ipv4") == 0 || strcmp(name, "ipv6") == 0;
}

static bool take_traffic_value(struct options *o, enum flag flag, const char *text)
{
	struct traffic_profile *profile = &o->profile;

	switch (flag) {
	case FLAG_PROFILE:
		return take_profile_name(o, text);
	case FLAG_LABELS:
		return value_parse_labels(text, profile);
	case FLAG_FLOWS:
		o->flows_given = true;
		return parse_uint32(text, 1, TRAFFIC_FLOWS_MAX, &profile->flows);
	case FLAG_SIZE:
		profile->size = TRAFFIC_SIZE_IMIX;
		return strcasecmp(text, "imix") == 0 ||
		       parse_uint32(text, TRAFFIC_SIZE_MIN, TRAFFIC_SIZE_MAX, &profile->size);
	case FLAG_SRC:
		o->src_given = true;
		return value_parse_prefix(text, &profile->src);
	case FLAG_DST:
		return value_parse_prefix(text, &profile->dst);
	case FLAG_DST_FILE:
		o->dst_file = text;
		return true;
	case FLAG_TTL:
		return parse_uint32(text, 0, UINT8_MAX, &profile->ttl);
	case FLAG_SEED:
		return text_to_uint(text, UINT64_MAX, &profile->seed);
	case FLAG_CAPTURE:
		o->replay.path = text;
		return true;
	case FLAG_SRC_MAC:
		o->replay.src_mac = &profile->src_mac;
		return mac_parse(text, &profile->src_mac) == 0;
	default:
		o->replay.dst_mac = &profile->dst_mac;
		return mac_parse(text, &profile->dst_mac) == 0;
	}
}

static bool take_trial_value(struct options *o, enum flag flag, const char *text)
{
	switch (flag) {
	case FLAG_RATE:
		return value_parse_rate(text, &o->plan.rate_pps, &o->rate_bps);
	case FLAG_DURATION:
		return value_parse_time(text, &o->plan.duration_ns);
	case FLAG_COUNT:
		return value_parse_count(text, 1, COUNT_MAX, &o->plan.count);
	case FLAG_WINDOW:
		return value_parse_count(text, 0, COUNT_MAX, &o->plan.window);
	case FLAG_DRAIN:
		return value_parse_time(text, &o->plan.drain_ns);
	case FLAG_RESOLUTION:
		return value_parse_percent(text, &o->resolution) && o->resolution >= 1e-5;
	default:
		return value_parse_percent(text, &o->loss_allowed);
	}
}

static bool take_value(struct options *o, enum flag flag, const char *text)
{
	if (flag < FLAG_PROFILE)
		return take_link_value(o, flag, text);
	return flag < FLAG_RATE ? take_traffic_value(o, flag, text)
				: take_trial_value(o, flag, text);
}

static int refuse_word(const char *word, struct error *err)
{
	struct text_guess guess = {.typed = word + strspn(word, "-")};

	for (size_t i = 0; i < FLAG_END; i++)
		text_guess_offer(&guess, flags[i].name);
	if (guess.best != NULL)
		return error_set(err, -EINVAL, "cannot use \"%s\"; did you mean --%s?", word,
				 guess.best);
	return error_set(err, -EINVAL, "cannot use \"%s\"; EAL options go first, before --", word);
}

/* Sets a bit in `given` for each flag. */
static int read_flags(int argc, char **argv, struct options *o, uint64_t *given, struct error *err)
{
	struct option known[FLAG_END + 1] = {0};

	for (int i = 0; i < FLAG_END; i++)
		known[i] = (struct option){flags[i].name, flags[i].value != NULL, NULL, i};
	optind = 0;
	for (;;) {
		const char *word = argv[optind > 0 ? optind : 1];
		int flag = getopt_long(argc, argv, "+:h", known, NULL);

		if (flag == -1)
			return optind < argc ? refuse_word(argv[optind], err) : 0;
		if (flag == '?')
			return refuse_word(word, err);
		if (flag == ':')
			return error_set(err, -EINVAL, "%s needs a value", word);
		if (flag == 'h')
			flag = FLAG_HELP;
		if (flags[flag].value != NULL && !take_value(o, flag, optarg))
			return error_set(err, -EINVAL, "--%s: cannot use \"%s\"; expected %s",
					 flags[flag].name, optarg, flags[flag].help);
		*given |= BIT(flag);
	}
}

static const char *first_name(uint64_t flag_bits)
{
	return flags[rte_bsf64(flag_bits)].name;
}

static int check_rules(const struct options *o, uint64_t given, struct error *err)
{
	if (!(given & (BIT(FLAG_PORT) | BIT(FLAG_MEMIF) | BIT(FLAG_WRITE))))
		return error_set(err, -EINVAL, "say where to send: --port, --memif or --write");
	for (size_t i = 0; i < ARRAY_SIZE(rules); i++) {
		uint64_t used = given & rules[i].these;

		if (used && rules[i].needs && !(given & rules[i].needs))
			return error_set(err, -EINVAL, "--%s needs --%s", first_name(used),
					 first_name(rules[i].needs));
		if (used && (given & rules[i].excludes))
			return error_set(err, -EINVAL, "--%s cannot be used with --%s",
					 first_name(used), first_name(given & rules[i].excludes));
	}
	if (o->ethdev.eal_argc > 0 && !(given & BIT(FLAG_PORT)))
		return error_set(err, -EINVAL, "EAL options need --port");
	if ((given & BIT(FLAG_SEARCH)) && o->plan.duration_ns == 0)
		return error_set(err, -EINVAL, "--search needs a --duration above 0");
	return 0;
}

int options_set_family(struct options *o, enum ip_family family, struct error *err)
{
	/* Set aside for benchmarks by RFC 2544 appendix C.2.2 and RFC 5180 section 8. */
	static const char *const sources[] = {[IP_V4] = "198.18.0.0/16", [IP_V6] = "2001:2::/64"};

	if ((o->family_given && o->profile.family != family) ||
	    (o->src_given && o->profile.src.address.family != family))
		return error_set(err, -EINVAL,
				 "--profile, --src and the destinations mix IPv4 and IPv6");
	o->profile.family = family;
	if (!o->src_given)
		ip_prefix_parse(sources[family], &o->profile.src);
	return 0;
}

static int settle_addresses(struct options *o, uint64_t given, struct error *err)
{
	static const char *const sinks[] = {[IP_V4] = "198.19.0.0/16", [IP_V6] = "2001:2:0:1::/64"};

	if (given & BIT(FLAG_DST_FILE))
		return 0;
	if (!(given & BIT(FLAG_DST)))
		ip_prefix_parse(
			sinks[o->src_given ? o->profile.src.address.family : o->profile.family],
			&o->profile.dst);
	return options_set_family(o, o->profile.dst.address.family, err);
}

static void settle_trial(struct options *o, uint64_t given)
{
	bool paced = o->plan.rate_pps != 0 || o->rate_bps != 0 || o->search;

	if (given & BIT(FLAG_SEND_ONLY))
		o->plan.role = TRIAL_SEND_ONLY;
	if (given & BIT(FLAG_RECEIVE_ONLY))
		o->plan.role = TRIAL_RECEIVE_ONLY;
	if ((given & BIT(FLAG_COUNT)) && !(given & BIT(FLAG_DURATION)))
		o->plan.duration_ns = 0;
	if (!(given & BIT(FLAG_RETURN_QUEUES)))
		o->memif.return_queues = o->memif.queues;
	if (o->memif.socket != NULL && !(given & BIT(FLAG_WINDOW)) && !paced &&
	    o->plan.role == TRIAL_SEND_AND_RECEIVE)
		o->plan.window = o->memif.ring_size - RING_SPARE;

	/* If more than a ring can be in flight, leave room for it to come back. */
	o->memif.return_ring_size = o->memif.ring_size;
	if (o->plan.window == 0 || o->plan.window > o->memif.ring_size)
		o->memif.return_ring_size =
			RTE_MIN(4 * o->memif.ring_size, (uint32_t)RING_SIZE_MAX);
}

int options_parse(int argc, char **argv, struct options *o, struct error *err)
{
	uint64_t given = 0;
	int skipped = 0;

	*o = (struct options){
		.memif = {.queues = 1, .ring_size = 1024},
		.wait_ns = 10 * NS_PER_SECOND,
		.profile = {.size = TRAFFIC_SIZE_MIN,
			    .flows = 1024,
			    .ttl = 64,
			    .src_mac = {{2, 0, 0, 0, 0, 1}},
			    .dst_mac = {{2, 0, 0, 0, 0, 2}}},
		.plan = {.duration_ns = 10 * NS_PER_SECOND, .drain_ns = 2 * NS_PER_SECOND},
		.resolution = 0.01,
	};
	for (int i = 1; i < argc && skipped == 0; i++) {
		if (strcmp(argv[i], "--") == 0) {
			o->ethdev.eal_argc = i - 1;
			o->ethdev.eal_argv = argv + 1;
			skipped = i;
		}
	}
	if (read_flags(argc - skipped, argv + skipped, o, &given, err) < 0)
		return err->code;
	o->help = given & BIT(FLAG_HELP);
	o->version = given & BIT(FLAG_VERSION);
	o->replay.verbatim = given & BIT(FLAG_VERBATIM);
	o->search = given & BIT(FLAG_SEARCH);
	o->on_demand = given & BIT(FLAG_ON_DEMAND);
	o->json = given & BIT(FLAG_JSON);
	o->quiet = given & BIT(FLAG_QUIET);
	if (o->help || o->version)
		return 0;
	if (check_rules(o, given, err) < 0)
		return err->code;
	settle_trial(o, given);
	return settle_addresses(o, given, err);
}
