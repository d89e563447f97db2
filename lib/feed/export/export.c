#include "feed/export/export.h"

void tables_write_claim(struct json_writer *w, const char *key, enum claim claim)
{
	if (claim == CLAIM_YES || claim == CLAIM_NO)
		json_write_bool(w, key, claim == CLAIM_YES);
}

static void add_policies(const struct table_builder *builder, const struct lsdb *lsdb,
			 struct policy_memo *memo)
{
	uint64_t digest = memo != NULL ? lsdb_policies_digest(lsdb) : 0;

	if (memo != NULL && memo->is_valid && memo->digest == digest) {
		memo->were_kept = true;
		return;
	}

	struct lsdb_snapshot snapshot = lsdb_snapshot_policies(lsdb);
	bool depend_on_network = tables_add_policies(builder, &snapshot);

	if (memo != NULL)
		*memo = (struct policy_memo){digest, !depend_on_network, false};
	free(snapshot.adverts.items);
}

bool tables_build(struct document *document, struct decoder *decoder,
		  const struct table_options *options, const struct local_config *local)
{
	const struct table_speaker *speaker = options->speaker;
	const struct viewpoint viewpoint = {options->self, speaker != NULL ? speaker->selves : NULL,
					    options->aliases.items, options->aliases.count};
	struct lsdb_snapshot snapshot = lsdb_snapshot(&decoder->lsdb);
	struct topology topology;
	struct rib rib;
	struct table_builder builder = {
		.document = document,
		.topology = &topology,
		.local = local,
		.codes = &decoder->codes,
		.backs_static = options->backs_static,
		.rib = &rib,
		.speaker = speaker,
	};

	for (int igp = 0; igp < IGP_COUNT; igp++)
		builder.ti_lfa[igp] = options->ti_lfa || (speaker != NULL && speaker->ti_lfa[igp]);
	pdu_log_place(&decoder->log, NULL, 0);
	topology_build(&topology, &snapshot, &viewpoint, &decoder->log);
	rib_build(&rib, &topology, speaker != NULL ? speaker->adjacencies : NULL);

	bool found = options->self == NULL || rib.count > 0;

	tables_add_nodes(&builder);
	tables_add_sids(&builder);
	tables_add_forwarding(&builder);
	add_policies(&builder, &decoder->lsdb, options->memo);
	if (speaker != NULL)
		learnt_routes_collect(speaker->learnt, &rib);
	rib_free(&rib);
	topology_free(&topology);
	free(snapshot.adverts.items);
	return found;
}
