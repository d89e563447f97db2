#include "feed/topology/rib.h"

void rib_build(struct rib *rib, const struct topology *topology,
	       const struct speaker_neighbors *adjacencies)
{
	*rib = (struct rib){0};
	for (int igp = 0; igp < IGP_COUNT; igp++)
		if (topology->selves[igp] != NULL)
			routing_build(&rib->routings[rib->count++], topology, topology->selves[igp],
				      adjacencies);
}

void rib_free(struct rib *rib)
{
	for (size_t i = 0; i < rib->count; i++) {
		routing_free(&rib->routings[i]);
		route_free(&rib->routes[i].route);
	}
}

/*
 * A route that was redistributed into an IGP ranks below any that is native to one. Otherwise two
 * routers that both redistribute would each prefer the other's copy to the original.
 */
static int rank(const struct route *route)
{
	if (route->winners.count == 0)
		return 3;
	if (route->cost.type == ROUTE_ATTACHED)
		return 2;
	return route->winners.items[0]->prefix->is_external;
}

size_t rib_find(struct rib *rib, const struct destination *destination)
{
	size_t found = 0;

	for (size_t i = 0; i < rib->count; i++) {
		rib->routes[i].routing = &rib->routings[i];
		routing_find(&rib->routings[i], destination, &rib->routes[i].route);
		found += rib->routes[i].route.winners.count > 0;
		for (struct igp_route *at = &rib->routes[i];
		     at > rib->routes && rank(&at->route) < rank(&at[-1].route); at--) {
			struct igp_route worse = at[-1];

			at[-1] = *at;
			*at = worse;
		}
	}
	return found;
}
