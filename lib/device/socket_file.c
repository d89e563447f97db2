#include "device/socket_file.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "device/spec.h"

void socket_file_remove_if_stale(const char *spec, const char *key)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	struct stat status;

	if (!spec_get(spec, key, address.sun_path, sizeof(address.sun_path)) ||
	    lstat(address.sun_path, &status) < 0 || !S_ISSOCK(status.st_mode))
		return;

	/* The wrong socket type: a live server's socket gives EPROTOTYPE, and it sees no client. */
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return;
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0 && errno == ECONNREFUSED)
		unlink(address.sun_path);
	close(fd);
}
