/* The election of a LAN's designated IS: ISO 10589 section 8.4.5. */
#include "feed/proto/isis/speaker/instance.h"

/* The highest priority wins, and then the highest MAC address. NULL if that is this router. */
static const struct isis_adjacency *find_winner(const struct flooder *flooder)
{
	const struct circuit *circuit = flooder->circuit;
	const struct isis_adjacency *winner = NULL;
	const struct mac_address *mac = &circuit->port->mac;
	uint8_t priority = circuit->settings->priority;

	VECTOR_FOREACH (item, circuit->adjacencies) {
		const struct isis_adjacency *rival = *item;

		if (!adjacency_serves(rival, flooder->level->number) ||
		    rival->priority < priority ||
		    (rival->priority == priority && memcmp(&rival->mac, mac, MAC_SIZE) < 0))
			continue;
		winner = rival;
		priority = rival->priority;
		mac = &rival->mac;
	}
	return winner;
}

/* The DIS names the LAN. There is no name until its hellos show that it knows of its office. */
static struct node_id choose_lan_id(const struct flooder *flooder,
				    const struct isis_adjacency *winner)
{
	struct node_id id = flooder->circuit->isis->protocol.self;

	if (winner != NULL) {
		bool is_its_own =
			memcmp(winner->lan_id.bytes, winner->id.bytes, ISIS_SYSTEM_ID_SIZE) == 0;

		return is_its_own && node_id_is_pseudonode(&winner->lan_id) ? winner->lan_id
									    : (struct node_id){0};
	}
	if (flooder->up_count == 0 || timer_is_running(&flooder->election_timer))
		return (struct node_id){0};
	id.bytes[id.size++] = flooder->circuit->id;
	return id;
}

/* ISO 10589 section 7.2.3: a new DIS purges the pseudonode LSP of the one before it. */
static void purge_pseudonode(const struct level *level, const struct node_id *lan_id)
{
	for (struct flood_entry *entry = NULL;
	     (entry = isis_next_fragment(level, lan_id, entry)) != NULL;)
		if (!entry->purged)
			flood_purge(entry);
}

void isis_elect(struct flooder *flooder)
{
	struct circuit *circuit = flooder->circuit;

	if (circuit->point_to_point || circuit->is_closing)
		return;

	const struct isis_adjacency *winner = find_winner(flooder);
	struct node_id lan_id = choose_lan_id(flooder, winner);

	if (node_id_equal(&lan_id, &flooder->lan_id))
		return;
	flooder->is_dis = winner == NULL && lan_id.size != 0;
	if (flooder->is_dis && flooder->lan_id.size != 0)
		purge_pseudonode(flooder->level, &flooder->lan_id);
	flooder->lan_id = lan_id;
	circuit->isis->protocol.host->neighbor_changes++;
	isis_hasten_hello(circuit, flooder->level->number);
	isis_advertise_soon(circuit->isis);
	if (flooder->is_dis)
		isis_start_exchange(flooder);
}

void isis_on_election_timer(struct timer *timer)
{
	isis_elect(CONTAINER_OF(timer, struct flooder, election_timer));
}
