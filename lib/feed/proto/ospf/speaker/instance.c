/* The speaker as the feed sees it: a protocol_class for each version. */
#include "feed/proto/ospf/speaker/instance.h"

#include "feed/proto/ospf/speaker/encode.h"
#include "net/headers.h"

static struct ospf *instance_at(struct protocol *protocol, int64_t now_ms)
{
	struct ospf *ospf = CONTAINER_OF(protocol, struct ospf, protocol);

	ospf->timers.now_ms = now_ms;
	return ospf;
}

char *ospf_format_id(uint32_t id, char text[IP_TEXT_SIZE])
{
	struct ip_address address = {.family = IP_V4};

	store_be32(address.bytes, id);
	return ip_address_format(&address, text);
}

struct node_id ospf_node_id(const struct ospf *ospf, uint32_t router_id)
{
	struct node_id id = {.igp = ospf->igp, .size = OSPF_ROUTER_ID_SIZE};

	store_be32(id.bytes, router_id);
	return id;
}

const char *ospf_name(const struct ospf *ospf)
{
	return ospf->igp == IGP_OSPFV2 ? "OSPFv2" : "OSPFv3";
}

static void configure(struct protocol *protocol, const struct speaker_config *speaker,
		      int64_t now_ms)
{
	configure_instance(instance_at(protocol, now_ms), speaker);
}

static void receive(struct protocol *protocol, const struct link_packet *packet, int64_t now_ms)
{
	struct ospf *ospf = instance_at(protocol, now_ms);
	struct ospf_interface *interface = interface_find(ospf, packet->port);

	if (interface != NULL && interface->state != INTERFACE_PASSIVE)
		packet_receive(interface, packet);
}

static void bfd_failed(struct protocol *protocol, uint32_t port, const struct ip_address *address,
		       int64_t now_ms)
{
	struct ospf_interface *interface = interface_find(instance_at(protocol, now_ms), port);

	if (interface == NULL)
		return;
	NEIGHBOR_FOREACH (neighbor, interface) {
		if (address_equal(&neighbor->address, address)) {
			neighbor_destroy(neighbor, "BFD failed");
			return;
		}
	}
}

static void routes_changed(struct protocol *protocol, const struct learnt_routes *routes,
			   int64_t now_ms)
{
	struct ospf *ospf = instance_at(protocol, now_ms);

	if (ospf->config != NULL)
		border_take_routes(ospf, routes);
}

static int64_t run(struct protocol *protocol, int64_t now_ms)
{
	return timers_run(&instance_at(protocol, now_ms)->timers, now_ms);
}

static struct protocol *create(struct protocol_host *host, const struct protocol_class *class)
{
	struct ospf *ospf = memory_get(1, sizeof(*ospf));
	bool is_v2 = class->igp == IGP_OSPFV2;

	if (ospf == NULL)
		return NULL;
	*ospf = (struct ospf){
		.protocol = {.class = class, .host = host},
		.igp = class->igp,
		.family = is_v2 ? IP_V4 : IP_V6,
		.encoding = is_v2 ? &ospfv2_encoding : &ospfv3_encoding,
		.timers.random = host->start_time_s,
	};
	TAILQ_INIT(&ospf->areas);
	TAILQ_INIT(&ospf->interfaces);
	scope_init(&ospf->as_scope, ospf, NULL, NULL);
	advertise_init(ospf);
	return &ospf->protocol;
}

static struct protocol *create_v2(struct protocol_host *host)
{
	return create(host, &ospfv2_class);
}

static struct protocol *create_v3(struct protocol_host *host)
{
	return create(host, &ospfv3_class);
}

static void destroy(struct protocol *protocol)
{
	struct ospf *ospf = CONTAINER_OF(protocol, struct ospf, protocol);

	configure_close_all(ospf);
	free(ospf->routes.all.items);
	free(ospf->routers.items);
	free(ospf->ranges.items);
	free(ospf->redistributed.all.items);
	free(ospf);
}

#define SHARED_METHODS                                                                            \
	.destroy = destroy, .configure = configure, .receive = receive, .bfd_failed = bfd_failed, \
	.routes_changed = routes_changed, .run = run, .is_synchronized = status_is_synchronized,  \
	.is_flooding = status_is_flooding, .list_neighbors = status_list_neighbors,               \
	.write_status = status_write

const struct protocol_class ospfv2_class = {
	.name = "ospfv2", .igp = IGP_OSPFV2, .create = create_v2, SHARED_METHODS};
const struct protocol_class ospfv3_class = {
	.name = "ospfv3", .igp = IGP_OSPFV3, .create = create_v3, SHARED_METHODS};
