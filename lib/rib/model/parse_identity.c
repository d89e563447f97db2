/* The keys of `router` by which routing protocols know it: its ID, loopbacks and label blocks. */
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include "rib/model/parser.h"

/* Both blocks must fit in the one TLV in which IS-IS advertises them. */
#define OWN_RANGES_MAX 12

/* The blocks that most routers use unless told otherwise. */
static const struct label_range default_srgb = {16000, 8000};
static const struct label_range default_srlb = {15000, 1000};

static struct label_block parse_block_or(struct parser *p, struct json_value value,
					 const struct label_range *fallback)
{
	json_read_array(value, 1, OWN_RANGES_MAX);
	return json_present(value) ? parse_label_block(p, value, 1)
				   : (struct label_block){1, fallback};
}

static void check_blocks_apart(struct json_value entry, const struct router_config *router)
{
	struct json_value srlb = json_member(&entry, "srlb");

	for (size_t i = 0; i < router->srgb.count; i++) {
		for (size_t j = 0; j < router->srlb.count; j++) {
			struct label_range global = router->srgb.ranges[i];
			struct label_range local = router->srlb.ranges[j];

			if (global.first < local.first + local.size &&
			    local.first < global.first + global.size)
				json_fail(json_present(srlb) ? srlb : json_member(&entry, "srgb"),
					  "the SRGB's range %u to %u overlaps the SRLB's %u to %u",
					  global.first, global.first + global.size - 1, local.first,
					  local.first + local.size - 1);
		}
	}
}

static void parse_loopback(struct json_value value, const struct router_config *router,
			   struct loopback_config *loopbacks)
{
	struct loopback_config *loopback = &loopbacks[value.index];
	struct ip_address *address = &loopback->prefix.address;
	struct json_value index = json_member(&value, "index");

	if (ip_address_parse(value.key, address) == 0)
		json_fail(value, "a loopback needs a length; did you mean %s/%u?", value.key,
			  ip_family_bits(address->family));
	else if (ip_prefix_parse(value.key, &loopback->prefix) < 0)
		json_fail(value, "\"%s\" is not an address like 192.0.2.1/32", value.key);
	check_unicast(value, address);
	json_read_object(value, JSON_WORDS("index", "description"));
	check_description(&value);
	loopback->index = json_read_uint(index, 0, LABEL_MAX, ABSENT);
	if (json_present(index) && label_block_at(&router->srgb, loopback->index) == ABSENT)
		json_fail(index, "index %u is past the end of the SRGB", loopback->index);
	/* RFC 8667 section 2.1.1.2 and RFC 7684 section 2.1. */
	if (json_present(index) && loopback->prefix.length != ip_family_bits(address->family))
		json_fail(index, "a node SID needs a host address; make the length /%u",
			  ip_family_bits(address->family));
	for (const struct loopback_config *other = loopbacks; other < loopback; other++) {
		if (memcmp(&other->prefix.address, address, sizeof(*address)) == 0)
			json_fail(value, "this address is repeated");
		if (json_present(index) && other->index == loopback->index)
			json_fail(index, "another loopback has index %u", loopback->index);
	}
}

static int by_address(const void *a, const void *b)
{
	return memcmp(&((const struct loopback_config *)a)->prefix,
		      &((const struct loopback_config *)b)->prefix, sizeof(struct ip_prefix));
}

static void parse_loopbacks(struct parser *p, struct json_value value, struct router_config *router)
{
	size_t count = parse_keyed_object(value, ROUTER_LOOPBACKS_MAX);
	struct loopback_config *loopbacks = parser_alloc(p, count, sizeof(*loopbacks));

	if (loopbacks == NULL)
		return;
	JSON_FOREACH (loopback, &value)
		parse_loopback(loopback, router, loopbacks);
	qsort(loopbacks, count, sizeof(*loopbacks), by_address);
	router->loopback_count = count;
	router->loopbacks = loopbacks;
}

static uint32_t parse_router_id(struct json_value value, const struct router_config *router)
{
	uint32_t id = parse_dotted_quad(value, "a router ID like 192.0.2.1");
	uint32_t lowest_be = 0;

	if (json_present(value) && id == 0)
		json_fail(value, "a router ID cannot be 0.0.0.0");
	if (router->loopback_count > 0 && router->loopbacks[0].prefix.address.family == IP_V4)
		memcpy(&lowest_be, router->loopbacks[0].prefix.address.bytes, sizeof(lowest_be));
	return id != 0 ? id : ntohl(lowest_be);
}

void parse_identity(struct parser *p, struct json_value entry, struct router_config *router)
{
	router->srgb = parse_block_or(p, json_member(&entry, "srgb"), &default_srgb);
	router->srlb = parse_block_or(p, json_member(&entry, "srlb"), &default_srlb);
	check_blocks_apart(entry, router);
	parse_loopbacks(p, json_member(&entry, "loopbacks"), router);
	router->router_id = parse_router_id(json_member(&entry, "router_id"), router);
}
