/* The election of a LAN's designated router (DR) and its backup (BDR): section 9.4. */
#include "feed/proto/ospf/speaker/instance.h"

/* A router on the LAN, and whom it takes for the DR and the BDR. */
struct candidate {
	uint32_t lan_id;
	uint32_t router_id;
	uint8_t priority;
	uint32_t designated, backup;
};

struct ballot {
	struct candidate designated, backup; /* the best so far; priority 0 for none */
};

static bool outranks(const struct candidate *a, const struct candidate *b)
{
	return a->priority != b->priority ? a->priority > b->priority : a->router_id > b->router_id;
}

/* A router that holds an office keeps it against any that does not, so elections are stable. */
static void consider(struct ballot *ballot, struct candidate candidate)
{
	bool is_backup = candidate.backup == candidate.lan_id;
	bool best_is_backup =
		ballot->backup.priority > 0 && ballot->backup.backup == ballot->backup.lan_id;

	if (candidate.priority == 0)
		return;
	if (candidate.designated == candidate.lan_id) {
		if (outranks(&candidate, &ballot->designated))
			ballot->designated = candidate;
	} else if (is_backup != best_is_backup ? is_backup
					       : outranks(&candidate, &ballot->backup)) {
		ballot->backup = candidate;
	}
}

/* Steps 2 and 3. */
static void count_votes(struct ospf_interface *interface)
{
	struct ballot ballot = {0};

	consider(&ballot,
		 (struct candidate){interface_lan_id(interface), interface->ospf->router_id,
				    interface->config->priority, interface->designated,
				    interface->backup});
	NEIGHBOR_FOREACH (n, interface)
		if (n->state >= NEIGHBOR_TWO_WAY)
			consider(&ballot,
				 (struct candidate){neighbor_lan_id(n), n->router_id, n->priority,
						    n->designated, n->backup});
	interface->backup = ballot.backup.lan_id;
	interface->designated =
		ballot.designated.priority > 0 ? ballot.designated.lan_id : interface->backup;
}

static void on_election_timer(struct timer *timer)
{
	struct ospf_interface *interface =
		CONTAINER_OF(timer, struct ospf_interface, election_timer);
	uint32_t self = interface_lan_id(interface);
	uint32_t designated = interface->designated, backup = interface->backup;

	count_votes(interface);
	/* Step 4: once more if this router's own role changed, so that it never holds both. */
	if ((interface->designated == self) != (designated == self) ||
	    (interface->backup == self) != (backup == self))
		count_votes(interface);
	if (interface->designated == self)
		interface->state = INTERFACE_DESIGNATED;
	else
		interface->state = interface->backup == self ? INTERFACE_BACKUP : INTERFACE_OTHER;
	if (interface->designated == designated && interface->backup == backup)
		return;
	NEIGHBOR_FOREACH (neighbor, interface)
		if (neighbor->state >= NEIGHBOR_TWO_WAY)
			neighbor_review_adjacency(neighbor);
	interface->ospf->protocol.host->neighbor_changes++;
	hello_soon(interface);
	advertise_soon(interface->ospf);
}

void election_start(struct ospf_interface *interface)
{
	const struct igp_port_config *config = interface->config;

	/* A router that could be elected first waits to hear whether the LAN has a DR already. */
	interface->election_timer.expired = on_election_timer;
	if (interface_is_lan(interface))
		timer_start(&interface->ospf->timers, &interface->election_timer,
			    config->priority > 0 ? config->dead_s * INT64_C(1000) : 0);
}

void election_neighbor_changed(struct ospf_interface *interface)
{
	if (interface->state > INTERFACE_WAITING)
		timer_hasten(&interface->ospf->timers, &interface->election_timer, 0);
}

void election_backup_seen(struct ospf_interface *interface)
{
	if (interface->state == INTERFACE_WAITING)
		timer_hasten(&interface->ospf->timers, &interface->election_timer, 0);
}

struct ospf_neighbor *interface_designated(const struct ospf_interface *interface)
{
	NEIGHBOR_FOREACH (neighbor, interface)
		if (interface_is_lan(interface) &&
		    neighbor_lan_id(neighbor) == interface->designated)
			return neighbor;
	return NULL;
}

bool interface_is_transit(const struct ospf_interface *interface)
{
	const struct ospf_neighbor *designated = interface_designated(interface);

	NEIGHBOR_FOREACH (neighbor, interface)
		if (neighbor->state == NEIGHBOR_FULL &&
		    (neighbor == designated || interface->state == INTERFACE_DESIGNATED))
			return true;
	return false;
}
