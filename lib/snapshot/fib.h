/*
 * Longest-prefix match for IPv4 and IPv6: a trie of one byte a level, copied on write.
 *
 * A prefix is stored only in the node where it ends, and a lookup keeps the longest match that it
 * meets on its way down. So any change, even of the default route, copies only the nodes from the
 * root to that prefix. Below the third level the trie is path-compressed: a chain of nodes with one
 * child each becomes one small `skip`. Memory thus follows the number of prefixes, not their
 * length.
 *
 * rte_fib cannot share memory between generations, so each change would build a whole new one;
 * tests/bench/snapshot measures both.
 */
#pragma once

#include <endian.h>

#include "net/address.h"
#include "snapshot/cow.h"
#include "snapshot/pool.h"

#define FIB_FANOUT 256
#define FIB_DENSE_LEVELS 3
#define FIB_SKIP_BIT 0x80000000U
#define FIB_LEAF_BITS 24
#define FIB_BURST_MAX 256

/*
 * A match holds a prefix's length in its top byte and the index of its leaf (struct leaf) below,
 * or is 0 for no route. Of two matches, the longer prefix is therefore the greater number.
 */
static inline uint32_t fib_match_leaf(uint32_t match)
{
	return match & ((1U << FIB_LEAF_BITS) - 1);
}

static inline unsigned int fib_match_length(uint32_t match)
{
	return match >> FIB_LEAF_BITS;
}

static inline uint32_t fib_match_of(uint32_t leaf, unsigned int length)
{
	return length << FIB_LEAF_BITS | leaf;
}

struct fib_entry {
	uint32_t child; /* a node, or a skip with FIB_SKIP_BIT; node 0 is always empty */
	uint32_t match;
};

struct fib_node {
	struct fib_entry entries[FIB_FANOUT];
};

/* An address, its first bit highest. */
__extension__ typedef unsigned __int128 fib_key;

/* An address whose first `length` bits equal those of `key` follows `then`. Any other stops here.
 */
struct fib_skip {
	fib_key key;
	struct fib_entry then;
	uint8_t length;
};

struct fib {
	const struct fib_node *nodes;
	const struct fib_skip *skips;
	uint32_t root;
	/*
	 * Skips start below the root. That makes a small table many times smaller, but only
	 * fib_lookup_from() can read it.
	 */
	bool sparse;
	bool large; /* when it last grew, its store had outgrown a core's own caches */
};

/* --- Changing; control thread only --- */

struct fib_store {
	struct pool nodes;
	struct pool skips;
};

int fib_store_init(struct fib_store *store);
void fib_store_free(struct fib_store *store);
struct fib fib_empty(const struct fib_store *store);

/* Add a prefix or replace its leaf, which is not 0. */
void fib_insert(struct fib_store *store, const struct cow_writer *writer, struct fib *fib,
		const struct ip_prefix *prefix, uint32_t leaf);

/* The shortest prefix that shares a node with one of `length` bits. */
static inline unsigned int fib_shortest_in_node(unsigned int length)
{
	return length <= 8 ? 0 : (length - 1) / 8 * 8 + 1;
}

/*
 * Remove a prefix, if it is there. Within a node, a longer prefix overwrites the entries of a
 * shorter one, so the trie cannot tell what the removal exposes. The caller passes that as
 * `uncovered`: the match of the longest remaining prefix that contains this one and is at least
 * fib_shortest_in_node() long, or 0.
 */
void fib_remove(struct fib_store *store, const struct cow_writer *writer, struct fib *fib,
		const struct ip_prefix *prefix, uint32_t uncovered);

/* --- Looking up; any thread --- */

static inline fib_key fib_key_of(const uint8_t *address, enum ip_family family)
{
	uint32_t word;
	uint64_t halves[2];

	if (family == IP_V4) {
		__builtin_memcpy(&word, address, sizeof(word));
		return (fib_key)be32toh(word) << 96;
	}
	__builtin_memcpy(halves, address, sizeof(halves));
	return (fib_key)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

static inline uint32_t fib_longer(uint32_t a, uint32_t b)
{
	return a > b ? a : b;
}

/* A lookup that has further to go. */
struct fib_walk {
	const void *next; /* an entry of a node, or a skip */
	uint32_t index;	  /* of the address */
	uint32_t level;	  /* of that node, or FIB_AT_SKIP */
};

/* No walk waits at the root, so its level is free to stand for a skip. */
#define FIB_AT_SKIP 0

/* The walk that goes on to `child`, which is at `level`. What it will read is asked for now. */
static inline struct fib_walk fib_walk_to(const struct fib *fib, uint32_t child, uint32_t level,
					  const uint8_t *address, uint32_t index)
{
	struct fib_walk walk = {.index = index, .level = FIB_AT_SKIP};

	if (child & FIB_SKIP_BIT) {
		walk.next = &fib->skips[child & ~FIB_SKIP_BIT];
	} else {
		walk.next = &fib->nodes[child].entries[address[level]];
		walk.level = level;
	}
	__builtin_prefetch(walk.next);
	return walk;
}

/* The walks go down together, a node at a time, so that their cache misses overlap. */
void fib_finish_walks(const struct fib *fib, enum ip_family family, const uint8_t *addresses,
		      size_t stride, uint32_t *matches, struct fib_walk *walks, unsigned int count);

/* As fib_lookup(), but each address has a root of its own, from the same store as `fib`. */
void fib_lookup_from(const struct fib *fib, enum ip_family family, const uint32_t *roots,
		     const uint8_t *addresses, size_t stride, uint32_t *matches,
		     unsigned int count);

/* Within the dense levels: the entry for `byte` in the node that `entry` leads to. */
static inline const struct fib_entry *fib_below(const struct fib_node *nodes,
						const struct fib_entry *entry, uint8_t byte)
{
	return &nodes[entry->child].entries[byte];
}

/* Match `count` addresses in wire order, `stride` bytes apart. */
static inline __attribute__((always_inline)) void
fib_lookup(const struct fib *fib, enum ip_family family, const uint8_t *addresses, size_t stride,
	   uint32_t *matches, unsigned int count)
{
	const struct fib_node *nodes = fib->nodes;
	const struct fib_node *root = &nodes[fib->root];
	struct fib_walk walks[FIB_BURST_MAX];
	struct fib_walk *end = walks;

	static_assert(FIB_DENSE_LEVELS == 3, "the loops walk three levels");
	/* In a large table the last dense level misses the cache, so it is asked for first. */
	for (size_t i = 0; fib->large && i < count; i++) {
		const uint8_t *address = addresses + i * stride;
		const struct fib_entry *second =
			fib_below(nodes, &root->entries[address[0]], address[1]);

		__builtin_prefetch(fib_below(nodes, second, address[2]));
	}
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const uint8_t *address = addresses + i * stride;
		const struct fib_entry *first = &root->entries[address[0]];
		const struct fib_entry *second = fib_below(nodes, first, address[1]);
		const struct fib_entry *third = fib_below(nodes, second, address[2]);

		matches[i] = fib_longer(fib_longer(first->match, second->match), third->match);
		if (__builtin_expect(third->child != 0, family == IP_V6))
			*end++ = fib_walk_to(fib, third->child, FIB_DENSE_LEVELS, address, i);
	}
	if (end != walks)
		fib_finish_walks(fib, family, addresses, stride, matches, walks, end - walks);
}
