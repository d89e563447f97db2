#include "daemon/replay/input.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/log.h"
#include "capfile/reader.h"
#include "net/ether.h"

#define PCAP_MAGIC_NANOSECONDS 0xa1b23c4d

static const char *temporary_directory(void)
{
	const char *directory = getenv("TMPDIR");

	return directory != NULL && directory[0] != '\0' ? directory : P_tmpdir;
}

static int create_file(struct replay_input *input, struct error *err)
{
	const struct pcap_file_header header = {
		.magic = PCAP_MAGIC_NANOSECONDS,
		.version_major = PCAP_VERSION_MAJOR,
		.version_minor = PCAP_VERSION_MINOR,
		.snaplen = FRAME_SIZE_MAX,
		.linktype = DLT_EN10MB,
	};
	int fd = open(temporary_directory(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);

	if (fd < 0)
		fd = memfd_create("replay", MFD_CLOEXEC);
	if (fd < 0)
		return error_set(err, -errno, "cannot create a temporary file: %s",
				 strerror(errno));
	input->file = fdopen(fd, "wb");
	if (input->file == NULL) {
		close(fd);
		return error_no_memory(err);
	}
	fwrite(&header, sizeof(header), 1, input->file);
	return 0;
}

static void add_frame(struct replay_input *input, const struct capture_frame *frame)
{
	const uint32_t record[] = {frame->time.tv_sec, frame->time.tv_nsec, frame->length,
				   frame->length};
	struct traffic *left_out = frame->captured_length < frame->length ? &input->truncated
				   : frame->length > FRAME_SIZE_MAX	  ? &input->too_long
									  : NULL;

	if (left_out != NULL) {
		left_out->packets++;
		left_out->bytes += frame->captured_length;
		return;
	}
	fwrite(record, sizeof(record), 1, input->file);
	fwrite(frame->data, 1, frame->length, input->file);
	input->frames++;
}

int replay_input_add(struct replay_input *input, const char *path, struct error *err)
{
	uint64_t truncated_before = input->truncated.packets;
	struct capture_frame frame;
	struct capture *capture;
	int status = 0;

	if ((input->file == NULL && create_file(input, err) < 0) ||
	    capture_open(path, &capture, err) < 0)
		return err->code;
	input->loopback |= capture_is_loopback(capture);
	while (!ferror(input->file) && capture_next(capture, &frame))
		add_frame(input, &frame);
	if (ferror(input->file) || fflush(input->file) != 0)
		status = error_set(
			err, -EIO,
			"%s: cannot write a working copy in %s: %s; TMPDIR names the place", path,
			temporary_directory(), strerror(errno));
	if (capture_warning(capture) != NULL)
		log_warning("%s", capture_warning(capture));
	if (input->truncated.packets > truncated_before)
		log_warning("%s: frames that were captured only in part are dropped: %" PRIu64,
			    path, input->truncated.packets - truncated_before);
	capture_close(capture);
	return status;
}

void replay_input_close(struct replay_input *input)
{
	if (input->file != NULL)
		fclose(input->file);
}
