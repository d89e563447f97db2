#include "rib/model/port_tap.h"

#include <stdio.h>

#include "base/digest.h"
#include "rib/model/protocols.h"

#define TAP_PREFIX "elsr-"
#define PLAIN_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"

static bool is_active_in(const struct igp_port_list *list, const char *port)
{
	for (size_t i = 0; i < list->count; i++)
		if (strcmp(list->ports[i].port, port) == 0)
			return !list->ports[i].passive;
	return false;
}

bool model_port_runs_igp(const struct model *model, const char *port)
{
	const struct isis_config *isis = model_section(model, TABLE_ISIS);
	const struct ospf_config *v2 = model_section(model, TABLE_OSPFV2);
	const struct ospf_config *v3 = model_section(model, TABLE_OSPFV3);

	return (isis != NULL && is_active_in(&isis->ports, port)) ||
	       (v2 != NULL && is_active_in(&v2->ports, port)) ||
	       (v3 != NULL && is_active_in(&v3->ports, port));
}

static bool has_bgp_peer(const struct model *model, const struct port_config *port)
{
	const struct bgp_config *bgp = model_section(model, TABLE_BGP);

	if (bgp == NULL || port->vrf != NULL)
		return false;
	for (size_t i = 0; i < port->address_count; i++) {
		struct ip_prefix subnet =
			ip_prefix_of(&port->addresses[i].address, port->addresses[i].length);

		for (size_t peer = 0; peer < bgp->peer_count; peer++)
			if (ip_prefix_contains(&subnet, &bgp->peers[peer].address))
				return true;
	}
	return false;
}

bool model_port_tap(const struct model *model, const char *port, char name[IFNAMSIZ])
{
	const struct port_config *config = model_find(model, TABLE_PORTS, KEY_OF_NAME(port));
	size_t length = strlen(port);

	if (config == NULL || (config->tap == NULL && !model_port_runs_igp(model, port) &&
			       !has_bgp_peer(model, config)))
		return false;
	if (config->tap != NULL)
		snprintf(name, IFNAMSIZ, "%s", config->tap);
	else if (length < IFNAMSIZ - strlen(TAP_PREFIX) && strspn(port, PLAIN_CHARACTERS) == length)
		snprintf(name, IFNAMSIZ, TAP_PREFIX "%.10s", port);
	else
		snprintf(name, IFNAMSIZ, TAP_PREFIX "%08x", (uint32_t)digest_string(0, port));
	return true;
}
