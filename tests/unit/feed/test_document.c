#include <string.h>

#include "feed/export/document.h"
#include "unit/unit.h"

static struct document load(const char *text)
{
	struct document document = {0};

	document_load(&document, (struct json_span){text, strlen(text)});
	return document;
}

TEST(a_patch_holds_only_what_differs)
{
	struct document from =
		load("{\"nodes\":{\"same\":{},\"b\":{\"erld\":4}},\"labels\":{\"16\":{}}}");
	struct document to =
		load("{\"nodes\":{\"same\":{},\"b\":{\"erld\":5}},\"sids\":{\"a\\\"/17\":{}}}");
	struct buffer patch = {0};

	assert_int_equal(
		document_write_patch(&from, &to, &(struct json_writer){.out = &patch}, NULL), 3);
	assert_string_equal(patch.data, "{\"nexthops\":{},\"nodes\":{\"b\":{\"erld\":5}},"
					"\"sids\":{\"a\\\"/17\":{}},\"labels\":{\"16\":null},"
					"\"policies\":{},\"routes\":{}}");
	buffer_free(&patch);
	document_free(&from);
	document_free(&to);
}

TEST(only_the_feeds_tables_pass_from_the_decoders_to_elsrd)
{
	struct document document =
		load("{\"ports\":{\"p\":{}},\"router\":{\"msd\":0},\"classifiers\":{\"c\":{}},"
		     "\"routes\":[1],\"labels\":{\"100\":{},\"20\":{}}}");
	struct buffer text = {0};

	document_write(&document, DOCUMENT_ONE_LINE, &text);
	assert_string_equal(text.data, "{\"version\": 1,\"labels\": {\"20\": {},\"100\": {}}}");
	buffer_free(&text);
	document_free(&document);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_patch_holds_only_what_differs),
		cmocka_unit_test(only_the_feeds_tables_pass_from_the_decoders_to_elsrd),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
