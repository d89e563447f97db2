#include "feed/export/local.h"

#include <bsd/string.h>
#include <unistd.h>

#include "net/sizes.h"
#include "rpc/client.h"
#include "json/read.h"

static void read_router(struct json_value value, struct local_router *router)
{
	struct json_value marking = json_member(&value, "marking");
	char host[NODE_NAME_SIZE] = "";

	gethostname(host, sizeof(host) - 1);
	strlcpy(router->name, json_read_string(json_member(&value, "name"), host),
		sizeof(router->name));
	router->elc = json_read_bool(json_member(&value, "elc"), true);
	router->erld = json_read_uint(json_member(&value, "erld"), 0, UINT8_MAX, ERLD_DEFAULT);
	router->msd = json_read_uint(json_member(&value, "msd"), 0, UINT8_MAX, MSD_DEFAULT);
	router->flc = cJSON_IsObject(marking.item);
	if (router->flc)
		router->frld =
			json_read_uint(json_member(&marking, "frld"), 0, UINT8_MAX, FRLD_DEFAULT);
}

static void read_port(struct json_value value, struct local_config *local)
{
	struct json_value addresses = json_member(&value, "addresses");
	struct local_port port = {.mpls = json_read_bool(json_member(&value, "mpls"), false)};
	struct ip_prefix prefix;

	strlcpy(port.name, value.key, sizeof(port.name));
	json_read_array(addresses, 0, SIZE_MAX);
	JSON_FOREACH (address, &addresses)
		if (json_read_prefix(address, &prefix))
			VECTOR_PUSH(port.addresses, prefix);
	VECTOR_PUSH(local->ports, port);
}

static void read_nexthop(struct json_value value, struct local_config *local)
{
	struct local_nexthop nexthop = {0};

	strlcpy(nexthop.name, value.key, sizeof(nexthop.name));
	strlcpy(nexthop.port, json_read_string(json_member(&value, "port"), ""),
		sizeof(nexthop.port));
	json_read_address(json_member(&value, "address"), &nexthop.address);
	json_read_mac(json_member(&value, "mac"), &nexthop.mac);
	VECTOR_PUSH(local->nexthops, nexthop);
}

/* Only what is needed becomes a tree: the routes beside it may be a million. */
static struct json_value parse_member(const struct json_value *top, struct json_span document,
				      const char *key)
{
	struct json_value value = json_child(top, key, NULL);
	struct json_span text;

	if (client_member(document, key, &text) && json_expect_object(value, text))
		value.item = json_parse_at(value, text);
	return value;
}

int local_config_parse(struct local_config *local, struct json_span document, struct error *err)
{
	struct json_reader reader = {.err = err};
	struct json_value top = json_root(&reader, NULL);

	*local = (struct local_config){0};
	if (!json_expect_object(top, document))
		return reader.status;

	struct json_value router = parse_member(&top, document, "router");
	struct json_value ports = parse_member(&top, document, "ports");
	struct json_value nexthops = parse_member(&top, document, "nexthops");

	read_router(router, &local->router);
	JSON_FOREACH (port, &ports)
		if (json_read_object(port, NULL))
			read_port(port, local);
	JSON_FOREACH (nexthop, &nexthops)
		if (json_read_object(nexthop, NULL))
			read_nexthop(nexthop, local);
	cJSON_Delete(router.item);
	cJSON_Delete(ports.item);
	cJSON_Delete(nexthops.item);
	return reader.status;
}

void local_config_free(struct local_config *local)
{
	VECTOR_FOREACH (port, local->ports)
		free(port->addresses.items);
	free(local->ports.items);
	free(local->nexthops.items);
	*local = (struct local_config){0};
}
