/* What the tests of the IS-IS and OSPF speakers share: a simulated network, and its log. */
#pragma once

#include "unit/unit.h"

#include "rig/network.h"

#define SECONDS(count) ((count)*INT64_C(1000))

extern const struct protocol_class *tested_class; /* set it before the first test */
extern struct network *net;			  /* empty at the start of a test */

int fixture_set_up(void **state);
int fixture_tear_down(void **state);

struct sim_router *router(unsigned int number);

/* `count` routers, each with a point-to-point link to the next. */
void add_row(unsigned int count);
void start_and_run(int64_t duration_ms);

/* Equal databases and shortest paths everywhere. */
void assert_converged(void);

/* Whether the log has had this text since the last call. */
bool was_logged(const char *text);
