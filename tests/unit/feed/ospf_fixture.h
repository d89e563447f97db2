/* What the tests of the OSPF speaker share. Each test runs once for each version. */
#pragma once

#include "feed/proto/ospf/speaker/speaker.h"
#include "unit/feed/igp_fixture.h"

#define OSPF_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_set_up, fixture_tear_down)

int run_for_both_versions(const struct CMUnitTest *tests, size_t count);

bool is_v2(void);

/* A member of the row about a neighbour, or "" if there is none. It lasts until the next call. */
const char *adjacency(unsigned int at, unsigned int neighbor, const char *member);

/* The sequence number of a router's router-LSA at another; 0 if that does not hold it. */
uint32_t router_lsa_sequence(unsigned int at, unsigned int origin);

/* How many LSAs of `origin` a router holds. */
size_t count_lsas(unsigned int at, unsigned int origin);

/* Spaces are skipped. */
void append_hex(struct buffer *out, const char *hex);

/*
 * Put an LSA that no speaker here would make into one router's lsdb, as if `origin` had flooded it
 * in `area`. A NULL body removes it.
 */
void plant_lsa(unsigned int at, uint32_t area, unsigned int origin, uint16_t type, uint32_t id,
	       const char *body);

/* All that a router's lsdb holds from `origin` about the loopback of `owner`; 0 is the default. */
struct heard {
	bool is_routed; /* and not only given attributes */
	struct prefix prefix;
	bool has_sid;
	struct prefix_sid sid;
};

struct heard heard_of(unsigned int at, unsigned int origin, unsigned int owner);
struct heard heard_of_prefix(unsigned int at, unsigned int origin, struct ip_prefix ip);
