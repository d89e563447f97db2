#include "rib/compiler/check.h"

#include <stdlib.h>

#include "rib/compiler/compiler.h"

struct stand_ins {
	struct port_binding ports[PORT_MAX];
	unsigned int count;
};

static void add_stand_in(void *context, struct key key, const void *entry)
{
	struct stand_ins *stand_ins = context;

	(void)entry;
	stand_ins->ports[stand_ins->count] =
		(struct port_binding){.name = key.bytes, .device = stand_ins->count};
	stand_ins->count++;
}

int check_document(struct model *model, struct json_span document, struct warnings *warnings,
		   struct error *err)
{
	const struct model_edit edit = {
		.kind = EDIT_REPLACE, .source = SOURCE_STATIC, .document = document};
	struct compiler_report report = {.warnings = warnings};
	struct model_changes changes = {0};
	struct stand_ins stand_ins = {0};
	struct compiler *compiler = NULL;
	struct txn txn = {0};
	int rc = model_apply(model, &txn, &edit, &changes, err);

	if (rc == 0) {
		model_visit(model, TABLE_PORTS, add_stand_in, &stand_ins);
		compiler = compiler_create(model, stand_ins.ports, stand_ins.count, 1);
		if (compiler == NULL || compiler_update(compiler, &txn, &changes, &report) == NULL)
			rc = error_no_memory(err);
	}
	if (rc == 0) {
		txn_commit(&txn);
		txn_reclaim(&txn);
	} else {
		txn_abort(&txn);
	}
	compiler_destroy(compiler);
	buffer_free(&report.policy_events);
	free(changes.items);
	return rc;
}
