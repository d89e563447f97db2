#include "daemon/api/methods/feed_archive.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/api/methods/call.h"

static void release(struct feed_archive *archive)
{
	free(archive->source);
	buffer_free(&archive->text);
}

void feed_archives_free(struct feed_archives *archives)
{
	for (size_t i = 0; i < FEED_ARCHIVES_MAX; i++)
		release(&archives->items[i]);
}

static bool is_of(const struct feed_archive *archive, const char *source)
{
	return archive->source != NULL && strcmp(archive->source, source) == 0;
}

/* That of `source`, or else the last, which is unused or the oldest. */
static struct feed_archive *find_place(struct feed_archives *archives, const char *source)
{
	size_t i = 0;

	while (i + 1 < FEED_ARCHIVES_MAX && !is_of(&archives->items[i], source))
		i++;
	return &archives->items[i];
}

int method_feed_save(struct call *call)
{
	struct feed_archives *archives = &call->session->context->archives;
	const char *source = json_read_string(json_required(&call->params, "source"), "");

	if (!json_expect_object(json_child(&call->params, "archive", NULL), call->document))
		return call_status(call);
	if (call->document.size > FEED_ARCHIVE_SIZE_MAX)
		return error_set(call->err, -E2BIG, "an archive has at most 32 MiB");

	struct feed_archive *place = find_place(archives, source);
	struct feed_archive fresh = {.source = strdup(source)};

	buffer_append(&fresh.text, call->document.text, call->document.size);
	if (fresh.source == NULL || fresh.text.failed) {
		release(&fresh);
		return error_no_memory(call->err);
	}
	release(place);
	memmove(archives->items + 1, archives->items, (place - archives->items) * sizeof(*place));
	archives->items[0] = fresh;
	return 0;
}

int method_feed_recall(struct call *call)
{
	const char *source = json_read_string(json_required(&call->params, "source"), "");
	const struct feed_archive *archive = find_place(&call->session->context->archives, source);

	if (is_of(archive, source))
		json_write_raw(call->w, "archive", archive->text.data, archive->text.size);
	else
		json_write_raw(call->w, "archive", "{}", 2);
	return call_status(call);
}
