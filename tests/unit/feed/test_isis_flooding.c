/* The update process of ISO 10589 section 7.3. LSPs of router 99 stand for another make's. */
#include "net/headers.h"
#include "unit/feed/isis_fixture.h"

#define STRANGER 99
#define ORIGINATOR "\x0d\x07\1\0\0\0\0\0\x63"
#define SIGNED .secret = "secret"

static uint8_t last_lsp[1500];
static size_t last_lsp_size;
static size_t lsps_sent;

static bool record_lsps_to_the_third(struct sim_router *sender, const struct link_packet *packet)
{
	if (sender->number == 2 && packet->port == 2 && packet->bytes[PDU_TYPE_AT] == LSP_LEVEL_2) {
		memcpy(last_lsp, packet->bytes, last_lsp_size = packet->size);
		lsps_sent++;
	}
	return true;
}

static void start_row_of_three(void)
{
	add_row(3);
	start_and_run(SECONDS(20));
	net->filter = record_lsps_to_the_third;
	lsps_sent = 0;
}

static size_t count_prefixes_of_stranger(unsigned int at)
{
	struct lsdb_snapshot snapshot = lsdb_snapshot(&router(at)->decoder.lsdb);
	size_t count = 0;

	VECTOR_FOREACH (advert, snapshot.adverts)
		count += (*advert)->node.bytes[5] == STRANGER ? (*advert)->prefixes.count : 0;
	free(snapshot.adverts.items);
	return count;
}

/* An unknown TLV, a prefix of 33 bits, and then 10.0.0.0/8. */
TEST(unknown_and_malformed_tlvs_are_flooded_as_they_came)
{
	static const char tlvs[] = "\xfa\x03xyz"
				   "\x87\x0a\0\0\0\1\x21\x0a\0\0\0\0"
				   "\x87\x06\0\0\0\1\x08\x0a";

	start_row_of_three();
	inject(2, 0, (struct foreign_lsp){STRANGER, 0, 7, 1200, TLVS(tlvs)});
	network_run(net, SECONDS(30));
	assert_int_equal(lsps_sent, 1);
	assert_int_equal(last_lsp_size, LSP_HEADER_SIZE + sizeof(tlvs) - 1);
	assert_memory_equal(last_lsp + LSP_HEADER_SIZE, tlvs, sizeof(tlvs) - 1);
	assert_int_equal(held(3, STRANGER).sequence, 7);
	assert_int_equal(count_prefixes_of_stranger(3), 1);
}

TEST(a_corrupt_lsp_and_the_purge_of_an_unknown_one_go_no_further)
{
	start_row_of_three();
	inject(2, 0,
	       (struct foreign_lsp){STRANGER, 0, 7, 1200, TLVS("\x89\x01x"), .is_corrupt = true});
	assert_true(was_logged("its checksum"));
	inject(2, 0, (struct foreign_lsp){STRANGER, .sequence = 7});
	network_run(net, SECONDS(10));
	assert_int_equal(held(2, STRANGER).sequence, 0);
	assert_int_equal(lsps_sent, 0);
}

TEST(an_older_lsp_is_answered_with_the_newer)
{
	start_row_of_three();
	inject(2, 0, (struct foreign_lsp){STRANGER, .sequence = 7, .lifetime_s = 1200});
	network_run(net, SECONDS(1));
	assert_int_equal(lsps_sent, 1);
	inject(2, 1, (struct foreign_lsp){STRANGER, .sequence = 6, .lifetime_s = 1200});
	network_run(net, SECONDS(1));
	assert_int_equal(lsps_sent, 2);
	assert_int_equal(load_be32(last_lsp + LSP_ID_AT + LSP_ID_SIZE), 7);
}

TEST(two_lsps_with_one_sequence_number_are_purged)
{
	start_row_of_three();
	inject(2, 0, (struct foreign_lsp){STRANGER, 0, 7, 1200, TLVS("\x89\x01x")});
	network_run(net, SECONDS(1));
	inject(2, 0, (struct foreign_lsp){STRANGER, 0, 7, 1200, TLVS("\x89\x01y")});
	network_run(net, SECONDS(1));
	assert_true(held(3, STRANGER).purged);
	assert_int_equal(load_be16(last_lsp + LSP_LIFETIME_AT), 0);
	assert_memory_equal(last_lsp + LSP_HEADER_SIZE, "\x0d\x07\x01\0\0\0\0\0\x02", 9);
}

TEST(lsps_are_refreshed_and_those_of_a_dead_router_age_out)
{
	start_row_of_three();

	uint32_t sequence = held(1, 2).sequence;
	uint64_t changes = router(1)->decoder.lsdb.changes;

	network_run(net, SECONDS(1300));
	assert_converged();
	assert_int_equal(held(1, 2).sequence, sequence + 1);
	assert_int_equal(router(1)->decoder.lsdb.changes, changes);

	router(3)->router.msd++;
	network_configure(router(3));
	network_run(net, SECONDS(1));
	network_crash(router(3));
	network_run(net, SECONDS(1195));
	assert_false(held(1, 3).purged);
	network_run(net, SECONDS(10));
	assert_true(held(1, 3).purged);
	network_run(net, SECONDS(65));
	assert_int_equal(held(1, 3).sequence, 0);
}

/* RFC 7987 */
TEST(a_short_lifetime_does_not_cause_an_early_purge)
{
	start_row_of_three();
	inject(2, 0, (struct foreign_lsp){STRANGER, .sequence = 7, .lifetime_s = 2});
	network_run(net, SECONDS(100));
	assert_int_equal(held(3, STRANGER).sequence, 7);
	assert_false(held(3, STRANGER).purged);
}

TEST(what_an_earlier_run_left_is_superseded_or_purged)
{
	start_row_of_three();
	network_crash(router(3));
	inject(2, 1, (struct foreign_lsp){3, .sequence = 500, .lifetime_s = 1200});
	inject(2, 1, (struct foreign_lsp){3, .fragment = 4, .sequence = 9, .lifetime_s = 1200});
	start_and_run(SECONDS(10));
	assert_true(held(1, 3).sequence > 500);
	assert_true(held_fragment(1, 3, 0, 4).purged);
	assert_converged();
}

TEST(a_purge_of_an_own_lsp_is_superseded)
{
	start_row_of_three();

	uint32_t sequence = held(1, 3).sequence;

	inject(2, 0, (struct foreign_lsp){3, .sequence = sequence});
	network_run(net, SECONDS(5));
	assert_int_equal(held(1, 3).sequence, sequence + 1);
	assert_converged();
}

/* Section 7.3.16.1: silence for MaxAge and ZeroAgeLifetime, and then start again from 1. */
TEST(the_sequence_number_wraps_after_the_network_has_forgotten_it)
{
	start_row_of_three();
	inject(2, 0, (struct foreign_lsp){3, .sequence = UINT32_MAX, .lifetime_s = 1200});
	network_run(net, SECONDS(1250));
	assert_int_equal(held(1, 3).sequence, 0);
	network_run(net, SECONDS(20));
	assert_int_equal(held(1, 3).sequence, 1);
	assert_converged();
}

TEST(a_distant_duplicate_is_named_and_cannot_flood_the_network)
{
	add_row(3);
	router(3)->isis.system_id[5] = 1;
	start_and_run(SECONDS(300));
	assert_true(was_logged("another router has this system ID"));
	assert_in_range(held(2, 1).sequence, 10, 150);
}

static void start_signed_row_of_three(void)
{
	static const struct igp_key_config key = {1, KEY_HMAC_MD5, "/key"};
	static const struct secret secret = {"/key", (const uint8_t *)"secret", 6};

	start_row_of_three();
	for (unsigned int number = 3; number >= 1; number--) {
		router(number)->config.secrets = &secret;
		router(number)->config.secret_count = 1;
		router(number)->isis.common.keys = (struct igp_key_list){1, &key};
		reconfigure(number);
	}
	assert_converged();
}

TEST(a_signed_lsp_cannot_be_turned_into_a_purge)
{
	start_signed_row_of_three();
	router(3)->decoder.log.malformed_limit = (struct log_limit){0};
	store_be16(last_lsp + LSP_LIFETIME_AT, 0);
	network_deliver(router(3), &(struct link_packet){.igp = IGP_ISIS,
							 .port = 1,
							 .bytes = last_lsp,
							 .size = last_lsp_size});
	assert_true(was_logged("has the TLVs of a live LSP"));
	assert_false(held(3, 1).purged || held(3, 2).purged);
}

TEST(a_large_database_is_sent_once_and_at_a_pace)
{
	const unsigned int count = 10000;

	add_row(3);
	router(2)->ports[1].up = false;
	start_and_run(SECONDS(5));
	for (unsigned int i = 0; i < count; i++)
		inject(2, 0, (struct foreign_lsp){100 + i, .sequence = 1, .lifetime_s = 1200});
	net->filter = record_lsps_to_the_third;
	lsps_sent = 0;
	network_set_link(router(3)->links[0].link, true);
	network_run(net, 400);
	assert_in_range(lsps_sent, 1, count / 4);
	network_run(net, SECONDS(10));
	assert_int_equal(held(3, 100 + count - 1).sequence, 1);
	assert_in_range(lsps_sent, count, count + count / 50);
}

TEST(overload_turns_transit_away_but_not_the_routers_own_traffic)
{
	start_row_of_three();
	router(2)->config.overloaded = true;
	reconfigure(2);
	assert_true(held(1, 2).overloaded);
	assert_int_equal(route_to_loopback(1, 2, IP_V4).type, ROUTE_LEVEL_2);
	assert_int_equal(route_to_loopback(1, 3, IP_V4).type, ROUTE_NONE);
	router(2)->config.overloaded = false;
	reconfigure(2);
	assert_converged();
}

TEST(a_router_that_leaves_purges_its_lsp_and_ends_its_adjacencies)
{
	start_row_of_three();
	router(3)->config.isis = NULL;
	network_configure(router(3));
	network_run(net, 20);
	assert_true(held(1, 3).purged);
	assert_int_equal(levels_up(2, 3), 0);
	assert_int_equal(router(3)->decoder.lsdb.entries.count, 0);
}

/* RFC 6233 section 3. TLV 135 is registered but not for purges, and 200 is not registered. */
TEST(a_signed_purge_may_hold_only_what_the_registry_allows)
{
	static const struct {
		struct foreign_lsp purge;
		bool is_accepted;
	} cases[] = {
		{{TLVS("")}, true},
		{{TLVS(ORIGINATOR "\x89\x01x")}, true},
		{{TLVS("\xc8\x01x" ORIGINATOR)}, true},
		{{TLVS("\xc8\x01x")}, false},
		{{TLVS(ORIGINATOR "\x87\x06\0\0\0\1\x08\x0a")}, false},
		{{TLVS("\x87\x06\0\0\0\1\x08\x0a" ORIGINATOR)}, false},
		{{TLVS("\x87\x09\0\0\0\1\x08\x0a")}, false},
	};

	start_signed_row_of_three();
	for (unsigned int i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct foreign_lsp *purge = &cases[i].purge;

		inject(2, 0, (struct foreign_lsp){STRANGER, i, 7, 1200, SIGNED});
		network_run(net, SECONDS(1));
		inject(2, 0,
		       (struct foreign_lsp){STRANGER, i, 7, 0, purge->tlvs, purge->tlvs_size,
					    SIGNED});
		network_run(net, SECONDS(1));
		assert_int_equal(held_fragment(3, STRANGER, 0, i).sequence, 7);
		assert_int_equal(held_fragment(3, STRANGER, 0, i).purged, cases[i].is_accepted);
		if (cases[i].is_accepted)
			assert_int_equal(last_lsp_size, LSP_HEADER_SIZE + 19 + purge->tlvs_size);
	}
}

/* RFC 6232 sections 3 to 5, RFC 6233 section 3. The authentication TLV has 19 bytes. */
TEST(a_signed_purge_names_its_originator_only_when_that_is_turned_on)
{
	start_signed_row_of_three();
	inject(2, 0, (struct foreign_lsp){2, 8, 7, 1200, SIGNED});
	network_run(net, SECONDS(1));
	assert_true(held_fragment(2, 2, 0, 8).purged);
	assert_int_equal(last_lsp_size, LSP_HEADER_SIZE + 19);

	router(2)->isis.purge_originator = true;
	reconfigure(2);
	inject(2, 0, (struct foreign_lsp){2, 9, 7, 1200, SIGNED});
	network_run(net, SECONDS(1));
	assert_true(held_fragment(2, 2, 0, 9).purged);
	assert_int_equal(last_lsp_size, LSP_HEADER_SIZE + 19 + 13);
	assert_memory_equal(last_lsp + LSP_HEADER_SIZE + 19, "\x0d\x07\x01\0\0\0\0\0\x02\x89\x02r2",
			    13);
}

/* RFC 6233 section 3 */
TEST(a_signed_purge_cannot_be_given_a_lifetime)
{
	start_signed_row_of_three();
	inject(2, 0, (struct foreign_lsp){STRANGER, 0, 7, 1200, TLVS(ORIGINATOR), SIGNED});
	assert_true(was_logged("names the originator of a purge"));
	assert_int_equal(held(2, STRANGER).sequence, 0);
}

/* RFC 8918 sections 3.1 and 3.4 */
TEST(without_keys_a_misplaced_originator_tlv_is_only_ignored)
{
	start_row_of_three();
	inject(2, 0, (struct foreign_lsp){STRANGER, 0, 7, 1200, TLVS(ORIGINATOR)});
	network_run(net, SECONDS(1));
	assert_int_equal(held(3, STRANGER).sequence, 7);
}

/* RFC 3719 section 2.1 */
TEST(an_lsp_is_refreshed_300_s_before_it_would_expire)
{
	add_row(2);
	router(1)->isis.lsp_lifetime_s = 600;
	start_and_run(SECONDS(5));

	uint32_t sequence = held(2, 1).sequence;

	network_run(net, SECONDS(300));
	assert_int_equal(held(2, 1).sequence, sequence + 1);
}

/* RFC 5301 section 3 */
TEST(the_hostname_is_sent_in_7_bit_ascii)
{
	start_row_of_three();
	router(2)->router.name = "z\xc3\xbcrich";
	reconfigure(2);
	assert_non_null(memmem(last_lsp, last_lsp_size, "\x89\x07z__rich", 9));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ISIS_TEST(unknown_and_malformed_tlvs_are_flooded_as_they_came),
		ISIS_TEST(a_corrupt_lsp_and_the_purge_of_an_unknown_one_go_no_further),
		ISIS_TEST(an_older_lsp_is_answered_with_the_newer),
		ISIS_TEST(two_lsps_with_one_sequence_number_are_purged),
		ISIS_TEST(lsps_are_refreshed_and_those_of_a_dead_router_age_out),
		ISIS_TEST(a_short_lifetime_does_not_cause_an_early_purge),
		ISIS_TEST(what_an_earlier_run_left_is_superseded_or_purged),
		ISIS_TEST(a_purge_of_an_own_lsp_is_superseded),
		ISIS_TEST(the_sequence_number_wraps_after_the_network_has_forgotten_it),
		ISIS_TEST(a_distant_duplicate_is_named_and_cannot_flood_the_network),
		ISIS_TEST(a_signed_lsp_cannot_be_turned_into_a_purge),
		ISIS_TEST(a_large_database_is_sent_once_and_at_a_pace),
		ISIS_TEST(overload_turns_transit_away_but_not_the_routers_own_traffic),
		ISIS_TEST(a_router_that_leaves_purges_its_lsp_and_ends_its_adjacencies),
		ISIS_TEST(a_signed_purge_may_hold_only_what_the_registry_allows),
		ISIS_TEST(a_signed_purge_names_its_originator_only_when_that_is_turned_on),
		ISIS_TEST(a_signed_purge_cannot_be_given_a_lifetime),
		ISIS_TEST(without_keys_a_misplaced_originator_tlv_is_only_ignored),
		ISIS_TEST(an_lsp_is_refreshed_300_s_before_it_would_expire),
		ISIS_TEST(the_hostname_is_sent_in_7_bit_ascii),
	};

	return run_isis_tests(tests, ARRAY_SIZE(tests));
}
