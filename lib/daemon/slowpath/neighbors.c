#include "daemon/slowpath/neighbors.h"

#include <errno.h>
#include <stdlib.h>

#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"

/* RFC 4861 section 10. They suit ARP too (RFC 1122 section 2.3.2.1). */
#define PROBES_MAX 3
#define PROBE_INTERVAL_NS NS_PER_SECOND

#define TICK_MS 100
#define PROBES_PER_TICK_MAX 256

struct held {
	struct held *next;
	struct punt punt;
};

static const struct port *port_of(const struct slowpath *slowpath, unsigned int port)
{
	return &router_snapshot(slowpath->router)->ports->ports[port];
}

static struct neighbor *find(const struct slowpath *slowpath, const struct neighbor_key *key)
{
	return MAP_ENTRY(map_find(&slowpath->neighbors.map, key, sizeof(*key)), struct neighbor,
			 node);
}

/* --- Packets that wait --- */

static void leave_queue(struct slowpath *slowpath)
{
	workers_control_counters(router_workers(slowpath->router))->queued--;
}

static void drop(struct slowpath *slowpath, struct rte_mbuf *mbuf, enum drop_reason reason)
{
	leave_queue(slowpath);
	workers_drop(router_workers(slowpath->router), mbuf, reason);
}

static void send_to(struct slowpath *slowpath, const struct neighbor *neighbor,
		    struct rte_mbuf *mbuf)
{
	leave_queue(slowpath);
	memcpy(rte_pktmbuf_mtod(mbuf, void *), neighbor->mac.bytes, MAC_SIZE);
	workers_send(router_workers(slowpath->router), neighbor->key.port, mbuf);
}

static bool take_oldest(struct slowpath *slowpath, struct neighbor *neighbor, struct punt *punt)
{
	struct held *oldest = neighbor->held_first;

	if (oldest == NULL)
		return false;
	*punt = oldest->punt;
	neighbor->held_first = oldest->next;
	neighbor->held_count--;
	slowpath->neighbors.held_buffers -= punt->mbuf->nb_segs;
	free(oldest);
	return true;
}

static void hold(struct slowpath *slowpath, struct neighbor *neighbor, const struct punt *punt)
{
	struct neighbors *neighbors = &slowpath->neighbors;
	struct held *held = NULL;
	struct punt oldest;

	/* The newest takes the place of the oldest (RFC 4861 section 7.2.2). */
	if (neighbor->held_count == HELD_PER_NEIGHBOR_MAX &&
	    take_oldest(slowpath, neighbor, &oldest))
		drop(slowpath, oldest.mbuf, DROP_NEIGHBOR_UNRESOLVED);
	if (neighbors->held_buffers + punt->mbuf->nb_segs <= HELD_BUFFERS_MAX)
		held = malloc(sizeof(*held));
	if (held == NULL) {
		drop(slowpath, punt->mbuf, DROP_NEIGHBOR_UNRESOLVED);
		return;
	}
	*held = (struct held){.punt = *punt};
	*(neighbor->held_first == NULL ? &neighbor->held_first : &neighbor->held_last->next) = held;
	neighbor->held_last = held;
	neighbor->held_count++;
	neighbors->held_buffers += punt->mbuf->nb_segs;
}

/* --- The life of an entry --- */

static void probe(struct slowpath *slowpath, struct neighbor *neighbor)
{
	const struct port *port = port_of(slowpath, neighbor->key.port);
	struct workers *workers = router_workers(slowpath->router);
	/* The last try is broadcast, in case the address has moved to another MAC. */
	bool unicast = neighbor->resolved && neighbor->probes < PROBES_MAX - 1;
	uint8_t frame[DISCOVERY_FRAME_SIZE_MAX];
	struct piece request = {frame, discovery_write_request(frame, port, &neighbor->key.address,
							       unicast ? &neighbor->mac : NULL)};

	neighbor->probes++;
	neighbor->next_probe_ns = monotonic_ns() + PROBE_INTERVAL_NS;
	if (slowpath->live.link_down[neighbor->key.port])
		return;

	struct rte_mbuf *mbuf =
		frame_build(router_device(slowpath->router, port->device)->pool, &request, 1);

	if (mbuf != NULL) {
		workers_control_counters(workers)->generated++;
		workers_send(workers, neighbor->key.port, mbuf);
	}
}

static void mark_known(struct slowpath *slowpath, struct neighbor *neighbor)
{
	if (!neighbor->is_known)
		slowpath->neighbors.unanswered--;
	neighbor->is_known = true;
}

static void destroy(struct slowpath *slowpath, struct neighbor *neighbor)
{
	mark_known(slowpath, neighbor);
	map_remove(&slowpath->neighbors.map, &neighbor->node);
	free(neighbor);
}

static void give_up(struct slowpath *slowpath, struct neighbor *neighbor)
{
	struct punt punt;

	while (take_oldest(slowpath, neighbor, &punt)) {
		report_silent_neighbor(slowpath, &punt);
		drop(slowpath, punt.mbuf, DROP_NEIGHBOR_UNRESOLVED);
	}
	if (neighbor->resolved)
		live_note(slowpath, neighbor);
	neighbor->resolved = neighbor->routed = false;
	neighbor->probes = 0;
}

static void tick(struct loop_timer *timer)
{
	struct slowpath *slowpath = CONTAINER_OF(timer, struct slowpath, neighbors.tick);
	uint64_t age_ns = router_config(slowpath->router)->neighbor_age_s * NS_PER_SECOND;
	uint64_t now = monotonic_ns();
	unsigned int probes = 0;
	struct map *map = &slowpath->neighbors.map;
	struct neighbor *silent = NULL;

	MAP_FOREACH (node, map) {
		struct neighbor *neighbor = CONTAINER_OF(node, struct neighbor, node);

		if (now < neighbor->next_probe_ns || probes == PROBES_PER_TICK_MAX ||
		    (neighbor->resolved && neighbor->probes == 0 &&
		     now < neighbor->confirmed_ns + age_ns))
			continue;
		if (neighbor->probes == PROBES_MAX) {
			give_up(slowpath, neighbor);
			if (neighbor->pins == 0) {
				neighbor->next_silent = silent;
				silent = neighbor;
				continue;
			}
		}
		probe(slowpath, neighbor);
		probes++;
	}
	for (struct neighbor *next; silent != NULL; silent = next) {
		next = silent->next_silent;
		destroy(slowpath, silent);
	}
	if (map->count > 0)
		loop_timer_start(slowpath->loop, timer, TICK_MS);
	live_publish(slowpath);
}

static struct neighbor *create(struct slowpath *slowpath, const struct neighbor_key *key)
{
	struct neighbors *neighbors = &slowpath->neighbors;
	struct neighbor *neighbor = calloc(1, sizeof(*neighbor));

	if (neighbor == NULL)
		return NULL;
	neighbor->key = *key;
	map_node_init(&neighbor->node, &neighbor->key, sizeof(neighbor->key));
	map_insert(&neighbors->map, &neighbor->node);
	neighbors->unanswered++;
	if (!neighbors->tick.armed) {
		neighbors->tick.expired = tick;
		loop_timer_start(slowpath->loop, &neighbors->tick, TICK_MS);
	}
	return neighbor;
}

/* Whether traffic may add this address to the cache. A next hop's address always may. */
static bool may_create(const struct slowpath *slowpath, const struct neighbor_key *key)
{
	const struct port_table *ports = router_snapshot(slowpath->router)->ports;

	return slowpath->neighbors.map.count < NEIGHBOR_CACHE_MAX &&
	       address_is_unicast(&key->address) &&
	       port_is_on_link(&ports->ports[key->port], &key->address) &&
	       ports_find_owner(ports, key->port, &key->address) < 0 &&
	       !ports_have_broadcast(ports, &key->address);
}

/* RFC 826, and RFC 4861 sections 7.2.3 and 7.2.5. */
void neighbors_learn(struct slowpath *slowpath, unsigned int port, const struct discovery *message)
{
	const struct neighbor_key key = {port, message->sender};
	struct neighbor *neighbor = find(slowpath, &key);
	struct punt punt;

	if (neighbor == NULL && message->is_request && message->has_mac &&
	    port_has_address(port_of(slowpath, port), &message->asked) &&
	    may_create(slowpath, &key))
		neighbor = create(slowpath, &key);
	if (neighbor == NULL || (!neighbor->resolved && !message->has_mac))
		return;

	bool mac_is_new =
		!neighbor->resolved ||
		(message->has_mac && memcmp(&message->mac, &neighbor->mac, MAC_SIZE) != 0);

	if (mac_is_new ? neighbor->resolved && !message->overrides : !message->confirms)
		return;
	neighbor->probes = 0;
	neighbor->confirmed_ns = monotonic_ns();
	if (!mac_is_new)
		return;
	neighbor->resolved = true;
	neighbor->mac = message->mac;
	mark_known(slowpath, neighbor);
	live_note(slowpath, neighbor);
	while (take_oldest(slowpath, neighbor, &punt))
		send_to(slowpath, neighbor, punt.mbuf);
}

void neighbors_deliver(struct slowpath *slowpath, const struct punt *punt)
{
	const struct neighbor_key key = {punt->port, punt->neighbor};
	struct neighbor *neighbor = find(slowpath, &key);

	if (neighbor == NULL && slowpath->neighbors.unanswered < NEIGHBORS_UNANSWERED_MAX &&
	    may_create(slowpath, &key))
		neighbor = create(slowpath, &key);
	if (neighbor == NULL) {
		drop(slowpath, punt->mbuf, DROP_NEIGHBOR_UNRESOLVED);
		return;
	}
	if (punt->connected && !neighbor->routed) {
		neighbor->routed = slowpath->neighbors.any_routed = true;
		if (neighbor->resolved)
			live_note(slowpath, neighbor);
	}
	if (neighbor->resolved) {
		send_to(slowpath, neighbor, punt->mbuf);
		return;
	}
	hold(slowpath, neighbor, punt);
	if (neighbor->probes == 0)
		probe(slowpath, neighbor);
}

int neighbors_pin(struct slowpath *slowpath, const struct neighbor_key *key)
{
	struct neighbor *neighbor = find(slowpath, key);

	if (neighbor == NULL && (neighbor = create(slowpath, key)) == NULL)
		return -ENOMEM;
	neighbor->pins++;
	mark_known(slowpath, neighbor);
	loop_timer_start(slowpath->loop, &slowpath->neighbors.tick, 0);
	return 0;
}

void neighbors_unpin(struct slowpath *slowpath, const struct neighbor_key *key)
{
	struct neighbor *neighbor = find(slowpath, key);

	if (neighbor != NULL && neighbor->pins > 0)
		neighbor->pins--;
}

void neighbors_forget_routes(struct slowpath *slowpath)
{
	if (!slowpath->neighbors.any_routed)
		return;
	MAP_FOREACH (node, &slowpath->neighbors.map)
		CONTAINER_OF(node, struct neighbor, node)->routed = false;
	slowpath->neighbors.any_routed = false;
	slowpath->live.all_changed = true;
}

void neighbors_recheck(struct slowpath *slowpath, unsigned int port)
{
	MAP_FOREACH (node, &slowpath->neighbors.map) {
		struct neighbor *neighbor = CONTAINER_OF(node, struct neighbor, node);

		if (neighbor->key.port != port)
			continue;
		neighbor->probes = neighbor->resolved ? 1 : 0;
		neighbor->next_probe_ns = 0;
		loop_timer_start(slowpath->loop, &slowpath->neighbors.tick, 0);
	}
}

void neighbors_free(struct slowpath *slowpath)
{
	struct punt punt;

	MAP_FOREACH (node, &slowpath->neighbors.map) {
		struct neighbor *neighbor = CONTAINER_OF(node, struct neighbor, node);

		while (take_oldest(slowpath, neighbor, &punt))
			drop(slowpath, punt.mbuf, DROP_SHUTDOWN);
		free(neighbor);
	}
	map_free(&slowpath->neighbors.map);
	loop_timer_stop(&slowpath->neighbors.tick);
}
