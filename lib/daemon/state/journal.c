#include "daemon/state/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/text.h"

#define MAGIC "elsr-journal "
#define NEW_FILE JOURNAL_FILE ".new"
#define DIRECTORY_MODE 0750
#define FILE_MODE 0640
#define CRC_DIGITS 8
#define WORDS_SIZE_MAX 1024

static int failed(const struct journal *journal, const char *action, const char *name,
		  struct error *err)
{
	return error_set(err, -EIO, "cannot %s %s/%s: %s", action, journal->directory, name,
			 strerror(errno));
}

int journal_open(struct journal *journal, const char *directory, struct error *err)
{
	*journal = (struct journal){.directory = directory, .directory_fd = -1, .fd = -1};
	if (mkdir(directory, DIRECTORY_MODE) == 0 || errno == EEXIST)
		journal->directory_fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (journal->directory_fd < 0 ||
	    faccessat(journal->directory_fd, ".", W_OK, AT_EACCESS) < 0)
		return error_set(err, -errno, "cannot keep state in %s: %s", directory,
				 strerror(errno));
	if (flock(journal->directory_fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
		return error_set(err, -EADDRINUSE,
				 "%s is in use: another daemon keeps its state there", directory);
	unlinkat(journal->directory_fd, NEW_FILE, 0);
	journal->fd = openat(journal->directory_fd, JOURNAL_FILE, O_RDWR | O_APPEND | O_CLOEXEC);

	struct stat status;

	if (journal->fd < 0 && errno == ENOENT)
		return 0;
	if (journal->fd < 0 || fstat(journal->fd, &status) < 0)
		return failed(journal, "open", JOURNAL_FILE, err);
	journal->size = status.st_size;
	return 0;
}

void journal_close(struct journal *journal)
{
	if (journal->fd >= 0)
		close(journal->fd);
	if (journal->directory_fd >= 0)
		close(journal->directory_fd);
	journal->fd = journal->directory_fd = -1;
}

/* --- Reading --- */

static uint32_t crc_add(uint32_t crc, const char *bytes, size_t size)
{
	return crc32_z(crc, (const Bytef *)bytes, size);
}

static bool has_right_crc(const char *line, size_t size)
{
	char digits[CRC_DIGITS + 2];

	if (size <= CRC_DIGITS + 1)
		return false;
	snprintf(digits, sizeof(digits), "%08x\t",
		 crc_add(0, line + CRC_DIGITS + 1, size - CRC_DIGITS - 1));
	return memcmp(line, digits, CRC_DIGITS + 1) == 0;
}

/* The JSON is checked too, since everything that reads a span counts on that. */
static int parse_record(char *line, size_t size, struct journal_record *record, struct error *err)
{
	if (!has_right_crc(line, size))
		return error_set(err, -EINVAL, "its CRC is wrong");

	char *rest = line + CRC_DIGITS + 1;

	record->kind = strsep(&rest, "\t");
	record->name = strsep(&rest, "\t");
	if (rest == NULL)
		return error_set(err, -EINVAL, "it is not a record");
	return json_scan(rest, line + size - rest, &record->document, err);
}

static int check_version(const struct journal *journal, char *line, struct error *err)
{
	uint64_t version;

	if (strncmp(line, MAGIC, strlen(MAGIC)) != 0 ||
	    !text_to_uint(line + strlen(MAGIC), UINT32_MAX, &version))
		return error_set(err, -EINVAL, "it does not name the format");
	if (version != JOURNAL_VERSION)
		return error_set(
			err, -ENOTSUP,
			"%s/%s has version %u, and this release reads only version %d; use a later release, or move the file away",
			journal->directory, JOURNAL_FILE, (unsigned int)version, JOURNAL_VERSION);
	return 0;
}

static int read_lines(const struct journal *journal, FILE *file, journal_visitor *visit,
		      void *context, struct error *err)
{
	struct journal_record record;
	unsigned int number = 0;
	size_t capacity = 0;
	char *line = NULL;
	ssize_t size;
	int status = 0;

	while (status == 0 && (size = getline(&line, &capacity, file)) > 0) {
		bool is_whole = line[size - 1] == '\n';

		line[--size] = '\0';
		if (++number == 1)
			status = check_version(journal, line, err);
		else if (!is_whole && has_right_crc(line, size))
			status = error_set(err, -EINVAL, "its end is overwritten");
		else if (!is_whole)
			status = error_set(err, -ENODATA, "it ends after %zd bytes", size + 1);
		else if ((status = parse_record(line, size, &record, err)) == 0)
			status = visit(context, &record, err);
	}
	free(line);
	if (status == 0 && !feof(file))
		return failed(journal, "read", JOURNAL_FILE, err);
	if (status == 0 && number == 0)
		status = error_set(err, -EINVAL, "the file is empty");
	if (status == 0 || status == -ENOMEM || status == -ENOTSUP)
		return status;
	err->line = number > 0 ? number : 1;
	return status == -ENODATA ? JOURNAL_TORN : JOURNAL_DAMAGED;
}

int journal_read(const struct journal *journal, journal_visitor *visit, void *context,
		 struct error *err)
{
	if (journal->fd < 0)
		return JOURNAL_WHOLE;

	int fd = openat(journal->directory_fd, JOURNAL_FILE, O_RDONLY | O_CLOEXEC);
	FILE *file = fd >= 0 ? fdopen(fd, "r") : NULL;

	if (file == NULL) {
		failed(journal, "read", JOURNAL_FILE, err);
		if (fd >= 0)
			close(fd);
		return err->code;
	}

	int status = read_lines(journal, file, visit, context, err);

	fclose(file);
	return status;
}

/* --- Writing --- */

static bool write_all(int fd, const char *bytes, size_t size)
{
	for (ssize_t written; size > 0; bytes += written, size -= written)
		if ((written = write(fd, bytes, size)) < 0)
			return false;
	return true;
}

static bool write_record(struct journal *journal, const struct journal_record *record)
{
	char head[CRC_DIGITS + 1 + WORDS_SIZE_MAX];
	char *words = head + CRC_DIGITS + 1;
	size_t length = snprintf(words, WORDS_SIZE_MAX, "%s\t%s\t", record->kind, record->name);
	struct json_span document = record->document;

	snprintf(head, CRC_DIGITS + 1, "%08x",
		 crc_add(crc_add(0, words, length), document.text, document.size));
	head[CRC_DIGITS] = '\t';
	length += CRC_DIGITS + 1;
	journal->size += length + document.size + 1;
	return write_all(journal->fd, head, length) &&
	       write_all(journal->fd, document.text, document.size) &&
	       write_all(journal->fd, "\n", 1);
}

int journal_append(struct journal *journal, const struct journal_record *records, size_t count,
		   struct error *err)
{
	size_t size_before = journal->size;

	journal->appends++;
	for (size_t i = 0; i < count; i++) {
		if (write_record(journal, &records[i]))
			continue;
		failed(journal, "write to", JOURNAL_FILE, err);
		journal->size = size_before;
		/* Nothing may follow a torn record, so the next change has to start a new file. */
		if (ftruncate(journal->fd, (off_t)size_before) < 0) {
			close(journal->fd);
			journal->fd = -1;
		}
		return err->code;
	}
	return 0;
}

static int create(const struct journal *journal, const char *name)
{
	return openat(journal->directory_fd, name,
		      O_WRONLY | O_CREAT | O_EXCL | O_APPEND | O_CLOEXEC, FILE_MODE);
}

static int fill_and_rename(struct journal *fresh,
			   int (*write)(void *context, struct journal *fresh, struct error *err),
			   void *context, struct error *err)
{
	char first_line[sizeof(MAGIC) + 16];

	fresh->size = snprintf(first_line, sizeof(first_line), MAGIC "%d\n", JOURNAL_VERSION);
	if (!write_all(fresh->fd, first_line, fresh->size))
		return failed(fresh, "write to", JOURNAL_FILE, err);
	if (write(context, fresh, err) < 0)
		return err->code;
	if (fdatasync(fresh->fd) < 0 ||
	    renameat(fresh->directory_fd, NEW_FILE, fresh->directory_fd, JOURNAL_FILE) < 0)
		return failed(fresh, "write to", JOURNAL_FILE, err);
	/* Not every file system can sync a directory, and the new file is in place either way. */
	fsync(fresh->directory_fd);
	return 0;
}

int journal_rewrite(struct journal *journal,
		    int (*write)(void *context, struct journal *fresh, struct error *err),
		    void *context, struct error *err)
{
	struct journal fresh = *journal;

	fresh.fd = create(journal, NEW_FILE);
	if (fresh.fd < 0)
		return failed(journal, "create", NEW_FILE, err);

	int status = fill_and_rename(&fresh, write, context, err);
	int unwanted_fd = status == 0 ? journal->fd : fresh.fd;

	if (status == 0)
		*journal = fresh;
	else
		unlinkat(journal->directory_fd, NEW_FILE, 0);
	if (unwanted_fd >= 0)
		close(unwanted_fd);
	return status;
}

int journal_write_beside(const struct journal *journal, const char *name,
			 const struct buffer *content, struct error *err)
{
	int fd = create(journal, name);
	int status = 0;

	if (fd < 0)
		return failed(journal, "create", name, err);
	if (!write_all(fd, content->data, content->size) || fdatasync(fd) < 0) {
		status = failed(journal, "write to", name, err);
		unlinkat(journal->directory_fd, name, 0);
	}
	close(fd);
	fsync(journal->directory_fd);
	return status;
}

int journal_keep_as(const struct journal *journal, const char *name, struct error *err)
{
	if (linkat(journal->directory_fd, JOURNAL_FILE, journal->directory_fd, name, 0) < 0)
		return failed(journal, "create", name, err);
	return 0;
}
