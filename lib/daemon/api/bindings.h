/* Binding SIDs: labels that lead to a policy, and that `labels` does not hold (RFC 9256 section 6).
 */
#pragma once

#include "rib/plan/view.h"

/* These return 0 or -ENOMEM. */

/* The entry of `policies` that `label` leads to now, or NULL. */
int binding_owner(const struct view *view, uint32_t label, const struct policy_config **owner);

/* The BSID that the policy asks for, or ABSENT, and whether it has it. */
int binding_of(const struct view *view, const struct policy_config *policy, uint32_t *bsid,
	       bool *is_bound);

/* Append a struct implied_row, whose entry is the owner, for each bound BSID; or only for `only`.
 */
int bindings_list(const struct view *view, uint32_t only, struct buffer *rows);
