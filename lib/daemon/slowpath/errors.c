/* Whether a packet gets an ICMP error, and by which way errors and replies reach its source. */
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"

#define ONWARD_STACK_SIZE_MAX (64 * LSE_SIZE)

enum way_back {
	BY_SENDER, /* to the MAC that the frame came from */
	BY_ROUTE,
	BY_LABELS, /* on to the end of the LSP, which has a route (RFC 3032 section 2.3.2) */
	BY_NOTHING,
};

static bool is_as_arrived(const struct visit *visit)
{
	return visit->exception->kind != EXCEPTION_TOO_BIG;
}

static enum way_back find_way_back(const struct visit *visit)
{
	const struct parsed_packet *packet = &visit->packet;
	bool came_labelled = visit->exception->arrived_labelled;
	const struct group *route = snapshot_route(visit->snapshot, &packet->src);
	bool has_sender = !mac_is_group(visit->exception->sender.bytes);
	bool ends_here = visit->exception->kind == EXCEPTION_LOCAL ||
			 visit->exception->kind == EXCEPTION_NO_ROUTE;

	if (!came_labelled && has_sender && port_is_on_link(visit_port(visit), &packet->src))
		return BY_SENDER;
	if (address_is_ipv6_link_local(&packet->src))
		return BY_NOTHING;
	if (group_forwards(route))
		return BY_ROUTE;
	if (came_labelled && !ends_here && packet->stack_size <= ONWARD_STACK_SIZE_MAX &&
	    (is_as_arrived(visit) || visit->exception->adjacency->state != ADJACENCY_CONNECTED))
		return BY_LABELS;
	/* A route that drops is not to be gone around; the message is counted under its reason. */
	if (route->kind != GROUP_UNBOUND)
		return BY_ROUTE;
	return has_sender ? BY_SENDER : BY_NOTHING;
}

static void send_back(const struct visit *visit, enum way_back way, struct piece head,
		      struct piece rest)
{
	const struct parsed_packet *packet = &visit->packet;
	const struct port *port = visit_port(visit);
	bool leaves_as_is = way == BY_LABELS && !is_as_arrived(visit);
	uint8_t link[LINK_HEADER_MAX];
	uint8_t stack[ONWARD_STACK_SIZE_MAX];
	struct piece pieces[] = {{packet->frame, packet->link_size}, {stack, 0}, head, rest};

	if (way == BY_LABELS) {
		icmp_write_onward_stack(stack, packet->stack, packet->stack_size);
		pieces[1].size = packet->stack_size;
	}
	if (!leaves_as_is) {
		pieces[0].bytes = link;
		pieces[0].size = write_link_header(
			link, port,
			way == BY_SENDER ? visit->exception->sender.bytes : port->mac.bytes,
			way == BY_LABELS ? ETHERTYPE_MPLS : ethertype_of_family(packet->family));
	}

	struct rte_mbuf *mbuf = visit_generate(visit, pieces, ARRAY_SIZE(pieces));

	if (mbuf == NULL)
		return;
	if (leaves_as_is)
		visit_send_onward(visit, mbuf, true);
	else if (way == BY_SENDER)
		worker_send(visit->worker, visit->exception->port, ABSENT, mbuf);
	else
		worker_inject(visit->worker, visit->exception->port, mbuf);
}

void visit_reply(const struct visit *visit, struct piece head, struct piece rest)
{
	enum way_back way = find_way_back(visit);

	/* Routing fragments what is too long for the port. */
	if (way == BY_SENDER && head.size + rest.size > visit_port(visit)->mtu)
		way = BY_ROUTE;
	if (way != BY_NOTHING)
		send_back(visit, way, head, rest);
}

/* Fills in `error->source`. */
static bool may_report(const struct snapshot *snapshot, unsigned int port,
		       const struct parsed_packet *packet, struct icmp_error *error)
{
	const struct port_table *ports = snapshot->ports;

	return icmp_error_is_allowed(packet, error->cause) &&
	       port_source_for(&ports->ports[port], &packet->src, &error->source) &&
	       ports_find_owner(ports, port, &packet->src) < 0 &&
	       !ports_have_broadcast(ports, &packet->src) &&
	       !ports_have_broadcast(ports, &packet->dst);
}

void visit_report(const struct visit *visit, enum icmp_cause cause, uint16_t mtu)
{
	const struct parsed_packet *packet = &visit->packet;
	struct icmp_error error = {.cause = cause, .mtu = mtu, .quote_stack = is_as_arrived(visit)};
	uint8_t message[ICMP_ERROR_SIZE_MAX];

	if (!may_report(visit->snapshot, visit->exception->port, packet, &error) ||
	    (is_as_arrived(visit) && mac_is_group(packet->frame)) ||
	    !visit_within_rate(visit, &visit->slowpath->error_limit,
			       visit->snapshot->settings.icmp_rate_pps))
		return;

	enum way_back way = find_way_back(visit);

	/* A host expects this one from the address that it tried. */
	if (cause == CAUSE_NO_LISTENER)
		error.source = packet->dst;
	error.size_max = way == BY_LABELS && !is_as_arrived(visit) ? mtu : visit_port(visit)->mtu;

	size_t size = icmp_write_error(message, packet, &error);

	if (way != BY_NOTHING && size > 0)
		send_back(visit, way, (struct piece){message, size}, (struct piece){0});
}

void report_silent_neighbor(struct slowpath *slowpath, const struct punt *held)
{
	const struct snapshot *snapshot = router_snapshot(slowpath->router);
	const struct port *port = &snapshot->ports->ports[held->arrival_port];
	struct workers *workers = router_workers(slowpath->router);
	struct icmp_error error = {.cause = CAUSE_NO_NEIGHBOR, .size_max = port->mtu};
	uint8_t message[ICMP_ERROR_SIZE_MAX];
	uint8_t link[LINK_HEADER_MAX];
	struct parsed_packet packet;

	frame_parse(&packet, held->mbuf, held->link_size, slowpath->scratch[WORKER_MAX]);
	if (!may_report(snapshot, held->arrival_port, &packet, &error) ||
	    !group_forwards(snapshot_route(snapshot, &packet.src)) ||
	    !rate_limit_allows(&slowpath->error_limit, snapshot->settings.icmp_rate_pps,
			       monotonic_ns()))
		return;

	const struct piece pieces[] = {
		{link, write_link_header(link, port, port->mac.bytes,
					 ethertype_of_family(packet.family))},
		{message, icmp_write_error(message, &packet, &error)},
	};
	struct rte_mbuf *mbuf = pieces[1].size > 0
					? frame_build(held->mbuf->pool, pieces, ARRAY_SIZE(pieces))
					: NULL;

	if (mbuf != NULL) {
		workers_control_counters(workers)->generated++;
		workers_inject(workers, held->arrival_port, mbuf);
	}
}
