/*
 * What this router passes on as an area border router (section 12.4.3), as the translator of an
 * NSSA (RFC 3101), and as an AS boundary router that redistributes (section 12.4.4). A prefix keeps
 * its SID and its E and F flags wherever it goes (RFC 8665 section 7, RFC 9089 section 3).
 */
#include "feed/proto/ospf/speaker/encode.h"

#include <sys/param.h>

#include "net/headers.h"

#define BACKBONE 0
#define TRANSLATOR_STABILITY_MS 40000 /* RFC 3101 appendix D */

/* A route with this metric stays usable, but that of any other border router wins. */
#define LAST_RESORT_METRIC 0xff0000

static bool is_in_area_of_type(const struct ospf *ospf, enum area_type type)
{
	AREA_FOREACH (area, ospf)
		if (area->config.type == type && area_is_active(area))
			return true;
	return false;
}

/* RFC 3509 section 2.1: the router is attached to the backbone and to another area. */
static bool is_area_border(const struct ospf *ospf)
{
	bool in_backbone = false, in_another = false;

	AREA_FOREACH (area, ospf) {
		in_backbone |= area->config.id == BACKBONE && area_is_active(area);
		in_another |= area->config.id != BACKBONE && area_is_active(area);
	}
	return in_backbone && in_another;
}

static bool redistributes(const struct ospf *ospf)
{
	return ospf->config->common.redistribute[REDISTRIBUTE_ISIS].enabled;
}

uint8_t border_router_flags(const struct ospf_area *area)
{
	const struct ospf *ospf = area->scope.ospf;
	bool is_border = is_area_border(ospf);
	/* RFC 3101 section 3.1: the border router of an NSSA is an AS boundary router too. */
	bool is_boundary =
		redistributes(ospf) || (is_border && is_in_area_of_type(ospf, AREA_NSSA));

	return (is_border ? ROLE_AREA_BORDER : 0) |
	       (is_boundary && area->config.type != AREA_STUB ? ROLE_AS_BOUNDARY : 0) |
	       (is_border && area->config.always_translates ? ROLE_NSSA_TRANSLATOR : 0);
}

/* RFC 3101 section 3.2 */
static void take_for_translation(struct ospf *ospf, const struct learnt_route *route)
{
	const struct prefix *advertised = route->advertised;
	struct ospf_prefix prefix = {advertised_route(route), PREFIX_EXTERNAL, route->advert->area,
				     .forwarding = advertised->forwarding};

	if (!route->is_best || !advertised->is_nssa || !advertised->propagate ||
	    !address_is_set(&advertised->forwarding) || route->has_higher_translator)
		return;
	prefix.base.metric = advertised->metric;
	prefix.base.is_type_1 = route->type == ROUTE_EXTERNAL_1;
	prefix.base.tag = advertised->tag;
	VECTOR_PUSH(ospf->routes.all, prefix);
}

void border_take_routes(struct ospf *ospf, const struct learnt_routes *routes)
{
	bool has_several_areas = TAILQ_FIRST(&ospf->areas) != NULL &&
				 TAILQ_NEXT(TAILQ_FIRST(&ospf->areas), of_instance) != NULL;

	ospf->routes.all.count = ospf->routers.count = ospf->redistributed.all.count = 0;
	ospf->ranges.count = 0;
	if (!has_several_areas && !redistributes(ospf))
		return;
	VECTOR_FOREACH (route, routes->routes) {
		if (route->igp != ospf->igp || route->prefix.address.family != ospf->family ||
		    route->metric >= OSPF_METRIC_INFINITY)
			continue;
		if (route->type == ROUTE_INTRA_AREA ||
		    (route->type == ROUTE_INTER_AREA && route->area == BACKBONE))
			VECTOR_PUSH(ospf->routes.all,
				    (struct ospf_prefix){advertised_route(route), PREFIX_INTER_AREA,
							 .area = route->area});
		else if (route->type == ROUTE_EXTERNAL_1 || route->type == ROUTE_EXTERNAL_2)
			take_for_translation(ospf, route);
	}
	VECTOR_FOREACH (router, routes->routers)
		if (router->id.igp == ospf->igp)
			VECTOR_PUSH(ospf->routers, *router);
	ranges_take(ospf, routes);
	advertised_redistribute(&ospf->redistributed, routes, ospf->config->common.redistribute);
	advertise_soon(ospf);
}

static uint32_t metric_now(const struct ospf *ospf, uint32_t metric)
{
	return advertise_is_overloaded(ospf) ? MAX(metric, LAST_RESORT_METRIC) : metric;
}

/* OSPFv2 gives out IDs in this order: host routes have no choice, then short prefixes first. */
static int compare_for_ids(const void *left, const void *right)
{
	const struct ip_prefix *a = &((const struct ospf_prefix *)left)->base.ip;
	const struct ip_prefix *b = &((const struct ospf_prefix *)right)->base.ip;
	int order = COMPARE((a->length + 1) % 33, (b->length + 1) % 33);

	return order != 0 ? order : memcmp(a, b, sizeof(*a));
}

/* Declares the prefixes in the scope, and frees the list. */
static void encode_all(struct ospf_scope *scope, struct ospf_prefixes *list)
{
	if (scope->ospf->igp == IGP_OSPFV2)
		VECTOR_SORT(list->all, compare_for_ids);
	VECTOR_FOREACH (prefix, list->all) {
		/* RFC 5340 sections 4.4.3.6 and 4.4.3.7: whoever else may have advertised one. */
		if (address_is_link_local(&prefix->base.ip.address))
			continue;
		/* A translated route leads to its forwarding address, and not through this router.
		 */
		if (prefix->kind != PREFIX_EXTERNAL || prefix->is_foreign)
			prefix->base.metric = metric_now(scope->ospf, prefix->base.metric);
		scope->ospf->encoding->prefix(scope, prefix);
	}
	free(list->all.items);
}

static bool has_backbone_adjacency(const struct ospf *ospf)
{
	INTERFACE_FOREACH (interface, ospf)
		NEIGHBOR_FOREACH (neighbor, interface)
			if (interface->area->config.id == BACKBONE &&
			    neighbor->state == NEIGHBOR_FULL)
				return true;
	return false;
}

/* The area's way out. An NSSA that gets summaries has it as a type 7 LSA (RFC 3101 section 2.7). */
static void add_default(const struct ospf_area *area, struct ospf_prefixes *list)
{
	bool as_type_7 = area->config.type == AREA_NSSA && !area->config.no_summaries;
	struct advertised_prefix prefix = {{{.family = area->scope.ospf->family}, 0},
					   area->config.default_metric,
					   .index = ABSENT};

	/* Cut off from the backbone, this router must not draw traffic from another border router.
	 */
	if (!has_backbone_adjacency(area->scope.ospf))
		prefix.metric = LAST_RESORT_METRIC;
	VECTOR_PUSH(list->all, (struct ospf_prefix){prefix, .kind = as_type_7 ? PREFIX_NSSA
									      : PREFIX_INTER_AREA});
}

static void add_summaries(const struct ospf_area *area, struct ospf_prefixes *list)
{
	const struct ospf *ospf = area->scope.ospf;
	struct ospf_prefixes own = {0};

	/* The area's own come first, so that a prefix which it has anyway gets no summary. */
	advertise_list_own_prefixes(area, true, &own);
	AREA_FOREACH (other, ospf)
		if (other != area)
			advertise_list_own_prefixes(other, true, &own);
	VECTOR_FOREACH (prefix, own.all) {
		prefix->kind = PREFIX_INTER_AREA;
		/* Only the source tells the other area that the flags are this router's own. */
		prefix->base.source = ospf_address_of(ospf->router_id);
		if (prefix->area != area->config.id)
			VECTOR_PUSH(list->all, *prefix);
	}
	free(own.all.items);
	VECTOR_FOREACH (route, ospf->routes.all)
		if (route->kind == PREFIX_INTER_AREA && route->area != area->config.id &&
		    (route->base.ip.length > 0 || area->config.type == AREA_NORMAL))
			VECTOR_PUSH(list->all, *route);
}

static void advertise_boundary_routers(struct ospf_area *area)
{
	const struct ospf *ospf = area->scope.ospf;

	VECTOR_FOREACH (router, ospf->routers) {
		bool may_leave =
			router->type == ROUTE_INTRA_AREA
				? ospf_area_config(ospf->config, router->area).type == AREA_NORMAL
				: router->area == BACKBONE;

		if ((router->roles & ROLE_AS_BOUNDARY) && router->is_preferred && may_leave &&
		    router->area != area->config.id && router->metric < OSPF_METRIC_INFINITY)
			ospf->encoding->boundary_router(&area->scope, load_be32(router->id.bytes),
							metric_now(ospf, router->metric),
							router->options);
	}
}

/*
 * RFC 3101 section 2.3: an address of this router inside the NSSA. A loopback is best, and a
 * transit LAN worst, since traffic for it may enter the LAN at another router.
 */
static struct ip_address forwarding_address(const struct ospf_area *area)
{
	const struct ospf *ospf = area->scope.ospf;
	const struct router_config *router = ospf->speaker.router;
	struct ip_address on_transit = {0};

	for (size_t i = 0; i < router->loopback_count; i++)
		if (area->config.id == ospf->config->loopback_area &&
		    router->loopbacks[i].prefix.address.family == ospf->family)
			return router->loopbacks[i].prefix.address;
	INTERFACE_FOREACH (interface, ospf) {
		const struct port_config *port = interface->port->config;

		for (size_t i = 0; i < port->address_count && interface->area == area; i++) {
			const struct ip_address *address = &port->addresses[i].address;

			if (address->family != ospf->family || address_is_link_local(address))
				continue;
			if (!interface_is_transit(interface))
				return *address;
			if (!address_is_set(&on_transit))
				on_transit = *address;
		}
	}
	return on_transit;
}

/* `form` has everything but the prefix itself. */
static void add_redistributed(const struct ospf *ospf, struct ospf_prefix form,
			      struct ospf_prefixes *list)
{
	/* A border router gives an NSSA a default route of its own. */
	uint8_t length_min = form.kind == PREFIX_NSSA && is_area_border(ospf) ? 1 : 0;

	form.is_foreign = true;
	VECTOR_FOREACH (prefix, ospf->redistributed.all) {
		form.base = *prefix;
		/*
		 * The N flag would make the prefix this router's own. It crosses only areas (RFC
		 * 7684 section 2.1, RFC 8362 section 3.1.1).
		 */
		form.base.is_node = false;
		if (redistributes(ospf) && prefix->ip.address.family == ospf->family &&
		    prefix->ip.length >= length_min)
			VECTOR_PUSH(list->all, form);
	}
}

static void add_redistributed_to_nssa(const struct ospf_area *area, struct ospf_prefixes *list)
{
	const struct ospf *ospf = area->scope.ospf;
	/* RFC 3101 section 2.4: no translation is wanted if this router makes the type 5 LSA
	 * itself. */
	struct ospf_prefix form = {.kind = PREFIX_NSSA,
				   .propagate = !is_in_area_of_type(ospf, AREA_NORMAL)};

	if (form.propagate)
		form.forwarding = forwarding_address(area);
	if (!form.propagate || address_is_set(&form.forwarding))
		add_redistributed(ospf, form, list);
}

static void advertise_into(struct ospf_area *area, bool is_border)
{
	struct ospf_prefixes list = {0};

	if (is_border && !area->config.no_summaries)
		add_summaries(area, &list);
	if (is_border && area->config.type == AREA_NORMAL)
		advertise_boundary_routers(area);
	if (is_border && area->config.type != AREA_NORMAL)
		add_default(area, &list);
	if (area->config.type == AREA_NSSA)
		add_redistributed_to_nssa(area, &list);
	encode_all(&area->scope, &list);
	if (is_border && !area->config.no_summaries)
		ranges_advertise(area);
}

/* Whether the router's type 5 LSAs would be used, if it made any. */
static bool is_reached_as_boundary_router(const struct ospf *ospf, const struct node_id *id)
{
	VECTOR_FOREACH (router, ospf->routers)
		if (node_id_equal(&router->id, id) && (router->roles & ROLE_AS_BOUNDARY) &&
		    ospf_area_config(ospf->config, router->area).type == AREA_NORMAL)
			return true;
	return false;
}

/* RFC 3101 section 3.1: of the NSSA's border routers, the one with the highest ID translates. */
static bool is_elected_translator(const struct ospf_area *area)
{
	const struct ospf *ospf = area->scope.ospf;

	VECTOR_FOREACH (router, ospf->routers) {
		bool is_rival = router->area == area->config.id &&
				router->type == ROUTE_INTRA_AREA &&
				(router->roles & ROLE_AREA_BORDER) &&
				is_reached_as_boundary_router(ospf, &router->id);

		if (is_rival && ((router->roles & ROLE_NSSA_TRANSLATOR) ||
				 load_be32(router->id.bytes) > ospf->router_id))
			return false;
	}
	return true;
}

/* A translator that is outvoted goes on for a while, so that its successor's LSAs come first. */
static bool translates(struct ospf_area *area)
{
	struct ospf *ospf = area->scope.ospf;
	int64_t now_ms = ospf->timers.now_ms;

	if (area->config.always_translates || is_elected_translator(area)) {
		area->translates_until_ms = INT64_MAX;
		return true;
	}
	area->translates_until_ms =
		MIN(area->translates_until_ms, now_ms + TRANSLATOR_STABILITY_MS);
	if (area->translates_until_ms > now_ms)
		timer_hasten(&ospf->timers, &ospf->advertise_timer,
			     area->translates_until_ms - now_ms);
	return area->translates_until_ms > now_ms;
}

void border_advertise(struct ospf *ospf)
{
	bool is_border = is_area_border(ospf);
	struct ospf_prefixes externals = {0};

	AREA_FOREACH (area, ospf) {
		if (!area_is_active(area))
			continue;
		advertise_into(area, is_border);
		if (!is_border || area->config.type != AREA_NSSA || !translates(area))
			continue;
		VECTOR_FOREACH (route, ospf->routes.all)
			if (route->kind == PREFIX_EXTERNAL && route->area == area->config.id)
				VECTOR_PUSH(externals.all, *route);
	}
	if (is_in_area_of_type(ospf, AREA_NORMAL))
		add_redistributed(ospf, (struct ospf_prefix){.kind = PREFIX_EXTERNAL}, &externals);
	encode_all(&ospf->as_scope, &externals);
}
