/*
 * Keeps the FIBs in step with `routes`. A prefix leads to a leaf, and the leaf to a target. Every
 * route pins its VRF, its target and its leaf. It is in the FIB too, unless it leads only to
 * endpoints that cannot be reached (RFC 4271 section 9.1.2).
 */
#include <stdio.h>

#include "rib/compiler/internal.h"
#include "rib/model/route_key.h"
#include "rib/plan/route_traits.h"

/* A route as the compiler holds it. */
struct route {
	const struct ip_prefix *prefix;
	const struct route_config *config;
	struct cell *vrf; /* NULL in the global table */
	const struct traffic_marks *vrf_marks;
};

static struct route route_of(const struct compiler *compiler, struct key key,
			     const struct route_config *config)
{
	struct cell *vrf = vrf_find(compiler, route_key_vrf(key));

	return (struct route){key.bytes, config, vrf,
			      vrf != NULL ? pool_slot(&compiler->vrfs, vrf->id) : NULL};
}

static struct target_key target_key_of(const struct route *route)
{
	return (struct target_key){
		.steering = route->config->steering,
		.traits = (route->prefix->address.family == IP_V6 ? TRAFFIC_IPV6 : 0) |
			  traits_of_label(route->config->service_label, route->vrf != NULL),
		.marks = route_marks(route->config, route->vrf_marks),
	};
}

static struct cell *find_target(const struct compiler *compiler, const struct route *route)
{
	struct target_key key = target_key_of(route);

	return cell_find(&compiler->graph, CELL_TARGET, KEY_OF(key));
}

const struct cell *route_target(const struct compiler *compiler, struct key key,
				const struct route_config *config)
{
	struct route route = route_of(compiler, key, config);

	return find_target(compiler, &route);
}

static bool belongs_in_fib(const struct route *route, const struct cell *target)
{
	return route->config->steering->kind != STEER_ENDPOINTS || target->up;
}

static struct leaf leaf_of(const struct cell *target, const struct route *route)
{
	uint32_t label = route->config->service_label;

	return (struct leaf){target->id, label != ABSENT ? label : NO_LABEL};
}

static struct cell *find_leaf(const struct compiler *compiler, const struct cell *target,
			      const struct route *route)
{
	struct leaf leaf = leaf_of(target, route);

	return cell_find(&compiler->graph, CELL_LEAF, KEY_OF(leaf));
}

static struct cell *create_leaf(struct compiler *compiler, const struct cell *target,
				const struct route *route)
{
	struct leaf leaf = leaf_of(target, route);
	struct cell *cell = cell_create(&compiler->graph, CELL_LEAF, KEY_OF(leaf));

	if (cell == NULL)
		return NULL;
	cell->id = pool_take(&compiler->leaves, compiler_txn(compiler));
	if (cell->id == 0)
		return NULL;
	*(struct leaf *)pool_slot(&compiler->leaves, cell->id) = leaf;
	return cell;
}

/* --- The FIBs --- */

static void insert_prefix(struct compiler *compiler, const struct route *route,
			  const struct cell *leaf)
{
	enum ip_family family = route->prefix->address.family;
	struct fib fib = vrf_fib(compiler, route->vrf, family);

	fib_insert(&compiler->fib, &compiler->graph.writer, &fib, route->prefix, leaf->id);
	vrf_set_fib(compiler, route->vrf, family, fib);
}

static uint32_t uncovered_match(const struct compiler *compiler, const struct route *route)
{
	for (unsigned int length = route->prefix->length;
	     length-- > fib_shortest_in_node(route->prefix->length);) {
		struct ip_prefix prefix = ip_prefix_of(&route->prefix->address, length);
		struct route_key storage;
		struct key key = route_key_of(route->vrf != NULL ? route->vrf->key : NULL, &prefix,
					      &storage);
		struct route cover = {&prefix, model_find(compiler->model, TABLE_ROUTES, key),
				      route->vrf, route->vrf_marks};
		const struct cell *target =
			cover.config != NULL ? find_target(compiler, &cover) : NULL;

		if (target != NULL && belongs_in_fib(&cover, target))
			return fib_match_of(find_leaf(compiler, target, &cover)->id, length);
	}
	return 0;
}

static void remove_prefix(struct compiler *compiler, const struct route *route)
{
	enum ip_family family = route->prefix->address.family;
	struct fib fib = vrf_fib(compiler, route->vrf, family);

	fib_remove(&compiler->fib, &compiler->graph.writer, &fib, route->prefix,
		   uncovered_match(compiler, route));
	vrf_set_fib(compiler, route->vrf, family, fib);
}

/* --- Pins --- */

static void route_hold(struct compiler *compiler, const struct route *route)
{
	struct target_key key = target_key_of(route);
	struct cell *target = target_pin(compiler, &key);

	if (target == NULL)
		return;
	if (target->queued_in == compiler->graph.writer.serial) {
		target->origin = *route->prefix;
		target->origin_vrf = route->vrf != NULL ? route->vrf->id : VRF_GLOBAL;
	}

	struct cell *leaf = find_leaf(compiler, target, route);

	if (leaf == NULL)
		leaf = create_leaf(compiler, target, route);
	if (leaf == NULL)
		return;
	cell_pin(&compiler->graph, leaf);
	if (belongs_in_fib(route, target))
		insert_prefix(compiler, route, leaf);
}

static void route_release(struct compiler *compiler, const struct route *route)
{
	struct cell *target = find_target(compiler, route);

	cell_unpin(&compiler->graph, find_leaf(compiler, target, route));
	cell_unpin(&compiler->graph, target);
}

/* --- Changes --- */

static void warn_of_unknown_vrf(struct compiler *compiler, struct key route)
{
	char pointer[sizeof(((struct error *)NULL)->path)];
	char message[VRF_NAME_LENGTH_MAX + 64];

	if (compiler->report->warnings == NULL)
		return;
	snprintf(message, sizeof(message), "VRF \"%s\" is not in vrfs: its routes are not in use",
		 route_key_vrf(route));
	warnings_add(compiler->report->warnings,
		     table_entry_pointer(TABLE_ROUTES, route, pointer, sizeof(pointer)), message);
}

static void pin_vrf_of(struct compiler *compiler, struct key route)
{
	if (vrf_find(compiler, route_key_vrf(route)) == NULL)
		warn_of_unknown_vrf(compiler, route);
	vrf_pin(compiler, route_key_vrf(route));
}

static void add_route(struct compiler *compiler, const struct model_change *change)
{
	if (change->key.size > sizeof(struct ip_prefix))
		pin_vrf_of(compiler, change->key);
	if (compiler_txn(compiler)->failed)
		return;

	struct route route = route_of(compiler, change->key, change->after);

	route_hold(compiler, &route);
}

static void remove_route(struct compiler *compiler, const struct model_change *change)
{
	struct route before = route_of(compiler, change->key, change->before);
	struct route after = before;

	after.config = change->after;
	route_release(compiler, &before);
	if (after.config == NULL || !belongs_in_fib(&after, find_target(compiler, &after)))
		remove_prefix(compiler, &before);
	cell_unpin(&compiler->graph, before.vrf);
}

struct remarking {
	struct compiler *compiler;
	VECTOR(struct route)
	unreachable; /* the routes whose new target keeps them out of the FIB */
};

/* Move a route to the target that its VRF's new marks call for. */
static void remark_route(void *context, struct key key, const void *entry)
{
	struct remarking *remarking = context;
	struct compiler *compiler = remarking->compiler;
	struct txn *txn = compiler_txn(compiler);
	struct route route = route_of(compiler, key, entry);

	if (route.vrf == NULL || route.vrf->queued_in != compiler->graph.writer.serial ||
	    txn->failed)
		return;

	struct traffic_marks marks = vrf_configured_marks(compiler, route.vrf->key);
	struct route remarked = {route.prefix, route.config, route.vrf, &marks};

	route_hold(compiler, &remarked);
	if (txn->failed)
		return;
	route_release(compiler, &route);
	if (!belongs_in_fib(&remarked, find_target(compiler, &remarked)) &&
	    !VECTOR_APPEND(remarking->unreachable, route))
		txn->failed = true;
}

static void remark_vrfs(struct compiler *compiler, const struct model_changes *changes)
{
	struct remarking remarking = {.compiler = compiler};
	bool any = false;

	for (size_t i = 0; i < changes->count && changes->items[i].table <= TABLE_VRFS; i++)
		any |= changes->items[i].table == TABLE_VRFS &&
		       vrf_queue_if_remarked(compiler, changes->items[i].key.bytes);
	if (any)
		model_visit(compiler->model, TABLE_ROUTES, remark_route, &remarking);
	graph_build_queued(&compiler->graph, CELL_VRF, vrf_build, compiler);
	/*
	 * Nothing has replaced the old leaves of these routes in the FIB. They are about to be
	 * freed, and their next user may be a route of another VRF. This comes last, since a
	 * removal uncovers other routes, which must have their new leaves.
	 */
	VECTOR_FOREACH (route, remarking.unreachable)
		if (!compiler_txn(compiler)->failed)
			remove_prefix(compiler, route);
	free(remarking.unreachable.items);
}

/* Additions come first, since a removal may uncover a shorter prefix that this change adds. */
void routes_update(struct compiler *compiler, const struct model_changes *changes)
{
	const struct txn *txn = compiler_txn(compiler);

	for (size_t i = 0; i < changes->count && !txn->failed; i++)
		if (changes->items[i].table == TABLE_ROUTES && changes->items[i].after != NULL)
			add_route(compiler, &changes->items[i]);
	for (size_t i = 0; i < changes->count && !txn->failed; i++)
		if (changes->items[i].table == TABLE_ROUTES && changes->items[i].before != NULL)
			remove_route(compiler, &changes->items[i]);
	if (!txn->failed)
		remark_vrfs(compiler, changes);
}

/* --- Reachability --- */

static void follow_reachability(void *context, struct key key, const void *entry)
{
	struct compiler *compiler = context;
	struct route route = route_of(compiler, key, entry);
	const struct cell *target = find_target(compiler, &route);

	if (compiler_txn(compiler)->failed || !target->turned)
		return;
	if (target->up)
		insert_prefix(compiler, &route, find_leaf(compiler, target, &route));
	else
		remove_prefix(compiler, &route);
}

static const struct steering *steering_of(const struct cell *target)
{
	return ((const struct target_key *)target->key)->steering;
}

static int by_steering(const void *a, const void *b)
{
	return COMPARE((uintptr_t)steering_of(*(struct cell *const *)a),
		       (uintptr_t)steering_of(*(struct cell *const *)b));
}

/* Targets with different marks may share a steering, whose routes are then visited only once. */
void routes_follow_reachability(struct compiler *compiler)
{
	const struct steering *visited = NULL;

	VECTOR_SORT(compiler->turned, by_steering);
	VECTOR_FOREACH (target, compiler->turned)
		(*target)->turned = true;
	VECTOR_FOREACH (target, compiler->turned) {
		if (steering_of(*target) != visited && !compiler_txn(compiler)->failed)
			model_visit_steered(steering_of(*target), follow_reachability, compiler);
		visited = steering_of(*target);
	}
	VECTOR_FOREACH (target, compiler->turned)
		(*target)->turned = false;
	compiler->turned.count = 0;
}
