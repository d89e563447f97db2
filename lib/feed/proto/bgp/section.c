#include "feed/proto/bgp/section.h"

#include <arpa/inet.h>
#include <bsd/string.h>

static unsigned int families_of(const struct bgp_peer_config *peer)
{
	static const unsigned int sets[PEER_FAMILY_COUNT] = {
		[PEER_FAMILY_IPV4] = BGP_FAMILY_BIT(BGP_FAMILY_IPV4),
		[PEER_FAMILY_IPV6] = BGP_FAMILY_BIT(BGP_FAMILY_IPV6),
		[PEER_FAMILY_IPV4_LABELED] = BGP_FAMILY_BIT(BGP_FAMILY_IPV4_LABELED),
		[PEER_FAMILY_IPV6_LABELED] = BGP_FAMILY_BIT(BGP_FAMILY_IPV6_LABELED),
		[PEER_FAMILY_VPNV4] = BGP_FAMILY_BIT(BGP_FAMILY_VPNV4),
		[PEER_FAMILY_VPNV6] = BGP_FAMILY_BIT(BGP_FAMILY_VPNV6),
		[PEER_FAMILY_LINK_STATE] = BGP_FAMILY_BIT(BGP_FAMILY_LINK_STATE),
		[PEER_FAMILY_SR_POLICY] = BGP_FAMILY_BIT(BGP_FAMILY_POLICY_IPV4) |
					  BGP_FAMILY_BIT(BGP_FAMILY_POLICY_IPV6),
	};
	unsigned int families = 0;

	for (size_t i = 0; i < PEER_FAMILY_COUNT; i++)
		if (peer->families & 1U << i)
			families |= sets[i];
	return families;
}

static bool is_on_this_machine(const struct router_config *router, const struct ip_address *address)
{
	static const struct ip_address ipv6_loopback = {IP_V6, {[IP_ADDRESS_SIZE - 1] = 1}};

	for (size_t i = 0; i < router->loopback_count; i++)
		if (address_equal(&router->loopbacks[i].prefix.address, address))
			return true;
	return address->family == IP_V4 ? address->bytes[0] == IN_LOOPBACKNET
					: address_equal(address, &ipv6_loopback);
}

/* Without its key, a peer is kept down rather than spoken to in the clear. */
static void set_key(struct bgp_peer_settings *settings, const struct speaker_config *config,
		    const char *path, struct pdu_log *log)
{
	const struct secret *secret = speaker_find_secret(config, path);
	char address[IP_TEXT_SIZE];

	if (secret != NULL && secret->size > 0 && secret->size <= sizeof(settings->key)) {
		memcpy(settings->key, secret->bytes, secret->size);
		settings->key_size = secret->size;
		return;
	}
	settings->is_disabled = true;
	pdu_log_place(log, NULL, 0);
	pdu_log_warning(log, "peer %s stays down: %s does not hold a key of 1 to %zu bytes",
			ip_address_format(&settings->address, address), path,
			sizeof(settings->key));
}

static void add_peer(struct bgp_options *options, const struct speaker_config *config,
		     const struct bgp_peer_config *peer, struct pdu_log *log)
{
	if (!VECTOR_APPEND(options->peers, (struct bgp_peer_settings){0})) {
		memory_note_failure();
		return;
	}

	struct bgp_peer_settings *settings = &options->peers.items[options->peers.count - 1];

	memset(settings, 0, sizeof(*settings));
	settings->address = peer->address;
	if (peer->has_local)
		settings->local = peer->local;
	settings->port = peer->port != 0 ? peer->port : BGP_PORT;
	settings->as = peer->as;
	settings->families = families_of(peer);
	settings->hold_s = peer->hold_s != UNKNOWN ? peer->hold_s : options->hold_s;
	settings->passive = peer->passive;
	settings->is_disabled = !peer->enabled;
	settings->gtsm_hops = peer->gtsm_hops;
	settings->max_prefixes = peer->max_prefixes;
	/* A routing suite on this machine needs BGP's port for itself. */
	if (peer->passive && peer->port != 0)
		settings->listen_port = peer->port;
	else if (peer->passive || !is_on_this_machine(config->router, &peer->address))
		settings->listen_port = options->listen_port;
	if (peer->key_file != NULL)
		set_key(settings, config, peer->key_file, log);
}

/* BGP-LS describes the router as a member of the IGP that it runs, unless --igp-id says another. */
static void set_identity(struct bgp_options *options, const struct speaker_config *config)
{
	static const uint8_t no_id[sizeof(options->identity.node.bytes)];
	struct bgp_identity *identity = &options->identity;

	if (memcmp(identity->node.bytes, no_id, sizeof(no_id)) != 0)
		return;
	if (config->isis != NULL) {
		identity->protocol =
			config->isis->levels == ISIS_LEVELS_1 ? LS_ISIS_LEVEL_1 : LS_ISIS_LEVEL_2;
		identity->node = (struct node_id){.igp = IGP_ISIS, .size = ISIS_SYSTEM_ID_SIZE};
		memcpy(identity->node.bytes, config->isis->system_id, ISIS_SYSTEM_ID_SIZE);
	} else {
		bgp_identity_set_ospf(identity,
				      config->ospfv3 != NULL && config->ospfv2 == NULL ? LS_OSPFV3
										       : LS_OSPFV2,
				      &options->router_id);
	}
}

/* Other routers need a labelled path to the next hop, so a loopback with a node SID is best. */
static void set_loopbacks(struct bgp_options *options, const struct router_config *router)
{
	struct bgp_identity *identity = &options->identity;
	bool is_given = identity->loopback_count > 0 && address_is_set(&identity->loopbacks[0]);
	int merits[IP_FAMILY_COUNT] = {0};

	if (!is_given)
		identity->loopback_count = 0;
	for (size_t i = 0; i < router->loopback_count; i++) {
		const struct ip_address *address = &router->loopbacks[i].prefix.address;
		int merit = 1 + 2 * (router->loopbacks[i].index != ABSENT) +
			    address_equal(address, &options->router_id);

		if (merit > merits[address->family]) {
			merits[address->family] = merit;
			options->loopbacks[address->family] = *address;
		}
		if (!is_given && identity->loopback_count < LOOPBACKS_MAX)
			identity->loopbacks[identity->loopback_count++] = *address;
	}
	if (identity->loopback_count == 0)
		identity->loopbacks[identity->loopback_count++] = options->router_id;
}

struct bgp_options bgp_section_options(const struct speaker_config *config,
				       const struct bgp_options *defaults, struct pdu_log *log)
{
	struct bgp_options options = *defaults;

	memset(&options.peers, 0, sizeof(options.peers));
	if (config->bgp == NULL)
		return options;
	options.as = config->bgp->as;
	options.router_id = (struct ip_address){.family = IP_V4};
	memcpy(options.router_id.bytes, &(uint32_t){htonl(config->router->router_id)}, 4);
	set_identity(&options, config);
	set_loopbacks(&options, config->router);
	for (size_t i = 0; i < config->bgp->peer_count; i++)
		add_peer(&options, config, &config->bgp->peers[i], log);
	return options;
}

struct local_router bgp_section_router(const struct router_config *router)
{
	struct local_router local = {
		.elc = router->elc,
		.flc = router->marking.period_ms != 0,
		.erld = router->erld,
		.msd = router->msd,
		.frld = router->marking.frld,
	};

	strlcpy(local.name, router->name, sizeof(local.name));
	return local;
}
