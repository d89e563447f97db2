/* The steps of a commit: parse, check, compile, publish, and tell the observers. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/commit/internal.h"
#include "dataplane/classify/classifier.h"
#include "dataplane/marking/marking.h"
#include "dataplane/shaper/shaper.h"

static bool same_text(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

static const struct device *device_of(const struct router *router, const char *port)
{
	unsigned int i = 0;

	while (strcmp(router->ports[i].name, port) != 0)
		i++;
	return &router->devices[router->ports[i].device];
}

static int check_port_change(const struct router *router, const struct model_change *change,
			     struct error *err)
{
	const struct port_config *before = change->before;
	const struct port_config *after = change->after;

	if (before == NULL || after == NULL)
		return error_set(err, -EBUSY, "%s a port needs a restart",
				 before == NULL ? "adding" : "removing");
	if (!same_text(before->device, after->device) || !same_text(before->tap, after->tap))
		return error_set(err, -EBUSY, "changing a port's %s needs a restart",
				 same_text(before->tap, after->tap) ? "device" : "tap");

	uint32_t link_size = ETHER_HEADER_SIZE + after->vlan_count * VLAN_TAG_SIZE;
	uint32_t mtu_max = device_of(router, change->key.bytes)->frame_size_max - link_size;

	if (after->mtu > mtu_max &&
	    (after->mtu > before->mtu || after->vlan_count > before->vlan_count))
		return error_set(err, -EBUSY,
				 "an MTU of %u needs a restart: the device was opened for up to %u",
				 after->mtu, mtu_max);
	return 0;
}

static int check_needs_no_restart(const struct router *router, const struct model_changes *changes,
				  struct error *err)
{
	for (size_t i = 0; i < changes->count; i++) {
		const struct model_change *change = &changes->items[i];

		if (change->table == TABLE_PORTS && check_port_change(router, change, err) < 0) {
			table_entry_pointer(TABLE_PORTS, change->key, err->path, sizeof(err->path));
			return err->code;
		}
	}
	return 0;
}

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

struct snapshot *commit_compile(struct router *router, struct commit *commit, struct error *err)
{
	static const struct snapshot none;
	const struct snapshot *old = router->snapshot != NULL ? router->snapshot : &none;
	struct txn *txn = &commit->txn;
	struct snapshot *next =
		compiler_update(router->compiler, txn, &commit->changes, &commit->report);

	/* The classifier and the shaper need DPDK, so the compiler cannot build them. */
	if (next != NULL && next->rules != old->rules && attach_classifier(next, txn, err) < 0)
		return NULL;
	if (next != NULL && (next->slices != old->slices || next->ports != old->ports))
		next->shaping = shaper_prepare(router->shaper, txn, next->slices, next->ports);
	if (txn->failed) {
		error_no_memory(err);
		return NULL;
	}
	return next;
}

static void notify(struct router *router, const struct commit *commit, const char *source)
{
	const struct policy_event *events = (const void *)commit->report.policy_events.data;
	size_t event_count = commit->report.policy_events.size / sizeof(*events);

	/* Policy events go first, because a `changed` callback may start another commit. */
	router->notifying++;
	CHAIN_FOREACH (link, &router->observers) {
		struct router_observer *observer = CONTAINER_OF(link, struct router_observer, link);

		for (size_t i = 0; observer->policy_state != NULL && i < event_count; i++)
			observer->policy_state(observer, events[i].name, events[i].up);
	}
	CHAIN_FOREACH (link, &router->observers) {
		struct router_observer *observer = CONTAINER_OF(link, struct router_observer, link);

		if (observer->changed != NULL)
			observer->changed(observer, source, &commit->changes);
	}
	router->notifying--;
}

void commit_publish(struct router *router, struct commit *commit, const struct snapshot *snapshot,
		    const char *source)
{
	marking_set_period(router->marking, snapshot->settings.marking_period_ms);
	workers_publish(router->workers, snapshot);
	router->snapshot = snapshot;
	router->generation += strcmp(source, SOURCE_LIVE) != 0;
	txn_commit(&commit->txn);
	commit_retire(router, commit);
	notify(router, commit, source);
}

void commit_abort(struct router *router, struct commit *commit)
{
	if (router->compiler != NULL)
		compiler_abort(router->compiler, &commit->txn);
	else
		txn_abort(&commit->txn);
	buffer_free(&commit->report.policy_events);
	free(commit->changes.items);
	free(commit);
}

int router_apply(struct router *router, const struct commit_request *request, struct error *err)
{
	if (router_reclaim(router) && commits_pile_up(router))
		return error_set(err, -EAGAIN,
				 "a stalled worker keeps too many old tables from being freed");

	struct commit *commit = calloc(1, sizeof(*commit));
	const struct snapshot *snapshot = NULL;

	if (commit == NULL)
		return error_no_memory(err);
	commit->report.warnings = request->warnings;
	if (model_apply(router->model, &commit->txn, &request->edit, &commit->changes, err) == 0 &&
	    check_needs_no_restart(router, &commit->changes, err) == 0)
		snapshot = commit_compile(router, commit, err);
	if (snapshot != NULL && !request->dry_run) {
		commit_publish(router, commit, snapshot, request->edit.source);
		return 0;
	}
	if (snapshot != NULL && request->preview != NULL)
		request->preview(request->context, router->model);
	commit_abort(router, commit);
	return snapshot != NULL ? 0 : err->code;
}

void router_observe(struct router *router, struct router_observer *observer)
{
	chain_add(&router->observers, &observer->link);
}

void router_unobserve(struct router_observer *observer)
{
	chain_remove(&observer->link);
}
