/*
 * Finds entries in force by something other than their key: policies by color, endpoint or binding
 * SID, and VRFs by label. Private to this folder.
 */
#pragma once

#include "rib/model/store.h"

void index_follow(struct model *model, struct txn *txn, const struct model_change *change);

/* A VRF other than `except`, which may be NULL, that has this label; or NULL. */
const struct vrf_config *index_vrf_of_label(const struct model *model, uint32_t label,
					    const struct vrf_config *except);

/* Before the model is freed. */
void index_forget_orders(struct model *model);
