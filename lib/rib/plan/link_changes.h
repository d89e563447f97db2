/* The links by which two graphs differ. Both must have been built with the same names. */
#pragma once

#include "rib/plan/link_graph.h"

/* Each changed link costs its user two shortest-path trees, so more are not worth listing. */
#define CHANGED_LINKS_MAX 128

/* A link that only one of two graphs has. A router whose depths differ is a link to itself. */
struct changed_link {
	struct link_graph *graph;
	uint32_t from;
	struct arc arc;
};

struct link_changes {
	size_t count; /* may exceed the room in `items` */
	struct changed_link items[CHANGED_LINKS_MAX];
	bool routers_differ; /* some router has links in only one of the graphs */
};

void link_changes_find(struct link_graph *old, struct link_graph *new,
		       struct link_changes *changes);
