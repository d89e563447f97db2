#include "rib/plan/link_changes.h"

#include <string.h>

#include "rib/plan/view.h"

bool topology_differs(const struct node_config *before, const struct node_config *after)
{
	size_t count = before != NULL ? before->link_count : 0;

	if (count != (after != NULL ? after->link_count : 0))
		return true;
	if (count > 0 && (before->erld != after->erld || before->frld != after->frld))
		return true;
	for (size_t i = 0; i < count; i++)
		if (before->links[i].metric != after->links[i].metric ||
		    before->links[i].members != after->links[i].members ||
		    strcmp(before->links[i].to, after->links[i].to) != 0)
			return true;
	return false;
}

static bool arc_equal(const struct arc *a, const struct arc *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static void note_changed(struct link_changes *changes, struct link_graph *graph, uint32_t from,
			 const struct arc *arcs, size_t count)
{
	for (size_t i = 0; i < count; i++, changes->count++)
		if (changes->count < CHANGED_LINKS_MAX)
			changes->items[changes->count] =
				(struct changed_link){graph, from, arcs[i]};
}

/* All of a router's links count as changed but for a common start and a common end. */
static void compare_router(struct link_graph *old, struct link_graph *new, uint32_t router,
			   struct link_changes *changes)
{
	const struct arc *before = link_graph_arcs(old, OUTGOING, router);
	const struct arc *after = link_graph_arcs(new, OUTGOING, router);
	size_t before_count = link_graph_degree(old, OUTGOING, router);
	size_t after_count = link_graph_degree(new, OUTGOING, router);

	if (before_count > 0 && after_count > 0 &&
	    memcmp(&old->depths[router], &new->depths[router], sizeof(struct read_depths)) != 0)
		note_changed(changes, new, router, &(struct arc){.peer = router}, 1);
	for (; before_count > 0 && after_count > 0; before_count--, after_count--) {
		if (arc_equal(before, after)) {
			before++;
			after++;
		} else if (!arc_equal(&before[before_count - 1], &after[after_count - 1])) {
			break;
		}
	}
	note_changed(changes, old, router, before, before_count);
	note_changed(changes, new, router, after, after_count);
}

void link_changes_find(struct link_graph *old, struct link_graph *new, struct link_changes *changes)
{
	changes->count = 0;
	changes->routers_differ = false;
	for (uint32_t router = 0; router < new->router_count; router++) {
		compare_router(old, new, router, changes);
		changes->routers_differ |=
			link_graph_holds(new, router) != link_graph_holds(old, router);
	}
}
