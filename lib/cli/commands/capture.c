/* `capture`. The daemon only copies frames; the file is written here, with the user's rights. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "capfile/pcapng_write.h"
#include "cli/commands.h"
#include "cli/fields.h"
#include "net/ether.h"
#include "rpc/hex.h"

#define POLL_MS 20

struct output {
	FILE *file;
	uint64_t frames;
	bool ended;
	bool full;
};

static int cannot_write(struct ctl *ctl)
{
	ctl->subject = ctl->operands[0];
	return error_set(&ctl->err, -errno, "cannot write: %s", strerror(errno));
}

static int write_frame(struct ctl *ctl, FILE *file, struct json_span frame)
{
	static uint8_t bytes[FRAME_SIZE_MAX];
	struct json_span data = field(frame, "data");
	ssize_t size = data.text[0] == '"'
			       ? hex_decode(data.text + 1, data.size - 2, bytes, sizeof(bytes))
			       : -EINVAL;
	char reason[64];
	struct pcapng_packet packet = {
		.bytes = bytes,
		.captured_length = size,
		.length = field_uint(frame, "length"),
		.time_ns = field_uint(frame, "time_ns"),
	};

	if (size < 0)
		return error_set(&ctl->err, -EPROTO, "the daemon sent a frame that cannot be read");
	if (client_member_string(frame, "reason", reason, sizeof(reason)))
		packet.comment = reason;
	else
		packet.direction =
			field_equals(frame, "point", "rx") ? PCAPNG_INBOUND : PCAPNG_OUTBOUND;
	pcapng_write_packet(file, &packet);
	return 0;
}

/* Returns how many frames there were. */
static int write_batch(struct ctl *ctl, struct output *out)
{
	struct json_span result;
	int count = 0;

	if (ctl_call(ctl, "capture.read", &result) < 0)
		return ctl->err.code;
	FIELD_FOREACH (frame, result, "frames") {
		if (write_frame(ctl, out->file, frame) < 0)
			return ctl->err.code;
		count++;
	}
	out->frames += count;
	out->full = field_equals(result, "state", "full");
	out->ended = !field_equals(result, "state", "running");
	return fflush(out->file) != 0 || ferror(out->file) ? cannot_write(ctl) : count;
}

static int record(struct ctl *ctl, struct output *out, uint64_t duration_ms)
{
	uint64_t start_ns = monotonic_ns();
	int count;

	do {
		count = write_batch(ctl, out);
	} while (count >= 0 && !out->ended && ctl_sleep(count > 0 ? 0 : POLL_MS) &&
		 (monotonic_ns() - start_ns) / NS_PER_MS < duration_ms);
	/* Stop the capture, then fetch the frames that are still in the daemon's buffer. */
	if (count >= 0 && !out->ended)
		count = ctl_call(ctl, "capture.stop", NULL);
	while (count >= 0 && !out->ended)
		count = write_batch(ctl, out);
	return count < 0 ? count : 0;
}

static int check_usage(struct ctl *ctl, bool to_stdout)
{
	bool drops = ctl_flag(ctl, "drops");

	if (drops == (ctl_text(ctl, "port", NULL) != NULL))
		return ctl_usage(ctl, "give either --port or --drops");
	if (ctl_text(ctl, drops ? "direction" : "reason", NULL) != NULL)
		return ctl_usage(ctl, "--direction goes with --port, and --reason with --drops");
	if (to_stdout && (ctl->json || isatty(STDOUT_FILENO)))
		return ctl_usage(ctl, "a capture is binary; send it to a file or a pipe");
	return 0;
}

static void print_summary(const struct ctl *ctl, const struct output *out)
{
	if (ctl->json)
		printf("{\"frames\":%" PRIu64 ",\"buffer_full\":%s}\n", out->frames,
		       out->full ? "true" : "false");
	else
		log_info("captured %" PRIu64 " frame%s%s", out->frames, out->frames == 1 ? "" : "s",
			 out->full ? ", which filled the buffer; see --buffer-mb and --snap-length"
				   : "");
}

static int run_capture(struct ctl *ctl)
{
	bool to_stdout = strcmp(ctl->operands[0], "-") == 0;
	const char *subject = ctl_text(ctl, "port", "drops");
	uint64_t duration_ms = UINT64_MAX;
	struct json_span started;

	ctl_catch_interrupts();
	ctl_begin_params(ctl);
	if (check_usage(ctl, to_stdout) < 0 || ctl_seconds(ctl, "duration", &duration_ms) < 0 ||
	    ctl_call(ctl, "capture.start", &started) < 0)
		return ctl->err.code;

	struct output out = {.file = to_stdout ? stdout : fopen(ctl->operands[0], "we")};

	if (out.file == NULL)
		return cannot_write(ctl);
	log_info("capturing up to %s frames of %s", FIELD_TEXT(started, "count"), subject);
	pcapng_write_header(out.file, subject, field_uint(started, "snap_length"));

	int rc = record(ctl, &out, duration_ms);

	if (!to_stdout && fclose(out.file) != 0 && rc == 0)
		rc = cannot_write(ctl);
	if (rc == 0)
		print_summary(ctl, &out);
	return rc;
}

const struct command command_capture = {
	.name = "capture",
	.operands = "FILE",
	.summary = "Write the frames of a port, or dropped ones, to a pcapng file",
	.details =
		"It ends at the count, the duration, a full buffer or Ctrl-C, and has no gaps up to\n"
		"there. The comment of a dropped frame is its reason. FILE may be - for a pipe:\n\n"
		"  elsrctl capture --drops - | tshark -r - -T fields -e frame.comment -e ip.dst",
	.options = OPTIONS(
		{"port", OPTION_TEXT, "PORT", "The frames of this port", .param = "port"},
		{"direction", OPTION_TEXT, "rx|tx|both", "Which of them (both)",
		 .param = "direction"},
		{"drops", OPTION_FLAG, NULL, "Dropped frames", .param = "drops"},
		{"reason", OPTION_TEXT, "REASON", "Only those dropped for this reason",
		 .param = "reason"},
		{"count", OPTION_NUMBER, "N", "Stop after N frames (1000)", .param = "count"},
		{"duration", OPTION_TEXT, "SECONDS", .help = "Stop after this long"},
		{"snap-length", OPTION_NUMBER, "BYTES", "Keep this much of each frame (all)",
		 .param = "snap_length"},
		{"buffer-mb", OPTION_NUMBER, "N", "Stop after N MiB, up to 256 (16)",
		 .param = "buffer_mb"}),
	.run = run_capture,
};
