/* Judges a simulated network by its routers' own reports, and against its real links. */
#include "rig/network.h"

#include <stdio.h>

#include "base/digest.h"
#include "feed/topology/routing.h"

#define FAR (UINT32_MAX / 2)

static char complaint[256];

#define COMPLAIN(...) (snprintf(complaint, sizeof(complaint), __VA_ARGS__), complaint)

struct learnt_routes network_routes(struct sim_router *router)
{
	struct node_id selves[IGP_COUNT] = {0};
	struct learnt_routes routes = {0};

	selves[router->network->class->igp] = router->protocol->self;
	learnt_routes_compute(&routes, &router->decoder, selves);
	return routes;
}

struct learnt_route network_route_to(struct sim_router *router, struct ip_prefix prefix)
{
	struct learnt_routes routes = network_routes(router);
	struct learnt_route found = {.type = ROUTE_NONE};

	VECTOR_FOREACH (route, routes.routes)
		if (memcmp(&route->prefix, &prefix, sizeof(prefix)) == 0)
			found = *route;
	learnt_routes_free(&routes);
	found.advert = NULL;
	found.advertised = NULL;
	return found;
}

void network_offer_routes(struct sim_router *router)
{
	struct learnt_routes routes = network_routes(router);

	router->network->class->routes_changed(router->protocol, &routes,
					       router->network->clock.now_ms);
	learnt_routes_free(&routes);
}

cJSON *network_status(const struct sim_router *router, enum status_table table)
{
	struct buffer text = {0};
	struct json_writer w = {.out = &text};

	json_begin_array(&w, NULL);
	router->network->class->write_status(router->protocol, table, &w);
	json_end_array(&w);

	cJSON *rows = cJSON_Parse(text.data);

	buffer_free(&text);
	return rows;
}

/* A sum, so that the order of the rows does not count. A link-scoped LSA has a `port`. */
static uint64_t digest_database(const struct sim_router *router, size_t *count)
{
	static const char *const keys[] = {"type",   "ls_type",	 "id",
					   "origin", "sequence", "checksum"};
	cJSON *rows = network_status(router, STATUS_DATABASE);
	const cJSON *row;
	uint64_t sum = 0;

	*count = 0;
	cJSON_ArrayForEach (row, rows) {
		uint64_t digest = 0;

		if (cJSON_HasObjectItem(row, "port"))
			continue;
		for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
			const cJSON *value = cJSON_GetObjectItem(row, keys[i]);

			if (cJSON_IsString(value))
				digest = digest_string(digest, value->valuestring);
			else if (cJSON_IsNumber(value))
				digest = digest_word(digest, (int64_t)value->valuedouble);
		}
		sum += digest;
		++*count;
	}
	cJSON_Delete(rows);
	return sum;
}

const char *network_check_databases(const struct network *network)
{
	size_t first_count, count;
	uint64_t first = digest_database(network->routers.items[0], &first_count);

	if (first_count < network->routers.count)
		return COMPLAIN("r1 has only %zu adverts", first_count);
	VECTOR_FOREACH (router, network->routers)
		if (digest_database(*router, &count) != first)
			return COMPLAIN("the %zu adverts of %s are not the %zu of r1", count,
					(*router)->name, first_count);
	return NULL;
}

static bool carries(const struct sim_link *link)
{
	return !link->cut && link->members[0].router->ports[link->members[0].port].up;
}

/* Floyd and Warshall, so as to share nothing with the feed's SPF. Indexed [from * count + to]. */
static uint32_t *true_distances(const struct network *network)
{
	size_t n = network->routers.count;
	uint32_t *d = calloc(n * n, sizeof(*d));

	if (d == NULL)
		abort();
	for (size_t i = 0; i < n * n; i++)
		d[i] = i / n == i % n ? 0 : FAR;
	VECTOR_FOREACH (link, network->links) {
		size_t members = carries(*link) ? (*link)->member_count : 0;

		for (size_t i = 0; i < members * members; i++) {
			struct sim_member from = (*link)->members[i / members];
			struct sim_member to = (*link)->members[i % members];
			uint32_t *at = &d[(from.router->number - 1) * n + to.router->number - 1];

			if (from.router->igp_ports[from.port].metric < *at)
				*at = from.router->igp_ports[from.port].metric;
		}
	}
	for (size_t via = 0; via < n; via++)
		for (size_t from = 0; from < n; from++)
			for (size_t to = 0; to < n; to++)
				if (d[from * n + via] + d[via * n + to] < d[from * n + to])
					d[from * n + to] = d[from * n + via] + d[via * n + to];
	return d;
}

/* The names of the neighbours on the shortest paths, as a sum of their digests. */
static uint64_t true_hops(const struct sim_router *from, size_t to, const uint32_t *d)
{
	size_t n = from->network->routers.count;
	uint64_t sum = 0;

	for (size_t port = 0; port < from->config.port_count; port++) {
		const struct sim_link *link = from->links[port].link;

		for (size_t i = 0; i < link->member_count && carries(link); i++) {
			const struct sim_router *next = link->members[i].router;

			if (next != from &&
			    from->igp_ports[port].metric + d[(next->number - 1) * n + to] ==
				    d[(from->number - 1) * n + to])
				sum += digest_string(0, next->name);
		}
	}
	return sum;
}

/* The same by the router's own computation, for each router by the index of its node SID. */
static void computed_hops(struct sim_router *router, uint64_t *sums)
{
	enum ip_family family = router->network->class->igp == IGP_OSPFV3 ? IP_V6 : IP_V4;
	struct lsdb_snapshot snapshot = lsdb_snapshot(&router->decoder.lsdb);
	struct topology topology;
	struct routing routing = {0};
	struct route route = {0};

	topology_build(&topology, &snapshot, &(struct viewpoint){0}, &router->decoder.log);

	const struct vertex *self = topology_find(&topology, &router->protocol->self);

	if (self != NULL)
		routing_build(&routing, &topology, self, NULL);
	VECTOR_FOREACH (segment, topology.segments) {
		size_t to = segment->sid.sid.value -
			    router->network->routers.items[0]->loopbacks[family].index;

		if (self == NULL || to >= router->network->routers.count)
			continue;
		routing_find(&routing, segment->destination, &route);
		VECTOR_FOREACH (hop, route.hops)
			sums[to] += digest_string(0, (*hop)->neighbor->name);
	}
	route_free(&route);
	routing_free(&routing);
	topology_free(&topology);
	free(snapshot.adverts.items);
}

const char *network_check_routes(const struct network *network)
{
	size_t count = network->routers.count;
	uint32_t *distances = true_distances(network);
	uint64_t *sums = memory_get(count, sizeof(*sums));
	const char *result = NULL;

	if (sums == NULL)
		abort();
	for (size_t from = 0; from < count && result == NULL; from++) {
		memset(sums, 0, count * sizeof(*sums));
		computed_hops(network->routers.items[from], sums);
		for (size_t to = 0; to < count && result == NULL; to++)
			if (sums[to] != true_hops(network->routers.items[from], to, distances))
				result = COMPLAIN("r%zu has %s next hops to r%zu", from + 1,
						  sums[to] == 0 ? "no" : "the wrong", to + 1);
	}
	free(sums);
	free(distances);
	return result;
}
