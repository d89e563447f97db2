/* What holds for every change: it equals a fresh load, or it leaves everything as it was. */
#include "unit/unit.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "rig/chaos.h"
#include "rig/frame.h"

#define PROBES 200

/* The linker sends the project's allocations here. The one that counts down to 0 fails. */
static long allocations_left = -1;

static bool allocation_fails(void)
{
	return allocations_left >= 0 && allocations_left-- == 0;
}

#define WRAP(name, parameters, arguments)                                   \
	void *__real_##name parameters;                                     \
	void *__wrap_##name parameters;                                     \
	void *__wrap_##name parameters                                      \
	{                                                                   \
		return allocation_fails() ? NULL : __real_##name arguments; \
	}

WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(realloc, (void *old, size_t size), (old, size))
WRAP(reallocarray, (void *old, size_t count, size_t size), (old, count, size))

/* What the router does with a fixed set of frames, for free(). */
static char *behaviour(struct rig *rig)
{
	struct rte_mbuf *mbufs[PROBES];
	uint8_t frame[CHAOS_FRAME_MAX];
	uint64_t seed = 77;

	for (unsigned int i = 0; i < PROBES; i++)
		mbufs[i] = rig_mbuf(frame, chaos_frame(&seed, frame), sizeof(frame));
	rig->recording = true;
	rig->record = (struct buffer){0};
	rig_receive(rig, 0, mbufs, PROBES);

	char *record = rig->record.data;

	rig->record = (struct buffer){0};
	return record;
}

static void assert_same_text(char *actual, char *expected)
{
	assert_string_equal(actual, expected);
	free(actual);
	free(expected);
}

static void assert_like_a_fresh_load(struct rig *rig)
{
	char *dump = rig_dump(rig);
	struct rig *fresh = rig_open(dump, NULL);

	assert_same_text(behaviour(rig), behaviour(fresh));
	rig_close(fresh);
	free(dump);
}

TEST(any_run_of_patches_forwards_like_one_fresh_load)
{
	unsigned int accepted = 0;
	struct error err;

	for (uint64_t run = 0; run < 4; run++) {
		struct rig *rig = rig_open(chaos_base(), NULL);
		uint64_t seed = run << 32;
		struct counters sum;

		for (unsigned int step = 0; step < 200; step++) {
			accepted += rig_change(rig, EDIT_PATCH, chaos_patch(&seed), &err) == 0;
			assert_like_a_fresh_load(rig);
		}
		workers_read_counters(router_workers(rig->router), &sum);
		assert_true(counters_total_packets(sum.tx) > 200 * PROBES / 4);
		rig_close(rig);
	}
	assert_true(accepted > 700);
}

/* Returns how many allocations the change needs. */
static long apply_with_each_allocation_failing(struct rig *rig, enum edit_kind kind,
					       const char *document)
{
	for (long failing = 0;; failing++) {
		uint64_t generation = router_generation(rig->router);
		char *dump = rig_dump(rig);
		char *before = behaviour(rig);
		struct error err;

		allocations_left = failing;

		int rc = rig_change(rig, kind, document, &err);
		bool hit = allocations_left < 0;

		allocations_left = -1;
		if (rc == 0 || !hit) {
			free(dump);
			free(before);
			assert_like_a_fresh_load(rig);
			return failing;
		}
		assert_int_equal(rc, -ENOMEM);
		assert_int_equal(router_generation(rig->router), generation);
		assert_same_text(rig_dump(rig), dump);
		assert_same_text(behaviour(rig), before);
	}
}

TEST(an_allocation_that_fails_at_any_step_leaves_the_old_tables_in_force)
{
	struct rig *rig = rig_open(chaos_base(), NULL);
	uint64_t seed = 5;
	long failures = 0;
	struct error err;

	cJSON_InitHooks(&(cJSON_Hooks){__wrap_malloc, free});
	for (unsigned int step = 0; step < 150; step++) {
		if (step % 6 == 0)
			failures += apply_with_each_allocation_failing(rig, EDIT_PATCH,
								       chaos_patch(&seed));
		else
			rig_change(rig, EDIT_PATCH, chaos_patch(&seed), &err);
	}
	failures += apply_with_each_allocation_failing(rig, EDIT_REPLACE, chaos_base());
	assert_true(failures > 500);
	rig_close(rig);
}

static void send_to(struct rig *rig, uint32_t destination, unsigned int count)
{
	uint8_t frame[64];

	for (unsigned int i = 0; i < count; i++) {
		const struct frame_spec spec = {
			.src = 0x0b000001, .dst = destination, .src_port = i};
		struct rte_mbuf *mbuf = rig_mbuf(frame, frame_build(frame, &spec), sizeof(frame));

		rig_receive(rig, 0, &mbuf, 1);
	}
}

static uint64_t packets_of_policy(struct rig *rig, const char *name)
{
	struct view view = router_view(rig->router);
	const struct policy_config *policy =
		model_find(view.model, TABLE_POLICIES, KEY_OF_NAME(name));
	uint64_t packets = 0;
	struct plan plan;

	assert_int_equal(plan_steering(&view, policy->steering, 0, &plan), 0);
	for (size_t i = 0; i < plan.lists->path_count; i++)
		packets += router_path_traffic(rig->router, plan.lists->paths[i].id).packets;
	plan_free(&plan);
	return packets;
}

TEST(the_counters_of_a_path_survive_changes_around_it)
{
	static const char policy[] =
		"{'policies':{'x':{'candidates':[{'lists':[{'segments':[100],"
		"'via':['a','b']}]}]}},'routes':{'10.0.0.0/8':{'policy':'x'}}}";
	struct rig *rig = rig_open(chaos_base(), NULL);

	rig_change(rig, EDIT_PATCH, rig_json(policy), NULL);
	send_to(rig, 0x0a000001, 30);
	rig_change(rig, EDIT_PATCH,
		   rig_json("{'nodes':{'n':{'elc':true,'erld':9}},'router':{'msd':9},"
			    "'sids':{'100':{'type':'node','node':'n'}},'routes':{'10.0.0.0/8':null,"
			    "'12.0.0.0/8':{'policy':'x','service_label':99}}}"),
		   NULL);
	send_to(rig, 0x0c000001, 12);
	assert_int_equal(packets_of_policy(rig, "x"), 42);

	rig_change(rig, EDIT_REPLACE, chaos_base(), NULL);
	rig_change(rig, EDIT_PATCH, rig_json(policy), NULL);
	assert_int_equal(packets_of_policy(rig, "x"), 0);
	rig_close(rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_run_of_patches_forwards_like_one_fresh_load),
		cmocka_unit_test(
			an_allocation_that_fails_at_any_step_leaves_the_old_tables_in_force),
		cmocka_unit_test(the_counters_of_a_path_survive_changes_around_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
