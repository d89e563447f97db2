/* The queue of jobs for the compiler thread. All of this but run_current() is the main thread's. */
#include <assert.h>
#include <string.h>

#include "daemon/commit/internal.h"

static _Thread_local bool on_compiler_thread;

static struct router *router_of(struct task_thread *thread)
{
	return CONTAINER_OF(thread, struct router, jobs.thread);
}

static void run_current(struct task_thread *thread)
{
	struct router_job *job = router_of(thread)->jobs.current;

	on_compiler_thread = true;
	job->run(job);
}

static void complete(struct router_job *job)
{
	job->pending = false;
	if (job->done != NULL)
		job->done(job);
}

/* Follow-ups go first. When they are through, the job that they follow is done. */
static struct router_job *take_next(struct jobs *jobs)
{
	if (TAILQ_EMPTY(&jobs->follow_ups) && jobs->followed != NULL) {
		struct router_job *followed = jobs->followed;

		jobs->followed = NULL;
		complete(followed);
	}

	struct job_list *list = TAILQ_EMPTY(&jobs->follow_ups) ? &jobs->waiting : &jobs->follow_ups;
	struct router_job *job = TAILQ_FIRST(list);

	if (job != NULL)
		TAILQ_REMOVE(list, job, link);
	return job;
}

static void dispatch(struct jobs *jobs)
{
	struct router_job *job;

	/* A callback below may submit a job. */
	if (jobs->current != NULL || jobs->dispatching)
		return;
	jobs->dispatching = true;
	while (!jobs->stopping && (job = take_next(jobs)) != NULL) {
		if (job->prepare == NULL || job->prepare(job)) {
			jobs->current = job;
			jobs->cpu_before_ns = task_thread_cpu_ns(&jobs->thread);
			task_start(&jobs->thread);
			break;
		}
		job->pending = false;
	}
	jobs->dispatching = false;
}

static void take_follow_ups(struct jobs *jobs)
{
	for (struct router_job *job = TAILQ_FIRST(&jobs->waiting), *next; job != NULL; job = next) {
		next = TAILQ_NEXT(job, link);
		if (job->follows_up) {
			TAILQ_REMOVE(&jobs->waiting, job, link);
			TAILQ_INSERT_TAIL(&jobs->follow_ups, job, link);
		}
	}
}

/* A large commit takes several turns of the loop to announce. */
static void finish_current(struct loop_timer *timer)
{
	struct router *router = CONTAINER_OF(timer, struct router, jobs.announcing);
	struct jobs *jobs = &router->jobs;
	struct router_job *job = jobs->current;

	while (jobs->commit != NULL && commit_announce_some(router, jobs->commit)) {
		if (!jobs->stopping) {
			loop_timer_start(jobs->thread.loop, timer, 0);
			return;
		}
	}
	jobs->commit = NULL;
	announce_job_end(router);
	if (job->follows_up) {
		complete(job);
	} else {
		jobs->followed = job;
		take_follow_ups(jobs);
	}
	jobs->current = NULL;
	dispatch(jobs);
}

static void on_job_run(struct task_thread *thread)
{
	struct router *router = router_of(thread);

	if (router->jobs.commit != NULL) {
		commit_publish(router, router->jobs.commit);
		reclaim_later(router);
	}
	finish_current(&router->jobs.announcing);
}

int router_start_compiler_thread(struct router *router, struct loop *loop)
{
	struct jobs *jobs = &router->jobs;

	*jobs = (struct jobs){
		.thread = {.run = run_current, .done = on_job_run},
		.announcing.expired = finish_current,
	};
	TAILQ_INIT(&jobs->waiting);
	TAILQ_INIT(&jobs->follow_ups);

	int status = task_thread_open(&jobs->thread, loop, "elsr-compiler");

	if (status == 0)
		reclaim_later(router);
	return status;
}

void router_stop_compiler_thread(struct router *router)
{
	struct jobs *jobs = &router->jobs;
	struct router_job *job;

	if (!jobs_have_thread(router))
		return;
	jobs->stopping = true;
	if (jobs->announcing.armed) {
		loop_timer_stop(&jobs->announcing);
		finish_current(&jobs->announcing);
	}
	task_thread_close(&jobs->thread);
	while ((job = take_next(jobs)) != NULL)
		job->pending = false;
	loop_timer_stop(&router->reclaim_timer);
}

void router_submit(struct router *router, struct router_job *job)
{
	if (job->pending)
		return;
	job->pending = true;
	if (jobs_have_thread(router)) {
		TAILQ_INSERT_TAIL(&router->jobs.waiting, job, link);
		dispatch(&router->jobs);
	} else if (job->prepare == NULL || job->prepare(job)) {
		job->run(job);
		announce_job_end(router);
		complete(job);
	} else {
		job->pending = false;
	}
}

bool router_is_busy(const struct router *router)
{
	return router->jobs.current != NULL;
}

uint64_t router_request_cpu_ns(const struct router *router)
{
	const struct jobs *jobs = &router->jobs;

	if (jobs->current == NULL || !jobs->current->is_request)
		return 0;
	return task_thread_cpu_ns(&jobs->thread) - jobs->cpu_before_ns;
}

void jobs_assert_model_is_ours(const struct router *router)
{
	assert(on_compiler_thread || !router->jobs.thread.busy);
	(void)router;
}
