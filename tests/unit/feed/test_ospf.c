/* The OSPF speaker within one area: adjacencies, flooding, origination and authentication. */
#include "unit/feed/ospf_fixture.h"

#include "feed/proto/ospf/speaker/wire.h"
#include "net/headers.h"

#define FIRST_SEQUENCE 0x80000001
#define LAST_SEQUENCE 0x7fffffff

static void add_lan(unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		network_add_router(net);
	network_add_lan(net->routers.items, count);
}

/* Calls `visit` for each advert that router `at` has from `origin`, and adds up the results. */
static uint32_t sum_adverts(unsigned int at, unsigned int origin,
			    uint32_t (*visit)(const struct advert *advert))
{
	struct lsdb_snapshot snapshot = lsdb_snapshot(&router(at)->decoder.lsdb);
	uint32_t sum = 0;

	VECTOR_FOREACH (advert, snapshot.adverts)
		if (node_id_equal(&(*advert)->node, &router(origin)->protocol->self))
			sum += visit(*advert);
	free(snapshot.adverts.items);
	return sum;
}

static uint32_t erld_of(const struct advert *advert)
{
	return advert->capabilities.count > 0 ? advert->capabilities.items[0].erld.value : 0;
}

static uint32_t frld_of(const struct advert *advert)
{
	return advert->capabilities.count > 0 ? advert->capabilities.items[0].frld.value : 0;
}

static uint32_t count_adjacency_sids(const struct advert *advert)
{
	VECTOR_FOREACH (adjacency, advert->adjacencies)
		assert_in_range(adjacency->sid.value, 15000, 15999);
	return advert->adjacencies.count;
}

static uint32_t count_usable_links(const struct advert *advert)
{
	uint32_t count = 0;

	VECTOR_FOREACH (link, advert->links)
		count += link->metric != 0xffff;
	return count;
}

/* An update from router 2 to router 1 with one LSA, whose body is `size` zeros. */
static void inject(uint16_t type, uint32_t id, unsigned int origin, uint32_t sequence, size_t size)
{
	struct flood_header header = {lsa_key(type, id, router(origin)->router.router_id),
				      .sequence = sequence ^ 0x80000000};
	struct buffer lsa = {0}, packet = {0};
	struct link_packet link = {
		.igp = net->class->igp,
		.port = 1,
		.source = is_v2() ? router(2)->links[0].addresses[IP_V4].address
				  : router(2)->ports[0].link_local,
	};

	ip_address_parse(is_v2() ? "224.0.0.5" : "ff02::5", &link.destination);
	lsa_seal(link.igp, &header, (uint8_t[64]){0}, 1 + size, &lsa);
	buffer_append_be(&packet, is_v2() ? 0x0204 : 0x0304, 2);
	buffer_append_be(&packet, (is_v2() ? 24 : 16) + 4 + lsa.size, 2);
	buffer_append_be(&packet, router(2)->router.router_id, 4);
	buffer_append(&packet, (uint8_t[16]){0}, is_v2() ? 16 : 8);
	buffer_append_be(&packet, 1, 4);
	buffer_append(&packet, lsa.data, lsa.size);
	link.bytes = (uint8_t *)packet.data;
	link.size = packet.size;
	store_be16((uint8_t *)packet.data + 12,
		   ospf_checksum(link.bytes, link.size, &link.source, &link.destination));
	network_deliver(router(1), &link);
	buffer_free(&lsa);
	buffer_free(&packet);
}

TEST(capabilities_cross_a_row_and_follow_changes_rfc9089)
{
	add_row(3);
	VECTOR_FOREACH (each, net->routers)
		(*each)->decoder.codes = (struct code_points){{0x10, 0x80}, .frld_type = 3};
	start_and_run(SECONDS(10));
	assert_converged();
	assert_int_equal(sum_adverts(1, 3, erld_of), 10);
	assert_int_equal(heard_of(1, 3, 3).prefix.elc, CLAIM_YES);
	assert_int_equal(heard_of(1, 3, 3).prefix.flc, CLAIM_ZERO);
	assert_false(heard_of(1, 3, 3).sid.no_php);
	assert_int_equal(sum_adverts(1, 2, count_adjacency_sids), 2);

	router(3)->router.erld = 4;
	router(3)->router.marking.period_ms = 1000;
	router(3)->router.marking.frld = 7;
	network_configure(router(3));
	network_run(net, 10);
	assert_int_equal(sum_adverts(1, 3, erld_of), 4);
	assert_int_equal(sum_adverts(1, 3, frld_of), 7);
	assert_int_equal(heard_of(1, 3, 3).prefix.flc, CLAIM_YES);

	/* RFC 8662 section 4: a router that is not capable gives no ERLD. */
	router(3)->router.elc = false;
	network_configure(router(3));
	network_run(net, SECONDS(5));
	assert_int_equal(sum_adverts(1, 3, erld_of), 0);
	assert_int_equal(heard_of(1, 3, 3).prefix.elc, CLAIM_ZERO);
}

TEST(a_lan_elects_by_priority_and_then_by_id_rfc2328_9_4)
{
	add_lan(5);
	router(1)->igp_ports[0].priority = 2;
	router(5)->igp_ports[0].priority = 0;
	start_and_run(SECONDS(20));
	assert_converged();
	assert_string_equal(adjacency(2, 1, "role"), "dr");
	assert_string_equal(adjacency(2, 4, "role"), "bdr");
	assert_string_equal(adjacency(2, 4, "state"), "full");
	assert_string_equal(adjacency(2, 3, "state"), "two-way");
	assert_int_equal(sum_adverts(1, 2, count_adjacency_sids), 4);

	/* The backup takes over, and the old DR does not get its office back. */
	network_crash(router(1));
	network_run(net, SECONDS(10));
	start_and_run(SECONDS(20));
	assert_converged();
	assert_string_equal(adjacency(2, 4, "role"), "dr");
	assert_string_equal(adjacency(2, 3, "role"), "bdr");
	assert_string_equal(adjacency(2, 1, "role"), "other");
}

TEST(links_need_no_addresses)
{
	add_row(3);
	network_connect(router(1), router(2));
	VECTOR_FOREACH (each, net->routers)
		for (size_t i = 0; i < (*each)->config.port_count; i++)
			(*each)->links[i].config.address_count = 0;
	start_and_run(SECONDS(10));
	assert_converged();
}

TEST(an_mtu_mismatch_holds_the_adjacency_back_rfc2328_10_6)
{
	add_row(2);
	router(2)->links[0].config.mtu = 9000;
	start_and_run(SECONDS(20));
	assert_string_equal(adjacency(1, 2, "state"), "exstart");
	assert_string_equal(adjacency(1, 2, "problem"), "MTU mismatch");
	assert_true(was_logged("its MTU is 9000, and this port's only 1500"));
	assert_true(net->class->is_synchronized(router(1)->protocol, net->clock.now_ms));
	router(1)->links[0].config.mtu = 9000;
	network_configure(router(1));
	network_run(net, SECONDS(10));
	assert_converged();
}

TEST(hellos_must_agree_rfc2328_10_5)
{
	static const struct ospf_area_config stub = {.id = 1, .type = AREA_STUB};

	add_row(2);
	router(2)->igp_ports[0].dead_s = 5;
	start_and_run(SECONDS(3));
	assert_true(was_logged("are 1 and 5 s, not 1 and 4"));
	router(2)->igp_ports[0].dead_s = 4;
	router(2)->igp_ports[0].area = 1;
	network_configure(router(2));
	network_run(net, SECONDS(3));
	assert_true(was_logged("it is of area 0.0.0.1"));
	router(1)->igp_ports[0].area = 1;
	router(1)->ospf.areas = &stub;
	router(1)->ospf.area_count = 1;
	network_configure(router(1));
	network_run(net, SECONDS(3));
	assert_true(was_logged("normal, stub or NSSA"));
	assert_string_equal(adjacency(1, 2, "state"), "");
}

TEST(a_duplicate_router_id_is_reported_and_does_not_storm)
{
	add_row(4);
	router(3)->router.router_id = router(4)->router.router_id = router(1)->router.router_id;
	start_and_run(SECONDS(2));
	assert_true(was_logged("another router has this router's ID"));
	network_run(net, SECONDS(60));
	assert_true(was_logged("172.16.0.1 is probably used twice"));

	/* Each of the two originates at most once in MinLSInterval. */
	uint32_t before = router_lsa_sequence(2, 1);

	network_run(net, SECONDS(100));
	assert_in_range(router_lsa_sequence(2, 1) - before, 1, 2 * (100 / 5 + 1));
}

TEST(a_restarted_router_supersedes_or_flushes_its_old_lsas_rfc2328_13_4)
{
	add_row(3);
	start_and_run(SECONDS(10));

	uint32_t before = router_lsa_sequence(1, 3);

	network_crash(router(3));
	router(3)->router.loopback_count = 0;
	router(3)->router.erld = 3;
	start_and_run(SECONDS(20));
	assert_null(network_check_databases(net));
	assert_true(router_lsa_sequence(1, 3) > before);
	assert_int_equal(sum_adverts(1, 3, erld_of), 3);
	assert_false(heard_of(1, 3, 3).has_sid);
}

TEST(sequence_numbers_wrap_by_a_flush_rfc2328_12_1_6)
{
	add_row(3);
	start_and_run(SECONDS(10));
	inject(is_v2() ? 1 : 0x2001, is_v2() ? router(1)->router.router_id : 0, 1, LAST_SEQUENCE,
	       4);
	assert_int_equal(router_lsa_sequence(1, 1), LAST_SEQUENCE);
	network_run(net, SECONDS(30));
	assert_converged();
	assert_in_range(router_lsa_sequence(3, 1), FIRST_SEQUENCE, FIRST_SEQUENCE + 1);
}

/* If it were forgotten, the neighbour's next retransmission would bring the LSA back to life. */
TEST(a_flush_is_kept_until_a_neighbour_with_the_old_lsa_has_it)
{
	add_row(2);
	start_and_run(SECONDS(10));

	size_t before = count_lsas(1, 1);

	inject(is_v2() ? 10 : 0xa0ff, 0xf0000001, 1, FIRST_SEQUENCE, 8);
	network_run(net, 500);
	net->links.items[0]->cut = true;
	inject(is_v2() ? 10 : 0xa0ff, 0xf0000001, 1, FIRST_SEQUENCE, 8);
	network_run(net, 2200);
	assert_int_equal(count_lsas(1, 1), before + 1);
	net->links.items[0]->cut = false;
	network_run(net, SECONDS(10));
	assert_int_equal(count_lsas(1, 1), before);
}

TEST(lsas_are_refreshed_without_a_change_and_orphans_age_out_rfc2328_14)
{
	add_row(3);
	start_and_run(SECONDS(10));
	network_crash(router(3));
	network_run(net, SECONDS(10));

	uint64_t changes = router(1)->decoder.lsdb.changes;
	uint32_t before = router_lsa_sequence(1, 2);

	network_run(net, SECONDS(3500));
	assert_in_range(router_lsa_sequence(1, 2) - before, 1, 2);
	assert_int_equal(router(1)->decoder.lsdb.changes, changes);
	assert_true(heard_of(1, 3, 3).is_routed);
	network_run(net, SECONDS(120));
	assert_int_equal(count_lsas(1, 3) + count_lsas(2, 3), 0);
	assert_false(heard_of(1, 3, 3).is_routed);
	assert_true(heard_of(1, 2, 2).is_routed);
}

/* RFC 5250 section 3, RFC 5340 section 4.5.2; and RFC 7684 and RFC 8362, section 5 of each. */
TEST(unknown_lsas_are_flooded_but_malformed_extended_ones_are_not)
{
	add_row(2);
	network_connect(router(1), network_add_router(net));
	start_and_run(SECONDS(10));

	size_t before = count_lsas(3, 2);

	inject(is_v2() ? 10 : 0xa0ff, 0xf0000001, 2, FIRST_SEQUENCE, 8);
	inject(is_v2() ? 9 : 0x20ff, 0xf0000002, 2, FIRST_SEQUENCE, 8);
	inject(is_v2() ? 10 : 0xa029, 0x07000000, 2, FIRST_SEQUENCE, 2);
	network_run(net, 100);
	assert_int_equal(count_lsas(3, 2), before + 1);
	assert_true(was_logged("malformed"));
}

TEST(link_and_bfd_failures_are_flooded_at_once)
{
	add_row(3);
	network_connect(router(3), router(1));
	start_and_run(SECONDS(20));
	network_set_link(net->links.items[0], false);
	network_run(net, 10);
	assert_converged();
	network_set_link(net->links.items[0], true);
	network_run(net, SECONDS(20));

	struct speaker_neighbors list = {0};

	net->class->list_neighbors(router(1)->protocol, &list);
	assert_int_equal(list.all.count, 2);
	net->class->bfd_failed(router(1)->protocol, list.all.items[0].port->id,
			       &list.all.items[0].addresses[is_v2() ? IP_V4 : IP_V6],
			       net->clock.now_ms);
	assert_true(was_logged("is down: BFD failed"));
	assert_string_equal(adjacency(1, list.all.items[0].id.bytes[3], "state"), "");
	free(list.all.items);
}

TEST(an_overloaded_router_has_max_metric_rfc6987)
{
	add_row(3);
	router(2)->config.overloaded = true;
	network_start_all(net);
	network_run(net, 5);
	assert_false(net->class->is_synchronized(router(2)->protocol, net->clock.now_ms));
	network_run(net, SECONDS(10));
	assert_true(net->class->is_synchronized(router(2)->protocol, net->clock.now_ms));
	assert_int_equal(sum_adverts(1, 2, count_usable_links), 0);
	assert_int_equal(heard_of(1, 2, 2).prefix.metric, 0);
	router(2)->config.overloaded = false;
	network_configure(router(2));
	assert_true(net->class->is_flooding(router(2)->protocol));
	network_run(net, SECONDS(2));
	assert_false(net->class->is_flooding(router(2)->protocol));
	assert_converged();
	router(2)->ospf.common.overload = true;
	network_configure(router(2));
	network_run(net, SECONDS(5));
	assert_int_equal(sum_adverts(1, 2, count_usable_links), 0);
}

TEST(a_router_that_stops_flushes_its_lsas_and_takes_leave)
{
	add_row(3);
	start_and_run(SECONDS(10));
	router(3)->config.ospfv2 = router(3)->config.ospfv3 = NULL;
	network_configure(router(3));
	network_run(net, 10);
	assert_string_equal(adjacency(2, 3, "state"), "init");
	assert_false(heard_of(1, 3, 3).is_routed);
	assert_int_equal(router(3)->decoder.lsdb.entries.count, 0);
	assert_int_equal(router(3)->srlb.taken.count, 0);
}

static void use_keys(unsigned int number, const struct igp_key_config *keys, size_t count)
{
	static const struct secret secrets[] = {{"/old", (const uint8_t *)"old secret", 10},
						{"/new", (const uint8_t *)"new secret", 10}};

	router(number)->config.secrets = secrets;
	router(number)->config.secret_count = ARRAY_SIZE(secrets);
	router(number)->igp_ports[0].keys = (struct igp_key_list){count, keys};
	network_configure(router(number));
	network_run(net, SECONDS(6));
}

TEST(keys_roll_over_without_losing_the_adjacency)
{
	const struct igp_key_config old = {1, is_v2() ? KEY_KEYED_MD5 : KEY_HMAC_SHA_1, "/old"};
	const struct igp_key_config keys[] = {old, {2, KEY_HMAC_SHA_512, "/new"}, old};

	add_row(2);
	use_keys(1, keys, 1);
	use_keys(2, keys, 1);
	start_and_run(SECONDS(10));
	assert_converged();
	for (unsigned int step = 0; step < 6; step++)
		use_keys(1 + step % 2, keys + (step >= 2), step < 4 ? 2 : 1);
	assert_false(was_logged("is down"));

	/* Its sequence numbers go on rising over a restart, so the neighbour hears it at once. */
	network_crash(router(2));
	start_and_run(SECONDS(1));
	assert_string_equal(adjacency(2, 1, "state"), "full");
}

TEST(wrong_or_missing_keys_form_no_adjacency)
{
	const struct igp_key_config keys[] = {{1, KEY_HMAC_SHA_256, "/old"},
					      {1, KEY_HMAC_SHA_256, "/new"},
					      {1, KEY_HMAC_SHA_256, "/unreadable"}};

	add_row(2);
	use_keys(1, keys, 1);
	start_and_run(SECONDS(3));
	assert_true(was_logged("it is not authenticated"));
	use_keys(2, keys + 1, 1);
	assert_true(was_logged("does not match key 1"));
	use_keys(2, keys + 2, 1);
	assert_string_equal(adjacency(1, 2, "state"), "");
	assert_string_equal(adjacency(2, 1, "state"), "");
}

static struct link_packet first_hello;
static uint8_t first_hello_bytes[256];

static bool record_first_hello(struct sim_router *sender, const struct link_packet *packet)
{
	if (sender->number == 2 && first_hello.size == 0) {
		first_hello = *packet;
		first_hello.bytes = memcpy(first_hello_bytes, packet->bytes, packet->size);
	}
	return true;
}

/* The first hello lists no neighbour, so if it were believed it would end the adjacency. */
TEST(a_replayed_packet_is_dropped)
{
	const struct igp_key_config key = {1, KEY_HMAC_SHA_256, "/old"};

	add_row(2);
	use_keys(1, &key, 1);
	use_keys(2, &key, 1);
	first_hello.size = 0;
	net->filter = record_first_hello;
	start_and_run(SECONDS(10));
	network_deliver(router(1), &first_hello);
	assert_true(was_logged("as in a replay"));
	assert_string_equal(adjacency(1, 2, "state"), "full");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		OSPF_TEST(capabilities_cross_a_row_and_follow_changes_rfc9089),
		OSPF_TEST(a_lan_elects_by_priority_and_then_by_id_rfc2328_9_4),
		OSPF_TEST(links_need_no_addresses),
		OSPF_TEST(an_mtu_mismatch_holds_the_adjacency_back_rfc2328_10_6),
		OSPF_TEST(hellos_must_agree_rfc2328_10_5),
		OSPF_TEST(a_duplicate_router_id_is_reported_and_does_not_storm),
		OSPF_TEST(a_restarted_router_supersedes_or_flushes_its_old_lsas_rfc2328_13_4),
		OSPF_TEST(sequence_numbers_wrap_by_a_flush_rfc2328_12_1_6),
		OSPF_TEST(a_flush_is_kept_until_a_neighbour_with_the_old_lsa_has_it),
		OSPF_TEST(lsas_are_refreshed_without_a_change_and_orphans_age_out_rfc2328_14),
		OSPF_TEST(unknown_lsas_are_flooded_but_malformed_extended_ones_are_not),
		OSPF_TEST(link_and_bfd_failures_are_flooded_at_once),
		OSPF_TEST(an_overloaded_router_has_max_metric_rfc6987),
		OSPF_TEST(a_router_that_stops_flushes_its_lsas_and_takes_leave),
		OSPF_TEST(keys_roll_over_without_losing_the_adjacency),
		OSPF_TEST(wrong_or_missing_keys_form_no_adjacency),
		OSPF_TEST(a_replayed_packet_is_dropped),
	};

	return run_for_both_versions(tests, ARRAY_SIZE(tests));
}
