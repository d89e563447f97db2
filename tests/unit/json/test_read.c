#include <errno.h>
#include <string.h>

#include "unit/unit.h"
#include "json/read.h"

struct sample {
	uint64_t count;
	int on;
	int mode;
	uint64_t sum;
	struct mac_address mac;
};

static int read_sample(const char *text, struct sample *sample, struct error *err)
{
	struct json_reader reader = {.err = err};
	struct json_value top = json_root(&reader, cJSON_Parse(text));
	struct json_value list = json_member(&top, "a/b~");

	*sample = (struct sample){0};
	json_read_object(top, JSON_WORDS("count", "on", "mode", "a/b~", "mac"));
	sample->count = json_read_uint(json_required(&top, "count"), 1, UINT64_MAX, 0);
	sample->on = json_read_bool(json_member(&top, "on"), -1);
	sample->mode = json_read_choice(json_member(&top, "mode"), JSON_WORDS("slow", "fast"), 0);
	json_read_mac(json_member(&top, "mac"), &sample->mac);
	json_read_array(list, 1, 2);
	JSON_FOREACH (element, &list)
		sample->sum += json_read_uint(element, 0, 9, 0);
	cJSON_Delete(top.item);
	return reader.status;
}

TEST(values_and_fallbacks)
{
	struct sample sample;
	struct error err;

	assert_int_equal(
		read_sample("{\"count\":9007199254740991,\"mode\":\"fast\",\"a/b~\":[4,5e0]}",
			    &sample, &err),
		0);
	assert_int_equal(sample.count, UINT64_C(9007199254740991));
	assert_int_equal(sample.on, -1);
	assert_int_equal(sample.mode, 1);
	assert_int_equal(sample.sum, 9);
}

TEST(the_first_error_names_place_and_cause)
{
	static const char *const cases[][3] = {
		{"[]", "", "expected an object, found an array"},
		{"{}", "", "\"count\" is missing"},
		{"{\"cuont\":1}", "/cuont", "did you mean \"count\"?"},
		{"{\"Count\":1}", "/Count", "did you mean \"count\"?"},
		{"{\"zzz\":1}", "/zzz", "\"zzz\" (allowed: count, on, mode, a/b~, mac)"},
		{"{\"count\":1,\"count\":1}", "/count", "repeated"},
		{"{\"count\":\"12\"}", "/count", "write 12 without quotes"},
		{"{\"count\":null}", "/count", "found null"},
		{"{\"count\":1.5,\"on\":7}", "/count", "not a whole number"},
		{"{\"count\":-1}", "/count", "out of range"},
		{"{\"count\":1e999}", "/count", "out of range"},
		{"{\"count\":9007199254740993}", "/count", "use 1 to 9007199254740991"},
		{"{\"count\":1,\"on\":\"true\"}", "/on", "without quotes"},
		{"{\"count\":1,\"mode\":\"fats\"}", "/mode", "did you mean \"fast\"?"},
		{"{\"count\":1,\"mac\":\"02:00\"}", "/mac", "not a MAC address"},
		{"{\"count\":1,\"a/b~\":[]}", "/a~1b~0", "at least 1"},
		{"{\"count\":1,\"a/b~\":[1,2,3]}", "/a~1b~0", "the limit is 2"},
		{"{\"count\":1,\"a/b~\":[1,10]}", "/a~1b~0/1", "use 0 to 9"},
	};
	struct sample sample;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(read_sample(cases[i][0], &sample, &err), -EINVAL);
		assert_string_equal(err.path, cases[i][1]);
		if (strstr(err.message, cases[i][2]) == NULL)
			fail_msg("%s: %s", cases[i][0], err.message);
	}
}

static bool split(const char *text, struct json_span members[2], struct error *err)
{
	struct json_reader reader = {.err = err};
	struct json_value root = json_root(&reader, NULL);

	return json_split_object(json_child(&root, "params", NULL),
				 (struct json_span){text, strlen(text)}, JSON_WORDS("one", "two"),
				 members);
}

TEST(large_objects_split_into_spans)
{
	struct json_span members[2];
	struct error err;

	assert_true(split("{\"tw\\u006f\":[1]}", members, &err));
	assert_int_equal(members[0].size, 0);
	assert_int_equal(members[1].size, strlen("[1]"));
	assert_false(split("{\"two\":1,\"tw\\u006f\":2}", members, &err));
	assert_string_equal(err.path, "/params/two");
	assert_false(split("7", members, &err));
	assert_string_equal(err.message, "expected an object, found the number 7");
}

TEST(a_pointer_is_cut_between_characters)
{
	char pointer[6] = "";

	json_pointer_append(pointer, sizeof(pointer), "\u00e9\u00e9\u00e9");
	assert_string_equal(pointer, "/\u00e9");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(values_and_fallbacks),
		cmocka_unit_test(the_first_error_names_place_and_cause),
		cmocka_unit_test(large_objects_split_into_spans),
		cmocka_unit_test(a_pointer_is_cut_between_characters),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
