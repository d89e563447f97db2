/* The main thread's part of a commit: give its snapshot to the workers, and tell the observers. */
#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "daemon/commit/internal.h"
#include "dataplane/marking/marking.h"

/* Observers take well under a millisecond for this many changes or events. */
#define ANNOUNCED_AT_ONCE 1024

#define FOREACH_OBSERVER(observer, router, callback)                           \
	CHAIN_FOREACH (link, &(router)->observers)                             \
		for (struct router_observer * (observer) =                     \
			     CONTAINER_OF(link, struct router_observer, link); \
		     (observer) != NULL && (observer)->callback != NULL; (observer) = NULL)

static bool is_live(const struct commit *commit)
{
	return strcmp(commit->source, SOURCE_LIVE) == 0;
}

static void copy_from_model(struct router *router)
{
	static const struct port_config of_vacant_port = {.device = "", .enabled = false};
	struct published *published = &router->published;

	published->config = model_router(router->model);
	for (unsigned int port = 0; port < published->ports.count; port++) {
		const struct port_binding *binding = &published->ports.bindings[port];

		published->port_configs[port] = binding->vacant
							? &of_vacant_port
							: model_find(router->model, TABLE_PORTS,
								     KEY_OF_NAME(binding->name));
	}
	for (enum table table = 0; table < TABLE_COUNT; table++)
		published->entry_counts[table] = model_count(router->model, table);
}

void commit_publish(struct router *router, struct commit *commit)
{
	const struct snapshot *previous = router->published.snapshot;

	router->published.snapshot = commit->snapshot;
	router->published.ports = commit->ports;
	router->published.generation += !is_live(commit);
	copy_from_model(router);
	FOREACH_OBSERVER (observer, router, publishing)
		observer->publishing(observer, previous);
	marking_set_period(router->marking, commit->snapshot->settings.marking_period_ms);
	workers_publish(router->workers, commit->snapshot);
	commit_retire(router, commit);
}

static bool announce_policy_events(struct router *router, struct commit *commit)
{
	const struct policy_event *events = (const void *)commit->report.policy_events.data;
	size_t count = commit->report.policy_events.size / sizeof(*events);
	size_t end = MIN(count, commit->events_announced + ANNOUNCED_AT_ONCE);

	FOREACH_OBSERVER (observer, router, policy_state)
		for (size_t i = commit->events_announced; i < end; i++)
			observer->policy_state(observer, events[i].name, events[i].up);
	commit->events_announced = end;
	return end < count;
}

static bool announce_changes(struct router *router, struct commit *commit)
{
	size_t first = commit->changes_announced;
	const struct model_changes some = {
		.items = first > 0 ? commit->changes.items + first : commit->changes.items,
		.count = MIN(commit->changes.count - first, ANNOUNCED_AT_ONCE),
	};

	if (first == 0 && !is_live(commit))
		FOREACH_OBSERVER (observer, router, new_generation)
			observer->new_generation(observer, commit->source);
	FOREACH_OBSERVER (observer, router, changed)
		observer->changed(observer, commit->source, &some);
	commit->changes_announced += some.count;
	return commit->changes_announced < commit->changes.count;
}

bool commit_announce_some(struct router *router, struct commit *commit)
{
	router->announcing++;

	bool more = announce_policy_events(router, commit) || announce_changes(router, commit);

	router->announcing--;
	return more;
}

void announce_job_end(struct router *router)
{
	FOREACH_OBSERVER (observer, router, after_job)
		observer->after_job(observer);
}

void router_set_link(struct router *router, unsigned int port, bool up)
{
	static struct log_limit limit = {.subject = "links"};

	if (router->link_down[port] != up)
		return;
	router->link_down[port] = !up;
	if (log_limit_allows(&limit))
		(up ? log_info : log_warning)("port %s: link %s", router_port(router, port)->name,
					      up ? "up" : "down");
	FOREACH_OBSERVER (observer, router, link_state)
		observer->link_state(observer, port, up);
}

bool router_link_is_up(const struct router *router, unsigned int port)
{
	return !router->link_down[port];
}

void router_observe(struct router *router, struct router_observer *observer)
{
	chain_add(&router->observers, &observer->link);
}

void router_unobserve(struct router_observer *observer)
{
	chain_remove(&observer->link);
}
