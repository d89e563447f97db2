#include "daemon/slowpath/host.h"

#include <errno.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/digest.h"
#include "base/log.h"
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"
#include "daemon/slowpath/tap_interface.h"
#include "rib/model/port_tap.h"

#define FRAMES_PER_TURN 64

static void detach(struct slowpath *slowpath, unsigned int port)
{
	struct host_tap *tap = &slowpath->host.taps[port];

	if (tap->name[0] == '\0')
		return;
	slowpath->host.attached &= ~(UINT64_C(1) << port);
	loop_unwatch(slowpath->loop, &tap->watch);
	close(tap->watch.fd);
	free(tap->addresses.items);
	*tap = (struct host_tap){0};
}

/* Linux sees the port without its VLAN tags, so they are added here. */
static void send_from_host(struct slowpath *slowpath, unsigned int port, const uint8_t *frame,
			   size_t size)
{
	struct parsed_packet packet;
	uint8_t link[LINK_HEADER_MAX];

	packet_parse(&packet, frame, size, ETHER_HEADER_SIZE);

	unsigned int priority = packet.ip != NULL ? ip_precedence(packet.ip) : PRIORITY_CONTROL;
	const struct piece pieces[] = {
		{link, write_link_header(link, slowpath_port(slowpath, port), frame,
					 packet.ethertype, priority)},
		{frame + ETHER_HEADER_SIZE, size - ETHER_HEADER_SIZE},
	};
	/* A lost hello can end an adjacency, whereas TCP recovers, and may come in bulk. */
	bool is_tcp = packet.ip != NULL && packet.protocol == IPPROTO_TCP;

	memcpy(link + MAC_SIZE, frame + MAC_SIZE, MAC_SIZE);
	slowpath_send(slowpath, port, is_tcp ? SEND_IN_TURN : SEND_URGENTLY, pieces,
		      ARRAY_SIZE(pieces));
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

static bool contains(const address_list *list, const struct ip_prefix *address)
{
	VECTOR_FOREACH (item, *list)
		if (memcmp(item, address, sizeof(*address)) == 0)
			return true;
	return false;
}

/* The port's addresses, and in the global table the loopbacks. False if memory has run out. */
static bool list_addresses(const struct slowpath *slowpath, unsigned int index, address_list *list)
{
	const struct port_table *ports = router_snapshot(slowpath->router)->ports;
	const struct port *port = &ports->ports[index];
	bool complete = true;

	for (size_t i = 0; i < port->address_count; i++)
		complete &= VECTOR_APPEND(*list, port->addresses[i]);
	for (size_t i = 0; port->vrf == VRF_GLOBAL && i < ports->loopback_count; i++)
		complete &= VECTOR_APPEND(
			*list, (struct ip_prefix){ports->loopbacks[i],
						  ip_family_bits(ports->loopbacks[i].family)});
	return complete;
}

/* Linux may have IPv6 turned off, which is no reason to stop forwarding it. */
static int follow_addresses(struct slowpath *slowpath, unsigned int port)
{
	struct host_tap *tap = &slowpath->host.taps[port];
	address_list wanted = {0};
	char text[IP_TEXT_SIZE];

	if (!list_addresses(slowpath, port, &wanted)) {
		free(wanted.items);
		return -ENOMEM;
	}
	VECTOR_FOREACH (old, tap->addresses)
		if (!contains(&wanted, old))
			tap_interface_set_address(tap->name, old, false);
	VECTOR_FOREACH (address, wanted) {
		int status = tap_interface_set_address(tap->name, address, true);

		if (status < 0)
			log_warning("the TAP %s does not take %s: %s", tap->name,
				    ip_prefix_format(address, text), strerror(-status));
	}
	free(tap->addresses.items);
	tap->addresses = wanted;
	return 0;
}

/* Tells where a TAP belongs. One that must move to another VRF or namespace is made anew. */
static uint64_t place_of(const struct port_config *config)
{
	return digest_string(digest_string(0, config->vrf != NULL ? config->vrf : ""),
			     config->tap_namespace != NULL ? config->tap_namespace : "");
}

/* In the TAP's namespace. */
static int set_up_tap(struct slowpath *slowpath, unsigned int port, const char *name)
{
	const struct port_config *config = router_port_config(slowpath->router, port);
	bool is_new = !host_is_attached(&slowpath->host, port);
	int status = is_new ? attach(slowpath, port, name) : 0;

	if (status < 0 || (status = tap_interface_set_mac(slowpath->host.taps[port].watch.fd,
							  slowpath_port(slowpath, port))) < 0)
		return status;
	slowpath->host.taps[port].place = place_of(config);
	host_follow_link(slowpath, port);
	/* Among the global table's TAPs, Linux would let traffic cross between the VRFs. */
	if (config->vrf != NULL && config->tap_namespace == NULL) {
		if (is_new)
			log_warning(
				"the TAP %s is left down, as it is in the VRF %s: give its port a tap_namespace, or move it yourself",
				name, config->vrf);
		return 0;
	}
	status = tap_interface_mirror(name, slowpath_port(slowpath, port));
	if (status < 0)
		return status;
	if (is_new)
		tap_interface_arp_from_subnet(name);
	return follow_addresses(slowpath, port);
}

int host_follow_port(struct slowpath *slowpath, unsigned int port, struct error *err)
{
	const struct port_config *config = router_port_config(slowpath->router, port);
	const char *name = router_port(slowpath->router, port)->name;
	char tap[IFNAMSIZ];
	bool vacant = router_port(slowpath->router, port)->vacant;

	if (vacant || slowpath->host.taps[port].place != place_of(config))
		detach(slowpath, port);
	if (vacant)
		return 0;
	/* A TAP stays when its protocols are removed, since they still take leave through it. */
	if (host_is_attached(&slowpath->host, port))
		memcpy(tap, slowpath->host.taps[port].name, sizeof(tap));
	else if (!model_port_tap(router_model(slowpath->router), name, tap))
		return 0;

	int home = config->tap_namespace != NULL ? tap_namespace_enter(config->tap_namespace) : 0;

	if (home < 0)
		return error_set(
			err, home,
			"port %s: cannot enter the namespace %s: %s; `ip netns` must list it, and elsrd needs CAP_SYS_ADMIN",
			name, config->tap_namespace, strerror(-home));

	int status = set_up_tap(slowpath, port, tap);

	if (config->tap_namespace != NULL && tap_namespace_leave(home) < 0)
		status = -EPERM;
	if (status < 0)
		return error_set(
			err, status,
			"port %s: cannot set up the TAP %s: %s; it needs root or CAP_NET_ADMIN, and a name that is free",
			name, tap, strerror(-status));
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
	if (packet.frame == NULL || punt->port == NO_PORT ||
	    !host_is_attached(&slowpath->host, punt->port))
		return false;

	const uint8_t *body = packet.ip != NULL ? packet.ip : packet.stack;
	const struct iovec parts[] = {
		{header, sizeof(header)},
		{(void *)body, packet.frame + packet.size - body},
	};

	memcpy(header, packet.frame, 2 * MAC_SIZE);
	if (!mac_is_group(header))
		memcpy(header, slowpath_port(slowpath, punt->port)->mac.bytes, MAC_SIZE);
	store_be16(header + 2 * MAC_SIZE,
		   packet.ip != NULL ? ethertype_of_family(packet.family) : packet.ethertype);
	return writev(slowpath->host.taps[punt->port].watch.fd, parts, ARRAY_SIZE(parts)) > 0;
}

void host_deliver(struct slowpath *slowpath, const struct punt *punt)
{
	struct workers *workers = router_workers(slowpath->router);

	if (write_to_tap(slowpath, punt)) {
		slowpath_consume(slowpath, punt);
		return;
	}
	workers_control_counters(workers)->queued--;
	workers_drop(workers, punt->mbuf, DROP_LOCAL_UNHANDLED);
}

void host_close(struct slowpath *slowpath)
{
	for (unsigned int port = 0; port < PORT_MAX; port++)
		detach(slowpath, port);
}
