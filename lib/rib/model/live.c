#include "rib/model/live.h"

#include <stdio.h>
#include <string.h>

char *live_link_name(const char *port, char name[LIVE_NAME_SIZE])
{
	snprintf(name, LIVE_NAME_SIZE, "@%s", port);
	return name;
}

char *live_neighbor_name(const char *port, const struct ip_address *address,
			 char name[LIVE_NAME_SIZE])
{
	char text[IP_TEXT_SIZE];

	snprintf(name, LIVE_NAME_SIZE, "@%s/%s", port, ip_address_format(address, text));
	return name;
}

char *live_bfd_name(const char *port, const struct ip_address *address, char name[LIVE_NAME_SIZE])
{
	char text[IP_TEXT_SIZE];

	snprintf(name, LIVE_NAME_SIZE, "@%s/%s/bfd", port, ip_address_format(address, text));
	return name;
}

const struct nexthop_config *live_neighbor_parse(const char *name,
						 struct unresolved_neighbor *neighbor)
{
	const char *slash = name[0] == '@' ? strchr(name, '/') : NULL;

	if (slash == NULL)
		return NULL;
	snprintf(neighbor->port, sizeof(neighbor->port), "%.*s", (int)(slash - name - 1), name + 1);
	neighbor->nexthop =
		(struct nexthop_config){.port = neighbor->port, .up = true, .has_address = true};
	return ip_address_parse(slash + 1, &neighbor->nexthop.address) == 0 ? &neighbor->nexthop
									    : NULL;
}
