/* `ping` and `traceroute`. The daemon sends one probe for each call of ping.send. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/commands.h"
#include "cli/fields.h"
#include "net/label.h"

#define US_PER_MS 1000.0

#define PROBE_OPTIONS                                                                              \
	{"vrf", OPTION_TEXT, "VRF", "Route the probes in this VRF", .param = "vrf"},               \
		{"policy", OPTION_TEXT, "POLICY", "Send them into this policy",                    \
		 .param = "policy"},                                                               \
		{"flow", OPTION_NUMBER, "N", "Choose the policy's path and the EL (0)",            \
		 .param = "flow"},                                                                 \
		{"port", OPTION_TEXT, "PORT", "Send them to a neighbour on this port",             \
		 .param = "port"},                                                                 \
		{"source", OPTION_TEXT, "ADDRESS", "An address of the router", .param = "source"}, \
		{"size", OPTION_NUMBER, "BYTES", "The data after the ICMP header (56)",            \
		 .param = "size"},                                                                 \
		{"dont-fragment", OPTION_FLAG, .help = "Set DF in IPv4"},                          \
		{"dscp", OPTION_TEXT, "DSCP",                                                      \
		 .help = "As 46 or EF; its top bits are the labels' TC (0)"},                      \
	{                                                                                          \
		"wait", OPTION_TEXT, "SECONDS", .help = "How long to wait for each answer (1)"     \
	}

/* `ttl` is 0 to leave it to the options. */
static int send_probe(struct ctl *ctl, uint64_t ttl, struct json_span *result)
{
	uint64_t wait_ms = 1000;
	uint64_t dscp = 0;

	if (ctl->operands[0] == NULL && ctl_text(ctl, "policy", NULL) == NULL)
		return ctl_usage(ctl, "give an address, or --policy");
	if (ctl_seconds(ctl, "wait", &wait_ms) < 0 ||
	    ctl_named_number(ctl, "dscp", dscp_by_name, "EF", 63, &dscp) < 0)
		return ctl->err.code;

	struct json_writer *params = ctl_begin_params(ctl);

	if (ctl->operands[0] != NULL)
		json_write_string(params, "address", ctl->operands[0]);
	if (ttl != 0)
		json_write_uint(params, "ttl", ttl);
	json_write_bool(params, "dont_fragment", ctl_flag(ctl, "dont-fragment"));
	json_write_uint(params, "dscp", dscp);
	json_write_uint(params, "timeout_ms", wait_ms);
	return ctl_call(ctl, "ping.send", result);
}

static double round_trip_ms(struct json_span probe)
{
	return (double)field_uint(probe, "round_trip_us") / US_PER_MS;
}

static void print_labels(const char *lead, struct json_span labels)
{
	bool is_entropy = false;
	size_t depth = 0;

	VALUE_FOREACH (label, labels) {
		const char *text = VALUE_TEXT(label);
		bool is_indicator = !is_entropy && strtoul(text, NULL, 10) == LABEL_ELI;

		printf("%s%s%s", depth++ == 0 ? lead : ", ", is_entropy ? "EL " : "",
		       is_indicator ? "ELI" : text);
		is_entropy = is_indicator;
	}
}

static void print_heading(const struct ctl *ctl, struct json_span probe)
{
	printf("%s %s from %s, %s bytes of data", ctl->command->name, FIELD_TEXT(probe, "address"),
	       FIELD_TEXT(probe, "source"), FIELD_TEXT(probe, "size"));
	if (field_is_set(probe, "via"))
		printf(", via %s (one of %s paths)", FIELD_TEXT(probe, "via"),
		       FIELD_TEXT(probe, "paths"));
	print_labels(", labels ", field(probe, "stack"));
	putchar('\n');
}

/* For any outcome but a reply or a timeout. */
static void print_error(struct json_span probe)
{
	if (field_equals(probe, "outcome", "too_big"))
		printf("too big, MTU %s", FIELD_TEXT(probe, "mtu"));
	else if (field_equals(probe, "outcome", "time_exceeded"))
		printf("time exceeded");
	else if (field_equals(probe, "outcome", "unreachable"))
		printf("unreachable (%s)", FIELD_TEXT(probe, "reason"));
	else
		printf("ICMP type %s code %s", FIELD_TEXT(probe, "icmp_type"),
		       FIELD_TEXT(probe, "icmp_code"));
}

/* --- ping --- */

struct tally {
	uint64_t sent;
	uint64_t replies;
	double min_ms;
	double max_ms;
	double total_ms;
};

static void count_probe(struct tally *tally, struct json_span probe)
{
	double ms = round_trip_ms(probe);

	tally->sent++;
	if (!field_equals(probe, "outcome", "reply"))
		return;
	tally->min_ms = tally->replies++ == 0 ? ms : MIN(tally->min_ms, ms);
	tally->max_ms = MAX(tally->max_ms, ms);
	tally->total_ms += ms;
}

static void print_ping(const struct ctl *ctl, uint64_t number, struct json_span probe)
{
	if (number == 1)
		print_heading(ctl, probe);
	printf("%" PRIu64 ": ", number);
	if (field_equals(probe, "outcome", "timeout")) {
		puts("no answer");
	} else if (field_equals(probe, "outcome", "reply")) {
		printf("reply from %s, ttl %s, %.3f ms\n", FIELD_TEXT(probe, "from"),
		       FIELD_TEXT(probe, "ttl"), round_trip_ms(probe));
	} else {
		print_error(probe);
		printf(", from %s\n", FIELD_TEXT(probe, "from"));
	}
}

static void print_tally(const struct tally *tally)
{
	printf("%" PRIu64 " sent, %" PRIu64 " received, %.0f%% lost", tally->sent, tally->replies,
	       100.0 * (double)(tally->sent - tally->replies) / (double)tally->sent);
	if (tally->replies > 0)
		printf("; min/avg/max %.3f/%.3f/%.3f ms", tally->min_ms,
		       tally->total_ms / (double)tally->replies, tally->max_ms);
	putchar('\n');
}

static int run_ping(struct ctl *ctl)
{
	uint64_t count = 5;
	uint64_t interval_ms = 1000;
	uint64_t pause_ms;
	struct tally tally = {0};
	struct json_span probe = {0};

	if (ctl_number(ctl, "count", 1, UINT32_MAX, &count) < 0 ||
	    ctl_seconds(ctl, "interval", &interval_ms) < 0)
		return ctl->err.code;
	ctl_catch_interrupts();
	do {
		uint64_t start_ns = monotonic_ns();

		if (send_probe(ctl, 0, &probe) < 0)
			return ctl->err.code;
		count_probe(&tally, probe);
		if (ctl->json)
			ctl_print_json(probe);
		else
			print_ping(ctl, tally.sent, probe);

		uint64_t spent_ms = (monotonic_ns() - start_ns) / NS_PER_MS;

		pause_ms = interval_ms - MIN(interval_ms, spent_ms);
	} while (tally.sent < count && fflush(stdout) == 0 && ctl_sleep(pause_ms));
	if (!ctl->json)
		print_tally(&tally);
	ctl->status = tally.replies == 0;
	return 0;
}

const struct command command_ping = {
	.name = "ping",
	.operands = "[ADDRESS]",
	.summary = "Send echo requests from the router",
	.details =
		"With --policy, ADDRESS is the policy's endpoint unless it is given. The exit status is 1\n"
		"if no reply comes.\n\n"
		"  elsrctl ping 192.0.2.9\n"
		"  elsrctl ping --vrf red 10.1.0.7\n"
		"  elsrctl ping --policy low-delay --flow 1",
	.options =
		OPTIONS(PROBE_OPTIONS, {"ttl", OPTION_NUMBER, "N", "TTL (64)", .param = "ttl"},
			{"count", OPTION_NUMBER, "N", .help = "How many to send (5)"},
			{"interval", OPTION_TEXT, "SECONDS", .help = "The time between them (1)"}),
	.run = run_ping,
};

/* --- traceroute --- */

struct hop {
	uint64_t ttl;
	char from[FIELD_SIZE]; /* the last router to answer */
	bool reached;
	bool is_last;
};

static void print_hop_probe(struct hop *hop, struct json_span probe)
{
	if (field_equals(probe, "outcome", "timeout")) {
		printf("  *");
		return;
	}
	if (!field_equals(probe, "from", hop->from)) {
		printf("  %s", value_text(field(probe, "from"), hop->from));
		print_labels(" [", field(probe, "labels"));
		printf("%s", strcmp(FIELD_TEXT(probe, "labels"), "-") != 0 ? "]" : "");
	}
	printf("  %.3f ms", round_trip_ms(probe));
	if (!field_equals(probe, "outcome", "reply") &&
	    !field_equals(probe, "outcome", "time_exceeded")) {
		putchar(' ');
		print_error(probe);
	}
}

static int probe_hop(struct ctl *ctl, struct hop *hop, uint64_t probes)
{
	struct json_span probe = {0};

	for (uint64_t i = 0; i < probes && fflush(stdout) == 0; i++) {
		if (send_probe(ctl, hop->ttl, &probe) < 0)
			return ctl->err.code;
		hop->reached |= field_equals(probe, "outcome", "reply");
		hop->is_last |= !field_equals(probe, "outcome", "timeout") &&
				!field_equals(probe, "outcome", "time_exceeded");
		if (ctl->json) {
			ctl_print_json(probe);
			continue;
		}
		if (i == 0 && hop->ttl == 1)
			print_heading(ctl, probe);
		if (i == 0)
			printf("%2" PRIu64, hop->ttl);
		print_hop_probe(hop, probe);
	}
	if (!ctl->json)
		putchar('\n');
	return 0;
}

static int run_traceroute(struct ctl *ctl)
{
	uint64_t hops = 30;
	uint64_t probes = 3;
	struct hop hop = {0};

	if (ctl_number(ctl, "max-hops", 1, 254, &hops) < 0 ||
	    ctl_number(ctl, "probes", 1, 10, &probes) < 0)
		return ctl->err.code;
	while (!hop.is_last && hop.ttl < hops) {
		hop = (struct hop){.ttl = hop.ttl + 1};
		if (probe_hop(ctl, &hop, probes) < 0)
			return ctl->err.code;
	}
	ctl->status = !hop.reached;
	return 0;
}

const struct command command_traceroute = {
	.name = "traceroute",
	.operands = "[ADDRESS]",
	.summary = "Show the routers on the way to an address, and the labels that each receives",
	.details =
		"The probes are echo requests of one flow, so they all take one path. With --policy,\n"
		"ADDRESS is the policy's endpoint unless it is given. The exit status is 1 if ADDRESS is\n"
		"not reached.",
	.options =
		OPTIONS(PROBE_OPTIONS,
			{"max-hops", OPTION_NUMBER, "N", .help = "The highest TTL to try (30)"},
			{"probes", OPTION_NUMBER, "N", .help = "How many to send to each hop (3)"}),
	.run = run_traceroute,
};
