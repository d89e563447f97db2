#include "feed/export/export.h"

void tables_write_claim(struct json_writer *w, const char *key, enum claim claim)
{
	if (claim == CLAIM_YES || claim == CLAIM_NO)
		json_write_bool(w, key, claim == CLAIM_YES);
}

static const char *find_name(const struct topology *topology, const char *text)
{
	VECTOR_FOREACH (router, topology->routers)
		if (vertex_is_called(*router, text))
			return (*router)->name;
	return NULL;
}

static bool find_selves(struct table_builder *builder, const char *self)
{
	const char *name = find_name(builder->topology, self);

	if (name == NULL)
		return false;
	VECTOR_FOREACH (router, builder->topology->routers)
		if (builder->selves[(*router)->id.igp] == NULL &&
		    (strcmp((*router)->name, name) == 0 || vertex_is_called(*router, self)))
			builder->selves[(*router)->id.igp] = *router;
	return true;
}

bool tables_build(struct document *document, struct decoder *decoder,
		  const struct table_options *options, const struct local_config *local)
{
	struct lsdb_snapshot snapshot = lsdb_snapshot(&decoder->lsdb);
	struct topology topology;
	struct table_builder builder = {
		.document = document,
		.topology = &topology,
		.local = local,
		.codes = &decoder->codes,
		.backs_static = options->backs_static,
	};

	pdu_log_place(&decoder->log, NULL, 0);
	topology_build(&topology, &snapshot, options->aliases.items, options->aliases.count,
		       &decoder->log);

	bool found = options->self == NULL || find_selves(&builder, options->self);

	tables_add_nodes(&builder);
	tables_add_sids(&builder);
	tables_add_forwarding(&builder);
	tables_add_policies(&builder, &snapshot);
	topology_free(&topology);
	free(snapshot.adverts.items);
	return found;
}
