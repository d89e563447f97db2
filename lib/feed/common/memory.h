/*
 * Allocation for the feed. A failure is remembered, and the item that needed the memory is left
 * out. What is built after that is incomplete, so the feed checks memory_ran_out() before it
 * publishes anything, and stops instead; elsrd keeps the tables that it has.
 */
#pragma once

#include "base/vector.h"

/* Zeroed, or NULL. */
void *memory_get(size_t count, size_t size);
void memory_note_failure(void);
bool memory_ran_out(void);

/* VECTOR_APPEND(), with a failure remembered. */
#define VECTOR_PUSH(vector, ...) \
	(VECTOR_APPEND(vector, __VA_ARGS__) ? (void)0 : memory_note_failure())
