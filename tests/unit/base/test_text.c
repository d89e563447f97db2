#include "unit/unit.h"

#include "base/text.h"
#include "net/address.h"

TEST(escapes_what_steers_a_terminal)
{
	char out[64];

	assert_string_equal(text_escape(out, sizeof(out), "z\xc3\xbcrich\n\033[2J\xff"),
			    "z\xc3\xbcrich\\x0a\\x1b[2J\\xff");
	assert_string_equal(text_escape(out, sizeof(out), "\xc2\x9b"), "\\xc2\\x9b");
	assert_string_equal(text_escape(out, 4, "ab\ncd"), "ab");
}

TEST(refuses_overlong_and_surrogate_characters)
{
	assert_int_equal(text_character_size("\xf0\x9f\x98\x80", 4), 4);
	assert_int_equal(text_character_size("\xf0\x9f\x98\x80", 3), 0);
	assert_int_equal(text_character_size("\xc0\xaf", 2), 0);
	assert_int_equal(text_character_size("\xed\xa0\x80", 3), 0);
}

TEST(guesses_only_near_words)
{
	struct text_guess near = {.typed = "elrd"};
	struct text_guess far = {.typed = "bandwidth"};
	const char *const keys[] = {"msd", "erld", "placement"};

	for (size_t i = 0; i < 3; i++) {
		text_guess_offer(&near, keys[i]);
		text_guess_offer(&far, keys[i]);
	}
	assert_string_equal(near.best, "erld");
	assert_null(far.best);
}

TEST(numbers_are_digits_within_range)
{
	uint64_t value;

	assert_true(text_to_uint("18446744073709551615", UINT64_MAX, &value));
	assert_true(value == UINT64_MAX);
	assert_false(text_to_uint("18446744073709551616", UINT64_MAX, &value));
	assert_false(text_to_uint("33", 32, &value));
	assert_false(text_to_uint("", 32, &value));
	assert_false(text_to_uint("-1", 32, &value));
}

TEST(addresses_have_one_spelling)
{
	char text[IP_TEXT_SIZE];
	struct ip_prefix prefix;
	struct mac_address mac;

	assert_int_equal(ip_prefix_parse("2001:DB8:0:0::FF/125", &prefix), 0);
	prefix = ip_prefix_of(&prefix.address, prefix.length);
	assert_string_equal(ip_prefix_format(&prefix, text), "2001:db8::f8/125");
	assert_int_not_equal(ip_prefix_parse("192.0.2.0/33", &prefix), 0);
	assert_int_equal(mac_parse("02-00-5E-00-00-A1", &mac), 0);
	assert_string_equal(mac_format(&mac, text), "02:00:5e:00:00:a1");
	assert_int_not_equal(mac_parse("02:00:5e:00:00", &mac), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(escapes_what_steers_a_terminal),
		cmocka_unit_test(refuses_overlong_and_surrogate_characters),
		cmocka_unit_test(guesses_only_near_words),
		cmocka_unit_test(numbers_are_digits_within_range),
		cmocka_unit_test(addresses_have_one_spelling),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
