#include "device/af_packet.h"

#include <linux/if_packet.h>
#include <stddef.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "device/dpdk_versions.h"
#include "device/spec.h"

/* Since Linux 6.2. */
#define FANOUT_FLAG_IGNORE_OUTGOING 0x4000
#define FANOUT_ID_MASK 0xffffU
#define FANOUT_MODE_SHIFT 16

static _Thread_local struct {
	struct af_packet_sockets *sockets; /* NULL but during a probe */
	bool single;
} probing;

static int set_packet_option(int fd, int name, unsigned int value)
{
	return syscall(SYS_setsockopt, fd, SOL_PACKET, name, &value, sizeof(value));
}

/* Hash alone: rolling over to another queue would reorder a flow. */
static int join_fanout(int fd, unsigned int id)
{
	unsigned int group = id | PACKET_FANOUT_HASH << FANOUT_MODE_SHIFT;

	if (probing.single ||
	    set_packet_option(fd, PACKET_FANOUT,
			      group | FANOUT_FLAG_IGNORE_OUTGOING << FANOUT_MODE_SHIFT) == 0)
		return 0;
	return set_packet_option(fd, PACKET_FANOUT, group);
}

/* The driver has no arguments for this, but the dynamic linker gives it this definition first. */
__attribute__((used)) int setsockopt(int fd, int level, int optname, const void *optval,
				     socklen_t optlen)
{
	struct af_packet_sockets *sockets = level == SOL_PACKET ? probing.sockets : NULL;

	if (sockets != NULL && optname == PACKET_FANOUT)
		return join_fanout(fd, *(const unsigned int *)optval & FANOUT_ID_MASK);
	if (sockets != NULL && optname == PACKET_RX_RING &&
	    sockets->count < AF_PACKET_SOCKETS_MAX) {
		sockets->fds[sockets->count++] = fd;
		set_packet_option(fd, PACKET_IGNORE_OUTGOING, 1);
	}
	return syscall(SYS_setsockopt, fd, level, optname, optval, optlen);
}

int af_packet_probe(const char *spec, struct af_packet_sockets *sockets)
{
	probing.sockets = sockets;
	probing.single = spec_has(spec, "qpairs", "1");

	int status = vdev_probe(spec);

	probing.sockets = NULL;
	return status;
}
