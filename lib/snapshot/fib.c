#include "snapshot/fib.h"

#include <errno.h>
#include <sys/param.h>

/* Room for full IPv4 and IPv6 tables, twice: the old generation lives on while a new one is built.
 */
#define NODES_MAX (1U << 22)
#define SKIPS_MAX (1U << 24)
#define KEY_BITS 128
#define CACHED_NODES_MAX 256 /* 512 KB */

struct edit {
	struct fib_store *store;
	const struct cow_writer *writer;
	unsigned int dense_levels;
	fib_key key;
	unsigned int length;
	uint32_t match; /* to insert, or to leave behind */
};

int fib_store_init(struct fib_store *store)
{
	*store = (struct fib_store){0};
	if (pool_init(&store->nodes, sizeof(struct fib_node), NODES_MAX) < 0 ||
	    pool_init(&store->skips, sizeof(struct fib_skip), SKIPS_MAX) < 0)
		return -ENOMEM;
	return 0;
}

void fib_store_free(struct fib_store *store)
{
	pool_free(&store->nodes);
	pool_free(&store->skips);
}

struct fib fib_empty(const struct fib_store *store)
{
	return (struct fib){.nodes = pool_slot(&store->nodes, 0),
			    .skips = pool_slot(&store->skips, 0)};
}

static bool is_skip(uint32_t child)
{
	return (child & FIB_SKIP_BIT) != 0;
}

static unsigned int level_of(unsigned int length)
{
	return fib_shortest_in_node(length) / 8;
}

static unsigned int byte_at(fib_key key, unsigned int level)
{
	return (uint8_t)(key >> (KEY_BITS - 8 * (level + 1)));
}

static fib_key with_byte_at(fib_key key, unsigned int level, unsigned int byte)
{
	unsigned int shift = KEY_BITS - 8 * (level + 1);

	return ((key >> shift & ~(fib_key)0xff) | byte) << shift;
}

/* How many entries of its node a prefix covers. */
static unsigned int span_of(unsigned int length)
{
	return 1U << (8 * (level_of(length) + 1) - length);
}

static bool skip_covers(const struct fib_skip *skip, fib_key key)
{
	return (skip->key ^ key) >> (KEY_BITS - skip->length) == 0;
}

/* Skips are small, so a change always makes a new one. */
static uint32_t skip_create(const struct edit *edit, fib_key key, unsigned int length,
			    struct fib_entry then)
{
	uint32_t slot = pool_take(&edit->store->skips, edit->writer->txn);

	if (slot == 0)
		return 0;
	*(struct fib_skip *)pool_slot(&edit->store->skips, slot) =
		(struct fib_skip){key, then, length};
	return slot | FIB_SKIP_BIT;
}

static struct fib_skip skip_dissolve(const struct edit *edit, uint32_t child)
{
	pool_retire(&edit->store->skips, edit->writer->txn, child & ~FIB_SKIP_BIT);
	return *(struct fib_skip *)pool_slot(&edit->store->skips, child & ~FIB_SKIP_BIT);
}

/* The link from level `from` to `child`, which is at level `to`: a skip, if levels lie between. */
static uint32_t link_down(const struct edit *edit, fib_key key, unsigned int from, unsigned int to,
			  uint32_t child)
{
	if (from == to || child == 0 || is_skip(child))
		return child;
	return skip_create(edit, key, 8 * to, (struct fib_entry){.child = child});
}

/* Make `*index` an unpublished copy of its node. Node 0 is empty, so its copy is a new node. */
static struct fib_node *node_own(const struct edit *edit, uint32_t *index)
{
	struct pool *nodes = &edit->store->nodes;

	if (*index != 0 && nodes->notes[*index] == edit->writer->serial)
		return pool_slot(nodes, *index);

	uint32_t copy = pool_take(nodes, edit->writer->txn);

	if (copy == 0)
		return NULL;
	nodes->notes[copy] = edit->writer->serial;

	struct fib_node *node = pool_slot(nodes, copy);

	*node = *(const struct fib_node *)pool_slot(nodes, *index);
	if (*index != 0)
		pool_retire(nodes, edit->writer->txn, *index);
	*index = copy;
	return node;
}

static void node_add_prefix(struct fib_node *node, fib_key key, uint32_t match)
{
	unsigned int length = fib_match_length(match);
	struct fib_entry *entries = &node->entries[byte_at(key, level_of(length))];

	for (unsigned int i = 0; i < span_of(length); i++)
		if (fib_match_length(entries[i].match) <= length)
			entries[i].match = match;
}

static uint32_t insert_at(const struct edit *edit, uint32_t child, unsigned int level);

static uint32_t insert_in_node(const struct edit *edit, uint32_t index, unsigned int level)
{
	struct fib_node *node = node_own(edit, &index);

	if (node == NULL)
		return 0;
	if (level == level_of(edit->length)) {
		node_add_prefix(node, edit->key, edit->match);
	} else {
		struct fib_entry *entry = &node->entries[byte_at(edit->key, level)];

		entry->child = insert_at(edit, entry->child, level + 1);
	}
	return index;
}

/* A node at `level` that holds just what `skip` led to. */
static uint32_t node_from_skip(const struct edit *edit, const struct fib_skip *skip,
			       unsigned int level)
{
	uint32_t index = 0;
	struct fib_node *node = node_own(edit, &index);

	if (node == NULL)
		return 0;

	struct fib_entry *entry = &node->entries[byte_at(skip->key, level)];

	if (skip->then.child != 0)
		entry->child =
			link_down(edit, skip->key, level + 1, skip->length / 8, skip->then.child);
	else if (level_of(skip->length) > level)
		entry->child = skip_create(edit, skip->key, skip->length, skip->then);
	else
		node_add_prefix(node, skip->key, skip->then.match);
	return index;
}

static uint32_t insert_alone(const struct edit *edit)
{
	return skip_create(edit, edit->key, edit->length, (struct fib_entry){.match = edit->match});
}

static uint32_t insert_in_skip(const struct edit *edit, uint32_t child, unsigned int level)
{
	struct fib_skip skip = skip_dissolve(edit, child);
	bool to_node = skip.then.child != 0;
	unsigned int end = to_node ? skip.length / 8U : level_of(skip.length);
	unsigned int fork = level;

	if (!to_node && skip.length == edit->length && skip_covers(&skip, edit->key))
		return insert_alone(edit);
	while (fork < MIN(end, level_of(edit->length)) &&
	       byte_at(skip.key, fork) == byte_at(edit->key, fork))
		fork++;

	uint32_t node =
		to_node && fork == end ? skip.then.child : node_from_skip(edit, &skip, fork);

	return link_down(edit, edit->key, level, fork, insert_in_node(edit, node, fork));
}

static uint32_t insert_at(const struct edit *edit, uint32_t child, unsigned int level)
{
	if (is_skip(child))
		return insert_in_skip(edit, child, level);
	if (child == 0 && level >= edit->dense_levels)
		return insert_alone(edit);
	return insert_in_node(edit, child, level);
}

static struct edit edit_of(struct fib_store *store, const struct cow_writer *writer,
			   const struct fib *fib, const struct ip_prefix *prefix, uint32_t match)
{
	return (struct edit){store,
			     writer,
			     fib->sparse ? 1 : FIB_DENSE_LEVELS,
			     fib_key_of(prefix->address.bytes, IP_V6),
			     prefix->length,
			     match};
}

void fib_insert(struct fib_store *store, const struct cow_writer *writer, struct fib *fib,
		const struct ip_prefix *prefix, uint32_t leaf)
{
	struct edit edit = edit_of(store, writer, fib, prefix, fib_match_of(leaf, prefix->length));

	if (!writer->txn->failed)
		fib->root = insert_at(&edit, fib->root, 0);
	fib->large = store->nodes.in_use > CACHED_NODES_MAX;
}

static unsigned int next_used(const struct fib_node *node, unsigned int from)
{
	while (from < FIB_FANOUT && (node->entries[from].child | node->entries[from].match) == 0)
		from++;
	return from;
}

/* Whether the entries from `first` on are one child or one prefix, and nothing else. */
static bool holds_one_thing(const struct fib_node *node, unsigned int first)
{
	const struct fib_entry *entry = &node->entries[first];
	unsigned int span = 1;

	if (entry->match != 0) {
		span = span_of(fib_match_length(entry->match));
		if (first % span != 0)
			return false;
		for (unsigned int i = 0; i < span; i++)
			if (entry[i].match != entry->match || entry[i].child != 0)
				return false;
	}
	return next_used(node, first + span) == FIB_FANOUT;
}

/* After a removal, free a node that is empty, or turn it into a skip if it has one entry left. */
static uint32_t node_simplify(const struct edit *edit, uint32_t index, unsigned int level)
{
	const struct fib_node *node = pool_slot(&edit->store->nodes, index);
	unsigned int first = next_used(node, 0);

	if (first < FIB_FANOUT && (level < edit->dense_levels || !holds_one_thing(node, first)))
		return index;
	pool_retire(&edit->store->nodes, edit->writer->txn, index);
	if (first == FIB_FANOUT)
		return 0;

	struct fib_entry only = node->entries[first];
	fib_key key = with_byte_at(edit->key, level, first);

	if (only.match != 0)
		return skip_create(edit, key, fib_match_length(only.match), only);
	return link_down(edit, key, level, level + 1, only.child);
}

static uint32_t remove_at(const struct edit *edit, uint32_t child, unsigned int level);

static uint32_t remove_from_skip(const struct edit *edit, uint32_t child, unsigned int level)
{
	const struct fib_skip *skip = pool_slot(&edit->store->skips, child & ~FIB_SKIP_BIT);
	bool to_node = skip->then.child != 0;
	unsigned int end = skip->length / 8;

	if (!skip_covers(skip, edit->key) ||
	    (to_node ? edit->length <= skip->length : edit->length != skip->length))
		return child;
	skip_dissolve(edit, child);
	return link_down(edit, skip->key, level, end, remove_at(edit, skip->then.child, end));
}

static uint32_t remove_at(const struct edit *edit, uint32_t child, unsigned int level)
{
	if (child == 0)
		return 0;
	if (is_skip(child))
		return remove_from_skip(edit, child, level);

	struct fib_node *node = node_own(edit, &child);

	if (node == NULL)
		return 0;

	struct fib_entry *entries = &node->entries[byte_at(edit->key, level)];

	if (level < level_of(edit->length)) {
		entries->child = remove_at(edit, entries->child, level + 1);
		if (entries->child != 0)
			return child;
	} else {
		for (unsigned int i = 0; i < span_of(edit->length); i++)
			if (fib_match_length(entries[i].match) == edit->length)
				entries[i].match = edit->match;
	}
	return node_simplify(edit, child, level);
}

void fib_remove(struct fib_store *store, const struct cow_writer *writer, struct fib *fib,
		const struct ip_prefix *prefix, uint32_t uncovered)
{
	struct edit edit = edit_of(store, writer, fib, prefix, uncovered);

	if (!writer->txn->failed)
		fib->root = remove_at(&edit, fib->root, 0);
}

/* As skip_covers(), but in words of 64 bits, of which most skips need only the first. */
static inline bool skip_matches(const struct fib_skip *skip, fib_key key)
{
	const unsigned int half = KEY_BITS / 2;

	if (skip->length > half)
		return skip_covers(skip, key);
	return ((uint64_t)(skip->key >> half) ^ (uint64_t)(key >> half)) >> (half - skip->length) ==
	       0;
}

/* Take each walk through one node or skip. Returns how many walks are left. */
static inline __attribute__((always_inline)) size_t
advance_walks(const struct fib fib, const enum ip_family family, const uint8_t *addresses,
	      size_t stride, uint32_t *matches, struct fib_walk *walks, size_t count)
{
	struct fib_walk *left = walks;

	for (const struct fib_walk *walk = walks; walk != walks + count; walk++) {
		const size_t index = walk->index;
		const uint8_t *address = addresses + index * stride;
		const struct fib_entry *entry = walk->next;
		size_t level = walk->level + 1; /* of the entry's child */

		if (walk->level == FIB_AT_SKIP) {
			const struct fib_skip *skip = walk->next;

			if (!skip_matches(skip, fib_key_of(address, family)))
				continue;
			entry = &skip->then;
			level = skip->length / 8;
			/*
			 * Only a sparse trie has a skip this high, and reading on at once saves it
			 * a round. Lower down, the node's cache miss would cost more than that. A
			 * skip with a child has no match, and that child is a node.
			 */
			if (level < FIB_DENSE_LEVELS && entry->child != 0)
				entry = &fib.nodes[entry->child].entries[address[level++]];
		}
		matches[index] = fib_longer(matches[index], entry->match);
		if (entry->child != 0)
			*left++ = fib_walk_to(&fib, entry->child, level, address, index);
	}
	return left - walks;
}

void fib_finish_walks(const struct fib *fib, enum ip_family family, const uint8_t *addresses,
		      size_t stride, uint32_t *matches, struct fib_walk *walks, unsigned int count)
{
	while (count != 0)
		count = family == IP_V4 ? advance_walks(*fib, IP_V4, addresses, stride, matches,
							walks, count)
					: advance_walks(*fib, IP_V6, addresses, stride, matches,
							walks, count);
}

void fib_lookup_from(const struct fib *fib, enum ip_family family, const uint32_t *roots,
		     const uint8_t *addresses, size_t stride, uint32_t *matches, unsigned int count)
{
	const struct fib trie = *fib;
	struct fib_walk walks[FIB_BURST_MAX];
	struct fib_walk *end = walks;

	for (size_t i = 0; i < count; i++) {
		const uint8_t *address = addresses + i * stride;
		const struct fib_entry first = trie.nodes[roots[i]].entries[address[0]];

		matches[i] = first.match;
		if (first.child != 0)
			*end++ = fib_walk_to(&trie, first.child, 1, address, i);
	}
	fib_finish_walks(fib, family, addresses, stride, matches, walks, end - walks);
}
