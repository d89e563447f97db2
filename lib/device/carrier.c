#include "device/carrier.h"

#include <errno.h>
#include <linux/netlink.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <rte_ethdev.h>

/*
 * Linux interfaces send prompt events, and are polled only in case one is lost. A NIC's event can
 * be late (ixgbe waits 4 s), but the state that its driver caches changes at once and is cheap to
 * read.
 */
#define POLL_FAST_MS 4
#define POLL_SLOW_MS 100

static bool read_links(struct link_monitor *monitor)
{
	bool changed = false;

	for (unsigned int i = 0; i < monitor->set->count; i++) {
		bool up = device_link_is_up(&monitor->set->devices[i]);

		changed |= up != monitor->up[i];
		monitor->up[i] = up;
	}
	loop_timer_start(monitor->loop, &monitor->poll, monitor->poll_ms);
	return changed;
}

static void check_links(struct link_monitor *monitor)
{
	if (read_links(monitor))
		monitor->changed(monitor);
}

static void on_poll(struct loop_timer *timer)
{
	check_links(CONTAINER_OF(timer, struct link_monitor, poll));
}

/* What an event says does not matter, since every link is read afresh after it. */
static void discard_events(int fd)
{
	uint64_t event;

	while (read(fd, &event, sizeof(event)) > 0)
		continue;
}

static void on_driver_event(struct loop_watch *watch, uint32_t events __rte_unused)
{
	discard_events(watch->fd);
	check_links(CONTAINER_OF(watch, struct link_monitor, driver_events));
}

static void on_kernel_event(struct loop_watch *watch, uint32_t events __rte_unused)
{
	discard_events(watch->fd);
	check_links(CONTAINER_OF(watch, struct link_monitor, kernel_events));
}

/* On EAL's interrupt thread. */
static int on_interrupt(uint16_t eth_id __rte_unused, enum rte_eth_event_type type __rte_unused,
			void *monitor, void *result __rte_unused)
{
	return eventfd_write(((struct link_monitor *)monitor)->driver_events.fd, 1);
}

static int watch_kernel(struct link_monitor *monitor)
{
	struct sockaddr_nl groups = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
	struct loop_watch *watch = &monitor->kernel_events;

	if (watch->fd >= 0)
		return 0;
	watch->fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
	if (watch->fd < 0 || bind(watch->fd, (struct sockaddr *)&groups, sizeof(groups)) < 0)
		return -errno;
	return loop_watch(monitor->loop, watch, EPOLLIN);
}

/* Returns whether events alone are quick enough. */
static bool subscribe(struct link_monitor *monitor, const struct device *device)
{
	if (device->kind == DEVICE_NULL || device->kind == DEVICE_PCAP)
		return true;
	if (device->interface != NULL)
		return watch_kernel(monitor) == 0;
	if (device->link_events)
		rte_eth_dev_callback_register(device->eth_id, RTE_ETH_EVENT_INTR_LSC, on_interrupt,
					      monitor);
	return false;
}

int link_monitor_start(struct link_monitor *monitor, const struct device_set *set,
		       struct loop *loop, struct error *err)
{
	*monitor = (struct link_monitor){
		.changed = monitor->changed,
		.set = set,
		.loop = loop,
		.driver_events = {eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), on_driver_event},
		.kernel_events = {-1, on_kernel_event},
		.poll.expired = on_poll,
		.poll_ms = POLL_SLOW_MS,
	};
	if (monitor->driver_events.fd < 0 || loop_watch(loop, &monitor->driver_events, EPOLLIN) < 0)
		return error_set(err, -errno, "cannot watch the links: %s", strerror(errno));
	for (unsigned int i = 0; i < set->count; i++)
		if (!subscribe(monitor, &set->devices[i]))
			monitor->poll_ms = POLL_FAST_MS;
	read_links(monitor);
	return 0;
}

static void close_watch(struct loop *loop, struct loop_watch *watch)
{
	if (watch->fd < 0)
		return;
	loop_unwatch(loop, watch);
	close(watch->fd);
}

void link_monitor_stop(struct link_monitor *monitor)
{
	if (monitor->set == NULL)
		return;
	for (unsigned int i = 0; i < monitor->set->count; i++)
		while (monitor->set->devices[i].link_events &&
		       rte_eth_dev_callback_unregister(monitor->set->devices[i].eth_id,
						       RTE_ETH_EVENT_INTR_LSC, on_interrupt,
						       monitor) == -EAGAIN)
			usleep(100);
	loop_timer_stop(&monitor->poll);
	close_watch(monitor->loop, &monitor->driver_events);
	close_watch(monitor->loop, &monitor->kernel_events);
	monitor->set = NULL;
}
