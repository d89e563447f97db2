#include <errno.h>

#include "gen/search.h"
#include "unit/gen/traffic.h"

#define WINDOW 16

/* Holds what it is sent, gives back `pace` frames a poll, and loses one frame in `lose_every`. */
static struct {
	uint64_t lose_every;
	bool down;
	bool asleep; /* until it has been sent more than a window */
	unsigned int pace;
	unsigned int last_held;
	unsigned int held;
	unsigned int most_held;
	uint8_t frames[BACKEND_BURST][TRAFFIC_SIZE_MAX];
} wire = {.pace = BACKEND_BURST};

static void wire_send(struct backend *backend __rte_unused, struct traffic_cursor *cursor,
		      unsigned int count)
{
	for (; count > 0 && wire.held < BACKEND_BURST; count--) {
		traffic_emit(cursor, wire.frames[wire.held]);
		if (wire.lose_every == 0 || cursor->sequence % wire.lose_every != 0)
			wire.held++;
	}
	wire.most_held = RTE_MAX(wire.most_held, wire.held);
	wire.last_held = wire.held;
	wire.asleep &= wire.held <= WINDOW;
}

static unsigned int wire_receive(struct backend *backend __rte_unused, struct backend_frame *frames)
{
	unsigned int count = wire.asleep ? 0 : RTE_MIN(wire.held, wire.pace);

	for (unsigned int i = 0; i < count; i++)
		frames[i] = (struct backend_frame){wire.frames[i], 60, 60};
	return count;
}

static void wire_release(struct backend *backend __rte_unused)
{
	unsigned int count = RTE_MIN(wire.held, wire.pace);

	wire.held -= count;
	memmove(wire.frames, wire.frames + count, wire.held * sizeof(*wire.frames));
}

static bool wire_is_up(struct backend *backend __rte_unused)
{
	return !wire.down;
}

static uint64_t wire_missed(struct backend *backend __rte_unused)
{
	return 0;
}

static int run(struct trial_plan plan, struct trial_result *result)
{
	static const sig_atomic_t never;
	struct backend backend = {wire_send,  wire_receive, wire_release,
				  wire_is_up, wire_missed,  NULL};
	struct traffic traffic = labelled_traffic(7);
	struct tester tester = {
		&backend, sink_new(&traffic, false), {&traffic, 0, 0}, &never, false};
	struct error err;
	int status;

	plan.drain_ns = 200 * NS_PER_MS;
	status = trial_run(&tester, &plan, result, &err);
	sink_free(tester.sink);
	traffic_free(&traffic);
	wire.lose_every = 0;
	wire.down = false;
	wire.pace = BACKEND_BURST;
	return status;
}

TEST(losses_are_counted_and_do_not_jam_the_window)
{
	struct trial_result result;

	wire.lose_every = 100;
	wire.most_held = 0;
	assert_int_equal(run((struct trial_plan){.count = 5050, .window = WINDOW}, &result), 0);
	assert_int_equal(result.sent, 5050);
	assert_int_equal(result.lost, 50);
	assert_int_equal(wire.most_held, WINDOW);
}

TEST(a_router_that_stalls_does_not_widen_the_window)
{
	struct trial_result result;

	wire.asleep = true;
	wire.pace = 1;
	assert_int_equal(run((struct trial_plan){.count = 500, .window = WINDOW}, &result), 0);
	assert_int_equal(result.lost, 0);
	assert_int_equal(wire.last_held, WINDOW);
}

TEST(a_paced_trial_accounts_for_every_frame_that_was_due)
{
	struct trial_plan plan = {.rate_pps = 100000, .duration_ns = 50 * NS_PER_MS};
	struct trial_result result;

	assert_int_equal(run(plan, &result), 0);
	assert_int_equal(result.sent + result.unsent, 5000);
}

TEST(a_link_that_goes_down_ends_the_trial)
{
	struct trial_result result;

	wire.down = true;
	assert_int_equal(run((struct trial_plan){0}, &result), -ENOLINK);
}

/* What exceeds `capacity_pps` is lost, or with `pushes_back` never leaves the generator. */
static double search_for(double capacity_pps, bool pushes_back, double loss_allowed)
{
	struct search search = {
		.ceiling_pps = 1e7, .resolution = 0.01, .loss_allowed = loss_allowed};
	struct trial_result result = {0};

	for (int trials = 0; (result.plan.rate_pps = search_next_rate(&search)) != 0; trials++) {
		uint64_t excess = RTE_MAX(0.0, result.plan.rate_pps - capacity_pps);

		assert_true(trials < 20);
		result.lost = pushes_back ? 0 : excess;
		result.unsent = pushes_back ? excess : 0;
		result.sent = (uint64_t)result.plan.rate_pps - result.unsent;
		search_record(&search, &result);
	}
	return search.passed_pps;
}

TEST(the_search_finds_the_capacity)
{
	for (uint64_t capacity = 20000; capacity < 10000000; capacity += capacity / 3) {
		assert_in_range(search_for(capacity, false, 0), capacity * 0.99, capacity + 1);
		assert_in_range(search_for(capacity, true, 0), capacity * 0.99, capacity * 1.006);
	}
	assert_in_range(search_for(1e6, false, 0.5), 1.98e6, 2e6);
	assert_int_equal(search_for(5e7, false, 0), 1e7);
	assert_int_equal(search_for(0, false, 0), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(losses_are_counted_and_do_not_jam_the_window),
		cmocka_unit_test(a_router_that_stalls_does_not_widen_the_window),
		cmocka_unit_test(a_paced_trial_accounts_for_every_frame_that_was_due),
		cmocka_unit_test(a_link_that_goes_down_ends_the_trial),
		cmocka_unit_test(the_search_finds_the_capacity),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
