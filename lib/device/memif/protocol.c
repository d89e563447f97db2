#include "device/memif/protocol.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

union control {
	char bytes[CMSG_SPACE(sizeof(int))];
	struct cmsghdr header;
};

int memif_address(const char *name, struct sockaddr_un *address, struct error *err)
{
	size_t length = strlen(name);

	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	if (length >= sizeof(address->sun_path))
		return error_set(err, -ENAMETOOLONG, "%s: too long for a socket's name", name);
	memcpy(address->sun_path, name, length);
	if (name[0] == '@')
		address->sun_path[0] = '\0';
	return offsetof(struct sockaddr_un, sun_path) + length;
}

int memif_message_send(int fd, const struct memif_message *message, int passed_fd)
{
	union control control = {0};
	struct iovec body = {.iov_base = (void *)message, .iov_len = sizeof(*message)};
	struct msghdr envelope = {.msg_iov = &body, .msg_iovlen = 1};

	if (passed_fd >= 0) {
		envelope.msg_control = &control;
		envelope.msg_controllen = sizeof(control);
		control.header.cmsg_len = CMSG_LEN(sizeof(int));
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), &passed_fd, sizeof(int));
	}
	return sendmsg(fd, &envelope, MSG_NOSIGNAL | MSG_DONTWAIT) < 0 ? -errno : 0;
}

int memif_message_receive(int fd, struct memif_message *message, int *passed_fd)
{
	union control control = {0};
	struct iovec body = {.iov_base = message, .iov_len = sizeof(*message)};
	/* Room for exactly one descriptor, so that the kernel closes any others. */
	struct msghdr envelope = {.msg_iov = &body,
				  .msg_iovlen = 1,
				  .msg_control = &control,
				  .msg_controllen = CMSG_LEN(sizeof(int))};
	ssize_t size = recvmsg(fd, &envelope, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);

	*passed_fd = -1;
	if (size < 0)
		return -errno;
	if (control.header.cmsg_type == SCM_RIGHTS &&
	    control.header.cmsg_len == CMSG_LEN(sizeof(int)))
		memcpy(passed_fd, CMSG_DATA(&control.header), sizeof(int));
	if (size == sizeof(*message))
		return 0;
	if (*passed_fd >= 0)
		close(*passed_fd);
	*passed_fd = -1;
	return size == 0 ? -ECONNRESET : -EPROTO;
}
