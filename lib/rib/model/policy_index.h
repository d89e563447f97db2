/* Finds the policies in force by color, endpoint or binding SID. Private to this folder. */
#pragma once

#include "rib/model/store.h"

/* Either policy may be NULL. */
void policy_index_replace(struct model *model, struct txn *txn, const struct policy_config *before,
			  const struct policy_config *after);
