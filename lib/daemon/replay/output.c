#include "daemon/replay/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define PCAP_FILE_HEADER_SIZE 24
#define PCAP_RECORD_HEADER_SIZE 16

int replay_output_name(struct replay_output *output, const char *directory, const char *port,
		       struct error *err)
{
	if (snprintf(output->path, PATH_MAX, "%s/%s.pcap", directory, port) >= PATH_MAX)
		return error_set(err, -ENAMETOOLONG, "--out: %s", strerror(ENAMETOOLONG));
	return 0;
}

bool replay_output_is(const struct replay_output *output, const char *path)
{
	struct stat ours;
	struct stat theirs;

	return stat(output->path, &ours) == 0 &&
	       (strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, &theirs) : stat(path, &theirs)) == 0 &&
	       !S_ISCHR(ours.st_mode) && ours.st_dev == theirs.st_dev &&
	       ours.st_ino == theirs.st_ino;
}

static int create_directories(const char *file, struct error *err)
{
	char path[PATH_MAX];

	for (const char *at = strchr(file + 1, '/'); at != NULL; at = strchr(at + 1, '/')) {
		snprintf(path, sizeof(path), "%.*s", (int)(at - file), file);
		if (mkdir(path, 0777) < 0 && errno != EEXIST)
			return error_set(err, -errno, "%s: cannot create the directory: %s", path,
					 strerror(errno));
	}
	return 0;
}

int replay_output_open(struct replay_output *output, struct error *err)
{
	if (create_directories(output->path, err) < 0)
		return err->code;
	output->fd = open(output->path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
	if (output->fd < 0)
		return error_set(err, -errno, "%s: %s", output->path, strerror(errno));
	output->is_open = true;
	return 0;
}

int replay_output_verify(const struct replay_output *output, struct traffic sent, struct error *err)
{
	uint64_t size = PCAP_FILE_HEADER_SIZE + sent.packets * PCAP_RECORD_HEADER_SIZE + sent.bytes;
	static const char filler[BUFSIZ];
	struct stat status;
	int cause = EIO;

	if (fstat(output->fd, &status) < 0)
		return error_set(err, -errno, "%s: %s", output->path, strerror(errno));
	if (!S_ISREG(status.st_mode))
		return write(output->fd, filler, 0) == 0
			       ? 0
			       : error_set(err, -errno, "%s: %s", output->path, strerror(errno));
	if ((uint64_t)status.st_size >= size)
		return 0;

	/* Have the write fail once more, to learn why. The first may fill the last block. */
	for (int attempt = 0; attempt < 2; attempt++)
		if (write(output->fd, filler, sizeof(filler)) < 0)
			cause = errno;
	if (ftruncate(output->fd, status.st_size) < 0)
		cause = errno;
	return error_set(err, -cause, "%s is incomplete: %s", output->path, strerror(cause));
}

void replay_output_close(struct replay_output *output)
{
	if (output->is_open)
		close(output->fd);
}
