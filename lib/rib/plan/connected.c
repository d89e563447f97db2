#include "rib/plan/connected.h"

#include <string.h>

struct search {
	const struct view *view;
	const struct ip_address *address;
	struct connected_match best;
};

/* Of two ports in one subnet, the first by name has the connected route. */
static bool beats(int length, const char *port, struct connected_match best)
{
	if (length != best.length)
		return length > best.length;
	return best.port != NULL && strcmp(port, best.port) < 0;
}

static void search_port(void *context, struct key name, const void *entry)
{
	struct search *search = context;
	const struct port_config *port = entry;

	view_report(search->view, TABLE_PORTS, name);
	for (size_t i = 0; port->vrf == NULL && i < port->address_count; i++) {
		const struct ip_prefix *own = &port->addresses[i];
		struct ip_prefix subnet = ip_prefix_of(&own->address, own->length);

		if (memcmp(&own->address, search->address, sizeof(own->address)) == 0)
			search->best = (struct connected_match){
				(int)ip_family_bits(own->address.family), NULL};
		else if (ip_prefix_contains(&subnet, search->address) &&
			 beats(own->length, name.bytes, search->best))
			search->best = (struct connected_match){own->length, name.bytes};
	}
}

struct connected_match connected_find(const struct view *view, const struct ip_address *address)
{
	struct search search = {view, address, {-1, NULL}};

	model_visit(view->model, TABLE_PORTS, search_port, &search);
	return search.best;
}
