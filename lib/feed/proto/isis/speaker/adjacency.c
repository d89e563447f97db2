/* The life of an adjacency, and what follows from it. */
#include "base/digest.h"
#include "feed/proto/isis/speaker/instance.h"
#include "feed/speaker/srlb.h"

struct isis_adjacency *isis_find_adjacency(const struct circuit *circuit, unsigned int level,
					   const struct mac_address *mac)
{
	VECTOR_FOREACH (adjacency, circuit->adjacencies)
		if (circuit->point_to_point || ((*adjacency)->levels == level &&
						memcmp(&(*adjacency)->mac, mac, MAC_SIZE) == 0))
			return *adjacency;
	return NULL;
}

static void on_hold_timer(struct timer *timer)
{
	isis_remove_adjacency(CONTAINER_OF(timer, struct isis_adjacency, hold_timer),
			      "its holding time has run out");
}

struct isis_adjacency *isis_add_adjacency(struct circuit *circuit, const struct node_id *id,
					  unsigned int levels)
{
	struct isis_adjacency *adjacency = memory_get(1, sizeof(*adjacency));

	if (adjacency == NULL)
		return NULL;
	*adjacency = (struct isis_adjacency){
		.circuit = circuit,
		.id = *id,
		.levels = levels,
		.state = ADJACENCY_DOWN,
		.since_ms = circuit->isis->timers.now_ms,
		.hold_timer.expired = on_hold_timer,
	};
	if (VECTOR_APPEND(circuit->adjacencies, adjacency))
		return adjacency;
	memory_note_failure();
	free(adjacency);
	return NULL;
}

/* RFC 5120 section 2: with topologies, both ends must list the one that carries the family. */
bool isis_adjacency_carries(const struct isis_adjacency *adjacency, enum ip_family family)
{
	const struct neighbor_traits *traits = &adjacency->traits;
	bool in_own_topology = family == IP_V6 && adjacency->circuit->isis->settings->ipv6_topology;

	return (isis_circuit_families(adjacency->circuit) & traits->families &
		FAMILY_BIT(family)) &&
	       address_is_set(&traits->addresses[family]) &&
	       (in_own_topology ? traits->has_ipv6_topology : traits->has_standard_topology);
}

static uint32_t take_label(const struct isis_adjacency *adjacency, enum ip_family family)
{
	const struct circuit *circuit = adjacency->circuit;
	const struct isis *isis = circuit->isis;
	uint64_t identity = digest_bytes(digest_string(family, circuit->port->name), &adjacency->id,
					 sizeof(adjacency->id));
	uint32_t label = srlb_take(isis->protocol.host->srlb, isis->config->router,
				   digest_word(identity, adjacency->levels));

	if (label == 0)
		pdu_log_warning(isis_log(isis),
				"the SRLB is used up, so an adjacency on port %s has no Adj-SID",
				circuit->port->name);
	return label;
}

void isis_refresh_adjacency(struct isis_adjacency *adjacency)
{
	struct circuit *circuit = adjacency->circuit;
	struct isis *isis = circuit->isis;

	for (int family = 0; family < IP_FAMILY_COUNT; family++) {
		uint32_t *label = &adjacency->labels[family];
		bool is_wanted = adjacency->state == ADJACENCY_UP && circuit->port->config->mpls &&
				 isis_adjacency_carries(adjacency, family);

		if (!is_wanted || !srlb_holds(isis->config->router, *label)) {
			srlb_release(isis->protocol.host->srlb, *label);
			*label = is_wanted ? take_label(adjacency, family) : 0;
		}
	}
	isis->protocol.host->neighbor_changes++;
	isis_advertise_soon(isis);
}

static void log_transition(const struct isis_adjacency *adjacency, const char *reason)
{
	static const char *const levels[] = {
		[ISIS_LEVELS_1] = "1", [ISIS_LEVELS_2] = "2", [ISIS_LEVELS_BOTH] = "1-2"};
	struct isis *isis = adjacency->circuit->isis;
	const char *port = adjacency->circuit->port->name;
	char id[NODE_ID_TEXT_SIZE];

	if (!log_limit_allows(&isis->adjacency_limit))
		return;
	node_id_format(&adjacency->id, id);
	if (adjacency->state == ADJACENCY_UP)
		log_info("IS-IS: the level %s adjacency with %s on port %s is up",
			 levels[adjacency->levels], id, port);
	else
		log_warning("IS-IS: the level %s adjacency with %s on port %s is down: %s",
			    levels[adjacency->levels], id, port, reason);
}

static void follow_in_level(struct flooder *flooder, bool is_up)
{
	if (is_up) {
		flooder->up_count++;
		isis_start_exchange(flooder);
	} else if (--flooder->up_count == 0) {
		isis_stop_flooding(flooder);
	}
	isis_elect(flooder);
}

void isis_set_adjacency_state(struct isis_adjacency *adjacency, enum adjacency_state state,
			      const char *reason)
{
	struct circuit *circuit = adjacency->circuit;
	bool is_transition = (state == ADJACENCY_UP) != (adjacency->state == ADJACENCY_UP);

	if (state == adjacency->state)
		return;
	adjacency->state = state;
	adjacency->since_ms = circuit->isis->timers.now_ms;
	circuit->isis->protocol.host->neighbor_changes++;
	for (unsigned int level = 1; level <= LEVEL_COUNT; level++) {
		if (!levels_include(adjacency->levels, level))
			continue;
		isis_hasten_hello(circuit, level);
		if (is_transition)
			follow_in_level(&circuit->flooders[level - 1], state == ADJACENCY_UP);
	}
	if (is_transition) {
		log_transition(adjacency, reason);
		isis_refresh_adjacency(adjacency);
	}
}

void isis_remove_adjacency(struct isis_adjacency *adjacency, const char *reason)
{
	struct circuit *circuit = adjacency->circuit;
	size_t index = 0;

	isis_set_adjacency_state(adjacency, ADJACENCY_DOWN, reason);
	while (circuit->adjacencies.items[index] != adjacency)
		index++;
	memmove(&circuit->adjacencies.items[index], &circuit->adjacencies.items[index + 1],
		(--circuit->adjacencies.count - index) * sizeof(circuit->adjacencies.items[0]));
	circuit->isis->protocol.host->neighbor_changes++;
	timer_stop(&adjacency->hold_timer);
	free(adjacency);
}
