#include "unit/unit.h"

#include <errno.h>

#include "base/option.h"

struct target {
	const char *file;
	uint16_t port;
	uint16_t after_port;
	bool color;
};

static const struct option_spec table[] = {
	{"file", OPTION_TEXT, "FILE", "", OPTION_FIELD(struct target, file)},
	{"port", OPTION_NUMBER, "N", "", OPTION_FIELD(struct target, port), .min = 1, .max = 65535},
	{"port-name", OPTION_TEXT, "NAME", "", OPTION_FIELD(struct target, file)},
	{"color", OPTION_SWITCH, .help = "", OPTION_FIELD(struct target, color)},
	{0},
};

static struct error err;

static int parse(struct target *target, bool abbreviations, char *first, char *second)
{
	struct option_parser parser = {table, .target = target, .err = &err,
				       .abbreviations = abbreviations};

	return option_parse(&parser, 2, (char *[]){first, second});
}

TEST(values_reach_their_fields_and_no_others)
{
	struct target target = {.after_port = 7, .color = true};

	assert_int_equal(parse(&target, false, "--port=65535", "--no-color"), 0);
	assert_int_equal(parse(&target, false, "--file", "--port"), 0);
	assert_int_equal(target.port, 65535);
	assert_int_equal(target.after_port, 7);
	assert_false(target.color);
	assert_string_equal(target.file, "--port");
	assert_int_equal(parse(&target, false, "--port", "65536"), -EINVAL);
	assert_string_equal(err.message, "--port takes a number from 1 to 65535, not \"65536\"");
}

/* Released scripts may rely on the abbreviations that getopt_long() allowed. */
TEST(an_abbreviation_must_be_allowed_and_unambiguous)
{
	struct target target = {0};

	assert_int_equal(parse(&target, false, "--fi", "x"), -EINVAL);
	assert_int_equal(parse(&target, true, "--por", "1"), -EINVAL);
	assert_int_equal(parse(&target, true, "--fi", "x"), 0);
	assert_int_equal(parse(&target, true, "--port", "1"), 0);
	assert_string_equal(target.file, "x");
	assert_int_equal(target.port, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(values_reach_their_fields_and_no_others),
		cmocka_unit_test(an_abbreviation_must_be_allowed_and_unambiguous),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
