#include "feed/broker/request.h"

#include <bsd/string.h>
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

union descriptor_message {
	struct cmsghdr header;
	char space[CMSG_SPACE(sizeof(int))];
};

int broker_send_datagram(int socket, const void *bytes, size_t size, int fd)
{
	union descriptor_message control = {.space = {0}};
	struct iovec data = {(void *)bytes, size};
	struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1};

	if (fd >= 0) {
		control.header.cmsg_len = CMSG_LEN(sizeof(fd));
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
		message.msg_control = &control;
		message.msg_controllen = sizeof(control);
	}
	return sendmsg(socket, &message, MSG_NOSIGNAL | MSG_DONTWAIT) < 0 ? -errno : 0;
}

int broker_receive_datagram(int socket, void *bytes, size_t size, int *fd)
{
	union descriptor_message control = {.space = {0}};
	struct iovec data = {bytes, size};
	struct msghdr message = {.msg_iov = &data,
				 .msg_iovlen = 1,
				 .msg_control = &control,
				 .msg_controllen = CMSG_LEN(sizeof(*fd))};
	ssize_t received = TEMP_FAILURE_RETRY(recvmsg(socket, &message, MSG_CMSG_CLOEXEC));

	*fd = -1;
	if (received < 0)
		return -errno;
	if (control.header.cmsg_type == SCM_RIGHTS &&
	    control.header.cmsg_len == CMSG_LEN(sizeof(*fd)))
		memcpy(fd, CMSG_DATA(&control.header), sizeof(*fd));
	if ((size_t)received == size)
		return 0;
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	return -EPIPE;
}

/* Returns the descriptor that comes with the answer, or else the answer. */
static int ask(int requests, const struct broker_request *request, int fd)
{
	int answer = 0;
	int status = broker_send_datagram(requests, request, sizeof(*request), fd);

	if (status == 0)
		status = broker_receive_datagram(requests, &answer, sizeof(answer), &fd);
	if (status < 0)
		return status;
	return fd >= 0 ? fd : answer;
}

int broker_open_interface(int requests, const char *interface)
{
	struct broker_request request = {.kind = BROKER_OPEN_INTERFACE};

	strlcpy(request.interface, interface, sizeof(request.interface));

	int fd = ask(requests, &request, -1);

	/* The kernel leaves the descriptor out if this process may have no more. */
	return fd == 0 ? -EMFILE : fd;
}

int broker_bind(int requests, int fd, const struct ip_address *address, uint16_t port)
{
	struct broker_request request = {.kind = BROKER_BIND, .address = *address, .port = port};

	return ask(requests, &request, fd);
}
