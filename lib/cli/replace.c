#include "cli/replace.h"

#include <bsd/stdlib.h>
#include <bsd/string.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define NEW_FILE_MODE 0666
#define LINKS_MAX 40 /* as many as Linux follows */

struct new_file {
	int directory;
	int fd;
	bool named;
	char name[32];
};

static int failed(const char *action, struct error *err)
{
	return error_set(err, -errno, "cannot %s: %s", action, strerror(errno));
}

/* With O_TMPFILE the new file has no name until it is complete, so a run that is killed leaves
 * nothing behind. Without it, the file gets a hidden name. */
static int new_file_open(struct new_file *file, mode_t mode)
{
	snprintf(file->name, sizeof(file->name), ".elsrctl-%08" PRIx32, arc4random());
	if (access("/proc/self/fd", F_OK) == 0)
		file->fd = openat(file->directory, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
	if (file->fd < 0) {
		file->fd = openat(file->directory, file->name,
				  O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode);
		file->named = file->fd >= 0;
	}
	return file->fd;
}

static int write_all(int fd, const struct buffer *content)
{
	for (size_t done = 0; done < content->size;) {
		ssize_t written = write(fd, content->data + done, content->size - done);

		if (written < 0)
			return -1;
		done += written;
	}
	return fsync(fd);
}

/* Only root may give a file away; others keep at least its group, if they are in it. */
static int copy_ownership(int fd, const struct stat *old)
{
	if (fchown(fd, old->st_uid, old->st_gid) < 0 && fchown(fd, -1, old->st_gid) < 0 &&
	    errno != EPERM && errno != EINVAL)
		return -1;
	return fchmod(fd, old->st_mode & ACCESSPERMS);
}

static int new_file_publish(struct new_file *file, const char *name)
{
	char link[32];

	snprintf(link, sizeof(link), "/proc/self/fd/%d", file->fd);
	if (!file->named &&
	    linkat(AT_FDCWD, link, file->directory, file->name, AT_SYMLINK_FOLLOW) < 0)
		return -1;
	file->named = renameat(file->directory, file->name, file->directory, name) < 0;
	return file->named ? -1 : 0;
}

static int replace_in(struct new_file *file, const char *name, const struct buffer *content,
		      struct error *err)
{
	struct stat old;
	bool exists = fstatat(file->directory, name, &old, AT_SYMLINK_NOFOLLOW) == 0;

	if (exists && !S_ISREG(old.st_mode))
		return error_set(err, -EINVAL, "not a regular file");
	if (new_file_open(file, exists ? S_IRUSR | S_IWUSR : NEW_FILE_MODE) < 0)
		return failed("create a file in its directory", err);
	if ((exists && copy_ownership(file->fd, &old) < 0) || write_all(file->fd, content) < 0)
		return failed("write", err);
	if (new_file_publish(file, name) < 0)
		return failed("put the new file in place", err);
	return fsync(file->directory) < 0 && errno != EINVAL ? failed("sync its directory", err)
							     : 0;
}

/* Follows symbolic links by hand, since realpath() fails if the target does not exist yet. */
static int follow_links(const char *path, char target[PATH_MAX], struct error *err)
{
	char link[PATH_MAX];
	size_t length = strlcpy(target, path, PATH_MAX);

	for (int followed = 0; length < PATH_MAX && followed <= LINKS_MAX; followed++) {
		ssize_t size = readlink(target, link, sizeof(link) - 1);
		const char *slash = strrchr(target, '/');

		if (size < 0)
			return errno == EINVAL || errno == ENOENT ? 0 : failed("write", err);
		link[size] = '\0';
		length = link[0] != '/' && slash != NULL ? (size_t)(slash + 1 - target) : 0;
		length += strlcpy(target + length, link, PATH_MAX - length);
	}
	errno = length < PATH_MAX ? ELOOP : ENAMETOOLONG;
	return failed("write", err);
}

int replace_file(const char *path, const struct buffer *content, struct error *err)
{
	char target[PATH_MAX];
	char parent[PATH_MAX];

	if (follow_links(path, target, err) < 0)
		return err->code;
	if (target[0] != '\0' && target[strlen(target) - 1] == '/')
		return error_set(err, -EINVAL, "not a regular file");
	memcpy(parent, target, sizeof(parent));

	struct new_file file = {
		.directory = open(dirname(parent), O_RDONLY | O_DIRECTORY | O_CLOEXEC),
		.fd = -1,
	};

	if (file.directory < 0)
		return error_set(err, -errno, "cannot open the directory of %s: %s", target,
				 strerror(errno));

	int rc = replace_in(&file, basename(target), content, err);

	if (file.named)
		unlinkat(file.directory, file.name, 0);
	if (file.fd >= 0)
		close(file.fd);
	close(file.directory);
	return rc;
}
