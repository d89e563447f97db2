/* The last few changes of each source, as documents that take them back. */
#pragma once

#include "base/buffer.h"
#include "base/log.h"
#include "base/map.h"
#include "rib/model/config.h"

#define UNDO_DEPTH_MAX 10
#define UNDO_SOURCES_MAX 256
/* Beyond this, the oldest documents are forgotten. Each source keeps its latest. */
#define UNDO_SIZE_MAX ((size_t)64 << 20)

struct undo_stack {
	char source[NAME_LENGTH_MAX + 1];
	unsigned int depth;
	struct buffer documents[UNDO_DEPTH_MAX]; /* the latest first */
	struct log_limit log_limit;		 /* for the source's changes */
};

/* It starts as `{0}`. */
struct undo_stacks {
	unsigned int count;
	struct undo_stack *stacks[UNDO_SOURCES_MAX]; /* the one used last comes first */
	size_t size;
};

struct undo_stack *undo_find(const struct undo_stacks *all, const char *source);

/* Creates the stack if need be, in place of the one that has been idle longest; or NULL. */
struct undo_stack *undo_obtain(struct undo_stacks *all, const char *source);

/* Takes `document`, and leaves it empty. */
void undo_push(struct undo_stacks *all, struct undo_stack *stack, struct buffer *document);
void undo_pop(struct undo_stacks *all, struct undo_stack *stack);

void undo_free(struct undo_stacks *all);
