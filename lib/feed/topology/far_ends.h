/*
 * Where on its link each first hop's neighbour is. OSPF says so outright. An IS-IS link need not
 * carry any address, so there the links to a neighbour are matched with what else is known of it.
 */
#pragma once

#include "feed/topology/spf.h"

struct far_end {
	struct ip_address address; /* may be absent */
	struct ip_prefix subnet;   /* of length 0 if it is not known */
	bool is_parallel;	   /* other links of the tree lead to the same neighbour */
	bool is_by_order;	   /* nothing told this link from another */
};

/* One for each of `tree->hops`, to be freed. NULL if memory ran out. */
struct far_end *far_ends_find(const struct spf_tree *tree);
