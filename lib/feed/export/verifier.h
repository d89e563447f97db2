/* Verifies the segments for which a controller asks it, against the topology (RFC 9256 5.1). */
#pragma once

#include "feed/export/export.h"

/* Starts as `{.topology = ...}`; free `known`. */
struct verifier {
	const struct topology *topology;
	bool *known; /* by label; filled in when first needed */
	bool knows_any;
};

/* Warns if the list fails, or cannot be verified. */
bool verifier_passes(struct verifier *verifier, const struct policy_path *path,
		     const struct policy_list *list);
