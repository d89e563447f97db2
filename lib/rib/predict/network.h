/* A whole network, read from the `nodes` and `sids` of a document, with its parts numbered. */
#pragma once

#include "rib/plan/segment.h"
#include "json/read.h"

struct network_router {
	const char *name;
	const struct node_config *node; /* NULL if only the links of others name it */
	size_t first_link;
};

struct network_link {
	size_t from, to;
	const struct link_config *config;
};

/* Starts as `{0}`. */
struct network {
	struct model *model;
	struct view view;
	VECTOR(struct network_router) routers; /* by name */
	VECTOR(struct network_link) links;     /* by `from`, then as in its `links` */
	struct map sids;		       /* by the routers at their ends */

	/* The document's `router`, if it has one with a name. */
	char own_name[NAME_LENGTH_MAX + 1];
	int own_msd;
};

/* Other tables of the document are ignored. Free the network in any case. */
int network_load(struct network *network, struct json_span document, struct error *err);
void network_free(struct network *network);

/* NULL if there is none. */
const struct network_router *network_find(const struct network *network, const char *name);

/* The router that `value` names. If there is none, that is an error in its reader. */
const struct network_router *network_read_router(const struct network *network,
						 struct json_value value);

static inline int network_erld(const struct network_router *router)
{
	return router->node != NULL ? router->node->erld : UNKNOWN;
}

/* How many labels the router can impose. */
unsigned int network_msd(const struct network *network, const struct network_router *router);

/* The link with the lowest metric to `to`, after passing over `skip` such links; or NULL. */
const struct network_link *network_find_link(const struct network *network,
					     const struct network_router *from, const char *to,
					     size_t skip);

/*
 * The label by which the router `at` knows the node SID of `node`, or the SID of the adjacency from
 * `node` to `neighbor` if that is not NULL. ABSENT if `sids` has none.
 */
uint32_t network_label(const struct network *network, const char *at, const char *node,
		       const char *neighbor);
