#include "feed/igp/advertised.h"

#include <sys/param.h>

/* OSPF takes 0xffffff as unreachable. */
#define METRIC_MAX 0xfffffe

static bool reads_flow_ids(const struct router_config *router)
{
	return router->marking.period_ms != 0;
}

size_t advertised_node_msd(const struct router_config *router, const struct code_points *codes,
			   uint8_t value[NODE_MSD_SIZE_MAX])
{
	size_t size = 0;

	/* This type goes first: FRR takes the first value as the MSD, whatever its type. */
	value[size++] = MSD_TYPE_BASE_IMPOSITION;
	value[size++] = router->msd;
	/* RFC 8662 section 4: only a router that is entropy label capable may give an ERLD. */
	if (router->elc) {
		value[size++] = MSD_TYPE_ERLD;
		value[size++] = router->erld;
	}
	if (reads_flow_ids(router) && codes->frld_type != 0) {
		value[size++] = codes->frld_type;
		value[size++] = router->marking.frld;
	}
	return size;
}

struct advertised_prefix advertised_loopback(const struct router_config *router,
					     const struct loopback_config *loopback)
{
	const struct ip_prefix *prefix = &loopback->prefix;
	bool is_host = prefix->length == ip_family_bits(prefix->address.family);

	return (struct advertised_prefix){
		.ip = ip_prefix_of(&prefix->address, prefix->length),
		.index = loopback->index,
		.is_node = is_host,
		.elc = is_host && router->elc,
		.flc = is_host && reads_flow_ids(router),
	};
}

struct advertised_prefix advertised_route(const struct learnt_route *route)
{
	/* A SID that is given as a label means something only to the router that gave it. */
	bool has_index = route->has_sid && route->sid.sid.is_index;

	return (struct advertised_prefix){
		.ip = route->prefix,
		.metric = MIN(route->metric + route->external_metric, METRIC_MAX),
		.index = has_index ? route->sid.sid.value : ABSENT,
		.is_mapped = has_index && route->sid.mapped,
		.is_node = route->is_node,
		.elc = route->elc == CLAIM_YES,
		.flc = route->flc == CLAIM_YES,
		.source = route->source,
	};
}

uint8_t advertised_flags(const struct advertised_prefix *prefix, enum igp igp,
			 const struct code_points *codes)
{
	return (prefix->is_node ? prefix_flag_node(igp) : 0) |
	       (prefix->elc ? prefix_flag_elc(igp) : 0) | (prefix->flc ? codes->flc_flags[igp] : 0);
}

static bool is_selected(const struct redistribution *rule, const struct learnt_route *route)
{
	bool is_external = route->type == ROUTE_EXTERNAL_1 || route->type == ROUTE_EXTERNAL_2 ||
			   (route->advertised != NULL && route->advertised->is_external);

	/* An external route may have come from the very protocol that it would be given to. */
	if (!rule->enabled || !route->is_best || route->type == ROUTE_ATTACHED ||
	    (is_external && !rule->external))
		return false;
	for (size_t i = 0; i < rule->prefix_count; i++)
		if (route->prefix.length >= rule->prefixes[i].length &&
		    ip_prefix_contains(&rule->prefixes[i], &route->prefix.address))
			return true;
	return rule->prefix_count == 0;
}

void advertised_redistribute(struct advertised_prefixes *prefixes,
			     const struct learnt_routes *routes,
			     const struct redistribution rules[REDISTRIBUTE_SOURCE_COUNT])
{
	static const enum redistribute_source sources[] = {
		[IGP_OSPFV2] = REDISTRIBUTE_OSPFV2,
		[IGP_OSPFV3] = REDISTRIBUTE_OSPFV3,
		[IGP_ISIS] = REDISTRIBUTE_ISIS,
	};

	prefixes->all.count = 0;
	VECTOR_FOREACH (route, routes->routes) {
		const struct redistribution *rule =
			route->igp < IGP_NONE ? &rules[sources[route->igp]] : NULL;

		if (rule == NULL || !is_selected(rule, route))
			continue;

		struct advertised_prefix prefix = advertised_route(route);

		/* A mapping server speaks only for its own protocol. */
		if (prefix.is_mapped)
			prefix.index = ABSENT;
		if (rule->metric != ABSENT)
			prefix.metric = rule->metric;
		prefix.is_type_1 = rule->is_type_1;
		prefix.tag = rule->tag;
		VECTOR_PUSH(prefixes->all, prefix);
	}
}
