/* The network of three areas on which the tests of OSPF's border routers run. */
#pragma once

#include "unit/feed/ospf_fixture.h"

/* A router that `redistribute`s is offered these as the routes of IS-IS. */
extern struct learnt_route isis_routes[3];

enum ip_family family(void);
struct ip_prefix prefix_of(const char *v4, const char *v6);
void offer_routes(struct sim_router *at);

/* Without its pointers. Its type is ROUTE_NONE if there is none. */
struct learnt_route route_at(unsigned int at, struct ip_prefix prefix);

struct learnt_route route_to(unsigned int at, unsigned int owner);
void put_in_area(struct sim_link *link, uint32_t area);

/* r1 -area 1- r2 -area 0- r3 -area 2- r4. r2 and r3 have their loopbacks in the backbone. */
void add_three_areas(const struct ospf_area_config *area_1);

struct redistribution *redistribute_at(unsigned int number);
void reconfigure(unsigned int number);
void assert_keeps_sid_and_flags(struct heard heard, uint32_t index);
