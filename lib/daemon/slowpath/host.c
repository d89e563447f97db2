#include "daemon/slowpath/host.h"

#include <errno.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/log.h"
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"
#include "daemon/slowpath/tap_interface.h"
#include "rib/model/port_tap.h"

#define FRAMES_PER_TURN 64

static const struct port *port_of(const struct slowpath *slowpath, unsigned int port)
{
	return &router_snapshot(slowpath->router)->ports->ports[port];
}

static void detach(struct slowpath *slowpath, unsigned int port)
{
	struct host_tap *tap = &slowpath->host.taps[port];

	if (tap->name[0] == '\0')
		return;
	slowpath->host.attached &= ~(UINT64_C(1) << port);
	loop_unwatch(slowpath->loop, &tap->watch);
	close(tap->watch.fd);
	tap->name[0] = '\0';
}

/* Linux sees the port without its VLAN tags, so they are added here. */
static void send_from_host(struct slowpath *slowpath, unsigned int index, const uint8_t *frame,
			   size_t size)
{
	const struct port *port = port_of(slowpath, index);
	struct workers *workers = router_workers(slowpath->router);
	struct counters *counters = workers_control_counters(workers);
	uint8_t link[LINK_HEADER_MAX];
	const struct piece pieces[] = {
		{link, write_link_header(link, port, frame, load_be16(frame + 2 * MAC_SIZE))},
		{frame + ETHER_HEADER_SIZE, size - ETHER_HEADER_SIZE},
	};

	memcpy(link + MAC_SIZE, frame + MAC_SIZE, MAC_SIZE);

	struct rte_mbuf *mbuf = frame_build(router_device(slowpath->router, port->device)->pool,
					    pieces, ARRAY_SIZE(pieces));

	counters->generated++;
	if (mbuf == NULL)
		counters->drops[DROP_NO_BUFFER]++;
	else
		workers_send(workers, index, mbuf);
}

static void on_readable(struct loop_watch *watch, uint32_t events __rte_unused)
{
	struct host_tap *tap = CONTAINER_OF(watch, struct host_tap, watch);
	struct slowpath *slowpath = tap->slowpath;
	unsigned int port = tap - slowpath->host.taps;
	uint8_t *frame = slowpath->scratch[WORKER_MAX];

	for (unsigned int i = 0; i < FRAMES_PER_TURN; i++) {
		ssize_t size = read(watch->fd, frame, FRAME_SCRATCH_SIZE);

		if (size < 0 && errno != EAGAIN && errno != EINTR) {
			log_warning("the TAP %s has gone: %s", tap->name, strerror(errno));
			detach(slowpath, port);
		}
		if (size < 0)
			return;
		if (size >= ETHER_HEADER_SIZE)
			send_from_host(slowpath, port, frame, size);
	}
}

static int attach(struct slowpath *slowpath, unsigned int port, const char *name)
{
	struct host_tap *tap = &slowpath->host.taps[port];
	int fd = tap_interface_create(name);

	if (fd < 0)
		return fd;
	*tap = (struct host_tap){.watch = {fd, on_readable}, .slowpath = slowpath};
	snprintf(tap->name, sizeof(tap->name), "%s", name);
	slowpath->host.attached |= UINT64_C(1) << port;
	return loop_watch(slowpath->loop, &tap->watch, EPOLLIN);
}

static bool has_address(const struct port_config *config, const struct ip_prefix *address)
{
	for (size_t i = 0; i < config->address_count; i++)
		if (memcmp(&config->addresses[i], address, sizeof(*address)) == 0)
			return true;
	return false;
}

/* Linux may have IPv6 turned off, which is no reason to stop forwarding it. */
static void follow_addresses(const char *tap, const struct port_config *before,
			     const struct port_config *after)
{
	char text[IP_TEXT_SIZE];

	for (size_t i = 0; before != NULL && i < before->address_count; i++)
		if (!has_address(after, &before->addresses[i]))
			tap_interface_set_address(tap, &before->addresses[i], false);
	for (size_t i = 0; i < after->address_count; i++) {
		int status = tap_interface_set_address(tap, &after->addresses[i], true);

		if (status < 0)
			log_warning("the TAP %s does not take %s: %s", tap,
				    ip_prefix_format(&after->addresses[i], text),
				    strerror(-status));
	}
}

int host_follow_port(struct slowpath *slowpath, unsigned int port, const struct port_config *before,
		     const struct port_config *after, struct error *err)
{
	const char *name = router_port(slowpath->router, port)->name;
	char tap[IFNAMSIZ];
	int status = 0;

	/* A TAP stays when its protocols are removed, since they still take leave through it. */
	if (host_is_attached(&slowpath->host, port))
		memcpy(tap, slowpath->host.taps[port].name, sizeof(tap));
	else if (!model_port_tap(router_model(slowpath->router), name, tap))
		return 0;
	else
		status = attach(slowpath, port, tap);
	if (status < 0 || (status = tap_interface_mirror(tap, port_of(slowpath, port))) < 0)
		return error_set(
			err, status,
			"port %s: cannot set up the TAP %s: %s; it needs root or CAP_NET_ADMIN, and a name that is free",
			name, tap, strerror(-status));
	follow_addresses(tap, before, after);
	host_follow_link(slowpath, port);
	return 0;
}

const char *slowpath_tap_name(const struct slowpath *slowpath, unsigned int port)
{
	return host_is_attached(&slowpath->host, port) ? slowpath->host.taps[port].name : NULL;
}

void host_follow_link(struct slowpath *slowpath, unsigned int port)
{
	if (host_is_attached(&slowpath->host, port))
		tap_interface_set_carrier(slowpath->host.taps[port].watch.fd,
					  !slowpath->live.link_down[port]);
}

/*
 * Linux gets the frame without its tags and labels. It is addressed to the TAP's MAC, even if it
 * came in by another port.
 */
static bool write_to_tap(struct slowpath *slowpath, const struct punt *punt)
{
	uint8_t header[ETHER_HEADER_SIZE];
	struct parsed_packet packet;

	frame_parse(&packet, punt->mbuf, punt->link_size, slowpath->scratch[WORKER_MAX]);
	if (packet.frame == NULL || !host_is_attached(&slowpath->host, punt->port))
		return false;

	const uint8_t *body = packet.ip != NULL ? packet.ip : packet.stack;
	const struct iovec parts[] = {
		{header, sizeof(header)},
		{(void *)body, packet.frame + packet.size - body},
	};

	memcpy(header, packet.frame, 2 * MAC_SIZE);
	if (!mac_is_group(header))
		memcpy(header, port_of(slowpath, punt->port)->mac.bytes, MAC_SIZE);
	store_be16(header + 2 * MAC_SIZE,
		   packet.ip != NULL ? ethertype_of_family(packet.family) : packet.ethertype);
	return writev(slowpath->host.taps[punt->port].watch.fd, parts, ARRAY_SIZE(parts)) > 0;
}

void host_deliver(struct slowpath *slowpath, const struct punt *punt)
{
	struct workers *workers = router_workers(slowpath->router);
	struct counters *counters = workers_control_counters(workers);

	counters->queued--;
	if (write_to_tap(slowpath, punt)) {
		counters->consumed++;
		rte_pktmbuf_free(punt->mbuf);
	} else {
		workers_drop(workers, punt->mbuf, DROP_LOCAL_UNHANDLED);
	}
}

void host_close(struct slowpath *slowpath)
{
	for (unsigned int port = 0; port < PORT_MAX; port++)
		detach(slowpath, port);
}
