/* Makes the areas and the interfaces follow the configuration. */
#include "feed/proto/ospf/speaker/instance.h"

#include "base/digest.h"

static struct ospf_area *find_area(const struct ospf *ospf, uint32_t id)
{
	AREA_FOREACH (area, ospf)
		if (area->config.id == id)
			return area;
	return NULL;
}

static struct ospf_area *open_area(struct ospf *ospf, uint32_t id)
{
	struct ospf_area *area = find_area(ospf, id);

	if (area == NULL) {
		area = memory_get(1, sizeof(*area));
		if (area == NULL)
			return NULL;
		scope_init(&area->scope, ospf, area, NULL);
		TAILQ_INSERT_TAIL(&ospf->areas, area, of_instance);
	}
	area->config = ospf_area_config(ospf->config, id);
	return area;
}

static void close_area(struct ospf *ospf, struct ospf_area *area)
{
	flood_clear(&area->scope.store);
	TAILQ_REMOVE(&ospf->areas, area, of_instance);
	free(area);
}

static bool area_stays(const struct ospf_area *area, const struct ospf_config *config)
{
	bool is_used = config != NULL && config->loopback_area == area->config.id;

	for (size_t i = 0; config != NULL && i < config->ports.count; i++)
		is_used |= config->ports.ports[i].area == area->config.id;
	return is_used && ospf_area_config(config, area->config.id).type == area->config.type;
}

/* The address that packets come from: an OSPFv2 port with none borrows a loopback's. */
static struct ip_prefix source_of(const struct ospf *ospf, const struct speaker_config *speaker,
				  const struct speaker_port *port, bool point_to_point)
{
	const struct router_config *router = speaker->router;

	if (ospf->igp == IGP_OSPFV3)
		return (struct ip_prefix){port->link_local, ip_family_bits(IP_V6)};
	for (size_t i = 0; i < port->config->address_count; i++)
		if (port->config->addresses[i].address.family == IP_V4)
			return port->config->addresses[i];
	for (size_t i = 0; i < router->loopback_count && point_to_point; i++)
		if (router->loopbacks[i].prefix.address.family == IP_V4)
			return (struct ip_prefix){router->loopbacks[i].prefix.address,
						  ip_family_bits(IP_V4)};
	return (struct ip_prefix){0};
}

static enum interface_state first_state(const struct igp_port_config *config)
{
	if (config->passive)
		return INTERFACE_PASSIVE;
	return config->point_to_point ? INTERFACE_POINT_TO_POINT : INTERFACE_WAITING;
}

static void open_interface(struct ospf *ospf, const struct igp_port_config *config,
			   const struct speaker_port *port)
{
	struct ip_prefix address = source_of(ospf, &ospf->speaker, port, config->point_to_point);
	struct ospf_area *area = find_area(ospf, config->area);

	if (!config->passive && !address_is_set(&address.address)) {
		log_warning("%s does not run on %s, which has no address to send from",
			    ospf_name(ospf), port->name);
		return;
	}

	struct ospf_interface *interface = area != NULL ? memory_get(1, sizeof(*interface)) : NULL;

	if (interface == NULL)
		return;
	*interface = (struct ospf_interface){
		.ospf = ospf,
		.area = area,
		.port = port,
		.config = config,
		.id = port->id,
		.address = address,
		.is_unnumbered = ospf->igp == IGP_OSPFV2 && config->point_to_point &&
				 address.length == ip_family_bits(IP_V4),
		.state = first_state(config),
		.up_since_ms = ospf->timers.now_ms,
	};
	TAILQ_INIT(&interface->neighbors);
	TAILQ_INSERT_TAIL(&ospf->interfaces, interface, of_instance);
	scope_init(&interface->scope, ospf, area, interface);
	flooding_init_interface(interface);
	election_start(interface);
	if (!config->passive)
		hello_start(interface);
}

static void close_interface(struct ospf_interface *interface, const char *reason)
{
	NEIGHBOR_FOREACH (neighbor, interface)
		neighbor_destroy(neighbor, reason);
	queue_clear(&interface->multicast);
	flood_clear(&interface->scope.store);
	timer_stop(&interface->hello_timer);
	timer_stop(&interface->election_timer);
	timer_stop(&interface->ack_timer);
	buffer_free(&interface->delayed_acks);
	TAILQ_REMOVE(&interface->ospf->interfaces, interface, of_instance);
	free(interface);
}

static const struct igp_port_config *find_port_config(const struct ospf_config *config,
						      const char *name)
{
	for (size_t i = 0; config != NULL && i < config->ports.count; i++)
		if (strcmp(config->ports.ports[i].port, name) == 0)
			return &config->ports.ports[i];
	return NULL;
}

/* Whether the interface can go on under a new configuration, with its adjacencies. */
static bool interface_stays(const struct ospf_interface *interface,
			    const struct speaker_config *speaker, const struct ospf_config *config)
{
	const struct igp_port_config *next = find_port_config(config, interface->port->name);
	const struct speaker_port *port = speaker_find_port(speaker, interface->port->name);

	if (next == NULL || port == NULL || !port->up || port->id != interface->id)
		return false;

	struct ip_prefix address = source_of(interface->ospf, speaker, port, next->point_to_point);

	return next->area == interface->area->config.id && area_stays(interface->area, config) &&
	       first_state(next) ==
		       (interface_is_lan(interface) ? INTERFACE_WAITING : interface->state) &&
	       memcmp(&address, &interface->address, sizeof(address)) == 0;
}

/* Close what `config` no longer has. The old configuration is still in force meanwhile. */
static void close_outdated(struct ospf *ospf, const struct speaker_config *speaker,
			   const struct ospf_config *config)
{
	const char *reason =
		speaker->stopping ? "the feed is stopping" : "the configuration changed";

	/* Flush this router's LSAs while there are neighbours to hear of it (section 14.1). */
	if (config == NULL)
		scope_visit_all(ospf, origin_purge_all);
	AREA_FOREACH (area, ospf)
		if (!area_stays(area, config))
			origin_purge_all(&area->scope.store);
	timer_stop(&ospf->advertise_timer);
	timers_run(&ospf->timers, ospf->timers.now_ms);

	INTERFACE_FOREACH (interface, ospf) {
		const struct speaker_port *port = speaker_find_port(speaker, interface->port->name);
		bool is_up = port != NULL && port->up;

		if (interface_stays(interface, speaker, config))
			continue;
		if (is_up && interface->state != INTERFACE_PASSIVE)
			hello_send_farewell(interface);
		close_interface(interface, is_up ? reason : "the link is down");
	}
	AREA_FOREACH (area, ospf)
		if (!area_stays(area, config))
			close_area(ospf, area);
	if (config == NULL)
		flood_clear(&ospf->as_scope.store);
}

struct ospf_interface *interface_find(const struct ospf *ospf, uint32_t id)
{
	INTERFACE_FOREACH (interface, ospf)
		if (interface->id == id)
			return interface;
	return NULL;
}

static void update_interface(struct ospf_interface *interface, const struct igp_port_config *config,
			     const struct speaker_port *port)
{
	interface->port = port;
	interface->config = config;
	NEIGHBOR_FOREACH (neighbor, interface)
		neighbor->retransmissions.retransmit_ms = config->retransmit_s * INT64_C(1000);
	/* The priority or the timers may have changed. */
	election_neighbor_changed(interface);
	if (!config->passive)
		hello_soon(interface);
}

static void open_configured(struct ospf *ospf)
{
	const struct igp_port_list *ports = &ospf->config->ports;

	open_area(ospf, ospf->config->loopback_area);
	for (const struct igp_port_config *config = ports->ports;
	     config != NULL && config < ports->ports + ports->count; config++) {
		const struct speaker_port *port = speaker_find_port(&ospf->speaker, config->port);

		open_area(ospf, config->area);
		if (port == NULL || !port->up)
			continue;

		struct ospf_interface *interface = interface_find(ospf, port->id);

		if (interface != NULL)
			update_interface(interface, config, port);
		else
			open_interface(ospf, config, port);
	}
}

void configure_instance(struct ospf *ospf, const struct speaker_config *speaker)
{
	struct protocol *protocol = &ospf->protocol;
	const struct ospf_config *config =
		ospf->igp == IGP_OSPFV2 ? speaker->ospfv2 : speaker->ospfv3;
	uint32_t router_id = config != NULL ? speaker->router->router_id : 0;

	if (ospf->created_ms == 0)
		ospf->created_ms = ospf->timers.now_ms;
	if (ospf->config != NULL)
		close_outdated(ospf, speaker, router_id == ospf->router_id ? config : NULL);
	ospf->speaker = *speaker;
	ospf->config = router_id != 0 ? config : NULL;
	ospf->router_id = router_id;
	ospf->timers.random = digest_word(ospf->timers.random, router_id);
	protocol->self = router_id != 0 ? ospf_node_id(ospf, router_id) : (struct node_id){0};
	protocol->host->neighbor_changes++;
	if (ospf->config == NULL) {
		timer_stop(&ospf->advertise_timer);
		overflow_reset(ospf);
		return;
	}
	open_configured(ospf);
	advertise_soon(ospf);
}

void configure_close_all(struct ospf *ospf)
{
	ospf->config = NULL;
	INTERFACE_FOREACH (interface, ospf)
		close_interface(interface, NULL);
	AREA_FOREACH (area, ospf)
		close_area(ospf, area);
	flood_clear(&ospf->as_scope.store);
}
