#include "feed/igp/timer.h"

#include "base/digest.h"
#include "base/vector.h"

static int compare_timers(const struct timer *a, const struct timer *b)
{
	return a->due_ms != b->due_ms ? COMPARE(a->due_ms, b->due_ms)
				      : COMPARE(a->serial, b->serial);
}

RB_GENERATE_INTERNAL(timer_tree, timer, node, compare_timers, __attribute__((unused)) static)

void timer_stop(struct timer *timer)
{
	if (timer->set != NULL)
		RB_REMOVE(timer_tree, &timer->set->running, timer);
	timer->set = NULL;
}

void timer_start(struct timers *set, struct timer *timer, int64_t delay_ms)
{
	timer_stop(timer);
	timer->set = set;
	timer->due_ms = set->now_ms + delay_ms;
	timer->serial = set->started++;
	RB_INSERT(timer_tree, &set->running, timer);
}

void timer_hasten(struct timers *set, struct timer *timer, int64_t delay_ms)
{
	if (timer->set == NULL || set->now_ms + delay_ms < timer->due_ms)
		timer_start(set, timer, delay_ms);
}

int64_t timers_run(struct timers *set, int64_t now_ms)
{
	struct timer *timer;

	set->now_ms = now_ms;
	while ((timer = RB_MIN(timer_tree, &set->running)) != NULL && timer->due_ms <= now_ms) {
		timer_stop(timer);
		timer->expired(timer);
	}
	return timer != NULL ? timer->due_ms : INT64_MAX;
}

int64_t timers_jitter(struct timers *set, int64_t interval_ms)
{
	set->random = digest_word(set->random, 0);
	return interval_ms - (int64_t)(set->random % (uint64_t)(interval_ms / 4 + 1));
}
