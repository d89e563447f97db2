/* Decides whether a packet gets an ICMP error, and from which address. */
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"

/* The least that Ethernet carries. A shorter packet may have been padded to this. */
#define PADDED_SIZE (ETH_ZLEN - ETHER_HEADER_SIZE)

/* Fills in `error->source`. */
static bool may_report(const struct port_table *ports, unsigned int port,
		       const struct parsed_packet *packet, struct icmp_error *error)
{
	return port != NO_PORT && icmp_error_is_allowed(packet, error->cause) &&
	       ports_source_for(ports, port, &packet->src, &error->source);
}

/*
 * RFC 1812 section 4.3.2.7; this holds only for a packet of the port's own table. The router's own
 * probes do get errors, so that `ping` can say why one did not leave.
 */
static bool has_own_or_broadcast_address(const struct slowpath *slowpath,
					 const struct port_table *ports, unsigned int port,
					 const struct parsed_packet *packet)
{
	return (ports_find_owner(ports, port, &packet->src) != NO_PORT &&
		!echo_is_request_with(packet, slowpath->probes.identifier)) ||
	       ports_have_broadcast(ports, port, &packet->src) ||
	       ports_have_broadcast(ports, port, &packet->dst);
}

/* Under a switched label, a 6 and a length that falls short of the frame are a pseudowire's. */
static bool only_looks_like_ipv6(const struct slow_packet *slow)
{
	const struct parsed_packet *packet = &slow->packet;
	size_t trailer = packet_trailer_size(packet);

	return slow->owner != OWNER_THIS_ROUTER && packet->family == IP_V6 && trailer != 0 &&
	       packet->ip_size + trailer > PADDED_SIZE;
}

void slow_send_error(const struct slow_packet *slow, enum icmp_cause cause, uint16_t mtu)
{
	const struct parsed_packet *packet = &slow->packet;
	const struct port_table *ports = slow->snapshot->ports;
	struct slowpath *slowpath = slow->slowpath;
	bool as_arrived = slow_is_as_arrived(slow);
	struct icmp_error error = {.cause = cause, .mtu = mtu, .quote_stack = as_arrived};
	uint8_t message[ICMP_ERROR_SIZE_MAX];

	if (!may_report(ports, slow->home_port, packet, &error) || only_looks_like_ipv6(slow) ||
	    (as_arrived && mac_is_group(packet->frame)))
		return;
	if (slow->owner != OWNER_REMOTE &&
	    has_own_or_broadcast_address(slowpath, ports, slow->home_port, packet))
		return;
	/* Path MTU discovery depends on "too big", so no other error draws on its limit. */
	if (!slow_within_rate(slow,
			      cause == CAUSE_TOO_BIG ? &slowpath->too_big_limit
						     : &slowpath->error_limit,
			      slow->snapshot->settings.icmp_rate_pps, &packet->src))
		return;

	enum return_path path = slow_find_return_path(slow);

	/* A host expects these from the address that it sent to (RFC 4443 section 2.2). */
	if (cause == CAUSE_NO_LISTENER || cause == CAUSE_NO_PROTOCOL)
		error.source = packet->dst;
	error.size_max =
		path == RETURN_ALONG_LSP && !as_arrived ? mtu : slow_arrival_port(slow)->mtu;

	size_t size = icmp_write_error(message, packet, &error);

	if (path != RETURN_NONE && size > 0)
		slow_send_back(slow, path, (struct piece){message, size}, (struct piece){0});
}

void report_silent_neighbor(struct slowpath *slowpath, const struct punt *held)
{
	const struct snapshot *snapshot = router_snapshot(slowpath->router);
	struct icmp_error error = {.cause = CAUSE_NO_NEIGHBOR};
	uint8_t message[ICMP_ERROR_SIZE_MAX];
	struct parsed_packet packet;

	frame_parse(&packet, held->mbuf, held->link_size, slowpath->scratch[WORKER_MAX]);
	if (!may_report(snapshot->ports, held->home_port, &packet, &error) ||
	    has_own_or_broadcast_address(slowpath, snapshot->ports, held->home_port, &packet))
		return;

	const struct port *port = &snapshot->ports->ports[held->home_port];
	const struct group *route =
		snapshot_group_of(snapshot, snapshot_match_in(snapshot, port->vrf, &packet.src));

	if ((!group_forwards(route) && route->kind != GROUP_LOCAL) ||
	    !rate_limit_allows(&slowpath->error_limit, snapshot->settings.icmp_rate_pps,
			       monotonic_ns()))
		return;
	error.size_max = port->mtu;

	size_t size = icmp_write_error(message, &packet, &error);

	if (size > 0)
		slowpath_route_packet(slowpath, held->home_port, (struct piece){message, size});
}
