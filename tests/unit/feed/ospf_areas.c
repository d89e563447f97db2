#include "unit/feed/ospf_areas.h"

struct learnt_route isis_routes[3];

enum ip_family family(void)
{
	return is_v2() ? IP_V4 : IP_V6;
}

struct ip_prefix prefix_of(const char *v4, const char *v6)
{
	struct ip_prefix prefix;

	assert_int_equal(ip_prefix_parse(is_v2() ? v4 : v6, &prefix), 0);
	return prefix;
}

void offer_routes(struct sim_router *at)
{
	struct learnt_routes routes = network_routes(at);

	for (size_t i = 0; i < ARRAY_SIZE(isis_routes); i++)
		VECTOR_PUSH(routes.routes, isis_routes[i]);
	net->class->routes_changed(at->protocol, &routes, net->clock.now_ms);
	learnt_routes_free(&routes);
}

struct learnt_route route_at(unsigned int at, struct ip_prefix prefix)
{
	return network_route_to(router(at), prefix);
}

struct learnt_route route_to(unsigned int at, unsigned int owner)
{
	return route_at(at, router(owner)->loopbacks[family()].prefix);
}

void put_in_area(struct sim_link *link, uint32_t area)
{
	for (size_t i = 0; i < link->member_count; i++)
		link->members[i].router->igp_ports[link->members[i].port].area = area;
}

void add_three_areas(const struct ospf_area_config *area_1)
{
	static const struct prefix internal;

	add_row(4);
	put_in_area(net->links.items[0], router(1)->ospf.loopback_area = 1);
	put_in_area(net->links.items[2], router(4)->ospf.loopback_area = 2);
	VECTOR_FOREACH (each, net->routers) {
		(*each)->decoder.codes = (struct code_points){{0x10, 0x80}, .frld_type = 3};
		(*each)->ospf.areas = area_1;
		(*each)->ospf.area_count = area_1 != NULL;
	}
	for (size_t i = 0; i < ARRAY_SIZE(isis_routes); i++)
		isis_routes[i] = (struct learnt_route){.igp = IGP_ISIS,
						       .is_best = true,
						       .type = ROUTE_LEVEL_2,
						       .metric = 70,
						       .advertised = &internal};
	isis_routes[0].prefix = prefix_of("198.51.100.0/32", "2001:db8:ff::/128");
	isis_routes[0].has_sid = isis_routes[0].is_node = true;
	isis_routes[0].sid.sid = (struct sid){77, .is_index = true};
	isis_routes[0].elc = isis_routes[0].flc = CLAIM_YES;
	isis_routes[1].prefix = prefix_of("198.51.100.0/24", "2001:db8:ff::/48");
	isis_routes[2].prefix = prefix_of("198.51.100.0/25", "2001:db8:ff::/64");
	net->route = offer_routes;
}

struct redistribution *redistribute_at(unsigned int number)
{
	struct redistribution *rule = &router(number)->ospf.common.redistribute[REDISTRIBUTE_ISIS];

	*rule = (struct redistribution){.enabled = true, .metric = ABSENT, .tag = 9};
	return rule;
}

void reconfigure(unsigned int number)
{
	network_configure(router(number));
	offer_routes(router(number));
	network_run(net, SECONDS(20));
}

void assert_keeps_sid_and_flags(struct heard heard, uint32_t index)
{
	assert_true(heard.is_routed && heard.has_sid);
	assert_int_equal(heard.sid.sid.value, index);
	assert_true(heard.sid.no_php);
	assert_false(heard.sid.explicit_null);
	assert_int_equal(heard.prefix.elc, CLAIM_YES);
	assert_int_equal(heard.prefix.flc, CLAIM_YES);
}
