#include "fuzz/feed/oracle.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rib/model/model.h"

static void apply(struct model *model, const char *source, const char *text)
{
	struct model_edit edit = {.kind = EDIT_REPLACE, .source = source};
	struct model_changes changes = {0};
	struct txn txn = {0};
	struct error err;

	if (json_scan(text, strlen(text), &edit.document, &err) < 0 ||
	    model_apply(model, &txn, &edit, &changes, &err) < 0) {
		printf("%s: %s\n%s\n", err.path, err.message, text);
		fflush(stdout);
		abort();
	}
	txn_commit(&txn);
	txn_reclaim(&txn);
	free(changes.items);
}

void require_valid_configuration(const struct buffer *document)
{
	struct model *model = model_create();

	apply(model, SOURCE_STATIC,
	      "{\"version\":1,\"ports\":{\"core\":{\"device\":\"net_null0\"}}}");
	apply(model, "feed", document->data);
	model_destroy(model);
}
