/* Decides whether a packet gets an ICMP error, and how errors and replies reach its source. */
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"

#define ONWARD_STACK_SIZE_MAX (64 * LSE_SIZE)

enum return_path {
	RETURN_TO_SENDER, /* to the MAC that the frame came from */
	RETURN_BY_ROUTE,
	RETURN_ALONG_LSP, /* on to the end of the LSP, which has a route (RFC 3032 section 2.3.2) */
	RETURN_NONE,
};

/* An oversize packet has already been rewritten for its next hop; any other is as it arrived. */
static bool is_as_arrived(const struct slow_packet *slow)
{
	return slow->exception->kind != EXCEPTION_TOO_BIG;
}

static enum return_path find_return_path(const struct slow_packet *slow)
{
	const struct parsed_packet *packet = &slow->packet;
	bool came_labelled = slow->exception->arrived_labelled;
	const struct group *route = snapshot_route(slow->snapshot, &packet->src);
	bool has_sender = !mac_is_group(slow->exception->sender.bytes);
	bool ends_here = slow->exception->kind == EXCEPTION_LOCAL ||
			 slow->exception->kind == EXCEPTION_NO_ROUTE;

	if (!came_labelled && has_sender && port_is_on_link(slow_arrival_port(slow), &packet->src))
		return RETURN_TO_SENDER;
	if (address_is_ipv6_link_local(&packet->src))
		return RETURN_NONE;
	if (group_forwards(route))
		return RETURN_BY_ROUTE;
	if (came_labelled && !ends_here && packet->stack_size <= ONWARD_STACK_SIZE_MAX &&
	    (is_as_arrived(slow) || slow->exception->adjacency->state != ADJACENCY_CONNECTED))
		return RETURN_ALONG_LSP;
	/* A route that drops packets applies to our messages too, and counts them. */
	if (route->kind != GROUP_UNBOUND)
		return RETURN_BY_ROUTE;
	return has_sender ? RETURN_TO_SENDER : RETURN_NONE;
}

static void send_back(const struct slow_packet *slow, enum return_path way, struct piece head,
		      struct piece rest)
{
	const struct parsed_packet *packet = &slow->packet;
	const struct port *port = slow_arrival_port(slow);
	bool leaves_as_is = way == RETURN_ALONG_LSP && !is_as_arrived(slow);
	uint8_t link[LINK_HEADER_MAX];
	uint8_t stack[ONWARD_STACK_SIZE_MAX];
	struct piece pieces[] = {{packet->frame, packet->link_size}, {stack, 0}, head, rest};

	if (way == RETURN_ALONG_LSP) {
		icmp_write_onward_stack(stack, packet->stack, packet->stack_size);
		pieces[1].size = packet->stack_size;
	}
	if (!leaves_as_is) {
		pieces[0].bytes = link;
		pieces[0].size = write_link_header(
			link, port,
			way == RETURN_TO_SENDER ? slow->exception->sender.bytes : port->mac.bytes,
			way == RETURN_ALONG_LSP ? ETHERTYPE_MPLS
						: ethertype_of_family(packet->family));
	}

	struct rte_mbuf *mbuf = slow_build_frame(slow, pieces, ARRAY_SIZE(pieces));

	if (mbuf == NULL)
		return;
	if (leaves_as_is)
		slow_send_onward(slow, mbuf, true);
	else if (way == RETURN_TO_SENDER)
		worker_send(slow->worker, slow->exception->port, ABSENT, mbuf);
	else
		worker_inject(slow->worker, slow->exception->port, mbuf);
}

void slow_send_reply(const struct slow_packet *slow, struct piece head, struct piece rest)
{
	enum return_path way = find_return_path(slow);

	/* A reply that is too long for the port must be routed, because routing fragments it. */
	if (way == RETURN_TO_SENDER && head.size + rest.size > slow_arrival_port(slow)->mtu)
		way = RETURN_BY_ROUTE;
	if (way != RETURN_NONE)
		send_back(slow, way, head, rest);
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

void slow_send_error(const struct slow_packet *slow, enum icmp_cause cause, uint16_t mtu)
{
	const struct parsed_packet *packet = &slow->packet;
	struct icmp_error error = {.cause = cause, .mtu = mtu, .quote_stack = is_as_arrived(slow)};
	uint8_t message[ICMP_ERROR_SIZE_MAX];

	if (!may_report(slow->snapshot, slow->exception->port, packet, &error) ||
	    (is_as_arrived(slow) && mac_is_group(packet->frame)) ||
	    !slow_within_rate(slow, &slow->slowpath->error_limit,
			      slow->snapshot->settings.icmp_rate_pps))
		return;

	enum return_path way = find_return_path(slow);

	/* A host expects "port unreachable" to come from the address that it sent to. */
	if (cause == CAUSE_NO_LISTENER)
		error.source = packet->dst;
	error.size_max = way == RETURN_ALONG_LSP && !is_as_arrived(slow)
				 ? mtu
				 : slow_arrival_port(slow)->mtu;

	size_t size = icmp_write_error(message, packet, &error);

	if (way != RETURN_NONE && size > 0)
		send_back(slow, way, (struct piece){message, size}, (struct piece){0});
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
