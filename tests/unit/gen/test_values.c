#include "gen/values.h"
#include "unit/unit.h"

TEST(rates)
{
	static const char *const bad[] = {"",	  "0",	"-1",	 "1e6", "nan",
					  "0x10", "5m", "1.2.3", "1G/s"};
	double pps;
	double bps;

	assert_true(value_parse_rate("2.5M", &pps, &bps) && pps == 2.5e6 && bps == 0);
	assert_true(value_parse_rate("500kpps", &pps, &bps) && pps == 5e5);
	assert_true(value_parse_rate("10Gbps", &pps, &bps) && pps == 0 && bps == 1e10);
	assert_true(value_parse_rate("max", &pps, &bps) && pps == 0 && bps == 0);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(value_parse_rate(bad[i], &pps, &bps));
}

TEST(times_and_counts)
{
	uint64_t value;

	assert_true(value_parse_time("1.5", &value) && value == 1500 * NS_PER_MS);
	assert_true(value_parse_time("50ms", &value) && value == 50 * NS_PER_MS);
	assert_true(value_parse_time("2m", &value) && value == 120 * NS_PER_SECOND);
	assert_false(value_parse_time("0.0001us", &value)); /* would round to "no limit" */
	assert_false(value_parse_time("99999999999999", &value));
	assert_true(value_parse_count("1.1M", 1, 2000000, &value) && value == 1100000);
	assert_false(value_parse_count("1.5", 1, 10, &value));
	assert_false(value_parse_count("11", 1, 10, &value));
}

TEST(labels)
{
	static const uint32_t expected[] = {16003, 7, PROFILE_ENTROPY_LABEL, 1048575};
	static const char *const bad[] = {
		"",	   "1,",
		",1",	   "1 2",
		"1048576", "ELP,ELP,ELP,ELP,ELP,ELP,ELP,ELP,ELP,ELP,ELP,ELP,ELP,ELP,ELP,1,ELP"};
	struct traffic_profile profile;

	assert_true(value_parse_labels("16003, elp ,1048575", &profile));
	assert_int_equal(profile.label_count, ARRAY_SIZE(expected));
	assert_memory_equal(profile.labels, expected, sizeof(expected));
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(value_parse_labels(bad[i], &profile));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(rates),
		cmocka_unit_test(times_and_counts),
		cmocka_unit_test(labels),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
