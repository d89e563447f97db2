/* Circuits follow the configuration and the links. */
#include "feed/proto/isis/isis.h"
#include "feed/proto/isis/speaker/instance.h"
#include "net/headers.h"

/* ISO 10589 section 8.4.8, and RFC 5309 section 4.1 for point-to-point links. By level. */
static const struct mac_address groups[] = {
	{{0x09, 0x00, 0x2b, 0x00, 0x00, 0x05}},
	{{0x01, 0x80, 0xc2, 0x00, 0x00, 0x14}},
	{{0x01, 0x80, 0xc2, 0x00, 0x00, 0x15}},
};

struct circuit *isis_next_circuit(const struct isis *isis, uint32_t after)
{
	for (uint32_t id = after + 1; id <= CIRCUIT_ID_MAX; id++)
		if (isis->circuits[id] != NULL)
			return isis->circuits[id];
	return NULL;
}

size_t isis_pdu_room(const struct circuit *circuit)
{
	return circuit->port->config->mtu - ISIS_LLC_SIZE;
}

void isis_send_bytes(struct circuit *circuit, unsigned int level, const void *pdu, size_t size)
{
	struct protocol_host *host = circuit->isis->protocol.host;
	struct link_packet packet = {
		.igp = IGP_ISIS,
		.port = circuit->id,
		.peer = groups[circuit->point_to_point ? 0 : level],
		.bytes = pdu,
		.size = size,
	};

	host->send(host, &packet);
}

void isis_send(struct circuit *circuit, unsigned int level, struct pdu_writer *w)
{
	if (isis_pdu_finish(w))
		isis_send_bytes(circuit, level, w->out.data, w->out.size);
	buffer_free(&w->out);
}

const struct ip_address *isis_port_address(const struct speaker_port *port, enum ip_family family)
{
	for (size_t i = 0; i < port->config->address_count; i++) {
		const struct ip_address *address = &port->config->addresses[i].address;

		if (address->family == family && !address_is_link_local(address))
			return address;
	}
	return NULL;
}

const struct ip_address *isis_loopback(const struct isis *isis, enum ip_family family)
{
	const struct router_config *router = isis->config->router;

	for (size_t i = 0; i < router->loopback_count; i++)
		if (router->loopbacks[i].prefix.address.family == family)
			return &router->loopbacks[i].prefix.address;
	return NULL;
}

const struct ip_address *isis_router_address(const struct isis *isis, enum ip_family family)
{
	const struct igp_port_list *list = &isis->settings->ports;
	const struct ip_address *address = isis_loopback(isis, family);

	for (size_t i = 0; address == NULL && i < list->count; i++) {
		const struct speaker_port *port =
			speaker_find_port(isis->config, list->ports[i].port);

		address = port != NULL ? isis_port_address(port, family) : NULL;
	}
	return address;
}

/* RFC 7981 section 3: without a router ID, an interface's address serves. */
struct ip_address isis_router_id(const struct isis *isis)
{
	const struct ip_address *own = isis_router_address(isis, IP_V4);
	struct ip_address id = {.family = IP_V4};

	store_be32(id.bytes, isis->config->router->router_id);
	return address_is_set(&id) || own == NULL ? id : *own;
}

unsigned int isis_router_families(const struct isis *isis)
{
	const struct igp_port_list *list = &isis->settings->ports;
	unsigned int families = 0;

	for (int family = 0; family < IP_FAMILY_COUNT; family++)
		families |= isis_loopback(isis, family) != NULL ? FAMILY_BIT(family) : 0;
	for (size_t i = 0; i < list->count; i++) {
		const struct speaker_port *port =
			speaker_find_port(isis->config, list->ports[i].port);

		for (size_t j = 0; port != NULL && j < port->config->address_count; j++)
			families |= FAMILY_BIT(port->config->addresses[j].address.family);
	}
	return families;
}

/* IPv6 needs only the link-local address. Unnumbered IPv4 borrows that of a loopback. */
unsigned int isis_circuit_families(const struct circuit *circuit)
{
	unsigned int families = isis_router_families(circuit->isis);

	if (isis_port_address(circuit->port, IP_V4) == NULL &&
	    isis_loopback(circuit->isis, IP_V4) == NULL)
		families &= ~FAMILY_BIT(IP_V4);
	return families;
}

static unsigned int levels_of(const struct isis_config *isis, const struct igp_port_config *port)
{
	return port->levels != 0 ? port->levels & isis->levels : isis->levels;
}

static void open_flooder(struct flooder *flooder, struct circuit *circuit, struct level *level)
{
	const struct igp_port_config *settings = circuit->settings;

	*flooder = (struct flooder){
		.circuit = circuit,
		.level = level,
		.psnp_timer.expired = isis_on_psnp_timer,
		.csnp_timer.expired = isis_on_csnp_timer,
		.hello_timer.expired = isis_on_hello_timer,
		.election_timer.expired = isis_on_election_timer,
		.hello_sent_ms = INT64_MIN / 2,
	};
	/* On a LAN nothing is acknowledged: the CSNPs of the DIS show what was lost. */
	queue_init(&flooder->queue, &circuit->isis->timers,
		   settings->point_to_point ? settings->retransmit_s * 1000 : 0,
		   isis_send_queued_lsp);

	/* ISO 10589 section 8.4.1: listen for two hello intervals before claiming to be the DIS. */
	if (!settings->point_to_point && levels_include(circuit->levels, level->number))
		timer_start(&circuit->isis->timers, &flooder->election_timer,
			    2 * settings->hello_s * 1000);
}

static void open_circuit(struct isis *isis, const struct speaker_port *port,
			 const struct igp_port_config *settings)
{
	struct circuit *circuit = memory_get(1, sizeof(*circuit));

	if (circuit == NULL)
		return;
	circuit->isis = isis;
	circuit->id = port->id;
	circuit->port = port;
	circuit->settings = settings;
	circuit->point_to_point = settings->point_to_point;
	circuit->levels = levels_of(isis->settings, settings);
	circuit->since_ms = isis->timers.now_ms;
	for (size_t i = 0; i < LEVEL_COUNT; i++)
		open_flooder(&circuit->flooders[i], circuit, &isis->levels[i]);
	isis->circuits[circuit->id] = circuit;
}

void isis_close_circuit(struct circuit *circuit, bool takes_leave)
{
	struct isis *isis = circuit->isis;

	/* Losing neighbours one by one must not make this router the DIS on its way out. */
	circuit->is_closing = true;
	while (circuit->adjacencies.count > 0)
		isis_remove_adjacency(circuit->adjacencies.items[0],
				      circuit->port->up ? "IS-IS has stopped on the port"
							: "the link is down");
	if (takes_leave && circuit->port->up)
		isis_send_last_hellos(circuit);
	for (size_t i = 0; i < LEVEL_COUNT; i++) {
		struct flooder *flooder = &circuit->flooders[i];

		isis_stop_flooding(flooder);
		timer_stop(&flooder->hello_timer);
		timer_stop(&flooder->election_timer);
		free(flooder->to_mention.items);
		free(flooder->missing.items);

		/* This withdraws its pseudonode LSP, if it has one. */
		origin_commit(&isis->levels[i].store, circuit->id);
	}
	isis->circuits[circuit->id] = NULL;
	free(circuit->adjacencies.items);
	free(circuit);
}

static const struct igp_port_config *find_settings(const struct isis_config *isis, const char *port)
{
	for (size_t i = 0; i < isis->ports.count; i++)
		if (strcmp(isis->ports.ports[i].port, port) == 0)
			return &isis->ports.ports[i];
	return NULL;
}

/* RFC 3719 section 5: an LSP that a link cannot carry would leave the databases different. */
static bool can_run(struct isis *isis, const struct speaker_port *port,
		    const struct igp_port_config *settings)
{
	if (port == NULL || settings == NULL || settings->passive || !port->up ||
	    levels_of(isis->settings, settings) == 0)
		return false;
	if (port->config->mtu >= isis->settings->lsp_mtu + ISIS_LLC_SIZE)
		return true;
	pdu_log_warning(
		isis_log(isis),
		"IS-IS does not run on port %s: its MTU, %u, is too small for LSPs of %u bytes",
		port->name, port->config->mtu, isis->settings->lsp_mtu);
	return false;
}

/* Move the circuit to the new configuration, or close it if it would be another circuit there. */
static void carry_over(struct circuit *circuit, const struct speaker_config *config)
{
	const struct speaker_port *port = speaker_find_port(config, circuit->port->name);
	const struct igp_port_config *settings = find_settings(config->isis, circuit->port->name);
	bool is_same_port = port != NULL && port->id == circuit->id &&
			    memcmp(&port->mac, &circuit->port->mac, MAC_SIZE) == 0;

	if (is_same_port)
		circuit->port = port;
	if (is_same_port && can_run(circuit->isis, port, settings) &&
	    settings->point_to_point == circuit->point_to_point &&
	    levels_of(config->isis, settings) == circuit->levels)
		circuit->settings = settings;
	else
		isis_close_circuit(circuit, true);
}

static void refresh(struct circuit *circuit)
{
	VECTOR_FOREACH (adjacency, circuit->adjacencies)
		isis_refresh_adjacency(*adjacency);
	for (unsigned int level = 1; level <= LEVEL_COUNT; level++) {
		if (!levels_include(circuit->levels, level))
			continue;
		isis_hasten_hello(circuit, level);
		isis_elect(&circuit->flooders[level - 1]);
	}
}

void isis_configure_circuits(struct isis *isis, const struct speaker_config *config)
{
	const struct igp_port_list *list = &config->isis->ports;

	for (uint32_t id = 1; id <= CIRCUIT_ID_MAX; id++)
		if (isis->circuits[id] != NULL)
			carry_over(isis->circuits[id], config);
	for (size_t i = 0; i < list->count; i++) {
		const struct speaker_port *port = speaker_find_port(config, list->ports[i].port);

		if (can_run(isis, port, &list->ports[i]) && isis->circuits[port->id] == NULL)
			open_circuit(isis, port, &list->ports[i]);
	}
	CIRCUIT_FOREACH (circuit, isis)
		refresh(circuit);
}
