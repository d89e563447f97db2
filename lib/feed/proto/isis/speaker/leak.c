/*
 * What a border router passes on: all of level 1 into level 2 (RFC 1195 section 3.2), the chosen
 * prefixes of level 2 into level 1 (RFC 5302), and the routes that it is told to redistribute.
 */
#include "feed/proto/isis/speaker/instance.h"

/* Where the flags of a router capability and of a SID binding are, and which is which. */
static const struct domain_wide_tlv {
	uint8_t type;
	uint8_t flags_at;
	uint8_t domain_wide, leaked_down;
} domain_wide_tlvs[] = {
	{TLV_ROUTER_CAPABILITY, 4, CAPABILITY_DOMAIN_WIDE, CAPABILITY_LEAKED_DOWN},
	{TLV_SID_BINDING, 0, BINDING_DOMAIN_WIDE, BINDING_LEAKED_DOWN},
};

struct node_list {
	VECTOR(struct node_id) all;
};

void isis_free_leaks(struct leaks *leaks)
{
	free(leaks->prefixes.items);
	buffer_free(&leaks->tlvs);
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
		.is_readvertised = true,
		.is_down = goes_down,
	};

	/* RFC 5120 section 4: a prefix stays in its topology. */
	if ((goes_up || goes_down) &&
	    isis_is_in_topology(isis, route->prefix.address.family, route->topology))
		VECTOR_PUSH(isis->levels[goes_up ? 1 : 0].leaks.prefixes, entry);
}

static int compare_nodes(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct node_id));
}

/* RFC 7981 section 3: a capability that names no router must not be used, or passed on. */
static bool is_anonymous(struct cursor capability)
{
	struct fault ignored = {0};
	struct cursor value;

	capability = cursor_apart(capability, &ignored);
	if (cursor_u32(&capability) != 0)
		return false;
	cursor_skip(&capability, 1);
	while (cursor_next_tlv(&capability, TLV_ISIS, &value))
		if (value.type == CAPABILITY_IPV6_ROUTER_ID)
			return false;
	return true;
}

/* RFC 7981 section 2, RFC 8667 section 2.4.1: the S flag asks for it, and the D flag stops loops.
 */
static void leak_tlv(struct cursor value, struct level *to)
{
	for (const struct domain_wide_tlv *kind = domain_wide_tlvs;
	     kind < domain_wide_tlvs + ARRAY_SIZE(domain_wide_tlvs); kind++) {
		uint8_t copy[TLV_VALUE_MAX];

		if (value.type != kind->type || value.left <= kind->flags_at ||
		    (value.at[kind->flags_at] & (kind->domain_wide | kind->leaked_down)) !=
			    kind->domain_wide)
			continue;
		memcpy(copy, value.at, value.left);
		if (to->number == 1)
			copy[kind->flags_at] |= kind->leaked_down;
		isis_tlv_add(&to->leaks.tlvs, value.type, copy, value.left);
	}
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

/* RFC 7981 section 3: only from routers that can be reached, which those with a route can. */
static void leak_tlvs(const struct learnt_routes *routes, const struct level *from,
		      struct level *to)
{
	struct node_list reached = {0};

	VECTOR_FOREACH (route, routes->routes)
		if (route->igp == IGP_ISIS && route->level == from->number && route->advert != NULL)
			VECTOR_PUSH(reached.all, route->advert->node);
	VECTOR_SORT(reached.all, compare_nodes);
	VECTOR_FOREACH (router, reached.all)
		if (router == reached.all.items || !node_id_equal(router, router - 1))
			leak_tlvs_of(router, from, to);
	if (to->leaks.tlvs.failed)
		memory_note_failure();
	free(reached.all.items);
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
	bool leaves_area = routes->is_attached;

	for (size_t i = 0; i < LEVEL_COUNT; i++)
		isis_free_leaks(&isis->levels[i].leaks);
	if (is_border) {
		VECTOR_FOREACH (route, routes->routes)
			if (route->igp == IGP_ISIS)
				leak_route(isis, route);
		leak_tlvs(routes, &isis->levels[0], &isis->levels[1]);
		leak_tlvs(routes, &isis->levels[1], &isis->levels[0]);
	}
	redistribute(isis, routes);
	VECTOR_FOREACH (entry, isis->levels[1].leaks.prefixes)
		leaves_area |= entry->is_external && !entry->is_readvertised;
	isis->is_attached = is_border && leaves_area;
	isis_advertise_soon(isis);
}
