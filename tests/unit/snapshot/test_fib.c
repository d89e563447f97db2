/* The trie against a list of prefixes that is searched from end to end. */
#include "unit/unit.h"

#include <string.h>

#include "snapshot/fib.h"

#define PREFIXES 120
#define ROUNDS 300

struct table {
	struct fib fib;
	uint32_t leaves[PREFIXES]; /* 0: absent */
};

struct world {
	struct fib_store store;
	enum ip_family family;
	struct ip_prefix prefixes[PREFIXES];
	uint64_t seed;
	uint64_t serial;
};

static bool bit_of(const struct ip_address *address, unsigned int bit)
{
	return address->bytes[bit / 8] >> (7 - bit % 8) & 1;
}

static bool holds(const struct ip_prefix *prefix, const struct ip_address *address)
{
	for (unsigned int bit = 0; bit < prefix->length; bit++)
		if (bit_of(&prefix->address, bit) != bit_of(address, bit))
			return false;
	return true;
}

static uint32_t longest(const struct world *world, const struct table *table,
			const struct ip_address *address, unsigned int shortest, unsigned int below)
{
	uint32_t best = 0;

	for (unsigned int i = 0; i < PREFIXES; i++) {
		const struct ip_prefix *prefix = &world->prefixes[i];

		if (table->leaves[i] != 0 && prefix->length >= shortest && prefix->length < below &&
		    (best == 0 || prefix->length > fib_match_length(best)) &&
		    holds(prefix, address))
			best = fib_match_of(table->leaves[i], prefix->length);
	}
	return best;
}

/* One bit away from a prefix that is already there, so that prefixes nest and fork at all depths.
 */
static struct ip_address nearby(struct world *world, unsigned int among)
{
	struct ip_address address = world->prefixes[random_below(&world->seed, among)].address;
	unsigned int bit = random_below(&world->seed, ip_family_bits(world->family));

	address.bytes[bit / 8] ^= 0x80 >> bit % 8;
	return address;
}

static void invent_prefixes(struct world *world)
{
	unsigned int bits = ip_family_bits(world->family);

	world->prefixes[0] = (struct ip_prefix){{world->family, {0xc0, 0xff, 0xee, 0x55}}, bits};
	for (unsigned int count = 1; count < PREFIXES;) {
		struct ip_address address = nearby(world, count);
		unsigned int cut = random_below(&world->seed, count % 2 != 0 ? bits + 1 : 10);
		unsigned int i = 0;

		world->prefixes[count] = ip_prefix_of(&address, bits - cut);
		while (memcmp(&world->prefixes[i], &world->prefixes[count],
			      sizeof(struct ip_prefix)) != 0)
			i++;
		count += i == count;
	}
}

static void assert_matches(struct world *world, const struct table *table)
{
	struct ip_address probes[2 * PREFIXES];
	uint32_t matches[ARRAY_SIZE(probes)];
	uint32_t roots[ARRAY_SIZE(probes)];

	for (unsigned int i = 0; i < ARRAY_SIZE(probes); i++)
		probes[i] = i < PREFIXES ? world->prefixes[i].address : nearby(world, PREFIXES);
	for (unsigned int i = 0; i < ARRAY_SIZE(probes); i++)
		roots[i] = table->fib.root;
	if (table->fib.sparse)
		fib_lookup_from(&table->fib, world->family, roots, probes->bytes, sizeof(*probes),
				matches, ARRAY_SIZE(probes));
	else
		fib_lookup(&table->fib, world->family, probes->bytes, sizeof(*probes), matches,
			   ARRAY_SIZE(probes));
	for (unsigned int i = 0; i < ARRAY_SIZE(probes); i++)
		assert_int_equal(matches[i], longest(world, table, &probes[i], 0, 129));
}

/* As the compiler does it: additions first, then removals against the final table. */
static void change(struct world *world, struct txn *txn, const struct table *from, struct table *to)
{
	const struct cow_writer writer = {txn, ++world->serial};

	to->fib = from->fib;
	for (unsigned int i = 0; i < PREFIXES; i++)
		if (to->leaves[i] != 0 && to->leaves[i] != from->leaves[i])
			fib_insert(&world->store, &writer, &to->fib, &world->prefixes[i],
				   to->leaves[i]);
	for (unsigned int i = 0; i < PREFIXES; i++) {
		const struct ip_prefix *prefix = &world->prefixes[i];

		if (to->leaves[i] == 0 && from->leaves[i] != 0)
			fib_remove(&world->store, &writer, &to->fib, prefix,
				   longest(world, to, &prefix->address,
					   fib_shortest_in_node(prefix->length), prefix->length));
	}
	assert_false(txn->failed);
}

static void commit(struct world *world, struct table *table, struct table *next)
{
	struct txn txn = {0};

	change(world, &txn, table, next);
	txn_commit(&txn);
	txn_reclaim(&txn);
	*table = *next;
}

static struct table open_world(struct world *world, enum ip_family family, uint64_t seed)
{
	*world = (struct world){.family = family, .seed = seed << 32};
	assert_int_equal(fib_store_init(&world->store), 0);
	invent_prefixes(world);
	return (struct table){.fib = fib_empty(&world->store)};
}

static void run_changes(struct world *world, struct table *table)
{
	for (unsigned int round = 0; round < ROUNDS; round++) {
		struct table next = *table;
		struct txn txn = {0};
		bool growing = round / 30 % 2 == 0;

		for (uint32_t n = 1 + random_below(&world->seed, 24); n > 0; n--)
			next.leaves[random_below(&world->seed, PREFIXES)] =
				random_below(&world->seed, 8) < (growing ? 7 : 1) ? 1 + round : 0;
		change(world, &txn, table, &next);
		assert_matches(world, &next);
		assert_matches(world, table); /* readers of the old generation see no change */
		if (round % 5 == 0) {
			txn_abort(&txn);
			continue;
		}
		txn_commit(&txn);
		txn_reclaim(&txn);
		*table = next;
	}
}

TEST(every_generation_matches_the_longest_prefix_and_leaves_nothing_behind)
{
	for (unsigned int seed = 0; seed < 8; seed++) {
		struct world world;
		struct table table = open_world(&world, seed % 2, seed);

		table.fib.sparse = seed >= 4; /* as a VRF's is */
		run_changes(&world, &table);
		commit(&world, &table, &(struct table){0});
		assert_int_equal(world.store.nodes.in_use, 0);
		assert_int_equal(world.store.skips.in_use, 0);
		fib_store_free(&world.store);
	}
}

/* rte_fib runs out of groups on this kind of churn. */
TEST(churn_takes_no_more_memory_than_its_first_cycle)
{
	for (enum ip_family family = IP_V4; family < IP_FAMILY_COUNT; family++) {
		struct world world;
		struct table table = open_world(&world, family, 9);
		struct table half = {0};

		for (unsigned int i = 0; i < PREFIXES; i += 2)
			half.leaves[i] = 1;
		commit(&world, &table, &half);

		uint32_t nodes = world.store.nodes.in_use;
		uint32_t skips = world.store.skips.in_use;

		for (unsigned int cycle = 0; cycle < 5000; cycle++) {
			struct table more = table;

			more.leaves[random_below(&world.seed, PREFIXES) | 1] = 1;
			commit(&world, &table, &more);
			commit(&world, &table, &half);
			assert_int_equal(world.store.nodes.in_use, nodes);
			assert_int_equal(world.store.skips.in_use, skips);
		}
		assert_in_range(world.store.nodes.fresh, nodes, nodes + 40);
		fib_store_free(&world.store);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			every_generation_matches_the_longest_prefix_and_leaves_nothing_behind),
		cmocka_unit_test(churn_takes_no_more_memory_than_its_first_cycle),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
