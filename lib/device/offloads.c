#include "device/offloads.h"

#include <arpa/inet.h>
#include <linux/ethtool.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/log.h"

#define ADVICE "on both ends of the pair, run `ethtool -K NAME tx off tso off gso off gro off`"
#define SAMPLES_MAX 16

static bool ask_ethtool(int fd, const char *name, void *command)
{
	struct ifreq request = {.ifr_data = command};

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	return ioctl(fd, SIOCETHTOOL, &request) == 0;
}

static bool is_on(int fd, const char *name, uint32_t feature)
{
	struct ethtool_value value = {.cmd = feature};

	return ask_ethtool(fd, name, &value) && value.data != 0;
}

/* Its buffer is the smallest there is. While that is full, Linux copies nothing more to it. */
static int open_sampler(unsigned int index)
{
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = index};
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int on = 1;

	if (fd < 0)
		return -1;
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &on, sizeof(on)) < 0 ||
	    setsockopt(fd, SOL_PACKET, PACKET_AUXDATA, &on, sizeof(on)) < 0 ||
	    setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof(on)) < 0 ||
	    bind(fd, (struct sockaddr *)&address, sizeof(address)) < 0) {
		close(fd);
		return -1;
	}
	return fd;
}

int offloads_watch(int ioctl_fd, const char *name, unsigned int index)
{
	struct ethtool_drvinfo driver = {.cmd = ETHTOOL_GDRVINFO};

	if (!ask_ethtool(ioctl_fd, name, &driver) || strcmp(driver.driver, "veth") != 0)
		return -1;
	if (!is_on(ioctl_fd, name, ETHTOOL_GTXCSUM) && !is_on(ioctl_fd, name, ETHTOOL_GGRO))
		return open_sampler(index);
	log_warning("%s is a veth with offloads on, which breaks TCP and UDP; " ADVICE, name);
	return -1;
}

/* Returns the frame's status bits, or -1 if none is waiting. */
static int64_t take_sample(int fd)
{
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(struct tpacket_auxdata))];
	} control;
	struct msghdr message = {.msg_control = &control, .msg_controllen = sizeof(control)};
	struct tpacket_auxdata about;

	if (recvmsg(fd, &message, 0) < 0 || CMSG_FIRSTHDR(&message) == NULL)
		return -1;
	memcpy(&about, CMSG_DATA(&control.header), sizeof(about));
	return about.tp_status;
}

void offloads_check_samples(int *fd, const char *name)
{
	int64_t status;

	for (int i = 0; *fd >= 0 && i < SAMPLES_MAX && (status = take_sample(*fd)) >= 0; i++) {
		if ((status & TP_STATUS_CSUMNOTREADY) == 0)
			continue;
		log_warning("%s receives frames without checksums: the far end of the veth has "
			    "offloads on, which breaks TCP and UDP; " ADVICE,
			    name);
		close(*fd);
		*fd = -1;
	}
}
