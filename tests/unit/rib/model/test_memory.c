/* Lets each allocation of an edit fail in turn. The linker sends the model's calls here. */
#include <errno.h>
#include <stdlib.h>

#include "unit/rib/model/fixture.h"

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
void __real_free(void *memory);
void *__wrap_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_realloc(void *memory, size_t size);
void __wrap_free(void *memory);

static struct {
	long blocks;
	long calls;
	long first_failure; /* counts `calls`; 0 for none */
	bool stays_failed;
} heap;

static bool may_allocate(void)
{
	heap.calls++;
	return heap.first_failure == 0 || heap.calls < heap.first_failure ||
	       (heap.calls > heap.first_failure && !heap.stays_failed);
}

static void *counted(void *memory)
{
	heap.blocks += memory != NULL;
	return memory;
}

void *__wrap_malloc(size_t size)
{
	return may_allocate() ? counted(__real_malloc(size)) : NULL;
}

void *__wrap_calloc(size_t count, size_t size)
{
	return may_allocate() ? counted(__real_calloc(count, size)) : NULL;
}

void *__wrap_realloc(void *memory, size_t size)
{
	if (memory == NULL)
		return __wrap_malloc(size);
	return may_allocate() ? __real_realloc(memory, size) : NULL;
}

void __wrap_free(void *memory)
{
	heap.blocks -= memory != NULL;
	__real_free(memory);
}

static void fail_at(long call, bool stay_failed)
{
	heap.calls = 0;
	heap.first_failure = call;
	heap.stays_failed = stay_failed;
}

/* True if the failure was reached. */
static bool stop_failing(void)
{
	bool reached = heap.calls >= heap.first_failure;

	heap.first_failure = 0;
	return reached;
}

static void describe_model(struct buffer *out)
{
	dump(model, NULL, out);
	dump(model, SOURCE_STATIC, out);
	dump(model, "igp", out);
	buffer_printf(out, "%zu", object_count(model));
}

static void assert_model_is(const struct buffer *expected)
{
	struct buffer actual = {0};

	describe_model(&actual);
	assert_string_equal(actual.data, expected->data);
	buffer_free(&actual);
}

struct scenario {
	const char *start;
	enum edit_kind kind;
	const char *source;
	const char *document;
};

static void set_up(const struct scenario *scenario)
{
	model = model_create();
	replace(SOURCE_STATIC, scenario->start);
	replace("igp",
		"{'nodes':{'p1':{'erld':3},'p2':{'msd':4}},'policies':{'gold':{'bsid':99}}}");
}

static int run(const struct scenario *scenario)
{
	return try_edit(model, scenario->kind, scenario->source, scenario->document);
}

/* Use counts that an abort got wrong would refuse this, or leave something behind. */
static void tear_down(void)
{
	replace("igp", "{}");
	replace("new", "{}");
	replace(SOURCE_STATIC, "{}");
	assert_int_equal(object_count(model), 1);
	model_destroy(model);
}

static void fail_each_allocation(const struct scenario *scenario, bool stay_failed)
{
	struct buffer before = {0};
	struct buffer after = {0};
	unsigned int refusals = 0;
	bool reached = true;

	set_up(scenario);
	describe_model(&before);
	assert_int_equal(run(scenario), 0);
	describe_model(&after);
	tear_down();
	for (long call = 1; reached; call++) {
		long blocks = heap.blocks;

		set_up(scenario);
		fail_at(call, stay_failed);

		int ret = run(scenario);

		reached = stop_failing();
		/* A map that cannot grow is no failure. */
		if (ret != 0) {
			refusals++;
			assert_int_equal(ret, -ENOMEM);
			assert_model_is(&before);
			assert_int_equal(run(scenario), 0);
		}
		assert_model_is(&after);
		tear_down();
		assert_int_equal(heap.blocks, blocks);
	}
	assert_true(refusals > 0);
	buffer_free(&before);
	buffer_free(&after);
}

TEST(an_edit_without_memory_changes_nothing)
{
	static const struct scenario scenarios[] = {
		{"{}", EDIT_REPLACE, SOURCE_STATIC, full_document},
		{full_document, EDIT_REPLACE, SOURCE_STATIC, "{}"},
		{full_document, EDIT_PATCH, SOURCE_STATIC,
		 "{'router':{'msd':null,'slicing':{'bits':9,'spi_bit':0}},'classifiers':null,"
		 "'nodes':{'p1':{'msd':2},'p\\u0032':null},'policies':{'gold':null},"
		 "'routes':{'::/0':{'segments':[17]},'10.2.0.0/16':null}}"},
		{full_document, EDIT_PATCH, "new",
		 "{'nodes':{'p2':{'elc':true}},'routes':{'::/1':{'paths':[{'via':'beta'}]}}}"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(scenarios); i++) {
		fail_each_allocation(&scenarios[i], false);
		fail_each_allocation(&scenarios[i], true);
	}
}

TEST(creating_and_dumping_without_memory_leak_nothing)
{
	long blocks = heap.blocks;
	int ret = -ENOMEM;

	model = NULL;
	for (long call = 1; model == NULL; call++) {
		assert_int_equal(heap.blocks, blocks);
		fail_at(call, true);
		model = model_create();
		stop_failing();
	}
	replace(SOURCE_STATIC, full_document);
	for (long call = 1; ret != 0; call++) {
		struct buffer text = {0};

		fail_at(call, false);
		ret = model_dump(model, NULL, TABLE_COUNT, &(struct json_writer){.out = &text},
				 NULL);
		assert_int_equal(ret, stop_failing() ? -ENOMEM : 0);
		buffer_free(&text);
	}
	model_destroy(model);
	assert_int_equal(heap.blocks, blocks);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_edit_without_memory_changes_nothing),
		cmocka_unit_test(creating_and_dumping_without_memory_leak_nothing),
	};

	cJSON_InitHooks(&(cJSON_Hooks){__wrap_malloc, __wrap_free});
	return cmocka_run_group_tests(tests, NULL, NULL);
}
