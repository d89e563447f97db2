#include "base/map.h"

#include <stdlib.h>
#include <string.h>

#include "base/digest.h"

#define BUCKETS_MIN 16
#define PREFETCH_STRIDE 64

static struct map_node **bucket_of(const struct map *map, size_t hash)
{
	if (map->buckets == NULL)
		return (struct map_node **)&map->first;
	return &map->buckets[hash & map->mask];
}

static void link_node(struct map *map, struct map_node *node)
{
	struct map_node **bucket = bucket_of(map, node->hash);

	node->next = *bucket;
	*bucket = node;
}

static void try_resize(struct map *map, size_t buckets)
{
	struct map resized = {
		.buckets = calloc(buckets, sizeof(struct map_node *)),
		.mask = buckets - 1,
		.count = map->count,
	};

	if (resized.buckets == NULL)
		return;
	MAP_FOREACH (node, map)
		link_node(&resized, node);
	free(map->buckets);
	*map = resized;
}

void map_node_init(struct map_node *node, const void *key, size_t key_size)
{
	*node = (struct map_node){
		.key = key,
		.key_size = key_size,
		.hash = digest_bytes(0, key, key_size),
	};
}

struct map_node *map_find(const struct map *map, const void *key, size_t key_size)
{
	uint32_t hash = digest_bytes(0, key, key_size);

	for (struct map_node *node = *bucket_of(map, hash); node != NULL; node = node->next)
		if (node->hash == hash && node->key_size == key_size &&
		    memcmp(node->key, key, key_size) == 0)
			return node;
	return NULL;
}

void map_prefetch(const struct map *map, const void *key, size_t key_size, size_t size)
{
	uintptr_t node = (uintptr_t)*bucket_of(map, (uint32_t)digest_bytes(0, key, key_size));

	for (size_t offset = 0; node != 0 && offset < size; offset += PREFETCH_STRIDE)
		__builtin_prefetch((const void *)(node + offset));
}

void map_insert(struct map *map, struct map_node *node)
{
	if (map->count > map->mask)
		try_resize(map, map->buckets == NULL ? BUCKETS_MIN : 4 * (map->mask + 1));
	link_node(map, node);
	map->count++;
}

void map_remove(struct map *map, struct map_node *node)
{
	struct map_node **link = bucket_of(map, node->hash);

	while (*link != node)
		link = &(*link)->next;
	*link = node->next;
	map->count--;
	if (map->mask >= BUCKETS_MIN && map->count < map->mask / 16)
		try_resize(map, (map->mask + 1) / 4);
}

struct map_node *map_next(const struct map *map, const struct map_node *node)
{
	if (node != NULL && node->next != NULL)
		return node->next;
	for (size_t i = node != NULL ? (node->hash & map->mask) + 1 : 0; i <= map->mask; i++)
		if (*bucket_of(map, i) != NULL)
			return *bucket_of(map, i);
	return NULL;
}

void map_free(struct map *map)
{
	free(map->buckets);
	*map = (struct map){0};
}
