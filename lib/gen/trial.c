#include "gen/trial.h"

#include <errno.h>
#include <inttypes.h>

#include <rte_pause.h>

#include "base/log.h"

/* Up to this rate there is time to take every frame's latency. */
#define TIME_ALL_MAX_PPS 2e6

/* With a full window and no arrival for this long, the sender checks whether frames were lost. */
#define WINDOW_STALL_NS (50 * NS_PER_MS)

/*
 * With a large window, pause briefly after a poll that found few frames. Each poll takes the rings'
 * cache lines away from the router, and costs us as much for one frame as for a hundred.
 */
#define BACKOFF_NS 2000
#define BACKOFF_WINDOW_MIN 768
#define BACKOFF_BELOW_FRAMES 96

#define LINK_CHECK_NS (100 * NS_PER_MS)

struct trial {
	struct tester *tester;
	const struct trial_plan *plan;
	uint64_t now_ns;
	uint64_t start_ns;
	uint64_t idle_ns;
	uint64_t first_arrival_ns;
	uint64_t last_arrival_ns;
	uint64_t written_off; /* no longer counted as in flight */
	uint64_t stalled_ns;
	struct {
		bool under_way;
		uint64_t end;	   /* the count of sent frames at which the probe ends */
		uint64_t received; /* the count of received frames when it began */
	} probe;
	uint64_t link_checked_ns;
	bool link_down;
	struct {
		uint64_t at_ns, sent, received, idle_ns;
	} shown;
};

static uint64_t sent(const struct trial *trial)
{
	return trial->tester->sink->end - trial->tester->sink->first;
}

static uint64_t received(const struct trial *trial)
{
	return trial->tester->sink->counts.received;
}

static uint64_t outstanding(const struct trial *trial)
{
	return sent(trial) - RTE_MIN(sent(trial), received(trial));
}

/* How many frames should have been sent after `elapsed_ns`. */
static uint64_t due(const struct trial_plan *plan, uint64_t elapsed_ns)
{
	uint64_t limit = plan->count != 0 ? plan->count : UINT64_MAX;

	if (plan->rate_pps == 0)
		return limit;
	if (plan->duration_ns != 0)
		elapsed_ns = RTE_MIN(elapsed_ns, plan->duration_ns - 1);
	return RTE_MIN(limit, 1 + (uint64_t)((double)elapsed_ns * plan->rate_pps / NS_PER_SECOND));
}

/*
 * The frames in flight may be lost, or the router may only have been descheduled. So first send
 * another window as a probe, and count as lost only what is still missing once frames arrive again.
 */
static void handle_stall(struct trial *trial)
{
	bool answered = trial->probe.under_way && received(trial) != trial->probe.received;

	if (answered)
		trial->written_off = outstanding(trial);
	trial->probe.under_way = !answered;
	trial->probe.end = sent(trial) + trial->plan->window;
	trial->probe.received = received(trial);
	trial->stalled_ns = trial->now_ns;
}

static uint64_t window_room(struct trial *trial)
{
	uint64_t window = trial->plan->window;

	if (window == 0)
		return UINT64_MAX;
	trial->written_off = RTE_MIN(trial->written_off, outstanding(trial));

	uint64_t in_flight = outstanding(trial) - trial->written_off;

	if (in_flight < window) {
		trial->probe.under_way = false;
		return window - in_flight;
	}
	if (trial->now_ns - RTE_MAX(trial->last_arrival_ns, trial->stalled_ns) > WINDOW_STALL_NS)
		handle_stall(trial);
	return trial->probe.under_way && received(trial) == trial->probe.received
		       ? trial->probe.end - sent(trial)
		       : 0;
}

static unsigned int send_burst(struct trial *trial)
{
	struct tester *tester = trial->tester;
	uint64_t before = tester->cursor.sequence;

	if (trial->plan->role == TRIAL_RECEIVE_ONLY)
		return 0;

	uint64_t count = due(trial->plan, trial->now_ns - trial->start_ns) - sent(trial);
	uint64_t room = window_room(trial);

	count = RTE_MIN(count, room);
	if (count == 0)
		return 0;

	uint64_t sent_at_ns = monotonic_ns();

	tester->backend->send(tester->backend, &tester->cursor,
			      count < BACKEND_BURST ? count : BACKEND_BURST);
	sink_note_sent(tester->sink, tester->cursor.sequence, sent_at_ns);
	return tester->cursor.sequence - before;
}

/* Also moves the clock on: after the poll, so that no frame is timed before it came. */
static unsigned int receive_burst(struct trial *trial)
{
	struct backend *backend = trial->tester->backend;
	struct backend_frame frames[BACKEND_BURST];
	unsigned int count = backend->receive(backend, frames);
	uint64_t before = received(trial);

	trial->now_ns = monotonic_ns();
	if (count == 0)
		return 0;
	if (trial->plan->role != TRIAL_SEND_ONLY)
		sink_take(trial->tester->sink, frames, count, trial->now_ns);
	backend->release(backend);
	if (received(trial) != before) {
		if (before == 0)
			trial->first_arrival_ns = trial->now_ns;
		trial->last_arrival_ns = trial->now_ns;
	}
	return count;
}

static void show_progress(struct trial *trial)
{
	uint64_t span_ns = trial->now_ns - trial->shown.at_ns;

	if (span_ns < NS_PER_SECOND)
		return;
	log_info("%3.0f s: sending %.3f Mpps, receiving %.3f Mpps, %" PRIu64
		 " in flight or lost, %.0f%% idle",
		 share_of(trial->now_ns - trial->start_ns, NS_PER_SECOND),
		 per_second(sent(trial) - trial->shown.sent, span_ns) / 1e6,
		 per_second(received(trial) - trial->shown.received, span_ns) / 1e6,
		 trial->plan->role == TRIAL_SEND_ONLY ? 0 : outstanding(trial),
		 100 * share_of(trial->idle_ns - trial->shown.idle_ns, span_ns));
	trial->shown.at_ns = trial->now_ns;
	trial->shown.sent = sent(trial);
	trial->shown.received = received(trial);
	trial->shown.idle_ns = trial->idle_ns;
}

static bool link_holds(struct trial *trial)
{
	if (trial->now_ns - trial->link_checked_ns >= LINK_CHECK_NS) {
		trial->link_checked_ns = trial->now_ns;
		trial->link_down = !trial->tester->backend->is_up(trial->tester->backend);
		if (trial->tester->show_progress)
			show_progress(trial);
	}
	return !trial->link_down;
}

static bool time_is_up(const struct trial *trial)
{
	const struct trial_plan *plan = trial->plan;

	return (plan->duration_ns != 0 && trial->now_ns - trial->start_ns >= plan->duration_ns) ||
	       (plan->count != 0 && sent(trial) >= plan->count) || *trial->tester->stop;
}

static void back_off(struct trial *trial)
{
	uint64_t start_ns = trial->now_ns;

	while (trial->now_ns - start_ns < BACKOFF_NS) {
		rte_pause();
		trial->now_ns = monotonic_ns();
	}
	trial->idle_ns += trial->now_ns - start_ns;
}

static void exchange(struct trial *trial)
{
	bool backs_off = trial->plan->rate_pps == 0 && trial->plan->window >= BACKOFF_WINDOW_MIN;

	while (!time_is_up(trial) && link_holds(trial)) {
		uint64_t pass_start_ns = trial->now_ns;
		unsigned int arrived = receive_burst(trial);
		unsigned int moved = send_burst(trial);

		moved = RTE_MAX(moved, arrived);
		if (moved == 0)
			trial->idle_ns += trial->now_ns - pass_start_ns;
		else
			trial->now_ns = monotonic_ns();
		if (backs_off && moved < BACKOFF_BELOW_FRAMES)
			back_off(trial);
	}
}

/* A sender waits a little too, for the far end to read what is still in the ring. */
static void drain(struct trial *trial)
{
	uint64_t wait_ns = trial->plan->drain_ns;

	if (trial->plan->role == TRIAL_SEND_ONLY)
		wait_ns = RTE_MIN(wait_ns, LINK_CHECK_NS);

	uint64_t until_ns = trial->now_ns + wait_ns;

	while (outstanding(trial) > 0 && trial->now_ns < until_ns && link_holds(trial))
		receive_burst(trial);
}

static void sum_up(const struct trial *trial, struct trial_result *result)
{
	uint64_t send_end_ns = trial->start_ns + result->send_ns;

	result->sent = sent(trial);
	result->idle_ns = trial->idle_ns;
	result->counts = &trial->tester->sink->counts;
	if (trial->plan->role == TRIAL_RECEIVE_ONLY)
		result->receive_ns = trial->last_arrival_ns - trial->first_arrival_ns;
	else
		result->receive_ns = RTE_MAX(send_end_ns, trial->last_arrival_ns) - trial->start_ns;
	if (trial->plan->role != TRIAL_SEND_ONLY)
		result->lost = outstanding(trial);
	if (trial->plan->role != TRIAL_RECEIVE_ONLY && trial->plan->rate_pps != 0)
		result->unsent = due(trial->plan, result->send_ns) - result->sent;
}

int trial_run(struct tester *tester, const struct trial_plan *plan, struct trial_result *result,
	      struct error *err)
{
	uint64_t missed_before = tester->backend->missed(tester->backend);
	struct trial trial = {.tester = tester, .plan = plan};

	sink_begin_trial(tester->sink, plan->rate_pps != 0 && plan->rate_pps <= TIME_ALL_MAX_PPS);
	trial.now_ns = monotonic_ns();
	trial.start_ns = trial.now_ns;
	trial.stalled_ns = trial.now_ns;
	trial.shown.at_ns = trial.now_ns;
	exchange(&trial);
	*result = (struct trial_result){.plan = *plan, .send_ns = trial.now_ns - trial.start_ns};
	if (plan->role != TRIAL_RECEIVE_ONLY)
		drain(&trial);
	sum_up(&trial, result);
	result->missed = tester->backend->missed(tester->backend) - missed_before;
	return trial.link_down ? error_set(err, -ENOLINK, "the link went down") : 0;
}
