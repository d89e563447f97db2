/*
 * Binding SIDs (RFC 9256 section 6): incoming labels that lead into a policy. Policies ask for
 * them, so they are not entries of `labels`.
 */
#pragma once

#include "daemon/api/methods/page.h"

/* These return 0 or -ENOMEM. */

/* The entry of `policies` that `label` leads to now, or NULL. */
int binding_owner(const struct view *view, uint32_t label, const struct policy_config **owner);

/* The BSID that the policy asks for, or ABSENT, and whether that label leads to it. */
int binding_of(const struct view *view, const struct policy_config *policy, uint32_t *bsid,
	       bool *is_bound);

/*
 * A row for each BSID that is bound and for each VRF's label, or just for `only`. Its entry is the
 * policy or the VRF that has it.
 */
int bindings_list(const struct view *view, uint32_t only, struct implied_rows *rows);
