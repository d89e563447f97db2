#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "unit/unit.h"
#include "json/scan.h"

static struct json_span scanned(const char *text)
{
	struct json_span value;
	struct error err;

	if (json_scan(text, strlen(text), &value, &err) < 0)
		fail_msg("%s: %s", text, err.message);
	return value;
}

static void assert_span(struct json_span span, const char *text)
{
	assert_int_equal(span.size, strlen(text));
	assert_memory_equal(span.text, text, span.size);
}

TEST(valid_values_pass_without_their_white_space)
{
	static const char *const values[] = {
		"0",
		"-0.5e+10",
		"1E3",
		"true",
		"null",
		"\"\"",
		"\"\\ud83d\\ude00 \u00e9\\n\\/\"",
		"[ ]",
		"{\"a\" : [1, {\"b\": false}], \"\": {}}",
	};

	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		assert_span(scanned(values[i]), values[i]);
	assert_span(scanned(" \t\r\n[1] \n"), "[1]");
}

TEST(syntax_errors_name_place_and_cause)
{
	static const struct {
		const char *text;
		unsigned int line;
		unsigned int column;
		const char *cause;
	} cases[] = {
		{"", 1, 1, "the text ends"},
		{"{\"a\": 1,\n}", 1, 8, "trailing comma"},
		{"[1,,2]", 1, 4, "expected a value"},
		{"{\r\n\"a\": 1\r\n \"b\": 2}", 3, 2, "expected ',' or '}'"},
		{"{\r\"a\" 1}", 2, 5, "expected ':'"},
		{"[\"\u00e9\u00e9\" 1]", 1, 7, "expected ',' or ']'"},
		{"{a: 1}", 1, 2, "double quotes"},
		{"{'a': 1}", 1, 2, "single quote"},
		{"{\u201ca\u201d: 1}", 1, 2, "typographic"},
		{"[\u00a01]", 1, 2, "no-break space"},
		{"[1] // why", 1, 5, "comment"},
		{"```json\n{}", 1, 1, "code fence"},
		{"{} {}", 1, 4, "end of the text"},
		{"[True]", 1, 2, "lower case"},
		{"[nullx]", 1, 2, "'nullx'"},
		{"[010]", 1, 2, "leading zero"},
		{"[0x10]", 1, 2, "decimal"},
		{"[1.]", 1, 4, "a digit"},
		{"[1e]", 1, 4, "a digit"},
		{"[10.0.0.1]", 1, 2, "an address needs double quotes"},
		{"1111111111222222222233333333334444444444555555555566666666667777", 1, 1,
		 "at most"},
		{"[\"a\n\"]", 1, 2, "not closed"},
		{"\"a\tb\"", 1, 3, "control character 0x09"},
		{"\"\\uZZZZ\"", 1, 2, "invalid escape"},
		{"\"\\u0000\"", 1, 2, "cannot hold"},
		{"\"\\ud800x\"", 1, 2, "surrogate"},
		{"\"\\udc00\\udc00\"", 1, 2, "surrogate"},
		{"\"caf\xe9\"", 1, 5, "0xe9 is not UTF-8"},
	};
	struct json_span value;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const char *text = cases[i].text;

		assert_int_equal(json_scan(text, strlen(text), &value, &err), -EINVAL);
		if (err.line != cases[i].line || err.column != cases[i].column ||
		    strstr(err.message, cases[i].cause) == NULL)
			fail_msg("%s: %u:%u: %s", text, err.line, err.column, err.message);
	}
}

/* Each cut is in memory of its own size, so that ASan sees a read past the end. */
TEST(every_cut_of_a_document_is_refused)
{
	const char *text = "{\"a\":[-1.5e3,true,null,\"\\ud83d\\ude00\u20ac\\\\\"]}";
	struct json_span value;
	struct error err;

	scanned(text);
	for (size_t size = 1; size < strlen(text); size++) {
		char *cut = malloc(size);

		for (size_t i = 0; i < size; i++)
			cut[i] = text[i];
		assert_int_equal(json_scan(cut, size, &value, &err), -EINVAL);
		free(cut);
	}
}

TEST(nesting_is_limited)
{
	char text[2 * (JSON_DEPTH_MAX + 1)];
	struct json_span value;
	struct error err;

	memset(text, '[', sizeof(text) / 2);
	memset(text + sizeof(text) / 2, ']', sizeof(text) / 2);
	assert_int_equal(json_scan(text + 1, sizeof(text) - 2, &value, &err), 0);
	assert_int_equal(json_scan(text, sizeof(text), &value, &err), -EINVAL);
	assert_int_equal(err.column, JSON_DEPTH_MAX + 1);
}

TEST(members_come_out_as_spans)
{
	struct json_span rest = scanned("{ \"a\\\"\" : [1 , \"]\\\\\",{}] ,\"b\":null }");
	struct json_span name;
	struct json_span value;
	struct json_span list;

	assert_true(json_span_next(&rest, &name, &list));
	assert_span(name, "\"a\\\"\"");
	assert_true(json_span_next(&rest, &name, &value));
	assert_true(json_span_is_null(value));
	assert_false(json_span_next(&rest, &name, &value));
	assert_false(json_span_next(&rest, &name, &value));

	assert_true(json_span_next(&list, NULL, &value));
	assert_span(value, "1");
	assert_true(json_span_next(&list, NULL, &value));
	assert_span(value, "\"]\\\\\"");
	assert_true(json_span_next(&list, NULL, &rest));
	assert_false(json_span_next(&list, NULL, &value));
	assert_false(json_span_next(&rest, &name, &value));
}

TEST(strings_decode_if_they_fit)
{
	char out[4];

	assert_int_equal(json_span_string(scanned("\"\\u00e9\\t\""), out, sizeof(out)), 0);
	assert_string_equal(out, "\u00e9\t");
	assert_int_equal(json_span_string(scanned("\"\\u0061\\u0062\\u0063\""), out, 4), 0);
	assert_string_equal(out, "abc");
	assert_int_equal(json_span_string(scanned("\"abcd\""), out, sizeof(out)), -E2BIG);
	assert_int_equal(json_span_string(scanned("1"), out, sizeof(out)), -EINVAL);
}

static int scan_saved(const char *bytes, size_t size, const char *expected, struct error *err)
{
	struct buffer text = {0};
	struct json_span value;

	buffer_append(&text, bytes, size);

	int ret = json_scan_saved(&text, &value, err);

	if (ret == 0)
		assert_span(value, expected);
	buffer_free(&text);
	return ret;
}

#define SCAN_SAVED(bytes, expected, err) scan_saved(bytes, sizeof(bytes) - 1, expected, err)

TEST(files_load_as_people_save_them)
{
	struct error err;

	assert_int_equal(SCAN_SAVED("\xef\xbb\xbf[1]\r\n", "[1]", &err), 0);
	assert_int_equal(SCAN_SAVED("\xff\xfe\"\0\xe9\0\"\0", "\"\u00e9\"", &err), 0);
	assert_int_equal(SCAN_SAVED("\xfe\xff\0\"\xd8\x3d\xde\0\0\"", "\"\U0001f600\"", &err), 0);
	assert_int_equal(SCAN_SAVED("[\0]\0", "[]", &err), 0);
	assert_int_equal(SCAN_SAVED("\0[\0]", "[]", &err), 0);
	assert_int_equal(SCAN_SAVED("\xff\xfe\0\0[\0\0\0]\0\0\0", "[]", &err), 0);
	assert_int_equal(SCAN_SAVED("# a\n[\"//\",/*]*/] // b", "[\"//\"      ]", &err), 0);
}

TEST(errors_in_files_point_at_the_text_as_written)
{
	struct error err;

	assert_int_equal(SCAN_SAVED("\xef\xbb\xbf/*\n\u00e9*/[1 2]", "", &err), -EINVAL);
	assert_int_equal(err.line, 2);
	assert_int_equal(err.column, 7);
	assert_int_equal(SCAN_SAVED("[1, /*/", "", &err), -EINVAL);
	assert_non_null(strstr(err.message, "never closed"));
	assert_int_equal(SCAN_SAVED("[,]", "", &err), -EINVAL);
	assert_int_equal(SCAN_SAVED("\xff\xfe[\0]", "", &err), -EINVAL);
	assert_non_null(strstr(err.message, "UTF-16LE"));
	assert_int_equal(SCAN_SAVED("", "", &err), -EINVAL);
	assert_non_null(strstr(err.message, "empty"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(valid_values_pass_without_their_white_space),
		cmocka_unit_test(syntax_errors_name_place_and_cause),
		cmocka_unit_test(every_cut_of_a_document_is_refused),
		cmocka_unit_test(nesting_is_limited),
		cmocka_unit_test(members_come_out_as_spans),
		cmocka_unit_test(strings_decode_if_they_fit),
		cmocka_unit_test(files_load_as_people_save_them),
		cmocka_unit_test(errors_in_files_point_at_the_text_as_written),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
