#include "feed/proto/bgp/rib/attributes.h"

#include <assert.h>
#include <string.h>

static_assert(offsetof(struct bgp_attribute_set, targets) ==
		      offsetof(struct bgp_attribute_set, values) + sizeof(struct bgp_attributes),
	      "the values and the targets make one key");

static int compare_prefixes(const void *left, const void *right)
{
	return memcmp(&((const struct bgp_distance *)left)->prefix,
		      &((const struct bgp_distance *)right)->prefix, sizeof(struct ip_prefix));
}

/*
 * A next hop that the IGP has lost keeps its distance. elsrd has already moved its traffic to the
 * next rank, and so no route needs to change. A default route says nothing of a next hop.
 */
static void measure(const struct bgp_attribute_store *store, struct bgp_next_hop *hop)
{
	if (store->distances.count == 0)
		return;
	for (unsigned int length = ip_family_bits(hop->address.family); length > 0; length--) {
		struct bgp_distance key = {.prefix = ip_prefix_of(&hop->address, length)};
		const struct bgp_distance *found =
			bsearch(&key, store->distances.items, store->distances.count, sizeof(key),
				compare_prefixes);

		if (found != NULL) {
			hop->distance = found->distance;
			return;
		}
	}
}

static struct bgp_next_hop *obtain_next_hop(struct bgp_attribute_store *store,
					    const struct ip_address *address)
{
	struct bgp_next_hop *hop = MAP_ENTRY(map_find(&store->next_hops, address, sizeof(*address)),
					     struct bgp_next_hop, node);

	if (hop == NULL) {
		hop = memory_get(1, sizeof(*hop));
		if (hop == NULL)
			return NULL;
		hop->address = *address;
		ip_address_format(address, hop->text);
		measure(store, hop);
		map_node_init(&hop->node, &hop->address, sizeof(hop->address));
		map_insert(&store->next_hops, &hop->node);
	}
	hop->users++;
	return hop;
}

struct bgp_attribute_set *bgp_attributes_obtain(struct bgp_attribute_store *store,
						const struct bgp_attributes *values,
						const uint64_t *targets, size_t target_count)
{
	size_t targets_size = target_count * sizeof(*targets);
	size_t key_size = sizeof(*values) + targets_size;
	struct bgp_attribute_set *set = memory_get(1, sizeof(*set) + targets_size);

	if (set == NULL)
		return NULL;
	memcpy(&set->values, values, sizeof(*values));
	if (target_count > 0)
		memcpy(set->targets, targets, targets_size);

	struct bgp_attribute_set *known = MAP_ENTRY(map_find(&store->sets, &set->values, key_size),
						    struct bgp_attribute_set, node);

	if (known != NULL) {
		free(set);
		known->users++;
		return known;
	}
	set->next_hop = obtain_next_hop(store, &values->next_hop);
	if (set->next_hop == NULL) {
		free(set);
		return NULL;
	}
	set->users = 1;
	set->target_count = target_count;
	map_node_init(&set->node, &set->values, key_size);
	map_insert(&store->sets, &set->node);
	return set;
}

void bgp_attributes_release(struct bgp_attribute_store *store, struct bgp_attribute_set *set)
{
	if (set == NULL || --set->users > 0)
		return;
	if (--set->next_hop->users == 0) {
		map_remove(&store->next_hops, &set->next_hop->node);
		free(set->next_hop);
	}
	map_remove(&store->sets, &set->node);
	free(set);
}

struct move {
	uint64_t from, to;
};

static int compare_moves(const void *left, const void *right)
{
	return COMPARE(((const struct move *)left)->from, ((const struct move *)right)->from);
}

bool bgp_attributes_set_distances(struct bgp_attribute_store *store,
				  const struct bgp_distance *distances, size_t count)
{
	VECTOR(struct move) moves = {0};
	bool reordered = false;

	store->distances.count = 0;
	for (size_t i = 0; i < count; i++)
		VECTOR_PUSH(store->distances, distances[i]);
	VECTOR_SORT(store->distances, compare_prefixes);
	MAP_FOREACH (node, &store->next_hops) {
		struct bgp_next_hop *hop = MAP_ENTRY(node, struct bgp_next_hop, node);
		uint64_t before = hop->distance;

		measure(store, hop);
		VECTOR_PUSH(moves, ((struct move){before, hop->distance}));
	}
	VECTOR_SORT(moves, compare_moves);
	for (size_t i = 1; i < moves.count; i++) {
		const struct move *a = &moves.items[i - 1];
		const struct move *b = &moves.items[i];

		reordered |= COMPARE(a->from, b->from) != COMPARE(a->to, b->to);
	}
	free(moves.items);
	return reordered;
}

void bgp_attributes_free(struct bgp_attribute_store *store)
{
	map_free(&store->sets);
	map_free(&store->next_hops);
	free(store->distances.items);
}
