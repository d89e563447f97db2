/* One trial: send for a while, wait for the stragglers, and account for every frame. */
#pragma once

#include <signal.h>

#include "gen/sink.h"

enum trial_role {
	TRIAL_SEND_AND_RECEIVE,
	TRIAL_SEND_ONLY,
	TRIAL_RECEIVE_ONLY,
};

struct trial_plan {
	enum trial_role role;
	double rate_pps;      /* 0: as fast as the link and the window allow */
	uint64_t duration_ns; /* 0: no limit */
	uint64_t count;	      /* 0: no limit */
	uint64_t window;      /* the most frames in flight; 0: no limit */
	uint64_t drain_ns;    /* how long to wait for frames after the last was sent */
};

struct trial_result {
	struct trial_plan plan;
	uint64_t sent;	 /* a listener's estimate: the span of the sequence numbers that it saw */
	uint64_t unsent; /* due at the planned rate, but the link did not take them in time */
	uint64_t lost;
	uint64_t missed; /* of the lost, those that the generator's own port dropped */
	uint64_t send_ns;
	uint64_t receive_ns;
	uint64_t idle_ns;		  /* of send_ns, with nothing to send or to read */
	const struct sink_counts *counts; /* valid until the next trial */
};

/* The state that is kept from one trial to the next. */
struct tester {
	struct backend *backend;
	struct sink *sink;
	struct traffic_cursor cursor;
	const volatile sig_atomic_t *stop; /* ends the sending early */
	bool show_progress;
};

/* Fails only if the far end goes away; `result` then holds what was counted. */
int trial_run(struct tester *tester, const struct trial_plan *plan, struct trial_result *result,
	      struct error *err);

static inline double per_second(uint64_t count, uint64_t ns)
{
	return ns > 0 ? (double)count * NS_PER_SECOND / (double)ns : 0;
}

static inline double share_of(uint64_t part, uint64_t whole)
{
	return whole > 0 ? (double)part / (double)whole : 0;
}
