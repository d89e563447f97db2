#include "daemon/api/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/log.h"

#define SOCKET_MODE 0660
#define DIRECTORY_MODE 0755
#define ACCEPT_PAUSE_MS 100
#define LOCK_ATTEMPTS 100
#define LOCK_RETRY_US 1000

static int new_socket(void)
{
	return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static int cannot_listen(const struct sockaddr_un *address, struct error *err)
{
	return error_set(err, -errno, "cannot listen on %s: %s", address->sun_path,
			 strerror(errno));
}

/*
 * Keeps two daemons that start together from each taking the other's new socket for a stale one.
 * Anyone who can read the directory can hold this lock, so it is not waited for long.
 */
static int lock_directory_of(struct sockaddr_un address)
{
	int fd = open(dirname(address.sun_path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	for (int i = 0; fd >= 0 && i < LOCK_ATTEMPTS && flock(fd, LOCK_EX | LOCK_NB) < 0; i++)
		usleep(LOCK_RETRY_US);
	return fd;
}

static int remove_stale_file(const struct sockaddr_un *address, struct error *err)
{
	const char *path = address->sun_path;
	struct stat file;

	if (lstat(path, &file) < 0)
		return 0;
	if (!S_ISSOCK(file.st_mode))
		return error_set(err, -EEXIST, "%s exists and is not a socket", path);

	int probe = new_socket();

	if (probe < 0)
		return cannot_listen(address, err);

	int outcome =
		connect(probe, (const struct sockaddr *)address, sizeof(*address)) < 0 ? errno : 0;

	close(probe);
	if (outcome == 0 || outcome == EAGAIN)
		return error_set(err, -EADDRINUSE, "%s is in use: another daemon is running on it",
				 path);
	errno = outcome;
	return outcome == ECONNREFUSED && unlink(path) == 0 ? 0 : cannot_listen(address, err);
}

static int bind_and_listen(struct listener *listener, struct error *err)
{
	const struct sockaddr_un *address = &listener->address;
	int fd = listener->watch.fd;

	if (remove_stale_file(address, err) < 0)
		return err->code;
	/* Linux creates the file with this mode less the umask, so it is never too open. */
	fchmod(fd, SOCKET_MODE);
	if (bind(fd, (const struct sockaddr *)address, sizeof(*address)) < 0)
		return cannot_listen(address, err);
	if (chmod(address->sun_path, SOCKET_MODE) == 0 &&
	    lstat(address->sun_path, &listener->file) == 0 && listen(fd, SOMAXCONN) == 0 &&
	    loop_watch(listener->loop, &listener->watch, EPOLLIN) == 0)
		return 0;
	cannot_listen(address, err);
	unlink(address->sun_path);
	return err->code;
}

static void resume_accepting(struct loop_timer *timer)
{
	struct listener *listener = CONTAINER_OF(timer, struct listener, resume);

	loop_watch(listener->loop, &listener->watch, EPOLLIN);
}

static void accept_client(struct loop_watch *watch, uint32_t events)
{
	static struct log_limit limit;
	struct listener *listener = CONTAINER_OF(watch, struct listener, watch);
	int fd = accept4(watch->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	(void)events;
	if (fd >= 0) {
		listener->accepted(listener, fd);
	} else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
		/* The client stays in the backlog, and would keep the loop spinning. */
		if (log_limit_allows(&limit))
			log_warning("cannot accept a client: %s", strerror(errno));
		loop_watch(listener->loop, watch, 0);
		loop_timer_start(listener->loop, &listener->resume, ACCEPT_PAUSE_MS);
	}
}

int listener_open(struct listener *listener, struct loop *loop, const char *path, struct error *err)
{
	if (socket_address(path, &listener->address, err) < 0)
		return err->code;
	if (strcmp(path, SOCKET_PATH_DEFAULT) == 0 &&
	    mkdir(SOCKET_DIRECTORY_DEFAULT, DIRECTORY_MODE) < 0 && errno != EEXIST)
		return error_set(err, -errno,
				 "cannot create %s: %s; choose another place with --socket",
				 SOCKET_DIRECTORY_DEFAULT, strerror(errno));
	listener->loop = loop;
	listener->resume = (struct loop_timer){.expired = resume_accepting};
	listener->watch = (struct loop_watch){.fd = new_socket(), .ready = accept_client};
	if (listener->watch.fd < 0)
		return cannot_listen(&listener->address, err);

	int lock = lock_directory_of(listener->address);
	int rc = bind_and_listen(listener, err);

	if (lock >= 0)
		close(lock);
	if (rc < 0)
		close(listener->watch.fd);
	return rc;
}

void listener_close(struct listener *listener)
{
	struct stat file;

	/* If someone removed the file, the one there now belongs to another daemon. */
	if (lstat(listener->address.sun_path, &file) == 0 && file.st_dev == listener->file.st_dev &&
	    file.st_ino == listener->file.st_ino)
		unlink(listener->address.sun_path);
	loop_timer_stop(&listener->resume);
	loop_unwatch(listener->loop, &listener->watch);
	close(listener->watch.fd);
}
