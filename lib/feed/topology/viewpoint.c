/* Which vertices are this router, and which it cannot reach. */
#include "feed/topology/topology.h"

static bool is_confirmed(const struct vertex *from, const struct edge *edge)
{
	VECTOR_FOREACH (back, edge->to->edges)
		if (back->to == from && back->scope.area == edge->scope.area &&
		    back->scope.level == edge->scope.level)
			return true;
	return false;
}

/* It lists neighbours, but each of them has listed all its own, and it is not among them. */
static bool is_disowned(const struct vertex *vertex)
{
	VECTOR_FOREACH (edge, vertex->edges)
		if (!vertex_membership(edge->to, edge->scope.area, edge->scope.level).has_root ||
		    is_confirmed(vertex, edge))
			return false;
	return vertex->edges.count > 0;
}

/* The one router of `igp` that is called `text`, leaving aside those that have failed; or NULL. */
static const struct vertex *find_called(const struct topology *topology, enum igp igp,
					const char *text)
{
	const struct vertex *found[2] = {NULL, NULL};
	size_t counts[2] = {0, 0};

	VECTOR_FOREACH (each, topology->vertices) {
		if ((*each)->id.igp == igp && (*each)->described && vertex_is_called(*each, text)) {
			bool has_failed = is_disowned(*each);

			found[has_failed] = *each;
			counts[has_failed]++;
		}
	}
	if (counts[0] > 0)
		return counts[0] == 1 ? found[0] : NULL;
	return counts[1] == 1 ? found[1] : NULL;
}

void topology_find_selves(struct topology *topology, const struct viewpoint *viewpoint)
{
	const char *name = NULL;

	for (int igp = 0; igp < IGP_COUNT; igp++) {
		const struct vertex **self = &topology->selves[igp];

		if (*self == NULL && viewpoint->ids != NULL && viewpoint->ids[igp].size > 0)
			*self = topology_find(topology, &viewpoint->ids[igp]);
		if (*self == NULL && viewpoint->self != NULL)
			*self = find_called(topology, igp, viewpoint->self);
		if (*self != NULL && name == NULL)
			name = (*self)->name;
	}

	/* An ID names the router in one IGP only. In the others it has the same name. */
	for (int igp = 0; igp < IGP_COUNT && name != NULL && viewpoint->ids == NULL; igp++)
		if (topology->selves[igp] == NULL)
			topology->selves[igp] = find_called(topology, igp, name);
}

/* Only there is it certain that all links are known. */
static bool shares_an_area(const struct vertex *vertex, const struct vertex *self)
{
	VECTOR_FOREACH (membership, vertex->memberships)
		if (membership->has_root &&
		    vertex_membership(self, membership->area, membership->level).has_root)
			return true;
	return false;
}

/* By the links of one IS-IS level, or by all links if `level` is 0. */
static void clear_reachable(struct topology *topology, const struct vertex *self, uint8_t level)
{
	bool *is_reached = memory_get(topology->vertices.count, sizeof(*is_reached));
	VECTOR(size_t) reached = {0};

	if (is_reached == NULL)
		return;
	is_reached[self->index] = true;
	VECTOR_PUSH(reached, self->index);
	for (size_t i = 0; i < reached.count; i++) {
		struct vertex *vertex = topology->vertices.items[reached.items[i]];

		vertex->is_cut_off = false;
		vertex->cut_off_levels &= ~level;
		VECTOR_FOREACH (edge, vertex->edges) {
			if (!is_reached[edge->to->index] &&
			    (level == 0 || edge->scope.level == level) &&
			    is_confirmed(vertex, edge)) {
				is_reached[edge->to->index] = true;
				VECTOR_PUSH(reached, edge->to->index);
			}
		}
	}
	free(reached.items);
	free(is_reached);
}

/* A router may live on in one level, while its LSP in the other is left over. */
static void mark_cut_off_in_level(struct topology *topology, const struct vertex *self,
				  uint8_t level)
{
	if (!vertex_membership(self, 0, level).has_root)
		return;
	VECTOR_FOREACH (each, topology->vertices)
		if (vertex_membership(*each, 0, level).has_root)
			(*each)->cut_off_levels |= level;
	clear_reachable(topology, self, level);
}

void topology_mark_cut_off(struct topology *topology)
{
	VECTOR_FOREACH (each, topology->vertices) {
		const struct vertex *self = topology->selves[(*each)->id.igp];

		(*each)->is_cut_off =
			is_disowned(*each) || (self != NULL && shares_an_area(*each, self));
	}
	for (int igp = 0; igp < IGP_COUNT; igp++)
		if (topology->selves[igp] != NULL)
			clear_reachable(topology, topology->selves[igp], 0);
	for (uint8_t level = 1; level <= 2 && topology->selves[IGP_ISIS] != NULL; level++)
		mark_cut_off_in_level(topology, topology->selves[IGP_ISIS], level);
}
