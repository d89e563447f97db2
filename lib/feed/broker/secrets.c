#include "feed/broker/secrets.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/digest.h"
#include "base/log.h"
#include "rpc/client.h"
#include "rpc/hex.h"

struct reading {
	struct json_writer *w;
	const struct digest_list *logged;
	struct digest_list paths, faults;
};

static bool is_listed(const struct digest_list *list, uint64_t digest)
{
	VECTOR_FOREACH (listed, list->all)
		if (*listed == digest)
			return true;
	return false;
}

/* Returns what is wrong, or NULL. `bytes` has room for more than a secret, to notice an excess. */
static const char *read_secret(const char *path, uint8_t bytes[2 * SECRET_SIZE_MAX], size_t *size)
{
	/* Opening a FIFO would otherwise block the broker. */
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	struct stat status;

	if (fd < 0)
		return strerror(errno);

	bool is_regular = fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
	ssize_t length = is_regular ? read(fd, bytes, 2 * SECRET_SIZE_MAX) : 0;
	const char *fault = length < 0 ? strerror(errno) : NULL;

	close(fd);
	if (fault != NULL || !is_regular)
		return is_regular ? fault : "it is not a regular file";
	if (length > 0 && bytes[length - 1] == '\n')
		length -= length > 1 && bytes[length - 2] == '\r' ? 2 : 1;
	*size = length;
	if (length == 0)
		return "it is empty";
	return length > SECRET_SIZE_MAX ? "a key has at most 1024 bytes" : NULL;
}

static void write_secret(struct reading *reading, const char *path)
{
	uint64_t digest = digest_string(0, path);
	uint8_t bytes[2 * SECRET_SIZE_MAX];
	size_t size = 0;

	if (is_listed(&reading->paths, digest))
		return;
	VECTOR_PUSH(reading->paths.all, digest);

	const char *fault = read_secret(path, bytes, &size);

	if (fault == NULL) {
		hex_write(reading->w, path, bytes, size);
		return;
	}
	digest = digest_string(digest, fault);
	if (!is_listed(reading->logged, digest))
		log_warning(
			"cannot use the key file %s: %s; nothing is sent or accepted with that key",
			path, fault);
	VECTOR_PUSH(reading->faults.all, digest);
}

/* The scanner bounds the depth. */
static void find_key_files(struct reading *reading, struct json_span value)
{
	struct json_span name, member;
	char path[PATH_MAX];

	if (!json_span_is_object(value) && !json_span_is_array(value))
		return;
	if (client_member_string(value, "key_file", path, sizeof(path)))
		write_secret(reading, path);
	while (json_span_next(&value, &name, &member))
		find_key_files(reading, member);
}

void secrets_write(struct secrets *secrets, struct json_span config, struct json_writer *w,
		   const char *member)
{
	struct reading reading = {.w = w, .logged = &secrets->faults};

	json_begin_object(w, member);
	find_key_files(&reading, config);
	json_end_object(w);
	free(reading.paths.all.items);
	secrets_free(secrets);
	secrets->faults = reading.faults;
}

void secrets_free(struct secrets *secrets)
{
	free(secrets->faults.all.items);
}
