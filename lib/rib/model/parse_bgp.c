/* `bgp`. */
#include <stdlib.h>
#include <string.h>

#include "rib/model/parser.h"
#include "rib/model/protocols.h"

#define BGP_TCP_PORT 179

/* In the order of enum peer_family. */
static const char *const family_names[PEER_FAMILY_COUNT + 1] = {
	"ipv4", "ipv6", "ipv4-labeled", "ipv6-labeled", "vpnv4", "vpnv6", "link-state", "sr-policy",
};

static unsigned int parse_families(struct json_value value, enum ip_family transport)
{
	unsigned int families = 0;

	if (json_read_array(value, 1, PEER_FAMILY_COUNT) == 0)
		return 1U << (transport == IP_V4 ? PEER_FAMILY_IPV4 : PEER_FAMILY_IPV6);
	JSON_FOREACH (name, &value) {
		unsigned int family = json_read_choice(name, family_names, 0);

		if (families & 1U << family)
			json_fail(name, "the family \"%s\" is repeated", family_names[family]);
		families |= 1U << family;
	}
	return families;
}

static void parse_peer(struct json_value value, uint32_t own_as, struct bgp_peer_config *peers)
{
	struct bgp_peer_config *peer = &peers[value.index];
	struct json_value local = json_member(&value, "local");

	if (ip_address_parse(value.key, &peer->address) < 0)
		json_fail(value, "\"%s\" is not an IP address; peers are keyed by theirs",
			  value.key);
	check_unicast(value, &peer->address);
	for (const struct bgp_peer_config *other = peers; other < peer; other++)
		if (memcmp(&other->address, &peer->address, sizeof(peer->address)) == 0)
			json_fail(value, "the key \"%s\" is repeated, in this or another spelling",
				  value.key);
	json_read_object(value,
			 JSON_WORDS("as", "port", "local", "passive", "families", "description"));
	check_description(&value);
	peer->as = json_read_uint(json_member(&value, "as"), 1, UINT32_MAX, own_as);
	peer->port = json_read_uint(json_member(&value, "port"), 1, UINT16_MAX, BGP_TCP_PORT);
	peer->has_local = json_read_address(local, &peer->local);
	if (peer->has_local && peer->local.family != peer->address.family)
		json_fail(local, "\"local\" and the peer must both be IPv4 or both be IPv6");
	peer->passive = json_read_bool(json_member(&value, "passive"), false);
	peer->families = parse_families(json_member(&value, "families"), peer->address.family);
}

static int by_address(const void *a, const void *b)
{
	return memcmp(&((const struct bgp_peer_config *)a)->address,
		      &((const struct bgp_peer_config *)b)->address, sizeof(struct ip_address));
}

const char *const bgp_keys[] = {"as", "peers", "description", NULL};

void parse_bgp(struct parser *p, struct json_value entry, void *config)
{
	struct bgp_config *bgp = config;
	struct json_value listed = json_member(&entry, "peers");

	json_read_object(entry, bgp_keys);
	check_router_id(p, entry);
	/* RFC 7607 reserves AS 0. */
	bgp->as = json_read_uint(json_required(&entry, "as"), 1, UINT32_MAX, 0);
	bgp->peer_count = parse_keyed_object(listed, BGP_PEERS_MAX);

	struct bgp_peer_config *peers = parser_alloc(p, bgp->peer_count, sizeof(*peers));

	if (peers == NULL)
		return;
	JSON_FOREACH (peer, &listed)
		parse_peer(peer, bgp->as, peers);
	qsort(peers, bgp->peer_count, sizeof(*peers), by_address);
	bgp->peers = peers;
}
