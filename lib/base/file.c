#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define READ_STEP 65536

static int too_large(size_t size_max, struct error *err)
{
	return error_set(err, -E2BIG, "the file is larger than the limit of %zu bytes", size_max);
}

static int read_to_end(int fd, size_t size_max, struct buffer *out, struct error *err)
{
	struct stat status;

	if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode)) {
		if ((size_t)status.st_size > size_max)
			return too_large(size_max, err);
		buffer_reserve(out, status.st_size + READ_STEP);
	}
	for (size_t total = 0; total <= size_max;) {
		char *end = buffer_reserve(out, READ_STEP);

		if (end == NULL)
			return error_no_memory(err);

		ssize_t got = read(fd, end, READ_STEP);

		if (got == 0)
			return 0;
		if (got < 0 && errno == EINTR)
			continue;
		if (got < 0)
			return error_set(err, -errno, "cannot read: %s", strerror(errno));
		buffer_grew(out, got);
		total += got;
	}
	return too_large(size_max, err);
}

int file_read(const char *path, size_t size_max, struct buffer *out, struct error *err)
{
	if (strcmp(path, "-") == 0)
		return read_to_end(STDIN_FILENO, size_max, out, err);

	int fd = open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return error_set(err, -errno, "cannot open: %s", strerror(errno));

	int rc = read_to_end(fd, size_max, out, err);

	close(fd);
	return rc;
}
