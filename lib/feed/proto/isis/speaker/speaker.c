#include "feed/proto/isis/speaker/speaker.h"

#include <sys/param.h>

#include "base/digest.h"
#include "feed/proto/isis/speaker/instance.h"

/* With no link up yet, wait this long for one before concluding that there is no network. */
#define LINK_PATIENCE_MS 10000

/* A neighbour may never send a complete set of CSNPs. A DIS sends one every 10 s. */
#define CSNP_PATIENCE_MS 25000

static struct isis *isis_of(const struct protocol *protocol)
{
	return CONTAINER_OF(protocol, struct isis, protocol);
}

static struct protocol *create(struct protocol_host *host)
{
	struct isis *isis = memory_get(1, sizeof(*isis));

	if (isis == NULL)
		return NULL;
	isis->protocol = (struct protocol){.class = &isis_class, .host = host};
	isis->advertise_timer.expired = isis_on_advertise_timer;
	for (unsigned int i = 0; i < LEVEL_COUNT; i++)
		isis->levels[i] =
			(struct level){.isis = isis,
				       .number = i + 1,
				       .store = {.rules = &isis->rules, .timers = &isis->timers}};
	return &isis->protocol;
}

static void clear_level(struct level *level)
{
	flood_clear(&level->store);
	isis_free_leaks(&level->leaks);
	free(level->plan.places.items);
	level->plan = (struct fragment_plan){0};
}

/* The purges leave at once, without pacing, while there still are adjacencies to carry them. */
static void withdraw_level(struct level *level)
{
	origin_purge_all(&level->store);
	CIRCUIT_FOREACH (circuit, level->isis) {
		struct flood_queue *queue = &circuit->flooders[level->number - 1].queue;

		while (queue_peek(queue) != NULL)
			isis_send_queued_lsp(queue);
	}
}

static void stop(struct isis *isis, bool takes_leave)
{
	for (uint32_t id = 1; id <= CIRCUIT_ID_MAX; id++)
		if (isis->circuits[id] != NULL)
			isis_close_circuit(isis->circuits[id], takes_leave);
	for (size_t i = 0; i < LEVEL_COUNT; i++)
		clear_level(&isis->levels[i]);
	timer_stop(&isis->advertise_timer);
	isis->protocol.self = (struct node_id){0};
	isis->settings = NULL;
	isis->attached_topologies = 0;
}

static void destroy(struct protocol *protocol)
{
	stop(isis_of(protocol), false);
	free(isis_of(protocol));
}

/* A router with another system ID, area or level is another router to its neighbours. */
static uint64_t digest_identity(const struct isis_config *settings)
{
	uint64_t digest =
		digest_bytes(settings->levels, settings->system_id, sizeof(settings->system_id));

	return digest_bytes(digest, settings->area, settings->area_size);
}

/* LSPs are signed again at once, so that the old key can be removed without waiting for a refresh.
 */
static void follow_signing_key(struct level *level)
{
	struct auth_key key;
	uint64_t digest = 0;

	if (auth_key_at(level->isis->config, isis_level_keys(level), 0, &key))
		digest = digest_bytes(digest_word(key.id, key.algorithm), key.secret,
				      key.secret_size);
	if (digest != level->key_digest)
		origin_refresh_all(&level->store);
	level->key_digest = digest;
}

static void start(struct isis *isis, const struct isis_config *settings)
{
	struct node_id *self = &isis->protocol.self;

	*self = (struct node_id){.igp = IGP_ISIS, .size = ISIS_SYSTEM_ID_SIZE};
	memcpy(self->bytes, settings->system_id, ISIS_SYSTEM_ID_SIZE);
	isis->identity = digest_identity(settings);
	isis->timers.random = digest_word(isis->identity, isis->protocol.host->start_time_s);
	isis->since_ms = isis->timers.now_ms;
}

static void configure(struct protocol *protocol, const struct speaker_config *config,
		      int64_t now_ms)
{
	struct isis *isis = isis_of(protocol);

	isis->timers.now_ms = now_ms;
	if (isis->settings != NULL &&
	    (config->isis == NULL || digest_identity(config->isis) != isis->identity)) {
		/* A feed that merely exits leaves its overloaded LSPs, for the next one to replace.
		 */
		for (size_t i = 0; i < LEVEL_COUNT && !config->stopping; i++)
			withdraw_level(&isis->levels[i]);
		stop(isis, true);
	}
	if (config->isis == NULL)
		return;
	if (isis->settings == NULL)
		start(isis, config->isis);
	isis->config = config;
	isis->settings = config->isis;
	isis_init_rules(isis);
	isis_configure_circuits(isis, config);
	isis_advertise_soon(isis);
	for (size_t i = 0; i < LEVEL_COUNT; i++)
		follow_signing_key(&isis->levels[i]);
}

/* RFC 8202 section 3.6.1: a PDU of another instance is not for a router that has only the standard
 * one. */
static bool is_of_another_instance(const struct isis_pdu *pdu)
{
	struct fault ignored = {0};
	struct cursor value;

	return isis_pdu_find(pdu, TLV_INSTANCE, &value, &ignored) && cursor_u16(&value) != 0;
}

static void dispatch(struct circuit *circuit, struct isis_pdu *pdu,
		     const struct mac_address *sender)
{
	const struct isis *isis = circuit->isis;
	bool is_hello = pdu->type <= POINT_TO_POINT_HELLO;
	const struct isis_adjacency *adjacency = isis_find_adjacency(circuit, pdu->level, sender);

	/* ISO 10589 section 7.3.15.1 (a): all but hellos must come over an adjacency of their
	 * level. */
	if (is_of_another_instance(pdu) ||
	    (!is_hello && (adjacency == NULL || !adjacency_serves(adjacency, pdu->level))))
		return;

	const char *fault =
		isis_pdu_check_keys(pdu, isis->config,
				    is_hello ? &circuit->settings->keys
					     : isis_level_keys(&isis->levels[pdu->level - 1]));

	if (fault != NULL)
		cursor_fail(&pdu->tlvs, "%s", fault);
	else if (is_hello)
		isis_receive_hello(circuit, pdu, sender);
	else if (pdu->type <= LSP_LEVEL_2)
		isis_receive_lsp(&circuit->flooders[pdu->level - 1], pdu);
	else
		isis_receive_snp(&circuit->flooders[pdu->level - 1], pdu);
}

static const char *name_of(enum isis_pdu_type type)
{
	if (type <= POINT_TO_POINT_HELLO)
		return "hello";
	if (type <= LSP_LEVEL_2)
		return "LSP";
	return type <= CSNP_LEVEL_2 ? "CSNP" : "PSNP";
}

static void receive(struct protocol *protocol, const struct link_packet *packet, int64_t now_ms)
{
	struct isis *isis = isis_of(protocol);
	struct circuit *circuit =
		packet->port <= CIRCUIT_ID_MAX ? isis->circuits[packet->port] : NULL;
	struct pdu_log *log = isis_log(isis);
	struct fault fault = {0};
	struct isis_pdu pdu;

	if (circuit == NULL)
		return;
	isis->timers.now_ms = now_ms;
	pdu_log_count(log, PDU_ISIS);
	if (isis_pdu_parse(&pdu, packet->bytes, packet->size, &fault)) {
		pdu_log_subject(log, "IS-IS %s", name_of(pdu.type));
		dispatch(circuit, &pdu, &packet->peer);
	}
	if (fault.text[0] != '\0')
		pdu_log_malformed(log, "discarded: %s", fault.text);
}

static struct isis_adjacency *find_by_address(const struct circuit *circuit,
					      const struct ip_address *address)
{
	VECTOR_FOREACH (adjacency, circuit->adjacencies)
		if (address_equal(&(*adjacency)->traits.addresses[address->family], address))
			return *adjacency;
	return NULL;
}

static void bfd_failed(struct protocol *protocol, uint32_t port, const struct ip_address *neighbor,
		       int64_t now_ms)
{
	struct isis *isis = isis_of(protocol);
	struct circuit *circuit = isis->circuits[port];
	struct isis_adjacency *adjacency;

	isis->timers.now_ms = now_ms;
	while (circuit != NULL && circuit->settings->bfd.enabled &&
	       (adjacency = find_by_address(circuit, neighbor)) != NULL)
		isis_remove_adjacency(adjacency, "BFD has failed");
}

static void routes_changed(struct protocol *protocol, const struct learnt_routes *routes,
			   int64_t now_ms)
{
	struct isis *isis = isis_of(protocol);

	isis->timers.now_ms = now_ms;
	if (isis->settings != NULL)
		isis_take_routes(isis, routes);
}

static int64_t run(struct protocol *protocol, int64_t now_ms)
{
	struct isis *isis = isis_of(protocol);
	int64_t next_ms = timers_run(&isis->timers, now_ms);

	CIRCUIT_FOREACH (circuit, isis)
		for (size_t i = 0; i < LEVEL_COUNT; i++)
			isis_follow_exchange(&circuit->flooders[i]);
	return next_ms;
}

/* A link that stays silent for a few hellos has no neighbour, and is not waited for. */
static bool is_circuit_synchronized(const struct circuit *circuit, int64_t now_ms)
{
	int64_t age_ms = now_ms - circuit->since_ms;
	int64_t patience_ms = MIN(circuit->settings->dead_s, 3 * circuit->settings->hello_s) * 1000;
	bool has_neighbor = false;

	for (size_t i = 0; i < LEVEL_COUNT; i++) {
		const struct flooder *flooder = &circuit->flooders[i];

		if (flooder->up_count > 0 && !flooder->has_exchanged &&
		    (flooder->has_compared || age_ms < patience_ms + CSNP_PATIENCE_MS))
			return false;
		has_neighbor |= flooder->up_count > 0;
	}
	return has_neighbor || age_ms >= patience_ms;
}

static bool is_advertising(const struct isis *isis)
{
	return timer_is_running(&isis->advertise_timer) ||
	       origin_is_pending(&isis->levels[0].store) ||
	       origin_is_pending(&isis->levels[1].store);
}

static bool is_synchronized(const struct protocol *protocol, int64_t now_ms)
{
	const struct isis *isis = isis_of(protocol);

	if (isis->settings == NULL)
		return true;
	if (isis_next_circuit(isis, 0) == NULL)
		return now_ms - isis->since_ms >= LINK_PATIENCE_MS;
	CIRCUIT_FOREACH (circuit, isis)
		if (!is_circuit_synchronized(circuit, now_ms))
			return false;
	return !is_advertising(isis);
}

static bool is_flooding(const struct protocol *protocol)
{
	const struct isis *isis = isis_of(protocol);

	CIRCUIT_FOREACH (circuit, isis)
		if (circuit->flooders[0].queue.count + circuit->flooders[1].queue.count > 0)
			return true;
	return is_advertising(isis);
}

static struct speaker_neighbor neighbor_of(const struct isis_adjacency *adjacency)
{
	const struct circuit *circuit = adjacency->circuit;
	struct speaker_neighbor neighbor = {
		.id = adjacency->id,
		.port = circuit->port,
		.mac = adjacency->mac,
		.bfd = circuit->settings->bfd.enabled ? &circuit->settings->bfd : NULL,
	};

	if (!circuit->point_to_point)
		neighbor.lan = circuit->flooders[adjacency->levels - 1].lan_id;
	for (int family = 0; family < IP_FAMILY_COUNT; family++)
		if (isis_adjacency_carries(adjacency, family))
			neighbor.addresses[family] = adjacency->traits.addresses[family];
	return neighbor;
}

static void list_neighbors(const struct protocol *protocol, struct speaker_neighbors *list)
{
	CIRCUIT_FOREACH (circuit, isis_of(protocol))
		VECTOR_FOREACH (adjacency, circuit->adjacencies)
			if ((*adjacency)->state == ADJACENCY_UP)
				VECTOR_PUSH(list->all, neighbor_of(*adjacency));
}

const struct protocol_class isis_class = {
	.name = "isis",
	.igp = IGP_ISIS,
	.create = create,
	.destroy = destroy,
	.configure = configure,
	.receive = receive,
	.bfd_failed = bfd_failed,
	.routes_changed = routes_changed,
	.run = run,
	.is_synchronized = is_synchronized,
	.is_flooding = is_flooding,
	.list_neighbors = list_neighbors,
	.write_status = isis_write_status,
};
