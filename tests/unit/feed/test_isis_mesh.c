/* Whatever befalls a network of IS-IS speakers, it ends with equal databases and no loop. */
#include "unit/feed/isis_fixture.h"

static void torment(size_t count, uint64_t seed, int64_t duration_ms)
{
	network_destroy(net);
	net = network_create(tested_class, seed);
	network_add_mesh(net, count);
	VECTOR_FOREACH (each, net->routers)
		(*each)->isis.ipv6_topology = seed % 2 == 0;
	network_start_all(net);
	network_torment(net, duration_ms);

	/* A purge is kept for 60 s, and is not sent to routers that never had the LSP. */
	network_run(net, SECONDS(110));
	assert_converged();
}

TEST(two_hundred_routers_recover)
{
	torment(200, 1, SECONDS(25));
}

/* ELSR_SEEDS asks for a longer search. */
TEST(small_networks_recover_with_any_seed)
{
	const char *wanted = getenv("ELSR_SEEDS");
	uint64_t seeds = wanted != NULL ? strtoul(wanted, NULL, 10) : 20;

	for (uint64_t seed = 1; seed <= seeds; seed++)
		torment(6 + seed % 20, seed, SECONDS(90));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ISIS_TEST(small_networks_recover_with_any_seed),
		ISIS_TEST(two_hundred_routers_recover),
	};

	return run_isis_tests(tests, ARRAY_SIZE(tests));
}
