#include "device/af_packet.h"

#include <dlfcn.h>
#include <linux/if_packet.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/util.h"
#include "net/sizes.h"

/* Since Linux 6.2. */
#define FANOUT_FLAG_IGNORE_OUTGOING 0x4000
#define FANOUT_ID_MASK 0xffffU
#define FANOUT_MODE_SHIFT 16

/* Devices are opened by one thread. */
static int unclaimed[PORT_MAX * AF_PACKET_SOCKETS_MAX];
static unsigned int unclaimed_count;

static int set_packet_option(int fd, int name, unsigned int value)
{
	return syscall(SYS_setsockopt, fd, SOL_PACKET, name, &value, sizeof(value));
}

static unsigned int interface_of(int fd)
{
	struct sockaddr_ll address = {0};
	socklen_t size = sizeof(address);

	return getsockname(fd, (struct sockaddr *)&address, &size) == 0 ? address.sll_ifindex : 0;
}

/* By hash alone: rolling over to another queue would reorder a flow. */
static int join_group(int fd, unsigned int id)
{
	unsigned int group = id | PACKET_FANOUT_HASH << FANOUT_MODE_SHIFT;

	if (set_packet_option(fd, PACKET_FANOUT,
			      group | FANOUT_FLAG_IGNORE_OUTGOING << FANOUT_MODE_SHIFT) == 0)
		return 0;
	return set_packet_option(fd, PACKET_FANOUT, group);
}

/*
 * Before Linux 6.2 a fanout group cannot ignore outgoing frames, though a single socket can. So a
 * device's first socket joins a group only when a second one comes.
 */
static int add_socket(int fd, unsigned int group_id)
{
	unsigned int index = interface_of(fd);
	unsigned int siblings = 0;
	int sibling = -1;

	for (unsigned int i = 0; i < unclaimed_count; i++) {
		if (interface_of(unclaimed[i]) == index) {
			sibling = unclaimed[i];
			siblings++;
		}
	}
	if (unclaimed_count < ARRAY_SIZE(unclaimed))
		unclaimed[unclaimed_count++] = fd;
	if (siblings == 1 && join_group(sibling, group_id) < 0)
		return -1;
	return siblings == 0 ? 0 : join_group(fd, group_id);
}

static bool is_in_driver(const void *code)
{
	Dl_info place;

	return dladdr(code, &place) != 0 && strstr(place.dli_fname, "librte_net_af_packet") != NULL;
}

__attribute__((used, noinline)) int setsockopt(int fd, int level, int optname, const void *optval,
					       socklen_t optlen)
{
	if (level == SOL_PACKET && is_in_driver(__builtin_return_address(0))) {
		if (optname == PACKET_RX_RING)
			set_packet_option(fd, PACKET_IGNORE_OUTGOING, 1);
		if (optname == PACKET_FANOUT)
			return add_socket(fd, *(const unsigned int *)optval & FANOUT_ID_MASK);
	}
	return syscall(SYS_setsockopt, fd, level, optname, optval, optlen);
}

void af_packet_claim_sockets(unsigned int interface_index, struct af_packet_sockets *sockets)
{
	unsigned int kept = 0;

	sockets->count = 0;
	for (unsigned int i = 0; i < unclaimed_count; i++) {
		if (interface_of(unclaimed[i]) != interface_index)
			unclaimed[kept++] = unclaimed[i];
		else if (sockets->count < AF_PACKET_SOCKETS_MAX)
			sockets->fds[sockets->count++] = unclaimed[i];
	}
	unclaimed_count = kept;
}
