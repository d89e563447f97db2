#include "daemon/state/undo.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static unsigned int index_of(const struct undo_stacks *all, const char *source)
{
	unsigned int index = 0;

	while (index < all->count && strcmp(all->stacks[index]->source, source) != 0)
		index++;
	return index;
}

struct undo_stack *undo_find(const struct undo_stacks *all, const char *source)
{
	unsigned int index = index_of(all, source);

	return index < all->count ? all->stacks[index] : NULL;
}

static void forget_oldest(struct undo_stacks *all, struct undo_stack *stack)
{
	struct buffer *oldest = &stack->documents[--stack->depth];

	all->size -= oldest->size;
	buffer_free(oldest);
}

static void forget_idlest(struct undo_stacks *all)
{
	struct undo_stack *stack = all->stacks[--all->count];

	while (stack->depth > 0)
		forget_oldest(all, stack);
	free(stack);
}

struct undo_stack *undo_obtain(struct undo_stacks *all, const char *source)
{
	unsigned int index = index_of(all, source);
	struct undo_stack *stack =
		index < all->count ? all->stacks[index] : calloc(1, sizeof(*stack));

	if (stack == NULL)
		return NULL;
	if (index == all->count) {
		if (all->count == UNDO_SOURCES_MAX)
			forget_idlest(all);
		index = all->count++;
		snprintf(stack->source, sizeof(stack->source), "%s", source);
		stack->log_limit.subject = stack->source;
	}
	for (; index > 0; index--)
		all->stacks[index] = all->stacks[index - 1];
	return all->stacks[0] = stack;
}

void undo_push(struct undo_stacks *all, struct undo_stack *stack, struct buffer *document)
{
	if (stack->depth == UNDO_DEPTH_MAX)
		forget_oldest(all, stack);
	memmove(stack->documents + 1, stack->documents, stack->depth++ * sizeof(*document));
	stack->documents[0] = *document;
	all->size += document->size;
	*document = (struct buffer){0};
	for (unsigned int i = all->count; i-- > 0 && all->size > UNDO_SIZE_MAX;)
		while (all->stacks[i]->depth > 1 && all->size > UNDO_SIZE_MAX)
			forget_oldest(all, all->stacks[i]);
}

void undo_pop(struct undo_stacks *all, struct undo_stack *stack)
{
	all->size -= stack->documents[0].size;
	buffer_free(&stack->documents[0]);
	memmove(stack->documents, stack->documents + 1, --stack->depth * sizeof(struct buffer));
}

void undo_free(struct undo_stacks *all)
{
	while (all->count > 0)
		forget_idlest(all);
}
