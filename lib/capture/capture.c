#include "capture/capture.h"

#include <errno.h>
#include <inttypes.h>
#include <pcap/pcap.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/buffer.h"
#include "capture/link.h"

struct capture {
	pcap_t *pcap;
	uint64_t frames;
	/* The record last read. The first is read on opening, to refuse a file with none usable. */
	struct pcap_pkthdr *header;
	const uint8_t *record;
	bool read_ahead;
	bool ended;
	struct buffer converted;
	char warning[1024];
	char path[];
};

static bool is_cut_off(const struct capture *capture)
{
	return feof(pcap_file(capture->pcap));
}

static bool read_record(struct capture *capture)
{
	if (capture->ended)
		return false;

	int status = pcap_next_ex(capture->pcap, &capture->header, &capture->record);

	if (status == PCAP_ERROR)
		snprintf(capture->warning, sizeof(capture->warning),
			 "%s: %s after frame %" PRIu64 " (%s)", capture->path,
			 is_cut_off(capture) ? "cut off" : "damaged", capture->frames,
			 pcap_geterr(capture->pcap));
	capture->ended = status != 1;
	return !capture->ended;
}

static int open_pcap(struct capture *capture, struct error *err)
{
	char reason[PCAP_ERRBUF_SIZE];
	struct stat status;
	FILE *file = fopen(capture->path, "rbe");

	if (file == NULL)
		return error_set(err, -errno, "%s: %s", capture->path, strerror(errno));
	if (fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0) {
		fclose(file);
		return error_set(err, -EINVAL, "%s: the file is empty", capture->path);
	}
	capture->pcap =
		pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, reason);
	if (capture->pcap == NULL) {
		fclose(file);
		return error_set(err, -EINVAL, "%s: not a pcap or pcapng capture (%s)",
				 capture->path, reason);
	}
	if (!link_is_supported(capture_link_type(capture)))
		return error_set(
			err, -ENOTSUP,
			"%s: link type %s is not supported; use Ethernet, raw IP, Linux cooked, PPP, Cisco HDLC or loopback",
			capture->path, capture_link_name(capture));
	capture->read_ahead = read_record(capture);
	if (capture_warning(capture) != NULL && !is_cut_off(capture))
		return error_set(err, -EINVAL, "%s: no frame can be read (%s)", capture->path,
				 pcap_geterr(capture->pcap));
	return 0;
}

int capture_open(const char *path, struct capture **capture, struct error *err)
{
	struct capture *opened = calloc(1, sizeof(*opened) + strlen(path) + 1);

	*capture = NULL;
	if (opened == NULL)
		return error_no_memory(err);
	memcpy(opened->path, path, strlen(path) + 1);

	int status = open_pcap(opened, err);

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
	buffer_free(&capture->converted);
	free(capture);
}

static const uint8_t *convert(struct capture *capture, const struct link_rewrite *rewrite)
{
	const uint8_t *payload = capture->record + rewrite->skip;
	struct buffer *out = &capture->converted;

	if (rewrite->header_length == 0)
		return payload;
	out->size = 0;
	buffer_append(out, rewrite->header, rewrite->header_length);
	buffer_append(out, payload, capture->header->caplen - rewrite->skip);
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

	const struct pcap_pkthdr *header = capture->header;
	uint64_t length = header->len > header->caplen ? header->len : header->caplen;
	struct link_rewrite rewrite = link_to_ethernet(capture_link_type(capture), capture->record,
						       header->caplen, length);

	length = length - rewrite.skip + rewrite.header_length;
	*frame = (struct capture_frame){
		.data = convert(capture, &rewrite),
		.captured_length = header->caplen - rewrite.skip + rewrite.header_length,
		.length = length > UINT32_MAX ? UINT32_MAX : length,
		.number = ++capture->frames,
		/* Opened for nanoseconds, libpcap puts them in tv_usec. */
		.time = {.tv_sec = header->ts.tv_sec, .tv_nsec = header->ts.tv_usec},
	};
	return frame->data != NULL;
}

const char *capture_warning(const struct capture *capture)
{
	return capture->warning[0] != '\0' ? capture->warning : NULL;
}

int capture_link_type(const struct capture *capture)
{
	return pcap_datalink(capture->pcap);
}

const char *capture_link_name(const struct capture *capture)
{
	return pcap_datalink_val_to_description_or_dlt(capture_link_type(capture));
}

bool capture_is_loopback(const struct capture *capture)
{
	return capture_link_type(capture) == DLT_NULL || capture_link_type(capture) == DLT_LOOP;
}
