#include "capfile/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#define INPUT_SIZE (128 << 10)
#define MAGIC_SIZE 4
#define ZLIB_GZIP_ONLY (16 + MAX_WBITS)

enum packing {
	PLAIN,
	GZIP,
	ZSTD,
};

struct capture_source {
	int fd;
	enum packing packing;
	z_stream gzip;
	ZSTD_DStream *zstd;
	bool inside_frame; /* of the compressed format; a file may hold several in a row */
	const char *flaw;
	size_t taken, size; /* of `input` */
	uint8_t input[INPUT_SIZE];
};

static const char cut_off[] = "the compressed data stops short";

/* Appends to `input`. Returns how many bytes were added, or -1. */
static ssize_t read_more(struct capture_source *source)
{
	ssize_t size;

	if (source->taken == source->size)
		source->taken = source->size = 0;
	do
		size = read(source->fd, source->input + source->size, INPUT_SIZE - source->size);
	while (size < 0 && errno == EINTR);
	source->size += MAX(size, 0);
	return size;
}

static size_t copy(struct capture_source *source, char *out, size_t room)
{
	size_t size = MIN(room, source->size - source->taken);

	memcpy(out, source->input + source->taken, size);
	source->taken += size;
	return size;
}

static size_t unpack_gzip(struct capture_source *source, char *out, size_t room)
{
	z_stream *stream = &source->gzip;

	stream->next_in = source->input + source->taken;
	stream->avail_in = source->size - source->taken;
	stream->next_out = (uint8_t *)out;
	stream->avail_out = room;

	int status = inflate(stream, Z_NO_FLUSH);

	source->taken = source->size - stream->avail_in;
	if (status == Z_OK)
		source->inside_frame = true;
	else if (status == Z_STREAM_END)
		source->inside_frame = inflateReset(stream) != Z_OK;
	else if (status != Z_BUF_ERROR)
		source->flaw = stream->msg != NULL ? stream->msg : zError(status);
	return room - stream->avail_out;
}

static size_t unpack_zstd(struct capture_source *source, char *out, size_t room)
{
	ZSTD_inBuffer from = {source->input, source->size, source->taken};
	ZSTD_outBuffer to = {out, room, 0};
	size_t status = ZSTD_decompressStream(source->zstd, &to, &from);

	if (ZSTD_isError(status))
		source->flaw = ZSTD_getErrorName(status);
	else if (from.pos > source->taken || to.pos > 0)
		source->inside_frame = status != 0;
	source->taken = from.pos;
	return to.pos;
}

/* A flaw looks like the end of the file to the reader, which then asks about it. */
static ssize_t source_read(void *cookie, char *out, size_t room)
{
	struct capture_source *source = cookie;

	room = MIN(room, INPUT_SIZE);
	while (source->flaw == NULL) {
		size_t size = source->packing == GZIP	? unpack_gzip(source, out, room)
			      : source->packing == ZSTD ? unpack_zstd(source, out, room)
							: copy(source, out, room);

		if (size > 0)
			return (ssize_t)size;
		if (source->taken < source->size || source->flaw != NULL)
			continue;

		ssize_t added = read_more(source);

		if (added == 0 && source->inside_frame)
			source->flaw = cut_off;
		if (added <= 0)
			return added;
	}
	return 0;
}

static int source_close(void *cookie)
{
	struct capture_source *source = cookie;

	if (source->packing == GZIP)
		inflateEnd(&source->gzip);
	ZSTD_freeDStream(source->zstd);
	if (source->fd >= 0)
		close(source->fd);
	free(source);
	return 0;
}

static bool starts_with(const struct capture_source *source, const char *magic)
{
	return source->size >= strlen(magic) && memcmp(source->input, magic, strlen(magic)) == 0;
}

/* By the first bytes and not by the name, which a pipe does not have. */
static int detect_packing(struct capture_source *source, const char *name, struct error *err)
{
	static const struct {
		const char *magic, *tool;
	} others[] = {{"\xfd"
		       "7zX",
		       "xz"},
		      {"BZh", "bzip2"},
		      {"\x04\x22\x4d\x18", "lz4"}};
	ssize_t added;

	while ((added = read_more(source)) > 0 && source->size < MAGIC_SIZE)
		continue;
	if (added < 0)
		return error_set(err, -errno, "%s: %s", name, strerror(errno));
	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		if (starts_with(source, others[i].magic))
			return error_set(
				err, -ENOTSUP,
				"%s: only gzip and zstd are unpacked; pipe it through `%s -dc`, and give - as the file",
				name, others[i].tool);
	/* RFC 1952 section 2.3.1. */
	if (starts_with(source, "\x1f\x8b")) {
		if (inflateInit2(&source->gzip, ZLIB_GZIP_ONLY) != Z_OK)
			return error_no_memory(err);
		source->packing = GZIP;
	}
	/* RFC 8878 section 3.1. pzstd starts its files with a skippable frame. */
	if (starts_with(source, "\x28\xb5\x2f\xfd") || starts_with(source, "\x50\x2a\x4d\x18")) {
		if ((source->zstd = ZSTD_createDStream()) == NULL)
			return error_no_memory(err);
		source->packing = ZSTD;
	}
	return 0;
}

int capture_source_open(const char *path, const char *name, struct capture_source **source,
			FILE **file, struct error *err)
{
	static const cookie_io_functions_t functions = {.read = source_read, .close = source_close};
	struct capture_source *opened = calloc(1, sizeof(*opened));

	if (opened == NULL)
		return error_no_memory(err);
	opened->fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
					    : open(path, O_RDONLY | O_CLOEXEC);

	int status = opened->fd < 0 ? error_set(err, -errno, "%s: %s", name, strerror(errno))
				    : detect_packing(opened, name, err);

	if (status == 0 && (*file = fopencookie(opened, "r", functions)) == NULL)
		status = error_no_memory(err);
	if (status < 0)
		source_close(opened);
	else
		*source = opened;
	return status;
}

const char *capture_source_flaw(const struct capture_source *source)
{
	return source->flaw;
}

bool capture_source_is_cut_off(const struct capture_source *source)
{
	return source->flaw == cut_off;
}
