/* Reads a stack by position: the entry after an ELI is an EL, whatever its value, and so on. */
#pragma once

#include "net/headers.h"
#include "net/label.h"

enum entry_role {
	ENTRY_LABEL,
	ENTRY_SPECIAL,
	ENTRY_ELI,
	ENTRY_ENTROPY,
	ENTRY_EXTENSION,
	ENTRY_EXTENDED, /* under an extension label, and not the next */
	ENTRY_FLOW_INDICATOR,
	ENTRY_FLOW_ID,
};

/* Start as `{.stack = ..., .count = ...}`. */
struct stack_walk {
	const uint8_t *stack;
	unsigned int count; /* the entries that may be read */
	unsigned int depth; /* of the current entry, from 1 */
	uint32_t lse;
	enum entry_role role;
};

static inline enum entry_role entry_role_under(enum entry_role above, uint32_t label)
{
	if (above == ENTRY_ELI)
		return ENTRY_ENTROPY;
	if (above == ENTRY_EXTENSION)
		return label == LABEL_FLOW_ID_INDICATOR ? ENTRY_FLOW_INDICATOR : ENTRY_EXTENDED;
	if (above == ENTRY_FLOW_INDICATOR)
		return ENTRY_FLOW_ID;
	if (label >= LABEL_UNRESERVED_MIN)
		return ENTRY_LABEL;
	if (label == LABEL_ELI)
		return ENTRY_ELI;
	return label == LABEL_EXTENSION ? ENTRY_EXTENSION : ENTRY_SPECIAL;
}

/* False after the bottom, or after the last entry that may be read. */
static inline bool stack_walk_next(struct stack_walk *walk)
{
	if (walk->depth == walk->count || lse_is_bottom(walk->lse))
		return false;
	walk->lse = load_be32(walk->stack + walk->depth++ * LSE_SIZE);
	walk->role = entry_role_under(walk->role, lse_label(walk->lse));
	return true;
}
