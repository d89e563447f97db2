#include "unit/unit.h"

#include <endian.h>

#include "dataplane/classify/classifier.h"

#define RULES_MAX 5000
#define KEYS 256

static const struct rule_match everything = {
	.families = {true, true},
	.port = {0, UINT16_MAX},
	.protocol = {0, UINT16_MAX},
	.src_port = {0, UINT16_MAX},
	.dst_port = {0, UINT16_MAX},
	.dscp = {0, UINT16_MAX},
};

static struct classifier *build(const struct rule_match *matches, size_t count)
{
	struct classifier *classifier;
	struct error err;

	assert_int_equal(classifier_build(&(struct rule_table){.count = count, .matches = matches},
					  &classifier, &err),
			 0);
	return classifier;
}

static uint32_t match_one(const struct classifier *classifier, enum ip_family family,
			  struct classifier_key key)
{
	uint32_t result = UINT32_MAX;

	classifier_match(classifier, family, &key, &result, 1);
	return result;
}

TEST(a_rule_without_fields_matches_its_families_only)
{
	struct rule_match rule = everything;

	rule.families[IP_V4] = false;

	struct classifier *classifier = build(&rule, 1);

	assert_int_equal(match_one(classifier, IP_V6, (struct classifier_key){.dscp = 63}), 1);
	assert_int_equal(match_one(classifier, IP_V4, (struct classifier_key){.dscp = 63}), 0);
	classifier_destroy(classifier);
}

TEST(port_zero_is_not_the_lack_of_a_port)
{
	struct rule_match rule = everything;

	rule.dst_port = (struct value_range){0, 1023};

	struct classifier *classifier = build(&rule, 1);

	assert_int_equal(match_one(classifier, IP_V4, (struct classifier_key){.has_ports = 1}), 1);
	assert_int_equal(match_one(classifier, IP_V4, (struct classifier_key){.has_ports = 0}), 0);
	classifier_destroy(classifier);
}

TEST(a_second_classifier_leaves_the_first_alone)
{
	struct rule_match tcp = everything;
	struct rule_match udp = everything;

	tcp.protocol = (struct value_range){6, 6};
	udp.protocol = (struct value_range){17, 17};

	struct classifier *first = build(&tcp, 1);
	struct classifier *second = build(&udp, 1);

	assert_int_equal(match_one(first, IP_V4, (struct classifier_key){.protocol = 17}), 0);
	classifier_destroy(first);
	assert_int_equal(match_one(second, IP_V4, (struct classifier_key){.protocol = 17}), 1);
	classifier_destroy(second);
}

static struct value_range random_range(uint64_t *seed, uint32_t bound)
{
	uint16_t a = random_below(seed, bound);
	uint16_t b = random_below(seed, 2) ? a : random_below(seed, bound);

	if (random_below(seed, 2))
		return (struct value_range){0, UINT16_MAX};
	return (struct value_range){a < b ? a : b, a < b ? b : a};
}

static struct ip_prefix random_prefix(uint64_t *seed, enum ip_family family)
{
	struct ip_address address = {.family = family};

	for (unsigned int i = 0; i < ip_family_bits(family) / 8; i++)
		address.bytes[i] = random_below(seed, 256);
	return ip_prefix_of(&address,
			    random_below(seed, 2) * random_below(seed, ip_family_bits(family) + 1));
}

static struct rule_match random_rule(uint64_t *seed, enum ip_family family)
{
	struct rule_match rule = {.families = {random_below(seed, 8), random_below(seed, 8)}};

	rule.families[!family] = false;
	rule.src = random_prefix(seed, family);
	rule.dst = random_prefix(seed, family);
	rule.port = random_range(seed, 64);
	rule.protocol = random_range(seed, 256);
	rule.src_port = random_range(seed, 65536);
	rule.dst_port = random_range(seed, 65536);
	rule.dscp = random_range(seed, 64);
	rule.vrf = random_range(seed, 3);
	return rule;
}

/* Mostly within the range; otherwise on an edge or just past it. */
static uint16_t value_near(uint64_t *seed, struct value_range range)
{
	const int edges[] = {range.low - 1, range.low, range.high, range.high + 1};
	uint32_t choice = random_below(seed, 10);

	if (choice < ARRAY_SIZE(edges))
		return edges[choice];
	return range.low + random_below(seed, range.high - range.low + 1);
}

static void address_near(uint64_t *seed, const struct ip_prefix *prefix, uint8_t *bytes)
{
	uint32_t bit = (prefix->length + 127 + random_below(seed, 4)) % 128;

	memcpy(bytes, prefix->address.bytes, IP_ADDRESS_SIZE);
	bytes[bit / 8] ^= 0x80 >> bit % 8;
}

static struct classifier_key key_near(uint64_t *seed, const struct rule_match *rule)
{
	struct classifier_key key = {.has_ports = random_below(seed, 8) != 0};

	key.port = value_near(seed, rule->port) % 64;
	key.protocol = value_near(seed, rule->protocol);
	key.dscp = value_near(seed, rule->dscp) % 64;
	key.vrf_be = htobe16(value_near(seed, rule->vrf));
	key.src_port_be = htobe16(value_near(seed, rule->src_port));
	key.dst_port_be = htobe16(value_near(seed, rule->dst_port));
	address_near(seed, &rule->src, key.src);
	address_near(seed, &rule->dst, key.dst);
	return key;
}

static bool within(struct value_range range, uint16_t value)
{
	return range.low <= value && value <= range.high;
}

static bool port_within(struct value_range range, bool has_ports, uint16_t port_be)
{
	return has_ports ? within(range, be16toh(port_be))
			 : range.low == 0 && range.high == UINT16_MAX;
}

static bool covers(const struct ip_prefix *prefix, const uint8_t *bytes)
{
	for (unsigned int bit = 0; bit < prefix->length; bit++)
		if ((prefix->address.bytes[bit / 8] ^ bytes[bit / 8]) & 0x80 >> bit % 8)
			return false;
	return true;
}

static uint32_t linear_search(const struct rule_match *rules, size_t count, enum ip_family family,
			      const struct classifier_key *key)
{
	for (const struct rule_match *rule = rules; rule < rules + count; rule++)
		if (rule->families[family] && within(rule->port, key->port) &&
		    within(rule->vrf, be16toh(key->vrf_be)) &&
		    within(rule->protocol, key->protocol) && within(rule->dscp, key->dscp) &&
		    port_within(rule->src_port, key->has_ports, key->src_port_be) &&
		    port_within(rule->dst_port, key->has_ports, key->dst_port_be) &&
		    covers(&rule->src, key->src) && covers(&rule->dst, key->dst))
			return rule - rules + 1;
	return 0;
}

TEST(random_rules_agree_with_a_linear_search)
{
	uint64_t seed = 1;
	unsigned int hits = 0;
	const unsigned int rounds = 200;

	for (unsigned int round = 0; round < rounds; round++) {
		enum ip_family family = round % 2;
		size_t count = 1 + random_below(&seed, round % 8 < 2 ? 48 : 3);
		static struct rule_match rules[RULES_MAX];
		struct classifier_key keys[KEYS];
		uint32_t results[KEYS];

		for (size_t i = 0; i < count; i++)
			rules[i] = random_rule(&seed, family);
		for (size_t i = 0; i < KEYS; i++)
			keys[i] = key_near(&seed, &rules[i % count]);

		struct classifier *classifier = build(rules, count);

		classifier_match(classifier, family, keys, results, KEYS);
		for (size_t i = 0; i < KEYS; i++) {
			assert_int_equal(results[i], linear_search(rules, count, family, &keys[i]));
			hits += results[i] != 0;
		}
		classifier_destroy(classifier);
	}
	assert_in_range(hits, rounds * KEYS / 8, rounds * KEYS * 4 / 5);
}

/* Ranges that overlap in every field, and enough of them for several blocks and parts. */
TEST(thousands_of_overlapping_rules_agree_with_a_linear_search)
{
	static struct rule_match rules[RULES_MAX];
	uint64_t seed = 2;
	uint32_t deepest = 0;

	for (size_t i = 0; i < RULES_MAX; i++) {
		rules[i] = random_rule(&seed, i % 2);
		rules[i].src_port = (struct value_range){13 * i, 13 * i + 40};
	}

	struct classifier *classifier = build(rules, RULES_MAX);

	for (size_t i = 0; i < RULES_MAX; i += 3) {
		struct classifier_key key = key_near(&seed, &rules[i]);
		uint32_t result = match_one(classifier, i % 2, key);

		assert_int_equal(result, linear_search(rules, RULES_MAX, i % 2, &key));
		deepest = result > deepest ? result : deepest;
	}
	assert_true(deepest > RULES_MAX - 100);
	classifier_destroy(classifier);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_rule_without_fields_matches_its_families_only),
		cmocka_unit_test(port_zero_is_not_the_lack_of_a_port),
		cmocka_unit_test(a_second_classifier_leaves_the_first_alone),
		cmocka_unit_test(random_rules_agree_with_a_linear_search),
		cmocka_unit_test(thousands_of_overlapping_rules_agree_with_a_linear_search),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
