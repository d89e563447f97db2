/* A model to test on. Documents here are written with ' in place of ". */
#pragma once

#include "rib/model/model.h"
#include "unit/unit.h"

#define PORTS_AND_NEXTHOPS                                                                      \
	"'ports':{'east':{'device':'net_null0','rate_bps':1e9},'west':{'device':'net_null1'}}," \
	"'nexthops':{'alpha':{'port':'east','mac':'02:00:00:00:00:01'},"                        \
	"'beta':{'port':'west','address':'192.0.2.1'}}"

/* Every key of every table. */
extern const char full_document[];

extern struct model *model;
extern struct error last_error;
extern size_t last_change_count;

int fixture_open(void **state);
int fixture_close(void **state);

#define MODEL_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_open, fixture_close)

/* Turn such a document into JSON. */
void requote(char *document);

/* Commits the edit, or aborts it and returns the error. */
int try_edit(struct model *target, enum edit_kind kind, const char *source, const char *document);

/* These fail the test if the edit is refused. */
void replace(const char *source, const char *document);
void patch(const char *source, const char *document);

/* The patch is refused at `path`, for `cause`, and changes nothing. */
void assert_refused(const char *source, const char *document, const char *path, const char *cause);

/* Appends to `out`, with ' in place of ". */
void dump(const struct model *from, const char *source, struct buffer *out);
void assert_dump(const char *source, const char *tables);

const void *find_name(enum table table, const char *name);
const void *find_number(enum table table, uint32_t number);
const struct route_config *find_route(const char *prefix);

/* How many records, sources, steerings and index entries a model holds. */
size_t object_count(const struct model *of);
