#include "feed/proto/bgp/context.h"

#include "feed/proto/bgp/announce.h"

/* False if there is none that the peer can take (RFC 8950 section 4). */
static bool choose_next_hop(const struct bgp_context *context,
			    const struct bgp_connection *connection, enum bgp_family family,
			    struct ip_address *next_hop)
{
	const struct ip_address *loopbacks = context->options.loopbacks;
	const struct ip_address candidates[] = {loopbacks[IP_V4], loopbacks[IP_V6],
						bgp_connection_local_address(connection)};
	bool takes_ipv6 = family == BGP_FAMILY_VPNV6 || connection->sender.open.takes_ipv6_next_hop;

	for (size_t i = 0; i < ARRAY_SIZE(candidates); i++) {
		*next_hop = candidates[i];
		if (address_is_set(next_hop) && (next_hop->family == IP_V4 || takes_ipv6))
			return true;
	}
	return false;
}

void bgp_queue_vpn_changes(const struct bgp_context *context, struct bgp_connection *connection,
			   unsigned int families, const struct bgp_vrfs *before)
{
	BGP_FAMILY_FOREACH (family, families & BGP_FAMILIES_OF_VPNS) {
		struct bgp_announcement announcement = {
			.out = &connection->stream.output,
			.peer = &connection->sender,
			.family = family,
		};

		if (choose_next_hop(context, connection, family, &announcement.next_hop))
			bgp_announce(&announcement, before, &context->vrfs);
		else
			pdu_log_warning(
				connection->log,
				"%s is sent no VPNv4 routes: they need an IPv4 loopback as their next hop",
				connection->name);
	}
}

void bgp_queue_own_routes(const struct bgp_context *context, struct bgp_connection *connection,
			  unsigned int families)
{
	if (context->has_router && (families & BGP_FAMILY_BIT(BGP_FAMILY_LINK_STATE))) {
		struct ip_address next_hop = bgp_connection_local_address(connection);

		bgp_advertise(&connection->stream.output, &context->options.identity,
			      &context->router, &context->decoder->codes, &connection->sender,
			      &next_hop);
	}
	bgp_queue_vpn_changes(context, connection, families, &(struct bgp_vrfs){0});
}
