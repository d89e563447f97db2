/*
 * A transaction changes many structures either completely or not at all. Its cost depends on the
 * size of the change, not on that of the structures: they are edited in place through the calls
 * below, each of which logs how to undo it.
 *
 * When memory runs out, `failed` is set, the call that hit it does nothing, and so does every later
 * one. Each structure stays consistent, so code may carry on and check `failed` later, as long as
 * it does not assume that an insertion succeeded.
 *
 * A transaction starts as `{0}` and ends in txn_abort(), or in txn_commit() and txn_reclaim().
 */
#pragma once

#include <assert.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/chain.h"
#include "base/map.h"

typedef void txn_action(void *object, uintptr_t argument);

struct txn_log {
	struct txn_page *newest;
};

struct txn {
	struct txn_log undo;
	struct txn_log garbage;
	bool failed;
};

/* Run `action` if the transaction aborts, newest first. False if that could not be noted. */
bool txn_on_abort(struct txn *txn, txn_action *action, void *object, uintptr_t argument);

/* Run `action` once the transaction has committed and no reader is left on the old state. */
bool txn_on_reclaim(struct txn *txn, txn_action *action, void *object, uintptr_t argument);

/* Zeroed memory that an abort frees, or NULL. */
void *txn_alloc(struct txn *txn, size_t size);

/* Have an abort free `memory` from malloc(). Returns it; on failure frees it and returns NULL. */
void *txn_adopt(struct txn *txn, void *memory);

/* free() `memory` at reclaim. Until then it stays readable. */
void txn_retire(struct txn *txn, const void *memory);

/* `field = value`, for a field of 1, 4 or 8 bytes. */
#define TXN_SET(txn, field, value)                                                            \
	do {                                                                                  \
		static_assert(sizeof(field) == 1 || sizeof(field) == 4 || sizeof(field) == 8, \
			      "no undo for a field of this size");                            \
		if (txn_save((txn), (void *)&(field), sizeof(field)))                         \
			(field) = (value);                                                    \
	} while (0)

bool txn_save(struct txn *txn, void *field, size_t size);

void txn_map_insert(struct txn *txn, struct map *map, struct map_node *node);
void txn_map_remove(struct txn *txn, struct map *map, struct map_node *node);
void txn_chain_add(struct txn *txn, struct chain *chain, struct chain_link *link);
void txn_chain_remove(struct txn *txn, struct chain_link *link);

/* Undo everything. This cannot fail. */
void txn_abort(struct txn *txn);

/* Keep the changes. The memory that they retired is not freed until txn_reclaim(). */
void txn_commit(struct txn *txn);
void txn_reclaim(struct txn *txn);
