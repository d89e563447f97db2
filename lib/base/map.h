/*
 * A hash map whose nodes live inside the caller's objects. It starts as `{0}`.
 *
 * Inserting cannot fail: if the buckets cannot grow, chains get longer. That is what lets a
 * transaction undo its changes when memory has run out.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/util.h"

struct map_node {
	struct map_node *next;
	const void *key; /* owned by the object that holds the node */
	uint32_t key_size;
	uint32_t hash;
};

struct map {
	struct map_node **buckets; /* NULL while `first` is the only bucket */
	struct map_node *first;
	size_t mask;
	size_t count;
};

/* The object that holds `node`, or NULL if `node` is NULL. */
#define MAP_ENTRY(node, type, member) ((type *)map_node_owner((node), offsetof(type, member)))

/* In no particular order. The body may free `node`, but must not insert or remove. */
#define MAP_FOREACH(node, map)                                                       \
	for (struct map_node * (node) = map_next((map), NULL), *node##_after = NULL; \
	     (node) != NULL && (node##_after = map_next((map), (node)), 1); (node) = node##_after)

static inline void *map_node_owner(struct map_node *node, size_t offset)
{
	return node != NULL ? (char *)node - offset : NULL;
}

void map_node_init(struct map_node *node, const void *key, size_t key_size);

struct map_node *map_find(const struct map *map, const void *key, size_t key_size);

/* Start to fetch `size` bytes from the node that probably has this key, without waiting for them.
 */
void map_prefetch(const struct map *map, const void *key, size_t key_size, size_t size);

/* The node's key must not be in the map yet. */
void map_insert(struct map *map, struct map_node *node);
void map_remove(struct map *map, struct map_node *node);

/* The node after `node`, or the first one if `node` is NULL. */
struct map_node *map_next(const struct map *map, const struct map_node *node);

/* Frees the buckets, not the nodes. */
void map_free(struct map *map);
