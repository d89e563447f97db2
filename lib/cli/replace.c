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

struct draft {
	int directory;
	int fd;
	bool named;
	char name[32];
};

static int failed(const char *action, struct error *err)
{
	return error_set(err, -errno, "cannot %s: %s", action, strerror(errno));
}

/* Where it can, the draft has no name until it is whole, so that a killed run leaves nothing. */
static int draft_open(struct draft *draft, mode_t mode)
{
	snprintf(draft->name, sizeof(draft->name), ".elsrctl-%08" PRIx32, arc4random());
	if (access("/proc/self/fd", F_OK) == 0)
		draft->fd = openat(draft->directory, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
	if (draft->fd < 0) {
		draft->fd = openat(draft->directory, draft->name,
				   O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode);
		draft->named = draft->fd >= 0;
	}
	return draft->fd;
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

static int draft_publish(struct draft *draft, const char *name)
{
	char link[32];

	snprintf(link, sizeof(link), "/proc/self/fd/%d", draft->fd);
	if (!draft->named &&
	    linkat(AT_FDCWD, link, draft->directory, draft->name, AT_SYMLINK_FOLLOW) < 0)
		return -1;
	draft->named = renameat(draft->directory, draft->name, draft->directory, name) < 0;
	return draft->named ? -1 : 0;
}

static int replace_in(struct draft *draft, const char *name, const struct buffer *content,
		      struct error *err)
{
	struct stat old;
	bool exists = fstatat(draft->directory, name, &old, AT_SYMLINK_NOFOLLOW) == 0;

	if (exists && !S_ISREG(old.st_mode))
		return error_set(err, -EINVAL, "not a regular file");
	if (draft_open(draft, exists ? S_IRUSR | S_IWUSR : NEW_FILE_MODE) < 0)
		return failed("create a file in its directory", err);
	if ((exists && copy_ownership(draft->fd, &old) < 0) || write_all(draft->fd, content) < 0)
		return failed("write", err);
	if (draft_publish(draft, name) < 0)
		return failed("put the new file in place", err);
	return fsync(draft->directory) < 0 && errno != EINVAL ? failed("sync its directory", err)
							      : 0;
}

/* realpath() will not do: it fails at a link whose file is still to be made. */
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

	struct draft draft = {
		.directory = open(dirname(parent), O_RDONLY | O_DIRECTORY | O_CLOEXEC),
		.fd = -1,
	};

	if (draft.directory < 0)
		return error_set(err, -errno, "cannot open the directory of %s: %s", target,
				 strerror(errno));

	int rc = replace_in(&draft, basename(target), content, err);

	if (draft.named)
		unlinkat(draft.directory, draft.name, 0);
	if (draft.fd >= 0)
		close(draft.fd);
	close(draft.directory);
	return rc;
}
