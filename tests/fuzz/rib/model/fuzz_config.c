/*
 * The input is a configuration file, and optionally a line of dashes and a patch. Whatever is
 * accepted must compile and dump as a document that loads back unchanged, and an aborted patch must
 * leave no trace.
 */
#include <stdlib.h>
#include <string.h>

#include "rib/compiler/check.h"

#define SEPARATOR "\n---\n"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
	if (!condition)
		abort();
}

static struct buffer dump(const struct model *model)
{
	struct buffer text = {0};
	struct json_writer w = {.out = &text};

	require(model_dump(model, NULL, TABLE_COUNT, &w, NULL) == 0);
	return text;
}

/* `txn` is left open. Returns how many entries changed, or an error. */
static long apply(struct model *model, struct txn *txn, enum edit_kind kind, const char *source,
		  const void *text, size_t size)
{
	struct model_edit edit = {.kind = kind, .source = source};
	struct model_changes changes = {0};
	struct error err;
	int ret = json_scan(text, size, &edit.document, &err);

	if (ret == 0)
		ret = model_apply(model, txn, &edit, &changes, &err);
	free(changes.items);
	return ret < 0 ? ret : (long)changes.count;
}

static void require_dump(const struct model *model, const struct buffer *expected)
{
	struct buffer actual = dump(model);

	require(strcmp(actual.data, expected->data) == 0);
	buffer_free(&actual);
}

static void require_round_trip(const struct model *model)
{
	struct buffer text = dump(model);
	struct model *copy = model_create();
	struct txn txn = {0};

	require(apply(copy, &txn, EDIT_REPLACE, SOURCE_STATIC, text.data, text.size) >= 0);
	require_dump(copy, &text);
	require(apply(copy, &txn, EDIT_REPLACE, SOURCE_STATIC, text.data, text.size) == 0);
	txn_abort(&txn);
	model_destroy(copy);
	buffer_free(&text);
}

static void try_patch(struct model *model, const char *source, const void *text, size_t size)
{
	struct buffer before = dump(model);
	struct txn txn = {0};

	if (apply(model, &txn, EDIT_PATCH, source, text, size) >= 0)
		require_round_trip(model);
	txn_abort(&txn);
	require_dump(model, &before);
	buffer_free(&before);
}

static bool load(struct model *model, const void *bytes, size_t size)
{
	struct warnings warnings = {0};
	struct buffer file = {0};
	struct json_span document;
	struct error err;

	buffer_append(&file, bytes, size);

	bool loaded = json_scan_saved(&file, &document, &err) == 0 &&
		      check_document(model, document, &warnings, &err) == 0;

	require(loaded || err.message[0] != '\0');
	warnings_free(&warnings);
	buffer_free(&file);
	return loaded;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const uint8_t *separator = memmem(data, size, SEPARATOR, strlen(SEPARATOR));
	struct model *model = model_create();

	if (load(model, data, separator != NULL ? (size_t)(separator - data) : size))
		require_round_trip(model);
	if (separator != NULL) {
		const uint8_t *patch = separator + strlen(SEPARATOR);

		try_patch(model, SOURCE_STATIC, patch, data + size - patch);
		try_patch(model, "other", patch, data + size - patch);
	}
	model_destroy(model);
	return 0;
}
