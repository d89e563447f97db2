/* The life of a neighbour: sections 10.1 to 10.4. */
#include "feed/proto/ospf/speaker/instance.h"

#include "feed/speaker/srlb.h"
#include "net/headers.h"

static void on_inactivity(struct timer *timer)
{
	neighbor_destroy(CONTAINER_OF(timer, struct ospf_neighbor, inactivity_timer),
			 "no hello came in the dead interval");
}

struct ospf_neighbor *neighbor_create(struct ospf_interface *interface, uint32_t router_id)
{
	struct ospf_neighbor *neighbor = memory_get(1, sizeof(*neighbor));

	if (neighbor == NULL)
		return NULL;
	neighbor->interface = interface;
	neighbor->router_id = router_id;
	neighbor->heard_at_ms = interface->ospf->timers.now_ms;
	neighbor->inactivity_timer.expired = on_inactivity;
	exchange_init(neighbor);
	request_init(neighbor);
	flooding_init_neighbor(neighbor);
	TAILQ_INSERT_TAIL(&interface->neighbors, neighbor, of_interface);
	return neighbor;
}

void neighbor_destroy(struct ospf_neighbor *neighbor, const char *reason)
{
	neighbor_set_state(neighbor, NEIGHBOR_DOWN, reason);
	timer_stop(&neighbor->inactivity_timer);
	srlb_release(neighbor->interface->ospf->protocol.host->srlb, neighbor->adjacency_label);
	TAILQ_REMOVE(&neighbor->interface->neighbors, neighbor, of_interface);
	free(neighbor);
}

static bool is_exchanging(enum neighbor_state state)
{
	return state == NEIGHBOR_EXCHANGE || state == NEIGHBOR_LOADING;
}

static void log_change(const struct ospf_neighbor *neighbor, enum neighbor_state before,
		       const char *reason)
{
	const struct ospf_interface *interface = neighbor->interface;

	if (neighbor->state == NEIGHBOR_FULL)
		log_info("%s: adjacency with %s on %s is full", ospf_name(interface->ospf),
			 DOTTED(neighbor->router_id), interface->port->name);
	else if (before == NEIGHBOR_FULL && reason != NULL)
		log_info("%s: adjacency with %s on %s is down: %s", ospf_name(interface->ospf),
			 DOTTED(neighbor->router_id), interface->port->name, reason);
}

void neighbor_set_state(struct ospf_neighbor *neighbor, enum neighbor_state state,
			const char *reason)
{
	struct ospf *ospf = neighbor->interface->ospf;
	enum neighbor_state before = neighbor->state;

	neighbor->state = state;
	neighbor->since_ms = ospf->timers.now_ms;
	neighbor->problem = NULL;
	ospf->exchanging = ospf->exchanging + is_exchanging(state) - is_exchanging(before);
	ospf->protocol.host->neighbor_changes++;
	log_change(neighbor, before, reason);
	if (state <= NEIGHBOR_EXSTART) {
		exchange_stop(neighbor);
		request_clear(neighbor);
		queue_clear(&neighbor->retransmissions);
		queue_clear(&neighbor->replies);
	}
	if (state == NEIGHBOR_EXSTART)
		exchange_start(neighbor);
	if ((state >= NEIGHBOR_TWO_WAY) != (before >= NEIGHBOR_TWO_WAY))
		election_neighbor_changed(neighbor->interface);
	advertise_soon(ospf);
}

uint32_t neighbor_lan_id(const struct ospf_neighbor *neighbor)
{
	return neighbor->interface->ospf->igp == IGP_OSPFV2 ? load_be32(neighbor->address.bytes)
							    : neighbor->router_id;
}

uint32_t interface_lan_id(const struct ospf_interface *interface)
{
	return interface->ospf->igp == IGP_OSPFV2 ? load_be32(interface->address.address.bytes)
						  : interface->ospf->router_id;
}

void neighbor_review_adjacency(struct ospf_neighbor *neighbor)
{
	const struct ospf_interface *interface = neighbor->interface;
	uint32_t id = neighbor_lan_id(neighbor);
	bool is_wanted = !interface_is_lan(interface) || interface->state >= INTERFACE_BACKUP ||
			 id == interface->designated || id == interface->backup;

	if (is_wanted && neighbor->state == NEIGHBOR_TWO_WAY)
		neighbor_set_state(neighbor, NEIGHBOR_EXSTART, NULL);
	else if (!is_wanted && neighbor->state > NEIGHBOR_TWO_WAY)
		neighbor_set_state(neighbor, NEIGHBOR_TWO_WAY,
				   "neither router is the DR or the BDR");
}

bool neighbor_is_next_hop(const struct ospf_neighbor *neighbor)
{
	if (!interface_is_lan(neighbor->interface))
		return neighbor->state == NEIGHBOR_FULL;
	return neighbor->state >= NEIGHBOR_TWO_WAY && interface_is_transit(neighbor->interface);
}
