/* `bgp`. */
#include <stdlib.h>
#include <string.h>

#include "rib/model/parser.h"
#include "rib/model/protocols.h"

#define PATHS_DEFAULT 8
#define HOLD_MIN_S 3 /* RFC 4271 section 4.2 */

/* In the order of enum peer_family. */
static const char *const family_names[PEER_FAMILY_COUNT + 1] = {
	"ipv4", "ipv6", "ipv4-labeled", "ipv6-labeled", "vpnv4", "vpnv6", "link-state", "sr-policy",
};

static const struct ip_prefix link_local = {{IP_V6, {0xfe, 0x80}}, 10};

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

static void parse_protection(struct parser *p, struct json_value value,
			     struct bgp_peer_config *peer)
{
	struct json_value hold = json_member(&value, "hold_s");
	struct json_value file = json_member(&value, "key_file");
	const char *path = json_read_string(file, NULL);

	peer->hold_s =
		json_present(hold) ? (int32_t)json_read_uint(hold, 0, UINT16_MAX, 0) : UNKNOWN;
	if (peer->hold_s > 0 && peer->hold_s < HOLD_MIN_S)
		json_fail(hold, "a hold time is 0, or at least %d seconds", HOLD_MIN_S);
	peer->gtsm_hops = json_read_uint(json_member(&value, "gtsm_hops"), 1, UINT8_MAX - 1, 0);
	peer->max_prefixes = json_read_uint(json_member(&value, "max_prefixes"), 1, UINT32_MAX,
					    TABLE_ENTRIES_MAX);
	if (path != NULL && path[0] != '/')
		json_fail(file, "\"%s\" is not an absolute path", path);
	peer->key_file = path != NULL ? parser_copy(p, path) : NULL;
}

static void parse_peer(struct parser *p, struct json_value value, uint32_t own_as,
		       struct bgp_peer_config *peers)
{
	struct bgp_peer_config *peer = &peers[value.index];
	struct json_value local = json_member(&value, "local");

	if (ip_address_parse(value.key, &peer->address) < 0)
		json_fail(value, "\"%s\" is not an IP address; peers are keyed by theirs",
			  value.key);
	check_unicast(value, &peer->address);
	if (ip_prefix_contains(&link_local, &peer->address))
		json_fail(value, "a peer cannot have a link-local address; use a global one");
	for (const struct bgp_peer_config *other = peers; other < peer; other++)
		if (memcmp(&other->address, &peer->address, sizeof(peer->address)) == 0)
			json_fail(value, "the key \"%s\" is repeated, in this or another spelling",
				  value.key);
	json_read_object(value, JSON_WORDS("as", "port", "local", "passive", "families", "enabled",
					   "hold_s", "gtsm_hops", "key_file", "max_prefixes",
					   "description"));
	check_description(&value);
	peer->as = json_read_uint(json_member(&value, "as"), 1, UINT32_MAX, own_as);
	peer->port = json_read_uint(json_member(&value, "port"), 1, UINT16_MAX, 0);
	peer->has_local = json_read_address(local, &peer->local);
	if (peer->has_local && peer->local.family != peer->address.family)
		json_fail(local, "\"local\" and the peer must both be IPv4 or both be IPv6");
	peer->passive = json_read_bool(json_member(&value, "passive"), false);
	peer->families = parse_families(json_member(&value, "families"), peer->address.family);
	peer->enabled = json_read_bool(json_member(&value, "enabled"), true);
	parse_protection(p, value, peer);
}

static int by_address(const void *a, const void *b)
{
	return memcmp(&((const struct bgp_peer_config *)a)->address,
		      &((const struct bgp_peer_config *)b)->address, sizeof(struct ip_address));
}

const char *const bgp_keys[] = {"as", "max_paths", "peers", "description", NULL};

void parse_bgp(struct parser *p, struct json_value entry, void *config)
{
	struct bgp_config *bgp = config;
	struct json_value listed = json_member(&entry, "peers");

	json_read_object(entry, bgp_keys);
	check_router_id(p, entry);
	/* RFC 7607 reserves AS 0. */
	bgp->as = json_read_uint(json_required(&entry, "as"), 1, UINT32_MAX, 0);
	bgp->max_paths = json_read_uint(json_member(&entry, "max_paths"), 1, ROUTE_ENDPOINTS_MAX,
					PATHS_DEFAULT);
	bgp->peer_count = parse_keyed_object(listed, BGP_PEERS_MAX);

	struct bgp_peer_config *peers = parser_alloc(p, bgp->peer_count, sizeof(*peers));

	if (peers == NULL)
		return;
	JSON_FOREACH (peer, &listed)
		parse_peer(p, peer, bgp->as, peers);
	qsort(peers, bgp->peer_count, sizeof(*peers), by_address);
	bgp->peers = peers;
}
