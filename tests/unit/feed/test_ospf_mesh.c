/* Whatever befalls a network of OSPF speakers, it ends with equal databases and no loop. */
#include "unit/feed/ospf_fixture.h"

static void torment(size_t count, uint64_t seed, int64_t duration_ms)
{
	const struct protocol_class *class = net->class;

	network_destroy(net);
	net = network_create(class, seed);
	network_add_mesh(net, count);
	network_start_all(net);
	network_torment(net, duration_ms);
	network_run(net, SECONDS(60));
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
	uint64_t seeds = wanted != NULL ? strtoul(wanted, NULL, 10) : 8;

	for (uint64_t seed = 1; seed <= seeds; seed++)
		torment(6 + seed % 20, seed, SECONDS(90));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		OSPF_TEST(two_hundred_routers_recover),
		OSPF_TEST(small_networks_recover_with_any_seed),
	};

	return run_for_both_versions(tests, ARRAY_SIZE(tests));
}
