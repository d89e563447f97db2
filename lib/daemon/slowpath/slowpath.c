/* The slow path's life cycle, and its work on the control thread. */
#include "daemon/slowpath/slowpath.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"

#define PUNTS_PER_TURN 128

static_assert(PUNT_KIND_COUNT * PUNT_BUFFERS_MAX + HELD_BUFFERS_MAX <= SLOWPATH_BUFFERS_HELD,
	      "the pools are sized by SLOWPATH_BUFFERS_HELD");

static void on_punts(struct loop_watch *watch, uint32_t events __rte_unused)
{
	struct slowpath *slowpath = CONTAINER_OF(watch, struct slowpath, punts.wakeup);
	struct punt punts[PUNTS_PER_TURN];
	unsigned int count = punt_take(&slowpath->punts, punts, ARRAY_SIZE(punts));

	for (const struct punt *punt = punts; punt < punts + count; punt++) {
		if (punt->kind == PUNT_DISCOVERY)
			neighbors_learn(slowpath, punt->port, &punt->message);
		else if (punt->kind == PUNT_UNRESOLVED)
			neighbors_deliver(slowpath, punt);
		else
			host_deliver(slowpath, punt);
	}
	live_publish(slowpath);
}

static unsigned int port_by_name(const struct router *router, const char *name)
{
	unsigned int port = 0;

	while (strcmp(router_port(router, port)->name, name) != 0)
		port++;
	return port;
}

/* Find the neighbour that a next hop names. False if it needs no ARP or ND. */
static bool neighbor_of(const struct slowpath *slowpath, const struct nexthop_config *nexthop,
			struct neighbor_key *key)
{
	if (nexthop == NULL || nexthop->has_mac || !nexthop->has_address ||
	    !slowpath_is_live(slowpath))
		return false;
	*key = (struct neighbor_key){port_by_name(slowpath->router, nexthop->port),
				     nexthop->address};
	return true;
}

static void add_nexthop(void *context, struct key name, const void *nexthop)
{
	struct neighbor_key key;

	if (neighbor_of(context, nexthop, &key) && neighbors_pin(context, &key) < 0)
		log_error("no memory to resolve the next hop %s", (const char *)name.bytes);
}

/*
 * A route within a port's subnet may cover a neighbour. The host route that we made for that
 * neighbour is longer, and would hide the new route.
 */
static bool lies_in_a_subnet(const struct slowpath *slowpath, const struct ip_prefix *route)
{
	const struct port_table *ports = router_snapshot(slowpath->router)->ports;

	for (unsigned int port = 0; port < ports->count; port++)
		if (port_is_on_link(&ports->ports[port], &route->address))
			return true;
	return false;
}

static void update_links(struct slowpath *slowpath)
{
	struct router *router = slowpath->router;

	for (unsigned int port = 0; port < router_port_count(router); port++) {
		bool down = slowpath->device_down[router_port(router, port)->device] ||
			    !router_port_config(router, port)->enabled;

		if (down == slowpath->live.link_down[port])
			continue;
		slowpath->live.link_down[port] = down;
		slowpath->live.links_changed = true;
		slowpath->live.links_published = false;
		router_set_link(router, port, !down);
		host_follow_link(slowpath, port);
		if (!down)
			neighbors_recheck(slowpath, port);
	}
}

static int open_taps(struct slowpath *slowpath, struct error *err)
{
	for (unsigned int port = 0; port < router_port_count(slowpath->router); port++) {
		const char *name = router_port(slowpath->router, port)->name;
		const struct port_config *config =
			model_find(router_model(slowpath->router), TABLE_PORTS, KEY_OF_NAME(name));

		if (host_follow_port(slowpath, port, NULL, config, err) < 0)
			return err->code;
	}
	return 0;
}

static void follow_change(struct slowpath *slowpath, const struct model_change *change)
{
	struct neighbor_key key;
	struct error err;

	if (change->table == TABLE_NEXTHOPS) {
		add_nexthop(slowpath, change->key, change->after);
		if (neighbor_of(slowpath, change->before, &key))
			neighbors_unpin(slowpath, &key);
	} else if (change->table == TABLE_ROUTES && change->after != NULL &&
		   lies_in_a_subnet(slowpath, change->key.bytes)) {
		neighbors_forget_routes(slowpath);
	} else if (change->table == TABLE_PORTS) {
		neighbors_forget_routes(slowpath);
		slowpath->live.all_changed = true;
		update_links(slowpath);
		if (host_follow_port(slowpath, port_by_name(slowpath->router, change->key.bytes),
				     change->before, change->after, &err) < 0)
			error_log(&err, NULL);
	} else if (change->table >= TABLE_ISIS && change->table <= TABLE_BGP &&
		   open_taps(slowpath, &err) < 0) {
		error_log(&err, NULL);
	}
}

static void on_publishing(struct router_observer *observer,
			  const struct snapshot *previous __rte_unused)
{
	struct slowpath *slowpath = CONTAINER_OF(observer, struct slowpath, observer);
	struct live *live = &slowpath->live;

	if (live->document.size > 0 && !live->links_changed)
		live->links_published = true;
}

static void on_change(struct router_observer *observer, const char *source,
		      const struct model_changes *changes)
{
	struct slowpath *slowpath = CONTAINER_OF(observer, struct slowpath, observer);

	if (strcmp(source, SOURCE_LIVE) == 0)
		return;
	for (size_t i = 0; i < changes->count; i++)
		follow_change(slowpath, &changes->items[i]);
	live_publish(slowpath);
}

void slowpath_set_links(struct slowpath *slowpath, const bool up[DEVICE_MAX])
{
	for (unsigned int device = 0; device < DEVICE_MAX; device++)
		slowpath->device_down[device] = !up[device];
	update_links(slowpath);
	live_publish(slowpath);
}

bool slowpath_links_are_published(const struct slowpath *slowpath)
{
	return slowpath->live.links_published;
}

int slowpath_create(slowpath_clock *capture_clock, struct slowpath **slowpath, struct error *err)
{
	*slowpath = calloc(1, sizeof(**slowpath));
	if (*slowpath == NULL)
		return error_no_memory(err);
	(*slowpath)->capture_clock = capture_clock;

	int status = punt_ring_open(&(*slowpath)->punts);

	if (status < 0)
		return error_set(err, status, "cannot create the slow path: %s", strerror(-status));
	return 0;
}

int slowpath_start(struct slowpath *slowpath, struct router *router, struct loop *loop,
		   struct error *err)
{
	slowpath->router = router;
	slowpath->loop = loop;
	slowpath->observer.publishing = on_publishing;
	slowpath->observer.changed = on_change;
	slowpath->punts.wakeup.ready = on_punts;
	slowpath->live.all_changed = true;
	router_observe(router, &slowpath->observer);
	if (loop_watch(loop, &slowpath->punts.wakeup, EPOLLIN) < 0)
		return error_no_memory(err);
	if (slowpath_is_live(slowpath) && open_taps(slowpath, err) < 0)
		return err->code;
	update_links(slowpath);
	model_visit(router_model(router), TABLE_NEXTHOPS, add_nexthop, slowpath);
	return live_start(slowpath, err);
}

static void stop(struct slowpath *slowpath)
{
	struct workers *workers = router_workers(slowpath->router);
	struct punt punt;

	while (punt_take(&slowpath->punts, &punt, 1) == 1) {
		if (punt.mbuf != NULL) {
			workers_control_counters(workers)->queued--;
			workers_drop(workers, punt.mbuf, DROP_SHUTDOWN);
		}
	}
	neighbors_free(slowpath);
	host_close(slowpath);
	loop_timer_stop(&slowpath->live.retry);
	loop_unwatch(slowpath->loop, &slowpath->punts.wakeup);
	router_unobserve(&slowpath->observer);
}

void slowpath_destroy(struct slowpath *slowpath)
{
	if (slowpath == NULL)
		return;
	if (slowpath->router != NULL)
		stop(slowpath);
	punt_ring_close(&slowpath->punts);
	free(slowpath);
}
