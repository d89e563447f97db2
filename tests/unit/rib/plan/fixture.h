/* A model to plan against, and plans as text. JSON is written with ' for ". */
#pragma once

#include "unit/unit.h"

#include "rib/explain/explain.h"

/* Each test starts with the router "pe1", and next hops "a", "b" and "c" on the port "core". */
#define PLAN_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_open, fixture_close)

struct fixture {
	struct model *model;
	struct view view;
	struct buffer warnings; /* of the last plan, a line each */
	struct buffer text;
	void (*changed)(const struct model_change *change);
};

extern struct fixture fixture;

int fixture_open(void **state);
int fixture_close(void **state);

/* The members of a patch, without the braces around them. */
PRINTF_LIKE(1, 2) void patch(const char *format, ...);
void patch_as(const char *source, const char *members);

/* The policy "p" with one list, sent as written over "a". */
void set_list(const char *segments);

/*
 * A verdict such as "unbound", or each path as "a: 16003 * 16009". A pair is "*", the route's
 * service label "V", and triples "T" and "S". Paths are parted by ", " and lists by " | ".
 */
const char *policy_plan(const char *name, unsigned int traits);
const char *route_plan(const char *prefix, unsigned int traits);
const char *label_plan(uint32_t label, unsigned int traits);

const struct steering *route_steering(const char *prefix);

#define assert_contains(text, part)                                               \
	do {                                                                      \
		const char *whole = (text);                                       \
		if (whole == NULL || strstr(whole, (part)) == NULL)               \
			fail_msg("no \"%s\" in: %s", (part), whole ? whole : ""); \
	} while (0)

#define assert_warned(part) assert_contains(fixture.warnings.data, part)
#define assert_no_warning() \
	assert_string_equal(fixture.warnings.size > 0 ? fixture.warnings.data : "", "")
