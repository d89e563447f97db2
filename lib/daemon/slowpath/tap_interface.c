#include "daemon/slowpath/tap_interface.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_tun.h>
#include <linux/ip.h>
#include <linux/rtnetlink.h>

#include "daemon/slowpath/address.h"

static struct ifreq request_for(const char *name)
{
	struct ifreq request = {0};

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	return request;
}

static int close_with(int fd, int status)
{
	close(fd);
	return status;
}

int tap_interface_create(const char *name)
{
	struct ifreq request = request_for(name);
	int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0)
		return -errno;
	request.ifr_flags = IFF_TAP | IFF_NO_PI;
	return ioctl(fd, TUNSETIFF, &request) < 0 ? close_with(fd, -errno) : fd;
}

int tap_interface_set_mac(int fd, const struct port *port)
{
	struct ifreq request = {.ifr_hwaddr.sa_family = ARPHRD_ETHER};

	memcpy(request.ifr_hwaddr.sa_data, port->mac.bytes, MAC_SIZE);
	return ioctl(fd, SIOCSIFHWADDR, &request) < 0 ? -errno : 0;
}

int tap_interface_mirror(const char *name, const struct port *port)
{
	struct ifreq mtu = request_for(name);
	struct ifreq flags = mtu;
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;
	mtu.ifr_mtu = port->mtu;
	if (ioctl(fd, SIOCSIFMTU, &mtu) < 0 || ioctl(fd, SIOCGIFFLAGS, &flags) < 0)
		return close_with(fd, -errno);
	flags.ifr_flags |= IFF_UP;
	return close_with(fd, ioctl(fd, SIOCSIFFLAGS, &flags) < 0 ? -errno : 0);
}

/* Send one request to rtnetlink, and return its verdict. */
static int ask_kernel(const struct nlmsghdr *request)
{
	struct {
		struct nlmsghdr header;
		struct nlmsgerr result;
	} reply = {.result.error = -EPROTO};
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);

	if (fd < 0)
		return -errno;
	if (send(fd, request, request->nlmsg_len, 0) < 0 ||
	    recv(fd, &reply, sizeof(reply), MSG_DONTWAIT) < 0)
		return close_with(fd, -errno);
	return close_with(fd, reply.result.error);
}

int tap_interface_arp_from_subnet(const char *name)
{
	const struct {
		struct nlmsghdr header;
		struct ifinfomsg body;
		struct rtattr nesting[4];
		uint32_t value;
	} request = {
		.header = {.nlmsg_len = sizeof(request),
			   .nlmsg_type = RTM_SETLINK,
			   .nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK},
		.body.ifi_index = if_nametoindex(name),
		.nesting = {{RTA_LENGTH(16), IFLA_AF_SPEC},
			    {RTA_LENGTH(12), AF_INET},
			    {RTA_LENGTH(8), IFLA_INET_CONF},
			    {RTA_LENGTH(4), IPV4_DEVCONF_ARP_ANNOUNCE}},
		.value = 2, /* always use the best local address for the target */
	};

	return ask_kernel(&request.header);
}

int tap_interface_set_address(const char *name, const struct ip_prefix *address, bool present)
{
	size_t size = address_size(address->address.family);
	struct {
		struct nlmsghdr header;
		struct ifaddrmsg body;
		struct rtattr local;
		uint8_t bytes[IP_ADDRESS_SIZE];
	} request = {
		.header.nlmsg_len = NLMSG_LENGTH(sizeof(request.body) + RTA_LENGTH(size)),
		.header.nlmsg_type = present ? RTM_NEWADDR : RTM_DELADDR,
		.header.nlmsg_flags =
			NLM_F_REQUEST | NLM_F_ACK | (present ? NLM_F_CREATE | NLM_F_REPLACE : 0),
		.body.ifa_family = address->address.family == IP_V4 ? AF_INET : AF_INET6,
		.body.ifa_prefixlen = address->length,
		.body.ifa_flags = IFA_F_NODAD,
		.body.ifa_index = if_nametoindex(name),
		.local = {.rta_len = RTA_LENGTH(size), .rta_type = IFA_LOCAL},
	};

	memcpy(request.bytes, address->address.bytes, size);
	return ask_kernel(&request.header);
}

int tap_interface_set_carrier(int fd, bool up)
{
	int carrier = up;

	return ioctl(fd, TUNSETCARRIER, &carrier) < 0 ? -errno : 0;
}

int tap_namespace_enter(const char *name)
{
	char path[PATH_MAX];
	int home = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);

	if (home < 0)
		return -errno;
	snprintf(path, sizeof(path), "/run/netns/%s", name);

	int there = open(path, O_RDONLY | O_CLOEXEC);

	if (there < 0)
		return close_with(home, -errno);
	if (setns(there, CLONE_NEWNET) < 0)
		return close_with(home, close_with(there, -errno));
	return close_with(there, home);
}

int tap_namespace_leave(int home)
{
	return close_with(home, setns(home, CLONE_NEWNET) < 0 ? -errno : 0);
}
