#include "gen/options.h"

#include <errno.h>
#include <sched.h>

#include "base/option.h"
#include "base/text.h"
#include "gen/values.h"

/* Slots left out of the default window, for frames that the router sends by itself. */
#define RING_SPARE 32

#define RING_SIZE_MIN 64
#define RING_SIZE_MAX 16384
#define COUNT_MAX (UINT64_C(1) << 47)
#define HELP_WIDTH 21

#define FIELD(member) OPTION_FIELD(struct gen_options, member)
#define COUNT(from, to) .min = (from), .max = (to), .take = take_count

/* An option's help also explains what was expected of a value that is refused. */
static int verdict(const struct option_parser *parser, const char *text, bool is_valid)
{
	if (is_valid)
		return 0;
	return error_set(parser->err, -EINVAL, "--%s: cannot use \"%s\"; expected %s",
			 parser->spec->name, text, parser->spec->help);
}

static int take_count(struct option_parser *parser, char *text)
{
	uint64_t count = 0;
	bool is_valid = value_parse_count(text, parser->spec->min, parser->spec->max, &count);

	option_store_number(parser, count);
	return verdict(parser, text, is_valid);
}

static int take_ring(struct option_parser *parser, char *text)
{
	const uint32_t *slots = option_field(parser);

	return verdict(parser, text, take_count(parser, text) == 0 && rte_is_power_of_2(*slots));
}

static int take_size(struct option_parser *parser, char *text)
{
	option_store_number(parser, TRAFFIC_SIZE_IMIX);
	return strcasecmp(text, "imix") == 0 ? 0 : take_count(parser, text);
}

static int take_time(struct option_parser *parser, char *text)
{
	return verdict(parser, text, value_parse_time(text, option_field(parser)));
}

static int take_labels(struct option_parser *parser, char *text)
{
	return verdict(parser, text, value_parse_labels(text, option_field(parser)));
}

static int take_prefix(struct option_parser *parser, char *text)
{
	return verdict(parser, text, value_parse_prefix(text, option_field(parser)));
}

static int take_mac(struct option_parser *parser, char *text)
{
	return verdict(parser, text, mac_parse(text, option_field(parser)) == 0);
}

static int take_percent(struct option_parser *parser, char *text)
{
	return verdict(parser, text, value_parse_percent(text, option_field(parser)));
}

static int take_resolution(struct option_parser *parser, char *text)
{
	double *share = option_field(parser);

	return verdict(parser, text, value_parse_percent(text, share) && *share >= 1e-5);
}

static int take_rate(struct option_parser *parser, char *text)
{
	struct gen_options *o = parser->target;

	return verdict(parser, text, value_parse_rate(text, &o->plan.rate_pps, &o->rate_bps));
}

static int take_profile(struct option_parser *parser, char *name)
{
	struct gen_options *o = parser->target;

	if (strcmp(name, "mpls") == 0)
		return verdict(parser, name,
			       o->profile.label_count > 0 ||
				       value_parse_labels("16003,ELP", &o->profile));
	o->family_given = true;
	o->profile.family = strcmp(name, "ipv6") == 0 ? IP_V6 : IP_V4;
	return verdict(parser, name, strcmp(name, "ipv4") == 0 || strcmp(name, "ipv6") == 0);
}

static const struct option_spec table[] = {
	{"port", OPTION_TEXT, "DEVICE", "a PCI address or vdev string", FIELD(ethdev.device),
	 .heading = "Where to send"},
	{"rx-port", OPTION_TEXT, "DEVICE", "where frames come back, if not on --port",
	 FIELD(ethdev.rx_device)},
	{"memif", OPTION_TEXT, "SOCKET", "a memif server's path or @NAME; needs no EAL",
	 FIELD(memif.socket)},
	{"write", OPTION_TEXT, "FILE", "a pcap file, of one lap or --count frames", FIELD(write)},
	{"wait", OPTION_TEXT, "TIME", "how long the link may take to come up (10s)", FIELD(wait_ns),
	 .take = take_time},
	{"cpu", OPTION_NUMBER, "N", "the number of the CPU to run on", FIELD(cpu),
	 COUNT(0, CPU_SETSIZE - 1)},
	{"round-trip", OPTION_NUMBER, "N",
	 "a CPU to time the cache's round trip to, sending nothing", FIELD(round_trip_cpu),
	 COUNT(0, CPU_SETSIZE - 1)},
	{"memif-id", OPTION_NUMBER, "N", "the interface's id (0)", FIELD(memif.id),
	 COUNT(0, UINT32_MAX), .heading = "With --memif"},
	{"queues", OPTION_NUMBER, "N", "1 to 16 rings to the server (1)", FIELD(memif.queues),
	 COUNT(1, BACKEND_QUEUES_MAX)},
	{"return-queues", OPTION_NUMBER, "N", "1 to 16 rings back (as --queues)",
	 FIELD(memif.return_queues), COUNT(1, BACKEND_QUEUES_MAX)},
	{"ring", OPTION_NUMBER, "SLOTS", "a power of two from 64 to 16384 (1024)",
	 FIELD(memif.ring_size), .min = RING_SIZE_MIN, .max = RING_SIZE_MAX, .take = take_ring},
	{"profile", OPTION_TEXT, "NAME", "ipv4, ipv6, or mpls for --labels 16003,ELP (ipv4)",
	 .take = take_profile, .heading = "What to send"},
	{"labels", OPTION_TEXT, "LIST", "up to 32 of 0..1048575, ELI, EL or ELP, as 16003,ELP",
	 FIELD(profile), .take = take_labels},
	{"flows", OPTION_NUMBER, "N", "1 to 16M UDP flows (1024, or one a line of --dst-file)",
	 FIELD(profile.flows), COUNT(1, TRAFFIC_FLOWS_MAX)},
	{"size", OPTION_TEXT, "BYTES", "64 to 9018 with the FCS, or imix (64)", FIELD(profile.size),
	 .min = TRAFFIC_SIZE_MIN, .max = TRAFFIC_SIZE_MAX, .take = take_size},
	{"src", OPTION_TEXT, "PREFIX", "an address or prefix (198.18.0.0/16, 2001:2::/64)",
	 FIELD(profile.src), .take = take_prefix},
	{"dst", OPTION_TEXT, "PREFIX", "an address or prefix (198.19.0.0/16, 2001:2:0:1::/64)",
	 FIELD(profile.dst), .take = take_prefix},
	{"dst-file", OPTION_TEXT, "FILE", "an address or prefix a line, taken in turn",
	 FIELD(dst_file)},
	{"ttl", OPTION_NUMBER, "N", "0 to 255, for IP and the labels (64)", FIELD(profile.ttl),
	 COUNT(0, UINT8_MAX)},
	{"seed", OPTION_NUMBER, "N", "a number that picks the addresses and entropy labels (0)",
	 FIELD(profile.seed), .max = UINT64_MAX},
	{"capture", OPTION_TEXT, "FILE", "a pcap or pcapng file to send in a loop",
	 FIELD(replay.path)},
	{"verbatim", .help = "write no sequence numbers into the capture's frames",
	 FIELD(replay.verbatim)},
	{"src-mac", OPTION_TEXT, "MAC", "a MAC address (02:00:00:00:00:01, or the capture's)",
	 FIELD(profile.src_mac), .take = take_mac},
	{"dst-mac", OPTION_TEXT, "MAC", "the router's MAC (02:00:00:00:00:02, or the capture's)",
	 FIELD(profile.dst_mac), .take = take_mac},
	{"rate", OPTION_TEXT, "RATE", "frames a second as 500k or 2.5M, 10Gbps, or max (max)",
	 .take = take_rate, .heading = "How to send"},
	{"duration", OPTION_TEXT, "TIME", "as 60, 1.5s or 50ms; 0 is no limit (10s)",
	 FIELD(plan.duration_ns), .take = take_time},
	{"count", OPTION_NUMBER, "N", "how many frames, from 1; then --duration defaults to 0",
	 FIELD(plan.count), COUNT(1, COUNT_MAX)},
	{"window", OPTION_NUMBER, "N", "the most frames in flight; 0 is no limit",
	 FIELD(plan.window), COUNT(0, COUNT_MAX)},
	{"drain", OPTION_TEXT, "TIME", "how long to wait for the last frames (2s)",
	 FIELD(plan.drain_ns), .take = take_time},
	{"search", .help = "find the no-drop rate, up to --rate (RFC 2544)", FIELD(search)},
	{"resolution", OPTION_TEXT, "PERCENT", "0.001 to 100: how close to search (1)",
	 FIELD(resolution), .take = take_resolution},
	{"loss", OPTION_TEXT, "PERCENT", "0 to 100: the loss that the search accepts (0)",
	 FIELD(loss_allowed), .take = take_percent},
	{"send-only", .help = "expect nothing back"},
	{"receive-only", .help = "be the sink for another elsr-gen"},
	{"on-demand", .help = "run a trial for each TIME on standard input", FIELD(on_demand)},
	{"json", .help = "print each result as one line of JSON", FIELD(json), .heading = "Output"},
	{"quiet", .help = "show no progress", FIELD(quiet)},
	{"help", .help = "show this text", FIELD(help)},
	{"version", .help = "show the version", FIELD(version)},
	{0},
};

#define NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Any option of `these` needs the option `needs`, and goes with none of `excludes`. */
static const struct rule {
	const char *const *these;
	const char *needs;
	const char *const *excludes;
} rules[] = {
	{NAMES("port"), .excludes = NAMES("memif", "write")},
	{NAMES("write"),
	 .excludes = NAMES("memif", "rate", "duration", "window", "drain", "search", "resolution",
			   "loss", "send-only", "receive-only", "on-demand", "json")},
	{NAMES("round-trip"), .needs = "cpu", .excludes = NAMES("port", "memif", "write")},
	{NAMES("rx-port"), .needs = "port"},
	{NAMES("memif-id", "queues", "return-queues", "ring"), .needs = "memif"},
	{NAMES("capture"), .excludes = NAMES("profile", "labels", "flows", "size", "src", "dst",
					     "dst-file", "ttl", "seed")},
	{NAMES("verbatim"), .needs = "capture"},
	{NAMES("dst"), .excludes = NAMES("dst-file")},
	{NAMES("resolution", "loss"), .needs = "search"},
	{NAMES("search"), .excludes = NAMES("count", "send-only", "receive-only", "on-demand")},
	{NAMES("send-only"), .excludes = NAMES("window", "receive-only")},
	{NAMES("receive-only"), .excludes = NAMES("rate", "window", "on-demand")},
	{NAMES("on-demand"), .excludes = NAMES("duration")},
};

void gen_options_print_help(FILE *out)
{
	fputs("Usage: elsr-gen [EAL options --] --port DEVICE [OPTION]...\n"
	      "       elsr-gen --memif SOCKET [OPTION]...\n"
	      "       elsr-gen --write FILE [OPTION]...\n"
	      "       elsr-gen --cpu N --round-trip N\n"
	      "Send test traffic, and report loss, reordering, latency and each path's share.\n",
	      out);
	option_print_table(out, table, HELP_WIDTH);
}

static const char *first_given(const struct option_parser *parser, const char *const *names)
{
	for (; names != NULL && *names != NULL; names++)
		if (option_given(parser, *names))
			return *names;
	return NULL;
}

static int check_rules(const struct gen_options *o, const struct option_parser *parser,
		       struct error *err)
{
	if (first_given(parser, NAMES("port", "memif", "write", "round-trip")) == NULL)
		return error_set(err, -EINVAL, "say where to send: --port, --memif or --write");
	for (const struct rule *rule = rules; rule < rules + ARRAY_SIZE(rules); rule++) {
		const char *used = first_given(parser, rule->these);
		const char *excluded = first_given(parser, rule->excludes);

		if (used != NULL && rule->needs != NULL && !option_given(parser, rule->needs))
			return error_set(err, -EINVAL, "--%s needs --%s", used, rule->needs);
		if (used != NULL && excluded != NULL)
			return error_set(err, -EINVAL, "--%s cannot be used with --%s", used,
					 excluded);
	}
	if (o->ethdev.eal_argc > 0 && !option_given(parser, "port"))
		return error_set(err, -EINVAL, "EAL options need --port");
	if (option_given(parser, "round-trip") && o->round_trip_cpu == o->cpu)
		return error_set(err, -EINVAL, "--round-trip needs another CPU than --cpu");
	if (o->search && o->plan.duration_ns == 0)
		return error_set(err, -EINVAL, "--search needs a --duration above 0");
	return 0;
}

int gen_options_set_family(struct gen_options *o, enum ip_family family, struct error *err)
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

static int settle_addresses(struct gen_options *o, const struct option_parser *parser,
			    struct error *err)
{
	static const char *const sinks[] = {[IP_V4] = "198.19.0.0/16", [IP_V6] = "2001:2:0:1::/64"};

	if (option_given(parser, "dst-file"))
		return 0;
	if (!option_given(parser, "dst"))
		ip_prefix_parse(
			sinks[o->src_given ? o->profile.src.address.family : o->profile.family],
			&o->profile.dst);
	return gen_options_set_family(o, o->profile.dst.address.family, err);
}

static void settle_trial(struct gen_options *o, const struct option_parser *parser)
{
	bool paced = o->plan.rate_pps != 0 || o->rate_bps != 0 || o->search;

	if (option_given(parser, "send-only"))
		o->plan.role = TRIAL_SEND_ONLY;
	if (option_given(parser, "receive-only"))
		o->plan.role = TRIAL_RECEIVE_ONLY;
	if (option_given(parser, "count") && !option_given(parser, "duration"))
		o->plan.duration_ns = 0;
	if (!option_given(parser, "return-queues"))
		o->memif.return_queues = o->memif.queues;
	if (o->memif.socket != NULL && !option_given(parser, "window") && !paced &&
	    o->plan.role == TRIAL_SEND_AND_RECEIVE)
		o->plan.window = o->memif.ring_size - RING_SPARE;

	/* If more than a ring can be in flight, leave room for it to come back. */
	o->memif.return_ring_size = o->memif.ring_size;
	if (o->plan.window == 0 || o->plan.window > o->memif.ring_size)
		o->memif.return_ring_size =
			RTE_MIN(4 * o->memif.ring_size, (uint32_t)RING_SIZE_MAX);
}

int gen_options_parse(int argc, char **argv, struct gen_options *o, struct error *err)
{
	struct option_parser *parser = &(struct option_parser){
		table, .target = o, .err = err, .abbreviations = true, .follows_eal = true};
	int eal_count = option_count_eal(argc - 1, argv + 1);
	int first = eal_count + 2;

	*o = (struct gen_options){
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
	if (eal_count >= 0) {
		o->ethdev.eal_argc = eal_count;
		o->ethdev.eal_argv = argv + 1;
	}
	if (option_parse(parser, argc - first, argv + first) < 0)
		return err->code;
	o->times_round_trip = option_given(parser, "round-trip");
	o->pinned = option_given(parser, "cpu");
	o->flows_given = option_given(parser, "flows");
	o->src_given = option_given(parser, "src");
	o->replay.src_mac = option_given(parser, "src-mac") ? &o->profile.src_mac : NULL;
	o->replay.dst_mac = option_given(parser, "dst-mac") ? &o->profile.dst_mac : NULL;
	if (o->help || o->version)
		return 0;
	if (check_rules(o, parser, err) < 0)
		return err->code;
	settle_trial(o, parser);
	return settle_addresses(o, parser, err);
}
