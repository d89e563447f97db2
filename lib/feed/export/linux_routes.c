/*
 * The routes that the publisher gives to Linux, so that the router's own BGP and ssh reach the
 *network. Linux sends plain IP through a port's TAP, so an entry has no labels:
 *
 *	{"igp": "isis", "source": IP, "nexthops": [{"port": NAME, "address": GATEWAY}, ...]}
 */
#include "feed/export/nexthops.h"

static void write_nexthop(struct json_writer *w, const char *port, const struct ip_address *address)
{
	char text[IP_TEXT_SIZE];

	json_begin_object(w, NULL);
	json_write_string(w, "port", port);
	json_write_string(w, "address", ip_address_format(address, text));
	json_end_object(w);
}

/* One adjacency may be a hop in several levels or areas. */
static bool is_repeated(const struct route *route, const struct hop *const *hop)
{
	for (const struct hop *const *earlier = route->hops.items; earlier < hop; earlier++)
		if ((*earlier)->neighbor == (*hop)->neighbor &&
		    (*earlier)->adjacency->port == (*hop)->adjacency->port)
			return true;
	return false;
}

static size_t write_gateways(struct json_writer *w, const struct local_config *local,
			     const struct route *route)
{
	size_t count = 0;

	VECTOR_FOREACH (gateway, route->gateways) {
		const struct local_port *port = nexthops_port_toward(local, gateway);

		if (port != NULL) {
			write_nexthop(w, port->name, gateway);
			count++;
		}
	}
	return count;
}

static size_t write_nexthops(struct json_writer *w, const struct table_builder *builder,
			     const struct route *route, enum ip_family family)
{
	size_t gateways = builder->local != NULL ? write_gateways(w, builder->local, route) : 0;
	size_t count = gateways;

	VECTOR_FOREACH (hop, route->hops) {
		const struct speaker_neighbor *adjacency = (*hop)->adjacency;
		const struct ip_address *address = &adjacency->addresses[family];
		bool is_taken = gateways == 0 || (route_takes_beside_gateways(route, *hop) &&
						  !route_has_gateway(route, address));

		if (is_taken && address_is_set(address) && !is_repeated(route, hop)) {
			write_nexthop(w, adjacency->port->name, address);
			count++;
		}
	}
	return count;
}

void tables_add_linux_route(const struct table_builder *builder,
			    const struct destination *destination, const struct igp_route *best)
{
	const struct ip_prefix *prefix = &destination->reaches->prefix->ip;
	const struct table_speaker *speaker = builder->speaker;
	const struct ip_address *source = &speaker->sources[prefix->address.family];
	enum igp igp = best->routing->self->id.igp;
	char text[IP_TEXT_SIZE];

	if (!speaker->sets_linux_routes[igp])
		return;

	struct json_writer *w = document_begin(speaker->linux_routes);

	json_write_string(w, "igp", igp == IGP_ISIS ? "isis" : "ospf");
	if (address_is_set(source))
		json_write_string(w, "source", ip_address_format(source, text));
	json_begin_array(w, "nexthops");

	size_t count = write_nexthops(w, builder, &best->route, prefix->address.family);

	json_end_array(w);
	if (count > 0)
		document_end(speaker->linux_routes, FEED_ROUTES, "%s",
			     ip_prefix_format(prefix, text));
}
