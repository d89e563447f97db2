#include "daemon/slowpath/probes.h"

#include <errno.h>
#include <sys/param.h>

#include "daemon/slowpath/internal.h"
#include "snapshot/choice.h"

/* Where a probe leaves the router, as far as that decides its source address. */
struct way_out {
	unsigned int port;
	bool labelled;
};

static int find_way_out(const struct snapshot *snapshot, const struct probe_request *request,
			struct way_out *way, struct error *err)
{
	char text[IP_TEXT_SIZE];

	if (request->has_path) {
		*way = (struct way_out){request->path.port, request->path.depth > 0};
		return 0;
	}

	unsigned int vrf = snapshot->ports->ports[request->port].vrf;
	const struct group *group = snapshot_group_of(
		snapshot, snapshot_match_in(snapshot, vrf, &request->destination));
	const struct rewrite *rewrite =
		group_forwards(group) ? group_pick(snapshot, group, 0) : NULL;

	*way = (struct way_out){request->port, false};
	if (group->kind == GROUP_LOCAL)
		return 0;
	if (rewrite == NULL)
		return error_set(err, -ENOENT,
				 group->kind == GROUP_UNBOUND
					 ? "there is no route to %s"
					 : "the route to %s has no usable path",
				 ip_address_format(&request->destination, text));

	const struct adjacency *adjacency = snapshot->adjacencies->items[rewrite->adjacency];

	if (snapshot->ports->ports[adjacency->port].vrf == vrf)
		*way = (struct way_out){adjacency->port, rewrite->stack_size > 0};
	return 0;
}

/* The far end of an LSP is surer to know a route to our loopback than to one of our links. */
static int choose_source(const struct port_table *ports, struct way_out way,
			 struct probe_request *request, struct error *err)
{
	const struct ip_address *loopback =
		ports_first_loopback(ports, request->destination.family);
	char text[IP_TEXT_SIZE];

	if (request->has_source) {
		if (request->source.family == request->destination.family &&
		    ports_find_owner(ports, way.port, &request->source) != NO_PORT)
			return 0;
		return error_set(
			err, -EINVAL,
			"the source %s is not an address of this router in the destination's family and VRF",
			ip_address_format(&request->source, text));
	}
	if (way.labelled && loopback != NULL && ports->ports[way.port].vrf == VRF_GLOBAL)
		request->source = *loopback;
	else if (!ports_source_for(ports, way.port, &request->destination, &request->source))
		return error_set(err, -ENOENT, "the router has no IPv%d address to send from",
				 request->destination.family == IP_V4 ? 4 : 6);
	return 0;
}

static struct probe *take_slot(struct probes *probes, uint64_t now_ns)
{
	for (size_t tries = 0; tries < ARRAY_SIZE(probes->slots); tries++) {
		struct probe *probe =
			&probes->slots[++probes->sequence % ARRAY_SIZE(probes->slots)];

		if (probe->answered || now_ns >= probe->deadline_ns) {
			*probe = (struct probe){.sequence = probes->sequence, .sent_ns = now_ns};
			return probe;
		}
	}
	return NULL;
}

static void send_on_path(struct slowpath *slowpath, const struct probe_path *path,
			 struct piece packet)
{
	uint8_t head[LINK_HEADER_MAX + sizeof(path->lses)];
	uint16_t ip_type = ip_version(packet.bytes) == 4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;
	size_t link_size = write_link_header(
		head, slowpath_port(slowpath, path->port), path->mac.bytes,
		path->depth > 0 ? ETHERTYPE_MPLS : ip_type, ip_precedence(packet.bytes));
	const struct piece pieces[] = {{head, link_size + path->depth * LSE_SIZE}, packet};

	for (size_t i = 0; i < path->depth; i++)
		store_be32(head + link_size + i * LSE_SIZE, path->lses[i]);
	if (path->has_mac)
		slowpath_send(slowpath, path->port, SEND_IN_TURN, pieces, ARRAY_SIZE(pieces));
	else
		slowpath_send_to_neighbor(slowpath, path->port, &path->neighbor, pieces,
					  ARRAY_SIZE(pieces));
}

static int check_size(const struct port_table *ports, const struct probe_request *request,
		      struct error *err)
{
	int room = ports->ports[request->path.port].mtu - request->path.depth * LSE_SIZE;

	if (request->has_path && request->size > room)
		return error_set(err, -EINVAL, "this path takes packets of up to %d bytes", room);
	return 0;
}

int probe_send(struct slowpath *slowpath, struct probe_request *request, struct error *err)
{
	const struct snapshot *snapshot = router_snapshot(slowpath->router);
	uint8_t *packet = slowpath->scratch[WORKER_MAX];
	struct way_out way;

	if (!slowpath_is_live(slowpath))
		return error_set(err, -EINVAL, "a replay sends no probes");
	if (find_way_out(snapshot, request, &way, err) < 0 ||
	    choose_source(snapshot->ports, way, request, err) < 0 ||
	    check_size(snapshot->ports, request, err) < 0)
		return err->code;

	struct probe *probe = take_slot(&slowpath->probes, monotonic_ns());
	const struct ip_fields ip = {
		.src = &request->source,
		.dst = &request->destination,
		.protocol = icmp_protocol(request->destination.family),
		.traffic_class = request->dscp << 2,
		.ttl = request->ttl + !request->has_path, /* routing it here takes one off */
		.dont_fragment = request->dont_fragment,
	};

	if (probe == NULL)
		return error_set(err, -EAGAIN, "%d probes are waiting for answers already",
				 PROBES_IN_FLIGHT_MAX);
	probe->vrf = snapshot->ports->ports[way.port].vrf;
	probe->deadline_ns = probe->sent_ns + request->timeout_ns;
	echo_write_request(packet, request->size, &ip, slowpath->probes.identifier,
			   probe->sequence);
	if (request->has_path)
		send_on_path(slowpath, &request->path, (struct piece){packet, request->size});
	else
		slowpath_route_packet(slowpath, way.port, (struct piece){packet, request->size});
	return probe->sequence;
}

const struct probe *probe_find(const struct slowpath *slowpath, uint16_t sequence)
{
	const struct probe *probe = &slowpath->probes.slots[sequence % PROBES_IN_FLIGHT_MAX];

	return probe->sent_ns != 0 && probe->sequence == sequence ? probe : NULL;
}

bool probe_receive(struct slowpath *slowpath, const struct parsed_packet *packet, unsigned int vrf,
		   uint64_t received_ns)
{
	struct echo_answer answer;

	if (!echo_parse_answer(packet, slowpath->probes.identifier, &answer) ||
	    probe_find(slowpath, answer.sequence) == NULL)
		return false;

	struct probe *probe = &slowpath->probes.slots[answer.sequence % PROBES_IN_FLIGHT_MAX];

	if (probe->answered || probe->vrf != vrf)
		return false;
	answer.stack_size = MIN(answer.stack_size, sizeof(probe->stack));
	if (answer.stack_size > 0)
		memcpy(probe->stack, answer.stack, answer.stack_size);
	answer.stack = probe->stack;
	probe->answered = true;
	probe->answer = answer;
	probe->from = packet->src;
	probe->ttl = packet->ttl;
	probe->round_trip_ns = received_ns - probe->sent_ns;
	return true;
}
