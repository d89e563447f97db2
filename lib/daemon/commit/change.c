/* The compiler thread's part of a commit: parse, check and compile. */
#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/commit/internal.h"
#include "dataplane/classify/classifier.h"
#include "dataplane/shaper/shaper.h"

static void destroy_classifier(void *classifier, uintptr_t unused)
{
	(void)unused;
	classifier_destroy(classifier);
}

static int attach_classifier(struct snapshot *next, struct txn *txn, struct error *err)
{
	struct classifier *classifier = NULL;

	if (next->classifier != NULL)
		txn_on_reclaim(txn, destroy_classifier, (void *)next->classifier, 0);
	if (next->rules != NULL && classifier_build(next->rules, &classifier, err) < 0)
		return err->code;
	if (classifier != NULL && !txn_on_abort(txn, destroy_classifier, classifier, 0))
		classifier_destroy(classifier);
	else
		next->classifier = classifier;
	return 0;
}

struct commit *commit_create(const char *source)
{
	struct commit *commit = calloc(1, sizeof(*commit));

	if (commit != NULL)
		snprintf(commit->source, sizeof(commit->source), "%s", source);
	return commit;
}

void commit_free(struct commit *commit)
{
	buffer_free(&commit->report.policy_events);
	free(commit->changes.items);
	free(commit);
}

int commit_compile(struct router *router, struct commit *commit, struct error *err)
{
	static const struct snapshot none;
	const struct snapshot *old =
		router_snapshot(router) != NULL ? router_snapshot(router) : &none;
	struct txn *txn = &commit->txn;
	struct snapshot *next =
		compiler_update(router->compiler, txn, &commit->changes, &commit->report);

	/* The classifier and the shaper need DPDK, so the compiler cannot build them. */
	if (next != NULL && next->rules != old->rules && attach_classifier(next, txn, err) < 0)
		return err->code;
	if (next != NULL && (next->slices != old->slices || next->ports != old->ports))
		next->shaping = shaper_prepare(router->shaper, txn, next->slices, next->ports);
	commit->snapshot = next;
	return txn->failed ? error_no_memory(err) : 0;
}

void commit_keep(struct router *router, struct commit *commit)
{
	txn_commit(&commit->txn);
	if (jobs_have_thread(router)) {
		assert(router->jobs.commit == NULL);
		router->jobs.commit = commit;
		return;
	}
	commit_publish(router, commit);
	while (commit_announce_some(router, commit))
		continue;
}

void commit_abort(struct router *router, struct commit *commit)
{
	if (router->compiler != NULL)
		compiler_abort(router->compiler, &commit->txn);
	else
		txn_abort(&commit->txn);
	commit_free(commit);
}

static int commit_prepare(struct router *router, struct commit *commit,
			  const struct commit_request *request, struct error *err)
{
	commit->report.warnings = request->warnings;
	if (model_apply(router->model, &commit->txn, &request->edit, &commit->changes, err) < 0 ||
	    commit_follow_ports(router, commit, err) < 0 || commit_compile(router, commit, err) < 0)
		return err->code;
	return request->accept != NULL ? request->accept(request->context, router->model, err) : 0;
}

int router_apply(struct router *router, const struct commit_request *request, struct error *err)
{
	if (router_reclaim(router) && commits_pile_up(router))
		return error_set(err, -EAGAIN,
				 "a stalled worker keeps too many old tables from being freed");

	struct commit *commit = commit_create(request->edit.source);

	if (commit == NULL)
		return error_no_memory(err);

	int status = commit_prepare(router, commit, request, err);

	if (status < 0 || request->dry_run)
		commit_abort(router, commit);
	else
		commit_keep(router, commit);
	return status;
}
