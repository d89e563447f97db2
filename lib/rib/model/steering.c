#include "rib/model/steering.h"

#include <string.h>

#include "base/digest.h"
#include "rib/model/arena.h"

/* Followed by the steering's parts, and by the description that is its key. */
struct shared_steering {
	struct map_node node;
	size_t users;
	struct chain routes;
	struct steering steering;
};

static struct shared_steering *shared_of(const struct steering *steering)
{
	return CONTAINER_OF(steering, struct shared_steering, steering);
}

static void describe_number(struct buffer *out, uint32_t number)
{
	buffer_append(out, &number, sizeof(number));
}

static void describe_numbers(struct buffer *out, const uint32_t *numbers, size_t count)
{
	describe_number(out, count);
	buffer_append(out, numbers, count * sizeof(*numbers));
}

static void describe_name(struct buffer *out, const char *name)
{
	buffer_append(out, name, strlen(name) + 1);
}

static void describe_endpoint(struct buffer *out, const struct endpoint_config *endpoint)
{
	buffer_append(out, &endpoint->address, sizeof(endpoint->address));
	describe_numbers(out, endpoint->colors, endpoint->color_count);
	describe_number(out, endpoint->color_only);
	describe_number(out, endpoint->service_label);
	describe_number(out, endpoint->rank);
}

/* Bytes that are equal for two steerings exactly if they steer alike. */
static void describe(struct buffer *out, const struct steering *s)
{
	describe_number(out, s->kind);
	switch (s->kind) {
	case STEER_POLICY:
		describe_name(out, s->policy);
		break;
	case STEER_COLOR:
		describe_numbers(out, s->colors, s->color_count);
		describe_number(out, s->color_only);
		buffer_append(out, &s->endpoint, sizeof(s->endpoint));
		break;
	case STEER_SEGMENTS:
		describe_numbers(out, s->segments.segments, s->segments.count);
		for (size_t i = 0; i < s->segments.via.count; i++)
			describe_name(out, s->segments.via.names[i]);
		break;
	case STEER_PATHS:
		for (size_t i = 0; i < s->paths.count; i++) {
			const struct path_config *path = &s->paths.paths[i];

			describe_name(out, path->via);
			describe_name(out, path->neighbor != NULL ? path->neighbor : "");
			describe_number(out, path->weight);
			describe_number(out, path->backup);
			describe_numbers(out, path->out, path->out_count);
		}
		break;
	case STEER_ENDPOINTS:
		for (size_t i = 0; i < s->endpoints.count; i++)
			describe_endpoint(out, &s->endpoints.items[i]);
		break;
	case STEER_DROP:
	case STEER_LOCAL:
		break;
	}
}

static bool move_name(struct arena *arena, const char **name)
{
	*name = arena_copy(arena, *name, strlen(*name) + 1);
	return *name != NULL;
}

static bool move_numbers(struct arena *arena, const uint32_t **numbers, size_t count)
{
	*numbers = arena_copy(arena, *numbers, count * sizeof(**numbers));
	return *numbers != NULL;
}

static bool move_segments(struct arena *arena, struct segment_list *list)
{
	const char **names = arena_copy(arena, list->via.names, list->via.count * sizeof(*names));

	list->via.names = names;
	for (size_t i = 0; names != NULL && i < list->via.count; i++)
		if (!move_name(arena, &names[i]))
			return false;
	return names != NULL && move_numbers(arena, &list->segments, list->count);
}

static bool move_paths(struct arena *arena, struct path_list *list)
{
	struct path_config *paths = arena_copy(arena, list->paths, list->count * sizeof(*paths));

	list->paths = paths;
	for (size_t i = 0; paths != NULL && i < list->count; i++)
		if (!move_name(arena, &paths[i].via) ||
		    (paths[i].neighbor != NULL && !move_name(arena, &paths[i].neighbor)) ||
		    !move_numbers(arena, &paths[i].out, paths[i].out_count))
			return false;
	return paths != NULL;
}

static bool move_endpoints(struct arena *arena, struct endpoint_list *list)
{
	struct endpoint_config *items =
		arena_copy(arena, list->items, list->count * sizeof(*items));

	list->items = items;
	for (size_t i = 0; items != NULL && i < list->count; i++)
		if (!move_numbers(arena, &items[i].colors, items[i].color_count))
			return false;
	return items != NULL;
}

/* Point `s` at copies of its parts. */
static bool move_parts(struct arena *arena, struct steering *s)
{
	switch (s->kind) {
	case STEER_POLICY:
		return move_name(arena, &s->policy);
	case STEER_COLOR:
		return move_numbers(arena, &s->colors, s->color_count);
	case STEER_SEGMENTS:
		return move_segments(arena, &s->segments);
	case STEER_PATHS:
		return move_paths(arena, &s->paths);
	case STEER_ENDPOINTS:
		return move_endpoints(arena, &s->endpoints);
	default:
		return true;
	}
}

static struct shared_steering *share(struct txn *txn, const struct steering *parsed,
				     const struct buffer *key)
{
	struct steering trial = *parsed;
	struct arena arena = {0};
	bool measured = move_parts(&arena, &trial);
	size_t size = sizeof(struct shared_steering) + arena.size + key->size;

	arena_reset(&arena);

	struct shared_steering *shared = measured ? txn_alloc(txn, size) : NULL;

	if (shared == NULL)
		return NULL;
	arena.block = (char *)(shared + 1);
	shared->steering = *parsed;
	shared->steering.digest = digest_bytes(0, key->data, key->size);
	move_parts(&arena, &shared->steering);
	map_node_init(&shared->node, arena_copy(&arena, key->data, key->size), key->size);
	return shared;
}

const struct steering *steering_intern(struct map *steerings, struct txn *txn,
				       const struct steering *parsed, struct buffer *scratch)
{
	scratch->size = 0;
	describe(scratch, parsed);
	if (scratch->failed)
		return NULL;

	struct shared_steering *shared = MAP_ENTRY(
		map_find(steerings, scratch->data, scratch->size), struct shared_steering, node);

	if (shared == NULL) {
		shared = share(txn, parsed, scratch);
		if (shared == NULL)
			return NULL;
		txn_map_insert(txn, steerings, &shared->node);
	}
	return txn->failed ? NULL : &shared->steering;
}

void steering_count_use(const struct steering *steering, int step)
{
	shared_of(steering)->users += step;
}

bool steering_is_used(const struct steering *steering)
{
	return shared_of(steering)->users > 0;
}

struct chain *steering_routes(const struct steering *steering)
{
	return &shared_of(steering)->routes;
}

void steering_drop(struct map *steerings, struct txn *txn, const struct steering *steering)
{
	txn_map_remove(txn, steerings, &shared_of(steering)->node);
	txn_retire(txn, shared_of(steering));
}
