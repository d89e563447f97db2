/* The slow path's life cycle, and its work on the main thread. */
#include "daemon/slowpath/slowpath.h"

#include <bsd/stdlib.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"
#include "rib/model/route_key.h"

#define PUNTS_PER_TURN 128

static_assert(PUNT_KINDS_WITH_FRAMES * PUNTS_MAX + HELD_BUFFERS_MAX <= SLOWPATH_BUFFERS_HELD,
	      "the pools are sized by SLOWPATH_BUFFERS_HELD");

static void deliver_doubtful(struct slowpath *slowpath, const struct punt *punt)
{
	struct parsed_packet packet;
	struct bfd_packet control;
	bool is_ours;

	frame_parse(&packet, punt->mbuf, punt->link_size, slowpath->scratch[WORKER_MAX]);
	if (bfd_link_is_addressed(&packet))
		is_ours = bfd_link_parse(&packet, &control) &&
			  bfd_link_receive(slowpath,
					   &(struct bfd_peer_key){punt->home_port, packet.src},
					   &control);
	else
		is_ours = probe_receive(slowpath, &packet,
					slowpath_port(slowpath, punt->home_port)->vrf,
					punt->received_ns);
	if (is_ours)
		slowpath_consume(slowpath, punt);
	else
		host_deliver(slowpath, punt);
}

static void deliver(struct slowpath *slowpath, const struct punt *punt)
{
	if (punt->kind == PUNT_DISCOVERY)
		neighbors_learn(slowpath, punt->port, &punt->message);
	else if (punt->kind == PUNT_MLD_QUERY)
		announcer_hear_query(slowpath, punt->port, &punt->query);
	else if (punt->kind == PUNT_UNRESOLVED)
		neighbors_deliver(slowpath, punt);
	else if (punt->kind == PUNT_HOST)
		host_deliver(slowpath, punt);
	else
		deliver_doubtful(slowpath, punt);
}

static void on_punts(struct loop_watch *watch, uint32_t events __rte_unused)
{
	struct slowpath *slowpath = CONTAINER_OF(watch, struct slowpath, punts.wakeup);
	struct punt punts[PUNTS_PER_TURN];

	punt_clear_wakeup(&slowpath->punts);
	bfd_link_take_punts(slowpath);
	for (enum punt_kind kind = PUNT_BFD + 1; kind < PUNT_KIND_COUNT; kind++) {
		unsigned int count = punt_take(&slowpath->punts, kind, punts, ARRAY_SIZE(punts));

		for (unsigned int i = 0; i < count; i++)
			deliver(slowpath, &punts[i]);
	}
	slowpath_publish(slowpath);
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

/* `entry` is NULL if the next hop has been deleted. */
static void follow_nexthop(void *context, struct key name, const void *entry)
{
	struct slowpath *slowpath = context;
	const struct nexthop_config *nexthop = entry;
	unsigned int port =
		nexthop != NULL ? port_by_name(slowpath->router, nexthop->port) : NO_PORT;
	struct neighbor_key key;

	bfd_link_follow_nexthop(slowpath, name.bytes, port, nexthop);
	if (nexthop != NULL && nexthop->has_address && nexthop->address.family == IP_V6)
		announcer_enable_ipv6(slowpath, port);
	if (neighbor_of(slowpath, nexthop, &key) && neighbors_pin(slowpath, &key) < 0)
		log_error("no memory to resolve the next hop %s", (const char *)name.bytes);
}

/*
 * A route within a port's subnet may cover a neighbour. The host route that we made for that
 * neighbour is longer, and would hide the new route.
 */
static bool lies_in_a_subnet(const struct slowpath *slowpath, struct key key)
{
	const struct ip_prefix *route = key.bytes;
	const struct port_table *ports = router_snapshot(slowpath->router)->ports;

	for (unsigned int port = 0; port < ports->count; port++)
		if (port_is_on_link(&ports->ports[port], &route->address) &&
		    vrf_is_same(router_port_config(slowpath->router, port)->vrf,
				route_key_vrf(key)))
			return true;
	return false;
}

static void update_links(struct slowpath *slowpath)
{
	struct router *router = slowpath->router;

	for (unsigned int port = 0; port < router_port_count(router); port++) {
		bool down = slowpath->device_down[router_port(router, port)->device] ||
			    !router_port_config(router, port)->enabled;
		bool changed = down != slowpath->live.link_down[port];

		slowpath->live.link_down[port] = down;
		announcer_follow_port(slowpath, port);
		if (!changed)
			continue;
		slowpath->live.links_changed = true;
		slowpath->live.links_published = false;
		router_set_link(router, port, !down);
		host_follow_link(slowpath, port);
		if (!down)
			neighbors_recheck(slowpath, port);
	}
	slowpath_sync_adjacencies(slowpath);
}

static int follow_taps(struct slowpath *slowpath, struct error *err)
{
	for (unsigned int port = 0;
	     slowpath_is_live(slowpath) && port < router_port_count(slowpath->router); port++)
		if (host_follow_port(slowpath, port, err) < 0)
			return err->code;
	return 0;
}

static bool loopbacks_differ(const struct router_config *a, const struct router_config *b)
{
	if (a == NULL || b == NULL || a->loopback_count != b->loopback_count)
		return true;
	for (size_t i = 0; i < a->loopback_count; i++)
		if (!address_equal(&a->loopbacks[i].prefix.address,
				   &b->loopbacks[i].prefix.address))
			return true;
	return false;
}

static void follow_port(struct slowpath *slowpath, unsigned int port)
{
	struct error err;

	if (router_port(slowpath->router, port)->vacant) {
		neighbors_forget_port(slowpath, port);
		slowpath->announcers[port].has_ipv6_nexthop = false;
	}
	if (host_follow_port(slowpath, port, &err) < 0)
		error_log(&err, NULL);
}

static void follow_change(struct slowpath *slowpath, const struct model_change *change)
{
	struct neighbor_key key;
	struct error err;

	if (change->table == TABLE_NEXTHOPS) {
		follow_nexthop(slowpath, change->key, change->after);
		if (neighbor_of(slowpath, change->before, &key))
			neighbors_unpin(slowpath, &key);
	} else if (change->table == TABLE_ROUTES && change->after != NULL &&
		   lies_in_a_subnet(slowpath, change->key)) {
		neighbors_forget_routes(slowpath);
	} else if (change->table == TABLE_PORTS) {
		neighbors_forget_routes(slowpath);
		slowpath->live.all_changed = true;
		update_links(slowpath);
		follow_port(slowpath, port_by_name(slowpath->router, change->key.bytes));
	} else if (change->table == TABLE_ROUTER &&
		   loopbacks_differ(change->before, change->after)) {
		slowpath->live.all_changed = true;
		if (follow_taps(slowpath, &err) < 0)
			error_log(&err, NULL);
	} else if (change->table >= TABLE_ISIS && change->table <= TABLE_BGP &&
		   follow_taps(slowpath, &err) < 0) {
		error_log(&err, NULL);
	}
}

static void on_publishing(struct router_observer *observer, const struct snapshot *previous)
{
	struct slowpath *slowpath = CONTAINER_OF(observer, struct slowpath, observer);
	struct live *live = &slowpath->live;

	if (live->document.size > 0 && !live->links_changed)
		live->links_published = true;
	if (previous == NULL ||
	    previous->adjacencies != router_snapshot(slowpath->router)->adjacencies)
		slowpath_sync_adjacencies(slowpath);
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
	(*slowpath)->probes.identifier = arc4random();
	bfd_link_init(&(*slowpath)->bfd);

	int status = punt_rings_open(&(*slowpath)->punts);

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
	if (follow_taps(slowpath, err) < 0)
		return err->code;
	update_links(slowpath);
	model_visit(router_model(router), TABLE_NEXTHOPS, follow_nexthop, slowpath);
	return live_start(slowpath, err);
}

static void stop(struct slowpath *slowpath)
{
	struct workers *workers = router_workers(slowpath->router);
	struct punt punt;

	for (enum punt_kind kind = PUNT_UNRESOLVED; kind < PUNT_KIND_COUNT; kind++) {
		while (punt_take(&slowpath->punts, kind, &punt, 1) == 1) {
			workers_control_counters(workers)->queued--;
			workers_drop(workers, punt.mbuf, DROP_SHUTDOWN);
		}
	}
	for (unsigned int port = 0; port < PORT_MAX; port++)
		announcer_stop(&slowpath->announcers[port]);
	bfd_link_free(&slowpath->bfd);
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
	punt_rings_close(&slowpath->punts);
	free(slowpath);
}
