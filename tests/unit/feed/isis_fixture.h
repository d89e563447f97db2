/* What the tests of the IS-IS speaker share. */
#pragma once

#include "feed/export/learnt.h"
#include "feed/proto/isis/codes.h"
#include "unit/feed/igp_fixture.h"

#define ISIS_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_set_up, fixture_tear_down)

int run_isis_tests(const struct CMUnitTest *tests, size_t count);

/* Give a router its changed configuration and its routes, and let the network settle. */
void reconfigure(unsigned int number);

/* The levels, as an enum isis_levels, in which a router has an adjacency up with another. */
unsigned int levels_up(unsigned int at, unsigned int neighbor);

/* A row of a router's database. All is 0 if it does not hold the LSP. */
struct held_lsp {
	uint32_t sequence;
	uint16_t checksum;
	size_t size;
	bool purged, overloaded;
};

struct held_lsp held_fragment(unsigned int at, unsigned int origin, unsigned int pseudonode,
			      unsigned int fragment);

static inline struct held_lsp held(unsigned int at, unsigned int origin)
{
	return held_fragment(at, origin, 0, 0);
}

/* Its pointers are NULL. Its type is ROUTE_NONE if there is none. */
struct learnt_route route_to(unsigned int at, struct ip_prefix prefix);
struct learnt_route route_to_loopback(unsigned int at, unsigned int owner, enum ip_family family);

/* An LSP, as it would come from a router of another make. */
struct foreign_lsp {
	unsigned int origin, fragment;
	uint32_t sequence;
	uint16_t lifetime_s;
	const char *tlvs;
	size_t tlvs_size;
	bool is_corrupt;
	bool is_level_1;
	const char *secret; /* to sign it with HMAC-MD5, or NULL */
};

#define TLVS(bytes) .tlvs = (bytes), .tlvs_size = sizeof(bytes) - 1

/* Hand it to a router as if the neighbour on its port with that index had sent it. */
void inject(unsigned int at, size_t port, struct foreign_lsp lsp);
