#include "device/interface.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <rte_ether.h>

#include "device/af_packet.h"
#include "device/offloads.h"

struct interface {
	unsigned int index;
	bool is_tap;
	int fd; /* receives nothing; it takes ioctls and holds the receive filters */
	bool promiscuous;
	uint64_t missed;
	struct af_packet_sockets sockets;
	int sampler_fd; /* see offloads.h */
};

static int set_membership(const struct interface *interface, int type, bool on)
{
	struct packet_mreq request = {.mr_ifindex = interface->index, .mr_type = type};

	return setsockopt(interface->fd, SOL_PACKET,
			  on ? PACKET_ADD_MEMBERSHIP : PACKET_DROP_MEMBERSHIP, &request,
			  sizeof(request));
}

/* Fills in the name, which may have changed. False if the interface has gone. */
static bool locate(const struct interface *interface, struct ifreq *request)
{
	*request = (struct ifreq){.ifr_ifindex = interface->index};
	return ioctl(interface->fd, SIOCGIFNAME, request) == 0;
}

int interface_open(unsigned int index, const struct device *device, struct interface **opened,
		   struct error *err)
{
	struct interface *interface = malloc(sizeof(*interface));
	bool is_tap = device->kind == DEVICE_TAP;
	struct ifreq ifr;

	if (interface == NULL)
		return error_no_memory(err);
	*interface = (struct interface){
		.index = index,
		.is_tap = is_tap,
		.fd = socket(is_tap ? AF_INET : AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0),
		.sampler_fd = -1,
	};
	*opened = interface;
	if (interface->fd < 0 ||
	    (!is_tap &&
	     (!locate(interface, &ifr) || set_membership(interface, PACKET_MR_ALLMULTI, true) < 0)))
		return error_set(err, -errno, "%s: cannot reach its Linux interface: %s",
				 device->name, strerror(errno));
	if (is_tap)
		return 0;
	interface->sampler_fd = offloads_watch(interface->fd, ifr.ifr_name, index);
	af_packet_claim_sockets(index, &interface->sockets);
	if (device->kind == DEVICE_AF_PACKET && interface->sockets.count == 0)
		return error_set(
			err, -ENOTSUP,
			"%s: the driver's sockets could not be corrected, so it would receive Linux's own frames; link against DPDK's shared libraries, and give each device an interface of its own",
			device->name);
	return 0;
}

void interface_close(struct interface *interface)
{
	if (interface == NULL)
		return;
	if (interface->fd >= 0)
		close(interface->fd);
	if (interface->sampler_fd >= 0)
		close(interface->sampler_fd);
	free(interface);
}

int interface_adjust(struct interface *interface, const struct device_request *request,
		     bool promiscuous, struct error *err)
{
	/* Linux lets one 802.1Q tag pass beyond the MTU, but not an 802.1ad one. */
	int mtu = request->mtu + (request->vlan_tags > 1 ? request->vlan_tags * RTE_VLAN_HLEN : 0);
	struct ifreq ifr;

	if (!locate(interface, &ifr))
		return 0;
	if (!interface->is_tap && promiscuous != interface->promiscuous &&
	    set_membership(interface, PACKET_MR_PROMISC, promiscuous) < 0)
		return error_set(err, -errno, "%s: cannot change promiscuous mode: %s",
				 ifr.ifr_name, strerror(errno));
	interface->promiscuous = promiscuous;
	if (ioctl(interface->fd, SIOCGIFMTU, &ifr) == 0 && ifr.ifr_mtu >= mtu)
		return 0;
	ifr.ifr_mtu = mtu;
	if (ioctl(interface->fd, SIOCSIFMTU, &ifr) < 0)
		return error_set(
			err, -errno,
			"%s: cannot raise the MTU (%s); run `ip link set %s mtu %d`, or lower the port's",
			ifr.ifr_name, strerror(errno), ifr.ifr_name, mtu);
	return 0;
}

/*
 * Setting the interface down leaves ENETDOWN pending on its sockets. The next send would fail with
 * it, even after the interface is up again, and leave its frames in the ring until another send.
 */
static void clear_socket_errors(const struct af_packet_sockets *sockets)
{
	for (unsigned int i = 0; i < sockets->count; i++) {
		int pending;

		getsockopt(sockets->fds[i], SOL_SOCKET, SO_ERROR, &pending,
			   &(socklen_t){sizeof(pending)});
	}
}

bool interface_poll(struct interface *interface)
{
	struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
	struct ifreq ifr;

	/* A tap works on after it has been moved to another namespace. */
	if (!locate(interface, &ifr))
		return interface->is_tap;
	clear_socket_errors(&interface->sockets);
	offloads_check_samples(&interface->sampler_fd, ifr.ifr_name);

	/* IFF_RUNNING can be a second behind. */
	ifr.ifr_data = (char *)&link;
	if (ioctl(interface->fd, SIOCETHTOOL, &ifr) == 0)
		return link.data != 0;
	return ioctl(interface->fd, SIOCGIFFLAGS, &ifr) == 0 && (ifr.ifr_flags & IFF_RUNNING) != 0;
}

uint64_t interface_missed(struct interface *interface)
{
	const struct af_packet_sockets *sockets = &interface->sockets;

	for (unsigned int i = 0; i < sockets->count; i++) {
		struct tpacket_stats since_last_read;
		socklen_t size = sizeof(since_last_read);

		if (getsockopt(sockets->fds[i], SOL_PACKET, PACKET_STATISTICS, &since_last_read,
			       &size) == 0)
			interface->missed += since_last_read.tp_drops;
	}
	return interface->missed;
}

unsigned int interface_queue_count(unsigned int index)
{
	struct interface interface = {.index = index,
				      .fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
	struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
	struct ifreq ifr;

	if (interface.fd < 0)
		return 1;
	if (locate(&interface, &ifr)) {
		ifr.ifr_data = (char *)&channels;
		ioctl(interface.fd, SIOCETHTOOL, &ifr);
	}
	close(interface.fd);
	return RTE_MAX(1U, channels.combined_count);
}
