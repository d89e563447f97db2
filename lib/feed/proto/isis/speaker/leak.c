/*
 * What a border router passes on: all of level 1 into level 2 (RFC 1195 section 3.2), the chosen
 * prefixes of level 2 into level 1 (RFC 5302), and the routes that it is told to redistribute.
 */
#include <sys/param.h>

#include "feed/proto/isis/isis.h"
#include "feed/proto/isis/speaker/instance.h"

/* Where the flags of a router capability and of a SID binding are, and which is which. */
static const struct domain_wide_tlv {
	uint8_t type;
	uint8_t flags_at;
	uint8_t domain_wide, leaked_down;
	uint8_t local; /* holds only in the level of its originator */
} domain_wide_tlvs[] = {
	{TLV_ROUTER_CAPABILITY, 4, CAPABILITY_DOMAIN_WIDE, CAPABILITY_LEAKED_DOWN, 0},
	{TLV_SID_BINDING, 0, BINDING_DOMAIN_WIDE, BINDING_LEAKED_DOWN, BINDING_ATTACHED},
	{TLV_TOPOLOGY_SID_BINDING, 2, BINDING_DOMAIN_WIDE, BINDING_LEAKED_DOWN, BINDING_ATTACHED},
};

void isis_free_leaks(struct leaks *leaks)
{
	free(leaks->prefixes.items);
	free(leaks->tlvs.items);
	*leaks = (struct leaks){0};
}

static bool is_to_leak_down(const struct isis_config *settings, const struct ip_prefix *prefix)
{
	for (size_t i = 0; i < settings->leak_count; i++)
		if (prefix->length >= settings->leaks[i].length &&
		    ip_prefix_contains(&settings->leaks[i], &prefix->address))
			return true;
	return false;
}

/* A prefix that has come down never goes up again, since its type is another (RFC 5302 section 2).
 */
static void leak_route(struct isis *isis, const struct learnt_route *route)
{
	bool goes_up = route->level == 1 && route->type == ROUTE_INTRA_AREA;
	bool goes_down = route->level == 2 && is_to_leak_down(isis->settings, &route->prefix);
	struct leaked_prefix entry = {
		.prefix = advertised_route(route),
		.is_external = route->advertised != NULL && route->advertised->is_external,
		.has_external_metric =
			route->advertised != NULL && route->advertised->external_metric,
		.is_readvertised = true,
		.is_down = goes_down,
	};

	/* RFC 5305 section 3: between levels a metric has 32 bits. */
	entry.prefix.metric = entry.has_external_metric ? route->external_metric
							: MIN(route->metric, PATH_METRIC_MAX);

	/* RFC 5120 section 4: a prefix stays in its topology. */
	if ((goes_up || goes_down) &&
	    isis_is_in_topology(isis, route->prefix.address.family, route->topology))
		VECTOR_PUSH(isis->levels[goes_up ? 1 : 0].leaks.prefixes, entry);
}

/* RFC 7981 section 2, RFC 8667 section 2.4.1: the S flag asks for it, and the D flag stops loops.
 */
static void leak_tlv(struct cursor value, struct level *to)
{
	for (const struct domain_wide_tlv *kind = domain_wide_tlvs;
	     kind < domain_wide_tlvs + ARRAY_SIZE(domain_wide_tlvs); kind++) {
		if (value.type != kind->type || value.left <= kind->flags_at ||
		    (value.at[kind->flags_at] & (kind->domain_wide | kind->leaked_down)) !=
			    kind->domain_wide)
			continue;

		struct leaked_tlv copy = {.type = value.type, .size = value.left};

		memcpy(copy.value, value.at, value.left);
		copy.value[kind->flags_at] &= ~kind->local;
		if (to->number == 1)
			copy.value[kind->flags_at] |= kind->leaked_down;
		VECTOR_PUSH(to->leaks.tlvs, copy);
	}
}

/* RFC 7981 section 3: a capability that names no router must not be passed on. */
static bool is_anonymous(struct cursor capability)
{
	struct ip_address router_id = isis_capability_router_id(capability);

	return !address_is_set(&router_id);
}

static void leak_tlvs_of(const struct node_id *router, const struct level *from, struct level *to)
{
	for (struct flood_entry *entry = NULL;
	     (entry = isis_next_fragment(from, router, entry)) != NULL;) {
		struct fault ignored = {0};
		struct cursor tlvs = isis_lsp_tlvs(entry, &ignored);
		struct cursor value;

		while (cursor_next_tlv(&tlvs, TLV_ISIS, &value))
			if (value.type != TLV_ROUTER_CAPABILITY || !is_anonymous(value))
				leak_tlv(value, to);
	}
}

static int compare_tlvs(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct leaked_tlv));
}

/*
 * RFC 7981 section 3: only from routers that can be reached in that level. Each border router of
 * another area repeats the same TLVs, and one copy is enough.
 */
static void leak_tlvs(const struct learnt_routes *routes, const struct level *from,
		      struct level *to)
{
	struct leaks *leaks = &to->leaks;
	size_t kept = 0;

	VECTOR_FOREACH (router, routes->isis_routers)
		if (router->level == from->number)
			leak_tlvs_of(&router->id, from, to);
	VECTOR_SORT(leaks->tlvs, compare_tlvs);
	VECTOR_FOREACH (tlv, leaks->tlvs)
		if (kept == 0 || compare_tlvs(tlv, &leaks->tlvs.items[kept - 1]) != 0)
			leaks->tlvs.items[kept++] = *tlv;
	leaks->tlvs.count = kept;
}

/* Into level 2 if the router is in it: level 1 then follows the attached bit. */
static void redistribute(struct isis *isis, const struct learnt_routes *routes)
{
	struct level *level = &isis->levels[isis->settings->levels == ISIS_LEVELS_1 ? 0 : 1];
	struct advertised_prefixes prefixes = {0};

	advertised_redistribute(&prefixes, routes, isis->settings->common.redistribute);
	VECTOR_FOREACH (prefix, prefixes.all) {
		/* RFC 7794 section 2: these two could name only a router that is in IS-IS. */
		prefix->is_node = false;
		prefix->source = (struct ip_address){0};
		VECTOR_PUSH(level->leaks.prefixes,
			    (struct leaked_prefix){.prefix = *prefix, .is_external = true});
	}
	free(prefixes.all.items);
}

void isis_take_routes(struct isis *isis, const struct learnt_routes *routes)
{
	bool is_border = isis->settings->levels == ISIS_LEVELS_BOTH;
	unsigned int attached = routes->attached_topologies;

	for (size_t i = 0; i < LEVEL_COUNT; i++)
		isis_free_leaks(&isis->levels[i].leaks);
	if (is_border) {
		/* RFC 5302 section 3.3: only the routes that this router forwards by. */
		VECTOR_FOREACH (route, routes->routes)
			if (route->igp == IGP_ISIS && route->is_best)
				leak_route(isis, route);
		leak_tlvs(routes, &isis->levels[0], &isis->levels[1]);
		leak_tlvs(routes, &isis->levels[1], &isis->levels[0]);
	}
	redistribute(isis, routes);
	VECTOR_FOREACH (entry, isis->levels[1].leaks.prefixes)
		if (entry->is_external && !entry->is_readvertised)
			attached |= TOPOLOGY_BIT(
				isis_topology_of(isis, entry->prefix.ip.address.family));
	isis->attached_topologies = is_border ? attached : 0;
	isis_advertise_soon(isis);
}
