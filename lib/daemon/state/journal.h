/*
 * The file DIR/journal: a line with the format's version, then one record on each line, as
 * CRC, KIND, NAME and JSON with tabs between. docs/state.md describes the format. This module knows
 * nothing of what the records mean.
 */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "json/scan.h"

#define JOURNAL_FILE "journal"
#define JOURNAL_VERSION 1

struct journal_record {
	const char *kind; /* neither of these two holds a tab */
	const char *name;
	struct json_span document;
};

struct journal {
	const char *directory;
	int directory_fd; /* holds a lock, which keeps a second daemon out */
	int fd;		  /* -1 while there is no file */
	size_t size;
	uint64_t appends; /* counts the calls of journal_append() */
};

/* Creates the directory if need be, but no file. Call journal_close() whatever the result. */
int journal_open(struct journal *journal, const char *directory, struct error *err);
void journal_close(struct journal *journal);

enum journal_end {
	JOURNAL_WHOLE,
	JOURNAL_TORN,	 /* the last record is incomplete */
	JOURNAL_DAMAGED, /* a line has the wrong form or CRC, or the visitor refused it */
};

typedef int journal_visitor(void *context, const struct journal_record *record, struct error *err);

/*
 * Visit the records up to the first bad one. Returns an enum journal_end, with the place and the
 * cause in `err` unless the file is whole. Negative if the file cannot be read, has a later
 * version, or memory ran out.
 */
int journal_read(const struct journal *journal, journal_visitor *visit, void *context,
		 struct error *err);

/*
 * Add all of the records or none. Once this returns they outlive the process, though not yet a
 * power cut. Like the functions below, it reports every failure as -EIO.
 */
int journal_append(struct journal *journal, const struct journal_record *records, size_t count,
		   struct error *err);

/*
 * Replace the file atomically and durably with the records that `write` appends to the journal that
 * it is given.
 */
int journal_rewrite(struct journal *journal,
		    int (*write)(void *context, struct journal *fresh, struct error *err),
		    void *context, struct error *err);

/* Create another file in the directory, durably. */
int journal_write_beside(const struct journal *journal, const char *name,
			 const struct buffer *content, struct error *err);

/* Give the present file a second name, under which it outlives the next rewrite. */
int journal_keep_as(const struct journal *journal, const char *name, struct error *err);
