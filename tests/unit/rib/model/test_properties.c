/*
 * Random edits from several sources, held against a plain array of who holds which value. The array
 * says which edits must be refused, and gives the documents for a fresh load.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "unit/rib/model/fixture.h"

#define SEEDS 8
#define EDITS 400
#define KEYS 3
#define VALUES 3
#define NONE (-1)

/* In order of rank. */
static const char *const sources[] = {SOURCE_STATIC, "bgp", "isis"};

#define SOURCES ARRAY_SIZE(sources)

/* The first table is `nexthops`; needs[v] is the key there that values[v] names. */
static const struct {
	enum table table;
	int needs[VALUES];
	const char *keys[KEYS];
	const char *values[VALUES];
} tables[] = {
	{TABLE_NEXTHOPS,
	 {NONE, NONE, NONE},
	 {"n0", "n1", "n2"},
	 {"{'port':'e','address':'::1'}", "{'port':'e','address':'::2'}",
	  "{'port':'e','address':'::1','up':false}"}},
	{TABLE_NODES,
	 {NONE, NONE, NONE},
	 {"a", "b", "c"},
	 {"{'erld':1}", "{'erld':2,'elc':true}", "{'msd':3,'elc':false}"}},
	{TABLE_LABELS,
	 {NONE, 0, 1},
	 {"16", "17", "18"},
	 {"{'local':true}", "{'paths':[{'via':'n0'}]}", "{'paths':[{'via':'n1'},{'via':'n1'}]}"}},
	{TABLE_POLICIES,
	 {NONE, NONE, 2},
	 {"p", "q", "r"},
	 {"{'color':1,'endpoint':'::'}", "{'color':1,'endpoint':'::1','bsid':16}",
	  "{'candidates':[{'bsid':16,'lists':[{'segments':[16],'via':['n2']}]}]}"}},
	{TABLE_ROUTES,
	 {NONE, NONE, 0},
	 {"::/0", "::/1", "10.0.0.0/8"},
	 {"{'policy':'p'}", "{'segments':[16]}", "{'paths':[{'via':'n0'}]}"}},
};

#define TABLES ARRAY_SIZE(tables)

/* An index into `values`, or NONE. */
struct holdings {
	int value[SOURCES][TABLES][KEYS];
};

static bool anyone_holds(const struct holdings *held, size_t table, size_t key)
{
	for (size_t source = 0; source < SOURCES; source++)
		if (held->value[source][table][key] != NONE)
			return true;
	return false;
}

static bool resolves(const struct holdings *held)
{
	for (size_t source = 0; source < SOURCES; source++) {
		for (size_t i = 0; i < TABLES * KEYS; i++) {
			int value = held->value[source][i / KEYS][i % KEYS];
			int needed = value != NONE ? tables[i / KEYS].needs[value] : NONE;

			if (needed != NONE && !anyone_holds(held, 0, needed))
				return false;
		}
	}
	return true;
}

/* The keys that are set in `mask`, or those that have a value if it is 0. */
static void write_table(struct buffer *out, size_t table, const int *values, unsigned int mask)
{
	const char *comma = "";

	buffer_printf(out, ",'%s':{", table_name(tables[table].table));
	for (size_t key = 0; key < KEYS; key++) {
		if (mask != 0 ? (mask >> key & 1) == 0 : values[key] == NONE)
			continue;
		buffer_printf(out, "%s'%s':%s", comma, tables[table].keys[key],
			      values[key] != NONE ? tables[table].values[values[key]] : "null");
		comma = ",";
	}
	buffer_append_string(out, "}");
}

static void start_document(struct buffer *out, size_t source)
{
	out->size = 0;
	buffer_append_string(out, source == 0 ? "{'ports':{'e':{'device':'d'}}" : "{'version':1");
}

static void write_random_edit(struct buffer *out, uint64_t *seed, enum edit_kind kind,
			      size_t source, struct holdings *held)
{
	start_document(out, source);
	for (size_t table = 0; table < TABLES; table++) {
		int *values = held->value[source][table];
		unsigned int mask = random_below(seed, 2) * random_below(seed, 1 << KEYS);
		bool wipe = random_below(seed, 10) == 0;

		for (size_t key = 0; key < KEYS; key++)
			if (wipe || (mask >> key & 1) != 0)
				values[key] = wipe ? NONE : (int)random_below(seed, VALUES + 1) - 1;
		if (kind == EDIT_REPLACE && !wipe)
			write_table(out, table, values, 0);
		else if (kind == EDIT_PATCH && wipe)
			buffer_printf(out, ",'%s':null", table_name(tables[table].table));
		else if (kind == EDIT_PATCH && mask != 0)
			write_table(out, table, values, mask);
	}
	buffer_append_string(out, "}");
}

/* Next hops go in first, since one source may name another's. */
static struct model *load_afresh(const struct holdings *held)
{
	struct model *fresh = model_create();
	struct buffer text = {0};

	for (size_t step = 0; step < 2 * SOURCES; step++) {
		size_t source = step % SOURCES;

		start_document(&text, source);
		for (size_t table = 0; table < (step < SOURCES ? 1 : TABLES); table++)
			write_table(&text, table, held->value[source][table], 0);
		buffer_append_string(&text, "}");
		assert_int_equal(try_edit(fresh, EDIT_REPLACE, sources[source], text.data), 0);
	}
	buffer_free(&text);
	return fresh;
}

static void assert_like_a_fresh_load(const struct holdings *held)
{
	struct model *fresh = load_afresh(held);
	struct buffer expected = {0};
	struct buffer actual = {0};

	for (size_t source = 0; source <= SOURCES; source++) {
		dump(fresh, source < SOURCES ? sources[source] : NULL, &expected);
		dump(model, source < SOURCES ? sources[source] : NULL, &actual);
	}
	assert_string_equal(actual.data, expected.data);
	assert_int_equal(object_count(model), object_count(fresh));
	buffer_free(&expected);
	buffer_free(&actual);
	model_destroy(fresh);
}

/* The merged view as a compiler knows it: from the changes alone. */
static const void *mirror[TABLE_COUNT][KEYS];

static const void **mirror_slot(enum table table, struct key key)
{
	char text[KEY_TEXT_SIZE];

	table_key_format(table, key, text);
	for (size_t i = 0; i < TABLES * KEYS; i++)
		if (tables[i / KEYS].table == table &&
		    strcmp(tables[i / KEYS].keys[i % KEYS], text) == 0)
			return &mirror[table][i % KEYS];
	return &mirror[table][0];
}

static void follow(const struct model_changes *changes)
{
	for (size_t i = 0; i < changes->count; i++) {
		const struct model_change *change = &changes->items[i];
		const void **slot = mirror_slot(change->table, change->key);

		assert_ptr_equal(*slot, change->before);
		assert_ptr_not_equal(change->before, change->after);
		*slot = change->after;
	}
}

static void assert_mirrored(void *table, struct key key, const void *entry)
{
	assert_ptr_equal(*mirror_slot(*(enum table *)table, key), entry);
}

static void assert_mirror_is_the_model(const struct holdings *held)
{
	for (size_t i = 0; i < TABLES; i++) {
		enum table table = tables[i].table;

		model_visit(model, table, assert_mirrored, &table);
		for (size_t key = 0; key < KEYS; key++)
			assert_int_equal(mirror[table][key] != NULL, anyone_holds(held, i, key));
	}
}

/* Returns whether the edit had to be refused. Some good ones are aborted, as a dry run is. */
static bool run_random_edit(uint64_t *seed, struct holdings *held)
{
	size_t source = random_below(seed, SOURCES);
	struct model_edit edit = {.kind = random_below(seed, 4) == 0 ? EDIT_REPLACE : EDIT_PATCH,
				  .source = sources[source]};
	struct holdings next = *held;
	struct model_changes changes = {0};
	struct buffer text = {0};
	struct txn txn = {0};

	write_random_edit(&text, seed, edit.kind, source, &next);
	requote(text.data);
	edit.document = (struct json_span){text.data, text.size};

	int ret = model_apply(model, &txn, &edit, &changes, &last_error);

	assert_int_equal(ret, resolves(&next) ? 0 : -EINVAL);
	if (ret < 0 || random_below(seed, 5) == 0) {
		txn_abort(&txn);
	} else {
		follow(&changes);
		txn_commit(&txn);
		txn_reclaim(&txn);
		*held = next;
	}
	free(changes.items);
	buffer_free(&text);
	return ret < 0;
}

TEST(any_run_of_edits_equals_a_fresh_load)
{
	for (uint64_t run = 0; run < SEEDS; run++) {
		uint64_t seed = run << 32;
		unsigned int refusals = 0;
		struct holdings held;

		memset(&held, NONE, sizeof(held));
		memset(mirror, 0, sizeof(mirror));
		model_destroy(model);
		model = load_afresh(&held);
		for (int i = 0; i < EDITS; i++) {
			refusals += run_random_edit(&seed, &held);
			assert_like_a_fresh_load(&held);
			assert_mirror_is_the_model(&held);
		}
		assert_in_range(refusals, 1, EDITS / 2);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MODEL_TEST(any_run_of_edits_equals_a_fresh_load),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
