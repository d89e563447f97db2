/*
 * Finds the labels of segments that a controller names by a prefix or an adjacency: the types C to
 * H of RFC 9256 section 4. A Prefix-SID's label is that in the SRGB of the router which reads it,
 * so a list is resolved from the top, following where each segment ends.
 */
#pragma once

#include "feed/export/export.h"

/* What an address stands for: a host prefix with a SID, or the near end of an adjacency. */
struct resolver_entry {
	struct ip_address address;
	const struct segment *segment;
	const struct vertex *router;
	const struct adjacency *adjacency;
};

/* Starts as `{.builder = ...}`; free `index.items`. */
struct resolver {
	const struct table_builder *builder;
	bool is_indexed;
	VECTOR(struct resolver_entry) index; /* by address */
	const struct vertex *headend;	     /* NULL if it is not in the topology */
	const struct capabilities *common;   /* the SRGB, if all routers have the same */
};

/* Fill `labels` with the list's segments, all as labels. Warns and returns false if one has none.
 */
bool resolver_resolve(struct resolver *resolver, const struct policy_path *path,
		      const struct policy_list *list, uint32_t labels[POLICY_LIST_LENGTH_MAX]);
