/* What each key becomes, and what an absent one does. */
#include <string.h>

#include "unit/rib/model/fixture.h"

TEST(router_defaults)
{
	const struct router_config *r = model_router(model);

	assert_true(r->elc && r->hash_ports && !r->hash_payload && !r->has_hash_seed);
	assert_true(r->erld == 16 && r->msd == 16 && r->marking.frld == 16);
	assert_true(r->ttl == TTL_UNIFORM && r->tc == TC_PIPE && r->placement == PLACEMENT_OPTIMAL);
	assert_true(r->slicing.bits == 0 && r->marking.period_ms == 0);
	assert_true(r->icmp_rate_pps == 1000 && r->neighbor_age_s == 30);
	assert_non_null(r->name);
}

TEST(router_settings)
{
	replace(SOURCE_STATIC, full_document);

	const struct router_config *r = model_router(model);

	assert_string_equal(r->name, "pe1");
	assert_true(!r->elc && !r->hash_ports && r->hash_payload);
	assert_true(r->has_hash_seed && r->hash_seed == UINT32_MAX);
	assert_true(r->erld == 10 && r->msd == 11);
	assert_true(r->ttl == TTL_SHORT_PIPE && r->tc == TC_UNIFORM);
	assert_int_equal(r->placement, PLACEMENT_BOTTOM);
	assert_true(r->slicing.bits == 8 && r->slicing.spi_bit == 7);
	assert_true(r->marking.period_ms == 100 && r->marking.frld == 9);
	assert_true(r->icmp_rate_pps == 0 && r->neighbor_age_s == 5);
}

TEST(ports_and_nexthops)
{
	replace(SOURCE_STATIC, full_document);

	const struct port_config *east = find_name(TABLE_PORTS, "east");
	const struct port_config *west = find_name(TABLE_PORTS, "west");
	const struct nexthop_config *alpha = find_name(TABLE_NEXTHOPS, "alpha");
	const struct nexthop_config *beta = find_name(TABLE_NEXTHOPS, "beta");
	char text[IP_TEXT_SIZE];

	assert_string_equal(east->device, "net_null0");
	assert_string_equal(east->tap, "east0");
	assert_memory_equal(&east->mac, "\x02\x00\x5e\x00\x00\x0a", MAC_SIZE);
	assert_true(east->has_mac && east->mpls && east->flow_id_border && east->mtu == 9000);
	assert_true(east->vlan_count == 2 && east->vlans[0] == 10 && east->vlans[1] == 20);
	assert_int_equal(east->rate_bps, UINT64_C(400000000000));
	assert_int_equal(east->address_count, 2);
	assert_string_equal(ip_prefix_format(&east->addresses[1], text), "2001:db8::2/64");
	assert_true(!west->has_mac && !west->mpls && west->mtu == 1500 && west->tap == NULL);
	assert_true(west->vlan_count == 1 && west->vlans[0] == 10);
	assert_true(alpha->up && alpha->has_mac && !alpha->has_address);
	assert_true(!beta->up && !beta->has_mac && beta->has_address);
	assert_string_equal(beta->port, "west");
}

TEST(unknown_is_not_zero)
{
	replace(SOURCE_STATIC, full_document);

	const struct node_config *p1 = find_name(TABLE_NODES, "p1");
	const struct node_config *p2 = find_name(TABLE_NODES, "p2");
	const struct sid_config *node = find_name(TABLE_SIDS, "16001");
	const struct sid_config *adjacency = find_name(TABLE_SIDS, "a/b/24000");
	const struct sid_config *bare = find_name(TABLE_SIDS, "index:0");

	assert_true(p1->elc == 1 && p1->flc == 0 && p1->erld == 0 && p1->msd == 255);
	assert_true(p1->srgb_count == 2 && p1->srgb[0].first == 17000 && p1->srgb[1].size == 1000);
	assert_true(p1->link_count == 2 && p1->links[0].metric == 10 && p1->links[1].metric == 1);
	assert_true(p2->elc == UNKNOWN && p2->erld == UNKNOWN && p2->frld == UNKNOWN);
	assert_true(node->type == SID_NODE && node->elc == 1 && node->balance == UNKNOWN);
	assert_true(node->transit.given && node->transit.count == 0 && !node->neighbors.given);
	assert_true(adjacency->type == SID_ADJACENCY && adjacency->flc == 0);
	assert_string_equal(adjacency->neighbors.names[0], "p2");
	assert_true(bare->type == SID_UNTYPED && bare->node == NULL);
}

TEST(labels)
{
	replace(SOURCE_STATIC, full_document);

	const struct label_config *local = find_number(TABLE_LABELS, 16);
	const struct label_config *switched = find_number(TABLE_LABELS, 16001);
	const struct path_config *paths = switched->paths.paths;

	assert_true(local->local && !switched->local && switched->paths.count == 2);
	assert_true(paths[0].out_count == 0 && paths[0].weight == 1 && !paths[0].backup);
	assert_true(paths[1].out_count == 2 && paths[1].weight == 5 && paths[1].backup);
	assert_true(paths[1].out[0] == 17001 && paths[1].out[1] == 2);
}

TEST(candidates_fall_back_on_their_policy)
{
	replace(SOURCE_STATIC, full_document);

	const struct policy_config *gold = find_name(TABLE_POLICIES, "gold");
	const struct candidate_config *c = gold->candidates;

	assert_string_equal(gold->name, "gold");
	assert_true(gold->color == 7 && gold->has_endpoint && gold->placement == PLACEMENT_NONE);
	assert_true(c[0].preference == 100 && c[0].origin == 30 && c[0].discriminator == 0);
	assert_true(c[0].bsid == 15000 && c[0].enlp == ENLP_BOTH && c[0].drop_upon_invalid);
	assert_true(c[1].bsid == 15001 && c[1].enlp == ENLP_NONE && !c[1].drop_upon_invalid);
	assert_true(c[0].lists[0].count == 3 && c[0].lists[0].segments[1] == SEGMENT_ELP);
	assert_true(c[0].lists[0].weight == 1 && !c[0].lists[0].via.given);
	assert_true(c[1].lists[0].weight == 0 && c[1].lists[0].via.count == 2);

	/* RFC 9256 section 2.4. */
	assert_memory_equal(&c[0].originator, "\0\0\xfd\xe9\0\0\0\0\0\0\0\0\0\0\0\0\xc0\0\2\7", 20);
	assert_memory_equal(&c[1].originator, "\0\0\0\1\x20\1\x0d\xb8\0\0\0\0\0\0\0\0\0\0\0\7", 20);
}

TEST(routes)
{
	replace(SOURCE_STATIC, full_document);

	const struct policy_config *gold = find_name(TABLE_POLICIES, "gold");
	const struct route_config *by_name = find_route("10.0.0.0/8");
	const struct route_config *listed = find_route("10.2.0.0/16");
	const struct steering *colored = find_route("10.1.0.0/16")->steering;

	assert_ptr_equal(by_name->steering, gold->steering);
	assert_true(by_name->service_label == 2 && by_name->marks.slice == 0);
	assert_true(by_name->marks.flow_ids[0] == 16 && by_name->marks.flow_ids[1] == 17);
	assert_true(listed->service_label == ABSENT && listed->marks.slice == ABSENT);
	assert_true(listed->marks.flow_ids[0] == 99 && listed->marks.flow_ids[1] == ABSENT);
	assert_true(listed->steering->kind == STEER_SEGMENTS &&
		    listed->steering->segments.weight == 1);
	assert_string_equal(listed->steering->segments.via.names[0], "beta");
	assert_true(colored->kind == STEER_COLOR && colored->color_only == 0x2a);
	assert_memory_equal(colored->colors, ((uint32_t[]){9, 7, 5}), 3 * sizeof(uint32_t));
	assert_int_equal(find_route("::/0")->steering->paths.paths[0].out[0], 16);
	assert_int_equal(find_route("0.0.0.0/0")->steering->kind, STEER_DROP);
}

TEST(slices_flows_and_classifiers)
{
	replace(SOURCE_STATIC, full_document);

	const struct slice_config *slice = find_number(TABLE_SLICES, 255);
	const struct flow_config *plain = find_number(TABLE_FLOWS, 16);
	const struct flow_config *service = find_number(TABLE_FLOWS, 17);
	const struct classifier_config *all = find_name(TABLE_CLASSIFIERS, "all");
	const struct classifier_config *voice = find_name(TABLE_CLASSIFIERS, "voice");

	assert_string_equal(slice->ports[0].port, "east");
	assert_true(slice->ports[0].rate_bps == 5000000000 && slice->ports[0].borrow);
	assert_true(!plain->edge_to_edge && plain->layer == FLOW_TRANSPORT);
	assert_true(service->edge_to_edge && service->layer == FLOW_SERVICE);
	assert_true(all->steering == NULL && all->port == NULL && !all->has_src);
	assert_true(all->dscp.high == 63 && all->protocol.high == 255 &&
		    all->src_port.high == 65535);
	assert_true(voice->priority == 9 && voice->has_src && voice->src.length == 8);
	assert_true(voice->protocol.low == 17 && voice->protocol.high == 17);
	assert_true(voice->src_port.low == 5 && voice->src_port.high == 6);
	assert_true(voice->dst_port.high == 0 && voice->dscp.low == 40);
	assert_string_equal(voice->steering->policy, "gold");
}

TEST(what_the_network_may_change_is_no_error)
{
	replace(SOURCE_STATIC,
		"{'policies':{'z\u00fcrich / \\u6771':{'candidates':[{'lists':[{'segments':[]}]}]}},"
		"'routes':{'::/0':{'policy':'unheard','slice':65535,'flow_id':16}}}");
	find_name(TABLE_POLICIES, "z\u00fcrich / \u6771");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MODEL_TEST(router_defaults),
		MODEL_TEST(router_settings),
		MODEL_TEST(ports_and_nexthops),
		MODEL_TEST(unknown_is_not_zero),
		MODEL_TEST(labels),
		MODEL_TEST(candidates_fall_back_on_their_policy),
		MODEL_TEST(routes),
		MODEL_TEST(slices_flows_and_classifiers),
		MODEL_TEST(what_the_network_may_change_is_no_error),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
