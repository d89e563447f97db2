/*
 * Keeps, for each source, one object of elsr-feed's until its next run asks for it. The daemon does
 * not look inside. Main thread only.
 */
#pragma once

#include "base/buffer.h"

#define FEED_ARCHIVES_MAX 8
#define FEED_ARCHIVE_SIZE_MAX ((size_t)32 << 20)

struct call;

/* Starts as `{0}`. The one that was saved last comes first. */
struct feed_archives {
	struct feed_archive {
		char *source;
		struct buffer text;
	} items[FEED_ARCHIVES_MAX];
};

void feed_archives_free(struct feed_archives *archives);

int method_feed_save(struct call *call);
int method_feed_recall(struct call *call);
