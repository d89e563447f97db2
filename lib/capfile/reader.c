#include "capfile/reader.h"

#include <errno.h>
#include <inttypes.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>

#include "capfile/linktype.h"
#include "capfile/pcapng_read.h"
#include "capfile/source.h"

struct capture {
	struct capture_source *source; /* behind `file` */
	FILE *file;
	pcap_t *pcap; /* reads and owns the file, unless that is pcapng */
	struct pcapng pcapng;
	int link_type;
	uint64_t frames;
	/* The record last read. The first is read on opening, to refuse a file with none usable. */
	struct record record;
	bool read_ahead;
	bool ended;
	const char *flaw;
	struct buffer converted;
	char warning[1024];
	char path[]; /* for messages */
};

static bool read_classic_record(struct capture *capture)
{
	struct pcap_pkthdr *header;
	const uint8_t *data;
	int status = pcap_next_ex(capture->pcap, &header, &data);

	if (status == PCAP_ERROR)
		capture->flaw = pcap_geterr(capture->pcap);
	if (status != 1)
		return false;
	capture->record = (struct record){
		.link_type = pcap_datalink(capture->pcap),
		.data = data,
		.captured_length = header->caplen,
		.length = header->len,
		/* Opened for nanoseconds, libpcap puts them in tv_usec. */
		.time = {.tv_sec = header->ts.tv_sec, .tv_nsec = header->ts.tv_usec},
	};
	return true;
}

/* Whether the flaw is only that the file ends too early. */
static bool is_cut_off(const struct capture *capture)
{
	return capture_source_flaw(capture->source) != NULL
		       ? capture_source_is_cut_off(capture->source)
		       : feof(capture->file);
}

static bool read_record(struct capture *capture)
{
	if (capture->ended)
		return false;
	if (capture->pcap != NULL) {
		capture->ended = !read_classic_record(capture);
	} else {
		capture->ended = !pcapng_next(&capture->pcapng, &capture->record);
		capture->flaw = capture->pcapng.flaw;
	}
	if (capture->ended && capture_source_flaw(capture->source) != NULL)
		capture->flaw = capture_source_flaw(capture->source);
	if (capture->flaw != NULL)
		snprintf(capture->warning, sizeof(capture->warning),
			 "%s: %s after frame %" PRIu64 " (%s)", capture->path,
			 is_cut_off(capture) ? "cut off" : "damaged", capture->frames,
			 capture->flaw);
	return !capture->ended;
}

static int refuse_format(const struct capture *capture, const char *reason, struct error *err)
{
	return error_set(err, -EINVAL, "%s: not a pcap or pcapng capture (%s)", capture->path,
			 capture_source_flaw(capture->source) != NULL
				 ? capture_source_flaw(capture->source)
				 : reason);
}

static int open_file(struct capture *capture, const char *path, struct error *err)
{
	char reason[PCAP_ERRBUF_SIZE];

	if (capture_source_open(path, capture->path, &capture->source, &capture->file, err) < 0)
		return err->code;
	capture->pcapng.file = capture->file;

	int first = getc(capture->file);

	if (first == EOF && capture_source_flaw(capture->source) != NULL)
		return refuse_format(capture, NULL, err);
	if (first == EOF)
		return error_set(err, -EINVAL, "%s: the file is empty", capture->path);
	ungetc(first, capture->file);
	if (first == PCAPNG_FIRST_BYTE)
		return 0;
	capture->pcap = pcap_fopen_offline_with_tstamp_precision(
		capture->file, PCAP_TSTAMP_PRECISION_NANO, reason);
	return capture->pcap != NULL ? 0 : refuse_format(capture, reason, err);
}

static int start_reading(struct capture *capture, const char *path, struct error *err)
{
	if (open_file(capture, path, err) < 0)
		return err->code;
	capture->read_ahead = read_record(capture);
	if (capture->pcap == NULL && !capture->pcapng.has_link_type)
		return refuse_format(capture,
				     capture->flaw != NULL ? capture->flaw : "it has no interface",
				     err);
	capture->link_type =
		capture->pcap != NULL ? pcap_datalink(capture->pcap) : capture->pcapng.link_type;
	if (!link_is_supported(capture->link_type))
		return error_set(
			err, -ENOTSUP,
			"%s: link type %s is not supported; use Ethernet, raw IP, Linux cooked, PPP, Cisco HDLC or loopback",
			capture->path, capture_link_name(capture));
	if (capture->flaw != NULL && !is_cut_off(capture))
		return error_set(err, -EINVAL, "%s: no frame can be read (%s)", capture->path,
				 capture->flaw);
	return 0;
}

int capture_open(const char *path, struct capture **capture, struct error *err)
{
	const char *name = strcmp(path, "-") == 0 ? "standard input" : path;
	struct capture *opened = calloc(1, sizeof(*opened) + strlen(name) + 1);

	*capture = NULL;
	if (opened == NULL)
		return error_no_memory(err);
	memcpy(opened->path, name, strlen(name) + 1);

	int status = start_reading(opened, path, err);

	if (status < 0)
		capture_close(opened);
	else
		*capture = opened;
	return status;
}

void capture_close(struct capture *capture)
{
	if (capture == NULL)
		return;
	if (capture->pcap != NULL)
		pcap_close(capture->pcap);
	else if (capture->file != NULL)
		fclose(capture->file);
	pcapng_free(&capture->pcapng);
	buffer_free(&capture->converted);
	free(capture);
}

static const uint8_t *convert(struct capture *capture, const struct link_rewrite *rewrite)
{
	const uint8_t *payload = capture->record.data + rewrite->skip;
	struct buffer *out = &capture->converted;

	if (rewrite->header_length == 0)
		return payload;
	out->size = 0;
	buffer_append(out, rewrite->header, rewrite->header_length);
	buffer_append(out, payload, capture->record.captured_length - rewrite->skip);
	if (!out->failed)
		return (const uint8_t *)out->data;
	snprintf(capture->warning, sizeof(capture->warning), "%s: out of memory", capture->path);
	capture->ended = true;
	return NULL;
}

bool capture_next(struct capture *capture, struct capture_frame *frame)
{
	if (!capture->read_ahead && !read_record(capture))
		return false;
	capture->read_ahead = false;

	const struct record *record = &capture->record;
	uint64_t length =
		record->length > record->captured_length ? record->length : record->captured_length;
	struct link_rewrite rewrite =
		link_to_ethernet(record->link_type, record->data, record->captured_length, length);

	length = length - rewrite.skip + rewrite.header_length;
	*frame = (struct capture_frame){
		.data = convert(capture, &rewrite),
		.captured_length = record->captured_length - rewrite.skip + rewrite.header_length,
		.length = length > UINT32_MAX ? UINT32_MAX : length,
		.number = ++capture->frames,
		.time = record->time,
	};
	return frame->data != NULL;
}

const char *capture_warning(const struct capture *capture)
{
	return capture->warning[0] != '\0' ? capture->warning : NULL;
}

int capture_link_type(const struct capture *capture)
{
	return capture->link_type;
}

const char *capture_link_name(const struct capture *capture)
{
	return pcap_datalink_val_to_description_or_dlt(capture->link_type);
}

bool capture_is_loopback(const struct capture *capture)
{
	return capture->link_type == DLT_NULL || capture->link_type == DLT_LOOP;
}
