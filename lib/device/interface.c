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

struct interface {
	unsigned int index;
	bool is_tap;
	int fd; /* receives nothing; it takes ioctls and holds the receive filters */
	bool promiscuous;
	uint64_t missed;
};

static int set_membership(const struct interface *interface, int type, bool on)
{
	struct packet_mreq request = {.mr_ifindex = interface->index, .mr_type = type};

	return setsockopt(interface->fd, SOL_PACKET,
			  on ? PACKET_ADD_MEMBERSHIP : PACKET_DROP_MEMBERSHIP, &request,
			  sizeof(request));
}

int interface_open(unsigned int index, enum device_kind kind, struct interface **interface)
{
	bool is_tap = kind == DEVICE_TAP;
	int fd = socket(is_tap ? AF_INET : AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;
	*interface = malloc(sizeof(**interface));
	if (*interface == NULL) {
		close(fd);
		return -ENOMEM;
	}
	**interface = (struct interface){.index = index, .is_tap = is_tap, .fd = fd};
	if (is_tap)
		return 0;
	return set_membership(*interface, PACKET_MR_ALLMULTI, true) < 0 ? -errno : 0;
}

void interface_close(struct interface *interface)
{
	if (interface == NULL)
		return;
	close(interface->fd);
	free(interface);
}

/* Fills in the name, which may have changed. False if the interface has gone. */
static bool locate(const struct interface *interface, struct ifreq *request)
{
	*request = (struct ifreq){.ifr_ifindex = interface->index};
	return ioctl(interface->fd, SIOCGIFNAME, request) == 0;
}

int interface_adjust(struct interface *interface, const struct device_request *request,
		     struct error *err)
{
	/* Linux lets one 802.1Q tag pass beyond the MTU, but not an 802.1ad one. */
	int mtu = request->mtu + (request->vlan_tags > 1 ? request->vlan_tags * RTE_VLAN_HLEN : 0);
	struct ifreq ifr;

	if (!locate(interface, &ifr))
		return 0;
	if (!interface->is_tap && request->promiscuous != interface->promiscuous &&
	    set_membership(interface, PACKET_MR_PROMISC, request->promiscuous) < 0)
		return error_set(err, -errno, "%s: cannot change promiscuous mode: %s",
				 ifr.ifr_name, strerror(errno));
	interface->promiscuous = request->promiscuous;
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

bool interface_has_carrier(const struct interface *interface)
{
	struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
	struct ifreq ifr;

	/* A tap works on after it has been moved to another namespace. */
	if (!locate(interface, &ifr))
		return interface->is_tap;

	/* IFF_RUNNING can be a second behind. */
	ifr.ifr_data = (char *)&link;
	if (ioctl(interface->fd, SIOCETHTOOL, &ifr) == 0)
		return link.data != 0;
	return ioctl(interface->fd, SIOCGIFFLAGS, &ifr) == 0 && (ifr.ifr_flags & IFF_RUNNING) != 0;
}

uint64_t interface_missed(struct interface *interface, const struct af_packet_sockets *sockets)
{
	for (unsigned int i = 0; i < sockets->count; i++) {
		struct tpacket_stats since_last_read;
		socklen_t size = sizeof(since_last_read);

		if (getsockopt(sockets->fds[i], SOL_PACKET, PACKET_STATISTICS, &since_last_read,
			       &size) == 0)
			interface->missed += since_last_read.tp_drops;
	}
	return interface->missed;
}
