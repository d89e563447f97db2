#include "daemon/slowpath/neighbors.h"

#include <errno.h>
#include <stdlib.h>

#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"

/* RFC 4861 section 10. They suit ARP too (RFC 1122 section 2.3.2.1). */
#define SOLICITATIONS_MAX 3
#define SOLICITATION_INTERVAL_NS NS_PER_SECOND

#define TICK_MS 100
#define SOLICITATIONS_PER_TICK_MAX 256

struct held {
	struct held *next;
	struct punt punt;
};

static struct neighbor *find(const struct slowpath *slowpath, const struct neighbor_key *key)
{
	return MAP_ENTRY(map_find(&slowpath->neighbors.map, key, sizeof(*key)), struct neighbor,
			 node);
}

const struct neighbor *neighbors_find(const struct slowpath *slowpath, unsigned int port,
				      const struct ip_address *address)
{
	return find(slowpath, &(struct neighbor_key){port, *address});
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

static void solicit(struct slowpath *slowpath, struct neighbor *neighbor)
{
	const struct port *port = slowpath_port(slowpath, neighbor->key.port);
	/* The last try is broadcast, in case the address has moved to another MAC. */
	bool unicast = neighbor->resolved && neighbor->solicitations < SOLICITATIONS_MAX - 1;
	uint8_t frame[DISCOVERY_FRAME_SIZE_MAX];
	size_t size = discovery_write_request(frame, port, &neighbor->key.address,
					      unicast ? &neighbor->mac : NULL);

	neighbor->solicitations++;
	neighbor->next_solicitation_ns = monotonic_ns() + SOLICITATION_INTERVAL_NS;
	slowpath_send_control(slowpath, neighbor->key.port, frame, size);
}

static bool is_next_hop(const struct slowpath *slowpath, const struct neighbor *neighbor)
{
	return neighbor->pins > 0 || (neighbor->required_in_pass != 0 &&
				      neighbor->required_in_pass == slowpath->neighbors.pass);
}

static void note_change(struct slowpath *slowpath, const struct neighbor *neighbor)
{
	slowpath->adjacencies_are_stale |= is_next_hop(slowpath, neighbor);
	live_note(slowpath, neighbor);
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
		note_change(slowpath, neighbor);
	neighbor->resolved = neighbor->routed = false;
	neighbor->has_failed = true;
	neighbor->solicitations = 0;
}

static void tick(struct loop_timer *timer)
{
	struct slowpath *slowpath = CONTAINER_OF(timer, struct slowpath, neighbors.tick);
	uint64_t age_ns = router_config(slowpath->router)->neighbor_age_s * NS_PER_SECOND;
	uint64_t now = monotonic_ns();
	unsigned int solicitations = 0;
	struct map *map = &slowpath->neighbors.map;
	struct neighbor *silent = NULL;

	MAP_FOREACH (node, map) {
		struct neighbor *neighbor = CONTAINER_OF(node, struct neighbor, node);

		if (now < neighbor->next_solicitation_ns ||
		    solicitations == SOLICITATIONS_PER_TICK_MAX ||
		    (neighbor->resolved && neighbor->solicitations == 0 &&
		     neighbor->confirmed_ns != 0 && now < neighbor->confirmed_ns + age_ns))
			continue;
		if (neighbor->solicitations == SOLICITATIONS_MAX) {
			give_up(slowpath, neighbor);
			if (!is_next_hop(slowpath, neighbor)) {
				neighbor->next_silent = silent;
				silent = neighbor;
				continue;
			}
		}
		solicit(slowpath, neighbor);
		solicitations++;
	}
	for (struct neighbor *next; silent != NULL; silent = next) {
		next = silent->next_silent;
		destroy(slowpath, silent);
	}
	if (map->count > 0)
		loop_timer_start(slowpath->loop, timer, TICK_MS);
	slowpath_publish(slowpath);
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
	       ports_find_owner(ports, key->port, &key->address) == NO_PORT &&
	       !ports_have_broadcast(ports, key->port, &key->address);
}

/* RFC 826, and RFC 4861 sections 7.2.3 and 7.2.5. */
void neighbors_learn(struct slowpath *slowpath, unsigned int port, const struct discovery *message)
{
	const struct neighbor_key key = {port, message->sender};
	struct neighbor *neighbor = find(slowpath, &key);
	struct punt punt;

	if (neighbor == NULL && message->is_request && message->has_mac &&
	    port_has_address(slowpath_port(slowpath, port), &message->asked) &&
	    may_create(slowpath, &key))
		neighbor = create(slowpath, &key);
	if (neighbor == NULL || (!neighbor->resolved && !message->has_mac))
		return;

	bool mac_is_new =
		!neighbor->resolved ||
		(message->has_mac && memcmp(&message->mac, &neighbor->mac, MAC_SIZE) != 0);

	if (mac_is_new ? neighbor->resolved && !message->overrides : !message->confirms)
		return;
	if (message->confirms) {
		slowpath->adjacencies_are_stale |= neighbor->has_failed;
		neighbor->has_failed = false;
	}
	/* That a next hop reaches us does not show that we reach it, so it is asked at once. */
	neighbor->solicitations = 0;
	neighbor->confirmed_ns =
		message->confirms || !is_next_hop(slowpath, neighbor) ? monotonic_ns() : 0;
	if (!mac_is_new)
		return;
	neighbor->resolved = true;
	neighbor->mac = message->mac;
	neighbor->next_solicitation_ns = 0;
	mark_known(slowpath, neighbor);
	note_change(slowpath, neighbor);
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
	if (neighbor->solicitations == 0)
		solicit(slowpath, neighbor);
}

static struct neighbor *find_or_resolve(struct slowpath *slowpath, const struct neighbor_key *key)
{
	struct neighbor *neighbor = find(slowpath, key);

	if (neighbor == NULL && (neighbor = create(slowpath, key)) != NULL)
		loop_timer_start(slowpath->loop, &slowpath->neighbors.tick, 0);
	if (neighbor != NULL)
		mark_known(slowpath, neighbor);
	return neighbor;
}

const struct neighbor *neighbors_require(struct slowpath *slowpath, unsigned int port,
					 const struct ip_address *address)
{
	struct neighbor *neighbor =
		find_or_resolve(slowpath, &(struct neighbor_key){port, *address});

	if (neighbor != NULL)
		neighbor->required_in_pass = slowpath->neighbors.pass;
	return neighbor;
}

int neighbors_pin(struct slowpath *slowpath, const struct neighbor_key *key)
{
	struct neighbor *neighbor = find_or_resolve(slowpath, key);

	if (neighbor == NULL)
		return -ENOMEM;
	neighbor->pins++;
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

void neighbors_forget_port(struct slowpath *slowpath, unsigned int port)
{
	MAP_FOREACH (node, &slowpath->neighbors.map) {
		struct neighbor *neighbor = CONTAINER_OF(node, struct neighbor, node);

		if (neighbor->key.port == port)
			give_up(slowpath, neighbor);
	}
}

void neighbors_recheck(struct slowpath *slowpath, unsigned int port)
{
	MAP_FOREACH (node, &slowpath->neighbors.map) {
		struct neighbor *neighbor = CONTAINER_OF(node, struct neighbor, node);

		if (neighbor->key.port != port)
			continue;
		neighbor->solicitations = neighbor->resolved ? 1 : 0;
		neighbor->next_solicitation_ns = 0;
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
