#include "rpc/protocol.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

int socket_address(const char *path, struct sockaddr_un *address, struct error *err)
{
	size_t length = strlen(path);

	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	if (length == 0)
		return error_set(err, -EINVAL, "the socket's path is empty");
	if (length >= sizeof(address->sun_path))
		return error_set(err, -ENAMETOOLONG,
				 "%s: a socket's path may be %zu bytes long at most", path,
				 sizeof(address->sun_path) - 1);
	memcpy(address->sun_path, path, length);
	return 0;
}
