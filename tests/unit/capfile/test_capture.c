#include <errno.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "capfile/reader.h"
#include "unit/unit.h"

#define BYTES(text) (const uint8_t *)(text), sizeof(text) - 1
#define MADE_UP_MACS "\x02\0\0\0\0\x02\x02\0\0\0\0\x01"
#define RECORDED_MACS "\x02\0\0\0\0\x02sender"
#define PCAP_HEADER_SIZE 24
#define RECORD_HEADER_SIZE 16

static char path[] = "/tmp/elsr-test-capture-XXXXXX";

/* `count` copies of one record, each of which was `lost` bytes longer on the wire. */
static void write_capture(int link_type, const uint8_t *record, size_t size, size_t lost, int count)
{
	pcap_t *pcap =
		pcap_open_dead_with_tstamp_precision(link_type, 65535, PCAP_TSTAMP_PRECISION_NANO);
	pcap_dumper_t *dumper = pcap_dump_open(pcap, path);
	struct pcap_pkthdr header = {.ts = {5, 123456789}, .caplen = size, .len = size + lost};

	assert_non_null(dumper);
	while (count-- > 0)
		pcap_dump((u_char *)dumper, &header, record);
	pcap_dump_close(dumper);
	pcap_close(pcap);
}

static struct capture *open_capture(void)
{
	struct capture *capture;
	struct error err;

	assert_int_equal(capture_open(path, &capture, &err), 0);
	return capture;
}

static const struct conversion {
	int link_type;
	const uint8_t *record;
	size_t record_size;
	const uint8_t *frame;
	size_t frame_size;
} conversions[] = {
	{DLT_EN10MB, BYTES("short"), BYTES("short")},
	{DLT_RAW, BYTES("\x45x"), BYTES(MADE_UP_MACS "\x08\x00\x45x")},
	{DLT_RAW, BYTES("\x60x"), BYTES(MADE_UP_MACS "\x86\xdd\x60x")},
	{DLT_RAW, BYTES("\x10x"), BYTES(MADE_UP_MACS "\x88\xb5\x10x")},
	{DLT_NULL, BYTES("\x02\0\0\0ip"), BYTES(MADE_UP_MACS "\x08\x00ip")},
	{DLT_LOOP, BYTES("\0\0\0\x1eip"), BYTES(MADE_UP_MACS "\x86\xddip")},
	{DLT_PPP, BYTES("\xff\x03\x02\x81mpls"), BYTES(MADE_UP_MACS "\x88\x47mpls")},
	{DLT_PPP, BYTES("\x21ip"), BYTES(MADE_UP_MACS "\x08\x00ip")},
	{DLT_PPP, BYTES("\xc0\x21lcp"), BYTES(MADE_UP_MACS "\x88\xb5\xc0\x21lcp")},
	{DLT_PPP_SERIAL, BYTES("\x0f\0\x88\x47mpls"), BYTES(MADE_UP_MACS "\x88\x47mpls")},
	{DLT_C_HDLC, BYTES("\x8f\0\xfe\xfe\x35\x83\x1b"),
	 BYTES(MADE_UP_MACS "\0\x08\xfe\xfe\x03\x83\x1b")},
	{DLT_C_HDLC, BYTES("\x8f\0\xfe\xfe\x83\x1b"),
	 BYTES(MADE_UP_MACS "\0\x08\xfe\xfe\x03\x83\x1b")},
	{DLT_LINUX_SLL, BYTES("\0\0\0\x01\0\x06sender\0\0\x08\x00ip"),
	 BYTES(RECORDED_MACS "\x08\x00ip")},
	{DLT_LINUX_SLL2, BYTES("\0\x04\0\0\0\0\0\x02\0\x01\0\x06sender\0\0\xfe\xfe\x03\x83"),
	 BYTES(RECORDED_MACS "\0\x07\xfe\xfe\x03\x83")},
	{DLT_JUNIPER_ETHER, BYTES("MGC\x80\0\x02xxwhole"), BYTES("whole")},
	{DLT_JUNIPER_ETHER, BYTES("MGC\x02\x05\0\0\0mpls"), BYTES(MADE_UP_MACS "\x88\x47mpls")},
};

static void converts_each_link_type(void **state)
{
	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(conversions); i++) {
		const struct conversion *c = &conversions[i];
		struct capture_frame frame;

		write_capture(c->link_type, c->record, c->record_size, 3, 1);

		struct capture *capture = open_capture();

		assert_true(capture_next(capture, &frame));
		assert_int_equal(frame.captured_length, c->frame_size);
		assert_memory_equal(frame.data, c->frame, c->frame_size);
		assert_int_equal(frame.length, c->frame_size + 3);
		assert_int_equal(frame.time.tv_nsec, 123456789);
		assert_false(capture_next(capture, &frame));
		assert_null(capture_warning(capture));
		assert_int_equal(capture_is_loopback(capture),
				 c->link_type == DLT_NULL || c->link_type == DLT_LOOP);
		capture_close(capture);
	}
}

static void every_short_record_yields_one_frame(void **state)
{
	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(conversions); i++) {
		for (size_t size = 0; size < conversions[i].record_size; size++) {
			struct capture_frame frame;

			write_capture(conversions[i].link_type, conversions[i].record, size, 0, 1);

			struct capture *capture = open_capture();

			assert_true(capture_next(capture, &frame));
			assert_in_range(frame.captured_length, 0, size + 17);
			assert_false(capture_next(capture, &frame));
			capture_close(capture);
		}
	}
}

static void reads_a_cut_off_file_as_far_as_it_goes(void **state)
{
	struct capture_frame frame;

	(void)state;
	write_capture(DLT_EN10MB, BYTES("0123456789"), 0, 3);
	assert_int_equal(truncate(path, PCAP_HEADER_SIZE + 3 * (RECORD_HEADER_SIZE + 10) - 1), 0);

	struct capture *capture = open_capture();

	assert_true(capture_next(capture, &frame));
	assert_true(capture_next(capture, &frame));
	assert_int_equal(frame.number, 2);
	assert_false(capture_next(capture, &frame));
	assert_non_null(strstr(capture_warning(capture), "cut off after frame 2"));
	capture_close(capture);
}

static void write_bytes(const uint8_t *bytes, size_t size)
{
	FILE *file = fopen(path, "wb");

	assert_int_equal(fwrite(bytes, 1, size, file), size);
	fclose(file);
}

/* clang-format off */
static const uint8_t merged[] =
	/* A little-endian section: 802.11, then raw IP with nanoseconds and another snapshot length. */
	"\n\r\r\n" "\x1c\0\0\0" "\x4d\x3c\x2b\x1a" "\1\0\0\0" "\0\0\0\0\0\0\0\0" "\x1c\0\0\0"
	"\1\0\0\0" "\x14\0\0\0" "\x69\0\0\0" "\0\1\0\0" "\x14\0\0\0"
	"\1\0\0\0" "\x1c\0\0\0" "\x65\0\0\0" "\0\2\0\0" "\x09\0\1\0" "\x09\0\0\0" "\x1c\0\0\0"
	"\6\0\0\0" "\x24\0\0\0" "\1\0\0\0" "\0\0\0\0" "\x07\xca\x9a\x3b" "\2\0\0\0" "\5\0\0\0" "\x45x\0\0"
	"\x24\0\0\0"
	"\6\0\0\0" "\x24\0\0\0" "\0\0\0\0" "\0\0\0\0" "\7\0\0\0" "\4\0\0\0" "\4\0\0\0" "wifi" "\x24\0\0\0"
	/* A big-endian section: Ethernet, a block of statistics, and a simple packet block. */
	"\n\r\r\n" "\0\0\0\x1c" "\x1a\x2b\x3c\x4d" "\0\1\0\0" "\0\0\0\0\0\0\0\0" "\0\0\0\x1c"
	"\0\0\0\1" "\0\0\0\x14" "\0\1\0\0" "\0\0\0\0" "\0\0\0\x14"
	"\0\0\0\5" "\0\0\0\x0c" "\0\0\0\x0c"
	"\0\0\0\3" "\0\0\0\x14" "\0\0\0\3" "eth\0" "\0\0\0\x14";
/* clang-format on */

static struct capture_frame expect_frame(struct capture *capture, const uint8_t *bytes, size_t size)
{
	struct capture_frame frame;

	assert_true(capture_next(capture, &frame));
	assert_int_equal(frame.captured_length, size);
	assert_memory_equal(frame.data, bytes, size);
	return frame;
}

static void reads_pcapng_whose_interfaces_differ(void **state)
{
	(void)state;
	write_bytes(BYTES(merged));

	struct capture *capture = open_capture();
	struct capture_frame frame = expect_frame(capture, BYTES(MADE_UP_MACS "\x08\x00\x45x"));

	assert_int_equal(capture_link_type(capture), DLT_RAW);
	assert_int_equal(frame.length, 14 + 5);
	assert_true(frame.time.tv_sec == 1 && frame.time.tv_nsec == 7);
	assert_int_equal(expect_frame(capture, BYTES(MADE_UP_MACS "\x88\xb5wifi")).time.tv_nsec,
			 7000);
	expect_frame(capture, BYTES("eth"));
	assert_false(capture_next(capture, &frame));
	assert_null(capture_warning(capture));
	capture_close(capture);
}

/* -1 if the file is refused. */
static int count_frames(const uint8_t *bytes, size_t size, bool *warned)
{
	struct capture_frame frame;
	struct capture *capture;
	struct error err;
	int count = 0;

	write_bytes(bytes, size);
	if (capture_open(path, &capture, &err) < 0)
		return -1;
	for (; capture_next(capture, &frame); count++)
		assert_in_range(frame.captured_length, 0, size);
	*warned = capture_warning(capture) != NULL;
	capture_close(capture);
	return count;
}

static void survives_any_cut_or_changed_byte_of_pcapng(void **state)
{
	uint8_t changed[sizeof(merged) - 1];
	bool warned = false;

	(void)state;
	assert_int_equal(count_frames(merged, sizeof(changed) - 1, &warned), 2);
	assert_true(warned);
	for (size_t at = 0; at < sizeof(changed); at++) {
		assert_true(count_frames(merged, at, &warned) < 3);
		memcpy(changed, merged, sizeof(changed));
		changed[at] ^= 0xf4;
		assert_true(count_frames(changed, sizeof(changed), &warned) <= 3);
	}
}

static void assert_refused(const char *file, const char *reason)
{
	struct capture *capture;
	struct error err;

	assert_true(capture_open(file, &capture, &err) < 0);
	assert_null(capture);
	assert_non_null(strstr(err.message, file));
	assert_non_null(strstr(err.message, reason));
}

static void refuses_unusable_files_with_the_reason(void **state)
{
	(void)state;
	write_capture(DLT_IEEE802_11, BYTES("radio"), 0, 1);
	assert_refused(path, "802.11 is not supported");
	assert_int_equal(truncate(path, 10), 0);
	assert_refused(path, "not a pcap or pcapng capture");
	assert_int_equal(truncate(path, 0), 0);
	assert_refused(path, "empty");
	assert_refused("/nonexistent.pcap", strerror(ENOENT));
	assert_refused("/tmp", strerror(EISDIR));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(converts_each_link_type),
		cmocka_unit_test(every_short_record_yields_one_frame),
		cmocka_unit_test(reads_a_cut_off_file_as_far_as_it_goes),
		cmocka_unit_test(reads_pcapng_whose_interfaces_differ),
		cmocka_unit_test(survives_any_cut_or_changed_byte_of_pcapng),
		cmocka_unit_test(refuses_unusable_files_with_the_reason),
	};

	close(mkstemp(path));

	int failures = cmocka_run_group_tests(tests, NULL, NULL);

	unlink(path);
	return failures;
}
