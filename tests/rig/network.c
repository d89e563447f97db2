#include "rig/network.h"

#include <stdio.h>

#include "base/digest.h"
#include "net/headers.h"

#define FIRST_ROUTER_ID 0xac100000
#define IPV6_INDEX_OFFSET 4000
#define ROUTING_DELAY_MS 20

/* A packet on its way to one router. */
struct flight {
	struct timer timer;
	struct sim_router *to;
	struct link_packet packet;
	uint8_t bytes[];
};

static void *allocate(size_t size)
{
	void *memory = calloc(1, size);

	if (memory == NULL)
		abort();
	return memory;
}

uint32_t network_random(struct network *network, uint32_t bound)
{
	network->clock.random = digest_word(network->clock.random, 1);
	return network->clock.random % bound;
}

static void wake_soon(struct sim_router *router)
{
	timer_hasten(&router->network->clock, &router->wake, 0);
}

static void on_wake(struct timer *timer)
{
	struct sim_router *router = CONTAINER_OF(timer, struct sim_router, wake);
	struct network *network = router->network;
	int64_t now_ms = network->clock.now_ms;

	if (network->route != NULL && router->changes_routed != router->decoder.lsdb.changes) {
		router->changes_routed = router->decoder.lsdb.changes;
		network->route(router);
	}

	int64_t due_ms = network->class->run(router->protocol, now_ms);

	lsdb_age(&router->decoder.lsdb, now_ms);
	if (due_ms != PROTOCOL_NEVER)
		timer_hasten(&network->clock, timer, due_ms > now_ms ? due_ms - now_ms : 1);
	if (network->route != NULL && router->changes_routed != router->decoder.lsdb.changes)
		timer_hasten(&network->clock, timer, ROUTING_DELAY_MS);
}

void network_deliver(struct sim_router *router, const struct link_packet *packet)
{
	struct network *network = router->network;

	if (router->protocol == NULL || !router->ports[packet->port - 1].up)
		return;
	router->decoder.now_ms = network->clock.now_ms;
	pdu_log_place(&router->decoder.log, router->name, 0);
	network->class->receive(router->protocol, packet, network->clock.now_ms);
	wake_soon(router);
}

static void on_arrival(struct timer *timer)
{
	struct flight *flight = CONTAINER_OF(timer, struct flight, timer);

	network_deliver(flight->to, &flight->packet);
	free(flight);
}

static void launch(const struct sim_member *to, const struct speaker_port *from,
		   const struct link_packet *packet)
{
	struct network *network = to->router->network;
	struct flight *flight = allocate(sizeof(*flight) + packet->size);

	flight->timer.expired = on_arrival;
	flight->to = to->router;
	flight->packet = *packet;
	flight->packet.port = to->port + 1;
	flight->packet.peer = from->mac;
	flight->packet.bytes = memcpy(flight->bytes, packet->bytes, packet->size);
	timer_start(&network->clock, &flight->timer,
		    1 + network_random(network, network->jitter_ms + 1));
}

static bool is_multicast(const struct link_packet *packet)
{
	uint8_t first = packet->destination.bytes[0];

	if (packet->igp == IGP_ISIS)
		return packet->peer.bytes[0] & 1;
	return packet->destination.family == IP_V4 ? first >> 4 == 0xe : first == 0xff;
}

static void on_send(struct protocol_host *host, const struct link_packet *packet)
{
	struct sim_router *router = CONTAINER_OF(host, struct sim_router, host);
	const struct speaker_port *from = &router->ports[packet->port - 1];
	const struct sim_link *link = router->links[packet->port - 1].link;
	struct network *network = router->network;

	network->packets_sent++;
	if ((network->filter != NULL && !network->filter(router, packet)) || link->cut || !from->up)
		return;
	for (const struct sim_member *to = link->members; to < link->members + link->member_count;
	     to++) {
		const struct speaker_port *port = &to->router->ports[to->port];

		if (port == from || network_random(network, 100) < network->loss_percent ||
		    (!is_multicast(packet) && memcmp(&port->mac, &packet->peer, MAC_SIZE) != 0))
			continue;
		launch(to, from, packet);
		if (network_random(network, 100) < network->duplicate_percent)
			launch(to, from, packet);
	}
}

struct network *network_create(const struct protocol_class *class, uint64_t seed)
{
	struct network *network = allocate(sizeof(*network));

	network->class = class;
	network->clock = (struct timers){.now_ms = 1000000, .random = seed};
	return network;
}

void network_destroy(struct network *network)
{
	VECTOR_FOREACH (router, network->routers)
		network_crash(*router);
	/* Only packets are left, and they are freed on arrival. */
	timers_run(&network->clock, INT64_MAX);
	VECTOR_FOREACH (router, network->routers)
		free(*router);
	VECTOR_FOREACH (link, network->links)
		free(*link);
	free(network->routers.items);
	free(network->links.items);
	free(network);
}

static void set_identity(struct sim_router *r)
{
	static const struct label_range srgb = {16000, 8000}, srlb = {15000, 1000};

	snprintf(r->name, sizeof(r->name), "r%u", r->number);
	r->loopbacks[IP_V4] = (struct loopback_config){{{.family = IP_V4}, 32}, r->number};
	r->loopbacks[IP_V6] = (struct loopback_config){{{IP_V6, {0x20, 0x01, 0x0d, 0xb8}}, 128},
						       IPV6_INDEX_OFFSET + r->number};
	store_be32(r->loopbacks[IP_V4].prefix.address.bytes, FIRST_ROUTER_ID + r->number);
	store_be32(r->loopbacks[IP_V6].prefix.address.bytes + 12, r->number);
	r->router = (struct router_config){
		.name = r->name,
		.router_id = FIRST_ROUTER_ID + r->number,
		.loopback_count = IP_FAMILY_COUNT,
		.loopbacks = r->loopbacks,
		.srgb = {1, &srgb},
		.srlb = {1, &srlb},
		.elc = true,
		.erld = 10,
		.msd = 12,
	};
	r->isis = (struct isis_config){.area_size = 3,
				       .area = {0x49, 0, 1},
				       .levels = ISIS_LEVELS_2,
				       .lsp_mtu = ISIS_LSP_MTU_MAX,
				       .lsp_lifetime_s = ISIS_LSP_LIFETIME_DEFAULT_S};
	store_be32(r->isis.system_id + 2, r->number);
	r->ospf.max_lsas = OSPF_MAX_LSAS_DEFAULT;
}

struct sim_router *network_add_router(struct network *network)
{
	struct sim_router *r = allocate(sizeof(*r));
	enum igp igp = network->class->igp;

	r->network = network;
	r->number = network->routers.count + 1;
	r->wake.expired = on_wake;
	set_identity(r);
	r->isis.ports.ports = r->ospf.ports.ports = r->igp_ports;
	r->config = (struct speaker_config){
		.router = &r->router,
		.isis = igp == IGP_ISIS ? &r->isis : NULL,
		.ospfv2 = igp == IGP_OSPFV2 ? &r->ospf : NULL,
		.ospfv3 = igp == IGP_OSPFV3 ? &r->ospf : NULL,
		.ports = r->ports,
	};
	r->decoder.lsdb.next_deadline_ms = LSDB_NEVER;
	VECTOR_PUSH(network->routers, r);
	return r;
}

static void attach(struct sim_router *r, struct sim_link *link, bool point_to_point)
{
	size_t index = r->config.port_count++;
	uint16_t subnet = r->network->links.count;
	uint8_t host = ++link->member_count;

	if (index >= SIM_PORTS_MAX || host > SIM_MEMBERS_MAX)
		abort();

	struct sim_port *port = &r->links[index];
	struct speaker_port *speaker = &r->ports[index];

	link->members[host - 1] = (struct sim_member){r, index};
	*port = (struct sim_port){
		.link = link,
		.config = {.enabled = true,
			   .mtu = 1500,
			   .mpls = true,
			   .address_count = IP_FAMILY_COUNT,
			   .addresses = port->addresses},
		.addresses = {{{IP_V4, {10, 0, 0, host}}, 24},
			      {{IP_V6, {0x20, 0x01, 0x0d, 0xb8, [15] = host}}, 64}},
	};
	snprintf(port->name, sizeof(port->name), "p%02u", (uint8_t)index);
	store_be16(port->addresses[IP_V4].address.bytes + 1, subnet);
	store_be16(port->addresses[IP_V6].address.bytes + 4, subnet);
	*speaker = (struct speaker_port){
		.name = port->name,
		.config = &port->config,
		.id = index + 1,
		.up = true,
		.mac = {{2, 0, 0, 0, 0, index}},
		.link_local = {IP_V6, {0xfe, 0x80}},
	};
	store_be32(speaker->mac.bytes + 1, r->number);
	memcpy(speaker->link_local.bytes + 10, &speaker->mac, MAC_SIZE);
	r->igp_ports[index] = (struct igp_port_config){
		.port = port->name,
		.point_to_point = point_to_point,
		.metric = 10,
		.hello_s = 1,
		.dead_s = 4,
		.retransmit_s = 2,
		.priority = 1,
	};
	r->isis.ports.count = r->ospf.ports.count = r->config.port_count;
}

static struct sim_link *add_link(struct sim_router *const *routers, size_t count,
				 bool point_to_point)
{
	struct sim_link *link = allocate(sizeof(*link));

	VECTOR_PUSH(routers[0]->network->links, link);
	for (size_t i = 0; i < count; i++)
		attach(routers[i], link, point_to_point);
	return link;
}

struct sim_link *network_add_lan(struct sim_router *const *routers, size_t count)
{
	return add_link(routers, count, false);
}

struct sim_link *network_connect(struct sim_router *a, struct sim_router *b)
{
	return add_link((struct sim_router *[]){a, b}, 2, true);
}

void network_add_mesh(struct network *network, size_t count)
{
	const size_t lan_size = 4, lan_every = 20;

	for (size_t i = 0; i < count; i++) {
		struct sim_router *router = network_add_router(network);
		struct sim_router **all = network->routers.items;
		size_t before = network->routers.count - 1;

		/* One link to a recent router keeps the mesh whole; a second to any makes cycles.
		 */
		if (before > 0)
			network_connect(
				router,
				all[before - 1 - network_random(network, before < 5 ? before : 5)]);
		if (before > 2 && network_random(network, 2) == 0)
			network_connect(router, all[network_random(network, before)]);
		if (before % lan_every == lan_size)
			network_add_lan(all + before + 1 - lan_size, lan_size);
	}
	VECTOR_FOREACH (router, network->routers)
		for (size_t i = 0; i < (*router)->config.port_count; i++)
			(*router)->igp_ports[i].metric = 10 * (1 + network_random(network, 3));
}

void network_configure(struct sim_router *router)
{
	if (router->protocol == NULL)
		return;
	router->network->class->configure(router->protocol, &router->config,
					  router->network->clock.now_ms);
	wake_soon(router);
}

void network_start(struct sim_router *router)
{
	router->host = (struct protocol_host){
		.decoder = &router->decoder,
		.send = on_send,
		.srlb = &router->srlb,
		.start_time_s = router->network->clock.now_ms / 1000,
	};
	router->protocol = router->network->class->create(&router->host);
	if (router->protocol == NULL)
		abort();
	network_configure(router);
}

void network_start_all(struct network *network)
{
	VECTOR_FOREACH (router, network->routers)
		if ((*router)->protocol == NULL)
			network_start(*router);
}

void network_crash(struct sim_router *router)
{
	if (router->protocol != NULL)
		router->network->class->destroy(router->protocol);
	router->protocol = NULL;
	timer_stop(&router->wake);
	lsdb_free(&router->decoder.lsdb);
	router->decoder.lsdb = (struct lsdb){.next_deadline_ms = LSDB_NEVER};
	free(router->srlb.taken.items);
	router->srlb = (struct srlb){0};
}

void network_set_link(struct sim_link *link, bool up)
{
	for (size_t i = 0; i < link->member_count; i++) {
		link->members[i].router->ports[link->members[i].port].up = up;
		network_configure(link->members[i].router);
	}
}

void network_run(struct network *network, int64_t duration_ms)
{
	int64_t end_ms = network->clock.now_ms + duration_ms;

	for (int64_t next_ms = network->clock.now_ms; next_ms <= end_ms;)
		next_ms = timers_run(&network->clock, next_ms);
	network->clock.now_ms = end_ms;
}

/* Cut every link between the routers up to a random number and those above it. */
static void partition(struct network *network)
{
	unsigned int last = 1 + network_random(network, network->routers.count);

	VECTOR_FOREACH (link, network->links) {
		size_t below = 0;

		for (size_t i = 0; i < (*link)->member_count; i++)
			below += (*link)->members[i].router->number <= last;
		(*link)->cut = below > 0 && below < (*link)->member_count;
	}
}

static void strike(struct network *network)
{
	struct sim_router *router =
		network->routers.items[network_random(network, network->routers.count)];
	struct sim_link *link = network->links.items[network_random(network, network->links.count)];
	uint32_t kind = network_random(network, 20);

	if (kind < 5)
		network_crash(router);
	else if (kind < 9)
		network_start_all(network);
	else if (kind < 14)
		network_set_link(link, !link->members[0].router->ports[link->members[0].port].up);
	else if (kind < 19)
		link->cut = !link->cut;
	else
		partition(network);
}

void network_torment(struct network *network, int64_t duration_ms)
{
	const uint32_t pause_max_ms = 2000;
	int64_t end_ms = network->clock.now_ms + duration_ms;

	network->loss_percent = 10;
	network->duplicate_percent = 2;
	network->jitter_ms = 30;
	partition(network);
	while (network->clock.now_ms < end_ms) {
		strike(network);
		network_run(network, network_random(network, pause_max_ms));
	}
	network->loss_percent = network->duplicate_percent = network->jitter_ms = 0;
	VECTOR_FOREACH (link, network->links) {
		(*link)->cut = false;
		network_set_link(*link, true);
	}
	network_start_all(network);
}
