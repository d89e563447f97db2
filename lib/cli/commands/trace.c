#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "base/log.h"
#include "capfile/reader.h"
#include "cli/commands.h"
#include "cli/commands/probe.h"
#include "cli/fields.h"
#include "net/ether.h"
#include "net/headers.h"
#include "net/label.h"
#include "rpc/hex.h"

#define TERM "%-11s"

static void print_stack(struct json_span stack)
{
	bool is_entropy = false;
	size_t depth = 0;

	VALUE_FOREACH (entry, stack) {
		uint64_t label = field_uint(entry, "label");

		printf("%s", depth++ == 0 ? "" : ", ");
		if (is_entropy)
			printf("EL %" PRIu64, label);
		else if (label == LABEL_ELI)
			printf("ELI");
		else
			printf("%" PRIu64 " (ttl %s, tc %s)", label, FIELD_TEXT(entry, "ttl"),
			       FIELD_TEXT(entry, "tc"));
		is_entropy = !is_entropy && label == LABEL_ELI;
	}
	puts(depth == 0 ? "no labels" : "");
}

static void print_step(struct json_span step)
{
	if (field_is_set(step, "entropy_label"))
		printf(TERM "ELI and EL %s\n", "pop", FIELD_TEXT(step, "entropy_label"));
	else if (field_is_set(step, "flow_id"))
		printf(TERM "Flow-ID %s\n", "pop", FIELD_TEXT(step, "flow_id"));
	else
		printf(TERM "%s\n", field_equals(step, "action", "pop") ? "pop" : "label",
		       FIELD_TEXT(step, "label"));
}

static void print_hash(struct json_span hash)
{
	const char *separator = " of ";

	printf(TERM "0x%08" PRIx64, "hash", field_uint(hash, "value"));
	VALUE_FOREACH (input, hash) {
		const char *name = VALUE_TEXT(input_name);

		if (strcmp(name, "value") == 0)
			continue;
		printf("%s%s %s", separator, name, VALUE_TEXT(input));
		separator = ", ";
	}
	putchar('\n');
}

static void print_optional(struct json_span trace, const char *term, const char *key)
{
	if (field_is_set(trace, key))
		printf(TERM "%s\n", term, FIELD_TEXT(trace, key));
}

static void print_trace(struct json_span trace)
{
	printf(TERM "on %s, ", "arrives", FIELD_TEXT(trace, "port_in"));
	print_stack(field(trace, "stack_in"));
	FIELD_FOREACH (step, trace, "steps")
		print_step(step);
	print_optional(trace, "VRF", "vrf");
	print_optional(trace, "classifier", "classifier");
	print_optional(trace, "route", "route");
	print_optional(trace, "policy", "policy");
	if (field_is_set(trace, "hash"))
		print_hash(field(trace, "hash"));
	print_optional(trace, "EL", "entropy_label");
	print_optional(trace, "slice", "slice");
	if (field_is_set(trace, "via"))
		printf(TERM "via %s on %s\n", "path", FIELD_TEXT(trace, "via"),
		       FIELD_TEXT(trace, "port_out"));
	if (field_is_set(trace, "stack_out")) {
		printf(TERM, "stack");
		print_stack(field(trace, "stack_out"));
	}
	if (field_equals(trace, "outcome", "sent"))
		printf(TERM "sent\n", "outcome");
	else if (field_equals(trace, "outcome", "answered"))
		printf(TERM "answered by the router: %s\n", "outcome", FIELD_TEXT(trace, "answer"));
	else
		printf(TERM "%s %s: %s\n", "outcome",
		       field_equals(trace, "outcome", "dropped")
			       ? "dropped as"
			       : "to the slow path, or dropped as",
		       FIELD_TEXT(trace, "reason"), FIELD_TEXT(trace, "description"));
}

/* The one that --port names, or else the first, preferring one whose `mpls` suits the frame. */
static struct json_span choose_port(const struct ctl *ctl, struct json_span ports, bool labelled)
{
	const char *name = ctl_text(ctl, "port", NULL);
	struct json_span first = {"{}", 2};

	VALUE_FOREACH (port, ports) {
		if (name != NULL ? field_equals(port, "name", name)
				 : field_is_true(port, "mpls") == labelled)
			return port;
		if (!field_is_set(first, "name"))
			first = port;
	}
	return first;
}

static bool is_labelled(const uint8_t *frame, size_t size)
{
	return size >= ETHER_TYPE_AT + 2 && load_be16(frame + ETHER_TYPE_AT) == ETHERTYPE_MPLS;
}

/* `number` is that of a frame in a capture, or 0. */
static int trace_frame_on(struct ctl *ctl, struct json_span ports, const uint8_t *frame,
			  size_t size, uint64_t number)
{
	bool labelled = ctl_text(ctl, "labels", NULL) != NULL || is_labelled(frame, size);
	struct json_span name = field(choose_port(ctl, ports, labelled), "name");
	struct json_writer *params = ctl_begin_params(ctl);
	struct json_span trace;

	if (ctl_text(ctl, "port", NULL) == NULL)
		json_write_raw(params, "port", name.text, name.size);
	hex_write(params, "frame", frame, size);
	if (ctl_call(ctl, "packet.trace", &trace) < 0)
		return ctl->err.code;
	if (number > 0)
		printf(ctl->json ? "{\"number\":%" PRIu64 "," : "frame %" PRIu64 "\n", number);
	if (!ctl->json)
		print_trace(trace);
	else if (number > 0)
		ctl_print_json((struct json_span){trace.text + 1, trace.size - 1});
	else
		ctl_print_json(trace);
	return 0;
}

static int trace_capture(struct ctl *ctl, struct json_span ports, const char *path)
{
	struct capture *capture;
	struct capture_frame frame;
	uint64_t count = UINT64_MAX;
	int rc = 0;

	if (ctl_number(ctl, "count", 1, UINT32_MAX, &count) < 0 ||
	    capture_open(path, &capture, &ctl->err) < 0)
		return ctl->err.code;
	while (rc == 0 && count-- > 0 && capture_next(capture, &frame)) {
		if (frame.captured_length > FRAME_SIZE_MAX) {
			log_warning("frame %" PRIu64 " is too long to trace", frame.number);
			continue;
		}
		if (frame.captured_length < frame.length)
			log_warning("frame %" PRIu64 " was captured only in part", frame.number);
		if (frame.number > 1 && !ctl->json)
			putchar('\n');
		rc = trace_frame_on(ctl, ports, frame.data, frame.captured_length, frame.number);
	}
	if (capture_warning(capture) != NULL)
		log_warning("%s", capture_warning(capture));
	capture_close(capture);
	return rc;
}

static int trace_probe(struct ctl *ctl, struct json_span ports)
{
	struct buffer frame = {0};
	int rc = probe_build(ctl, choose_port(ctl, ports, ctl_text(ctl, "labels", NULL) != NULL),
			     &frame);

	if (rc == 0)
		rc = trace_frame_on(ctl, ports, (const uint8_t *)frame.data, frame.size, 0);
	buffer_free(&frame);
	return rc;
}

static int check_choice(struct ctl *ctl)
{
	bool reads = ctl_text(ctl, "read", NULL) != NULL;

	if (!reads && ctl_text(ctl, "dst", ctl_text(ctl, "labels", NULL)) == NULL)
		return ctl_usage(ctl, "give --dst, --labels or --read");
	for (const struct option_spec *o = ctl->command->options; o->name != NULL; o++) {
		bool for_capture = strcmp(o->name, "read") == 0 || strcmp(o->name, "count") == 0;

		if (o->param == NULL && ctl_text(ctl, o->name, NULL) != NULL &&
		    for_capture != reads)
			return ctl_usage(ctl, "--%s %s --read", o->name,
					 reads ? "does not go with" : "needs");
	}
	return 0;
}

static int run_trace(struct ctl *ctl)
{
	const char *path = ctl_text(ctl, "read", NULL);
	struct buffer copy = {0};
	struct json_span result;

	if (check_choice(ctl) < 0 || ctl_call(ctl, "ports.list", &result) < 0)
		return ctl->err.code;
	buffer_append(&copy, result.text, result.size);
	if (copy.failed)
		return error_no_memory(&ctl->err);

	struct json_span ports = field((struct json_span){copy.data, copy.size}, "ports");
	int rc = path != NULL ? trace_capture(ctl, ports, path) : trace_probe(ctl, ports);

	buffer_free(&copy);
	return rc;
}

const struct command command_trace = {
	.name = "trace",
	.summary = "Say what the router does with a flow, a label stack or a capture",
	.details =
		"The daemon runs the frame through its forwarding code and tables, but sends and counts\n"
		"nothing. Without --port, a labelled frame arrives on the first port that has mpls, and\n"
		"any other on the first that has not.\n\n"
		"  elsrctl trace --src 192.0.2.1 --dst 203.0.113.7 --protocol tcp --dst-port 443\n"
		"  elsrctl trace --labels 16003,ELI,73514,24032\n"
		"  elsrctl trace --port edge --read flows.pcap",
	.options = OPTIONS(
		{"port", OPTION_TEXT, "PORT", "Where the frame arrives", .param = "port"},
		{"read", OPTION_TEXT, "CAPTURE",
		 .help = "Trace each frame of a pcap or pcapng file"},
		{"count", OPTION_NUMBER, "N", .help = "Stop after N of its frames"},
		{"labels", OPTION_TEXT, "LIST", .help = "The label stack, top first"},
		{"src", OPTION_TEXT, "ADDRESS", .help = "Source (192.0.2.1 or 2001:db8::1)"},
		{"dst", OPTION_TEXT, "ADDRESS", .help = "Destination"},
		{"protocol", OPTION_TEXT, "PROTOCOL", .help = "A name or a number (udp)"},
		{"src-port", OPTION_TEXT, "N", .help = "Source port (49152)"},
		{"dst-port", OPTION_TEXT, "N", .help = "Destination port (49153)"},
		{"flow-label", OPTION_NUMBER, "N", .help = "IPv6 flow label (0)"},
		{"dscp", OPTION_TEXT, "DSCP", .help = "A number, or a name such as EF (0)"},
		{"tc", OPTION_NUMBER, "N", .help = "Traffic class of the labels (0)"},
		{"ttl", OPTION_NUMBER, "N", .help = "TTL of the packet and its labels (64)"},
		{"size", OPTION_NUMBER, "BYTES",
		 .help = "Length of the IP packet, which has DF set (64)"}),
	.run = run_trace,
};
