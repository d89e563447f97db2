/* Keeps one shared copy of each distinct steering. Private to this folder. */
#pragma once

#include "base/buffer.h"
#include "base/txn.h"
#include "rib/model/config.h"

/* The shared copy of `parsed`, or NULL if memory ran out. `scratch` is overwritten. */
const struct steering *steering_intern(struct map *steerings, struct txn *txn,
				       const struct steering *parsed, struct buffer *scratch);

void steering_count_use(const struct steering *steering, int step);
bool steering_is_used(const struct steering *steering);

/* The entries of `routes`, of any source, that use it. */
struct chain *steering_routes(const struct steering *steering);
void steering_drop(struct map *steerings, struct txn *txn, const struct steering *steering);
