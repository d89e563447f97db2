#include <errno.h>
#include <stdlib.h>

#include <rte_lcore.h>

#include "base/vector.h"
#include "daemon/commit/internal.h"
#include "dataplane/classify/classifier.h"
#include "dataplane/marking/marking.h"
#include "dataplane/shaper/shaper.h"

/* Takes `model`, which may be NULL. Returns NULL if memory has run out. */
static struct router *allocate(struct model *model)
{
	struct router *router = calloc(1, sizeof(*router));

	if (router == NULL) {
		model_destroy(model);
		return NULL;
	}
	STAILQ_INIT(&router->retired);
	router->model = model;
	router->first_commit = commit_create(SOURCE_STATIC);
	if (model != NULL && router->first_commit != NULL)
		return router;
	router_destroy(router);
	return NULL;
}

int router_create(struct json_span document, struct router **out, struct error *err)
{
	const struct model_edit edit = {
		.kind = EDIT_REPLACE, .source = SOURCE_STATIC, .document = document};
	struct router *router = allocate(model_create());

	if (router == NULL)
		return error_no_memory(err);

	struct commit *commit = router->first_commit;

	if (model_apply(router->model, &commit->txn, &edit, &commit->changes, err) < 0) {
		router_destroy(router);
		return err->code;
	}
	*out = router;
	return 0;
}

struct inventory {
	struct commit *commit;
	enum table table;
};

static void note_as_added(void *context, struct key key, const void *entry)
{
	struct inventory *inventory = context;
	struct model_change change = {.table = inventory->table, .key = key, .after = entry};

	inventory->commit->txn.failed |= !VECTOR_APPEND(inventory->commit->changes, change);
}

int router_create_from_model(struct model *model, struct router **out, struct error *err)
{
	struct router *router = allocate(model);

	if (router == NULL)
		return error_no_memory(err);
	for (enum table table = TABLE_KEYED_FIRST; table < TABLE_COUNT; table++)
		model_visit(model, table, note_as_added,
			    &(struct inventory){router->first_commit, table});
	if (router->first_commit->txn.failed) {
		router_destroy(router);
		return error_no_memory(err);
	}
	*out = router;
	return 0;
}

static unsigned int smallest_pool(const struct worker_options *options)
{
	unsigned int size = options->device_count != 0 ? UINT32_MAX : 0;

	for (unsigned int i = 0; i < options->device_count; i++)
		size = RTE_MIN(size, options->devices[i].pool->size);
	return size;
}

static int create_workers(struct router *router, const struct worker_options *options,
			  const struct snapshot *snapshot, struct error *err)
{
	struct worker_equipment equipment[WORKER_MAX];

	for (unsigned int i = 0; i < rte_lcore_count(); i++)
		equipment[i] =
			(struct worker_equipment){compiler_path_counters(router->compiler, i),
						  marking_marker(router->marking, i)};
	return workers_create(options, equipment, snapshot->ports, &router->workers, err);
}

int router_start(struct router *router, const struct port_binding *ports, unsigned int port_count,
		 const struct worker_options *options, struct warnings *warnings, struct error *err)
{
	struct commit *commit = router->first_commit;
	unsigned int worker_count = rte_lcore_count();

	if (worker_count > WORKER_MAX)
		return error_set(err, -E2BIG, "%u lcores are more than the limit of %u workers",
				 worker_count, WORKER_MAX);
	commit->ports = (struct port_set){.bindings = ports, .count = port_count};
	router->devices = options->devices;
	router->compiler = compiler_create(router->model, ports, port_count, worker_count);
	router->shaper = shaper_create(worker_count, smallest_pool(options));
	router->marking = marking_create(worker_count);
	if (router->compiler == NULL || router->shaper == NULL || router->marking == NULL)
		return error_no_memory(err);
	commit->report.warnings = warnings;
	if (commit_compile(router, commit, err) < 0 ||
	    create_workers(router, options, commit->snapshot, err) < 0)
		return err->code;
	router->first_commit = NULL;
	commit_keep(router, commit);
	router_reclaim(router);
	return 0;
}

void router_destroy(struct router *router)
{
	if (router == NULL)
		return;
	if (router->first_commit != NULL)
		commit_abort(router, router->first_commit);
	router_reclaim(router);
	workers_destroy(router->workers);
	if (router->published.snapshot != NULL && router->published.snapshot->classifier != NULL)
		classifier_destroy((struct classifier *)router->published.snapshot->classifier);
	if (router->shaper != NULL)
		shaper_destroy(router->shaper);
	if (router->marking != NULL)
		marking_destroy(router->marking);
	compiler_destroy(router->compiler);
	free(router->published.ports.owned);
	if (router->model != NULL)
		model_destroy(router->model);
	free(router);
}

uint64_t router_generation(const struct router *router)
{
	return router->published.generation;
}

const struct router_config *router_config(const struct router *router)
{
	return router->published.config;
}

const struct port_config *router_port_config(const struct router *router, unsigned int port)
{
	return router->published.port_configs[port];
}

size_t router_entry_count(const struct router *router, enum table table)
{
	return router->published.entry_counts[table];
}

const struct snapshot *router_snapshot(const struct router *router)
{
	return router->published.snapshot;
}

struct workers *router_workers(const struct router *router)
{
	return router->workers;
}

struct marking *router_marking(const struct router *router)
{
	return router->marking;
}

unsigned int router_port_count(const struct router *router)
{
	return router->published.ports.count;
}

const struct port_binding *router_port(const struct router *router, unsigned int port)
{
	return &router->published.ports.bindings[port];
}

const struct device *router_device(const struct router *router, unsigned int device)
{
	return &router->devices[device];
}

const struct model *router_model(const struct router *router)
{
	jobs_assert_model_is_ours(router);
	return router->model;
}

static const struct compiler *compiler_of(const struct router *router)
{
	jobs_assert_model_is_ours(router);
	return router->compiler;
}

struct view router_view(const struct router *router)
{
	return compiler_view(compiler_of(router));
}

bool router_nexthop_is_silent(const struct router *router, const char *name)
{
	return compiler_nexthop_is_silent(compiler_of(router), name);
}

const char *router_nexthop_name(const struct router *router, uint32_t adjacency)
{
	return compiler_nexthop_name(compiler_of(router), adjacency);
}

const char *router_vrf_name(const struct router *router, unsigned int vrf)
{
	return compiler_vrf_name(compiler_of(router), vrf);
}

const char *router_classifier_name(const struct router *router, uint32_t rule_index)
{
	return compiler_classifier_name(compiler_of(router), rule_index);
}

struct traffic router_path_traffic(const struct router *router, uint64_t id)
{
	return compiler_path_traffic(compiler_of(router), id);
}

struct traffic router_path_traffic_cleared(const struct router *router, uint64_t id)
{
	return compiler_path_traffic_cleared(compiler_of(router), id);
}

int router_clear_path_traffic(struct router *router)
{
	return compiler_clear_path_traffic(router->compiler);
}
