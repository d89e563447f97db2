/* What IS-IS and OSPF share, apart from any protocol: pacing, hold-down and digests. */
#include "unit/unit.h"

#include "feed/igp/auth.h"
#include "feed/igp/origin.h"
#include "feed/igp/queue.h"
#include "net/headers.h"

static struct timers timers;
static struct flood_queue queue;
static size_t packets_sent;

static void seal(struct flood_store *store, struct flood_header *header, const uint8_t *body,
		 size_t size, struct buffer *pdu)
{
	(void)store;
	(void)header;
	buffer_append(pdu, body, size);
}

static void changed(struct flood_entry *entry)
{
	(void)entry;
}

static void flood(struct flood_entry *entry)
{
	queue_add(&queue, entry);
}

static void send_one(struct flood_queue *from)
{
	queue_sent(from);
	packets_sent++;
}

static const struct flood_rules rules = {
	.lifetime_ms = 1200000,
	.refresh_ms = 900000,
	.hold_min_ms = 100,
	.hold_max_ms = 400,
	.purge_hold_ms = 1000,
	.seal = seal,
	.changed = changed,
	.flood = flood,
};

static struct flood_store begin(void)
{
	timers = (struct timers){.now_ms = 1000};
	packets_sent = 0;
	queue_init(&queue, &timers, 5000, send_one);
	return (struct flood_store){.rules = &rules, .timers = &timers};
}

static void pass(int64_t duration_ms)
{
	for (int64_t now_ms = timers.now_ms, end_ms = now_ms + duration_ms; now_ms <= end_ms;
	     now_ms++)
		timers_run(&timers, now_ms);
}

static void want(struct flood_store *store, uint32_t number, uint32_t content)
{
	struct flood_key key = {0};

	store_be32(key.bytes, number);
	origin_want(store, 0, &key, &content, sizeof(content));
}

TEST(a_queue_is_paced_and_repeats_what_is_not_acknowledged)
{
	const size_t count = 10000;
	struct flood_store store = begin();
	uint32_t number = 0;

	for (uint32_t i = 0; i < count; i++)
		want(&store, i, 0);
	pass(10 * QUEUE_BURST_INTERVAL_MS - 1);
	assert_int_equal(packets_sent, 10 * QUEUE_BURST_PACKETS);
	pass(4000);
	assert_int_equal(packets_sent, count);
	FLOOD_FOREACH (entry, &store) {
		assert_int_equal(load_be32(entry->key.bytes), number);
		if (number++ % 10 != 0)
			assert_true(queue_remove(&queue, entry));
	}
	pass(5000);
	assert_int_equal(queue.retransmissions, count / 10);

	/* A purge stays for as long as a neighbour has not acknowledged it. */
	origin_purge_all(&store);
	pass(3000);
	assert_int_equal(store.count, count);
	queue_clear(&queue);
	pass(1000);
	assert_int_equal(store.count, 0);
}

TEST(the_hold_down_doubles_while_changes_go_on)
{
	static const int64_t expected_ms[] = {0, 100, 200, 300, 400, 600, 1000, 1400};
	struct flood_store store = begin();
	int64_t start_ms = timers.now_ms;

	for (size_t i = 0; i < ARRAY_SIZE(expected_ms); i++) {
		want(&store, 0, i);
		for (pass(0); origin_is_pending(&store);)
			pass(1);
		assert_int_equal(timers.now_ms - start_ms, expected_ms[i]);
	}
	pass(2000);
	want(&store, 0, 100);
	pass(0);
	want(&store, 0, 100);
	assert_false(origin_is_pending(&store));
	assert_int_equal(flood_find(&store, &(struct flood_key){0})->sequence,
			 ARRAY_SIZE(expected_ms) + 1);
	flood_clear(&store);
}

/* Test case 2 of RFC 2202 and of RFC 4231. */
TEST(digests_are_those_of_the_hmac_rfcs)
{
	static const uint8_t text[] = "what do ya want for nothing?";
	static const uint32_t first_words[KEY_ALGORITHM_COUNT] = {
		[KEY_HMAC_MD5] = 0x750c783e,	 [KEY_HMAC_SHA_1] = 0xeffcdf6a,
		[KEY_HMAC_SHA_224] = 0xa30e0109, [KEY_HMAC_SHA_256] = 0x5bdcc146,
		[KEY_HMAC_SHA_384] = 0xaf45d2e3, [KEY_HMAC_SHA_512] = 0x164b7a7b,
	};
	struct auth_key key = {.secret = (const uint8_t *)"Jefe", .secret_size = 4};
	uint8_t digest[AUTH_DIGEST_SIZE_MAX];

	for (key.algorithm = KEY_HMAC_MD5; key.algorithm < KEY_ALGORITHM_COUNT; key.algorithm++) {
		assert_true(auth_sign(&key, text, sizeof(text) - 1, digest));
		assert_int_equal(load_be32(digest), first_words[key.algorithm]);
		assert_true(auth_verify(&key, text, sizeof(text) - 1, digest));
		digest[auth_digest_size(key.algorithm) - 1] ^= 1;
		assert_false(auth_verify(&key, text, sizeof(text) - 1, digest));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_queue_is_paced_and_repeats_what_is_not_acknowledged),
		cmocka_unit_test(the_hold_down_doubles_while_changes_go_on),
		cmocka_unit_test(digests_are_those_of_the_hmac_rfcs),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
