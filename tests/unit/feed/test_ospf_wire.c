/* The OSPF formats that no peer of the end-to-end tests knows, against the figures of the RFCs. */
#include "unit/feed/ospf_fixture.h"

#include <openssl/sha.h>
#include <stdio.h>

#include "feed/proto/ospf/ospf.h"
#include "net/headers.h"

#define LOOPBACK_2 "20010db8 00000000 00000000 00000002"

static struct buffer sent;
static struct link_packet last_sent; /* its bytes are at the end of `sent` */
static struct advert decoded;

static bool record(struct sim_router *sender, const struct link_packet *packet)
{
	if (sender->number == 2) {
		buffer_append(&sent, packet->bytes, packet->size);
		last_sent = *packet;
	}
	return true;
}

/* Whether router 2 has sent these bytes. */
static bool was_sent(const char *hex)
{
	struct buffer wanted = {0};

	append_hex(&wanted, hex);

	bool found = memmem(sent.data, sent.size, wanted.data, wanted.size) != NULL;

	buffer_free(&wanted);
	return found;
}

static int set_up(void **state)
{
	int status = fixture_set_up(state);

	add_row(3);
	net->filter = record;
	return status;
}

static int tear_down(void **state)
{
	buffer_free(&sent);
	advert_clear(&decoded);
	return fixture_tear_down(state);
}

/* Decode an LSA of the router 1.1.1.1 into `decoded`. False if it is malformed. */
static bool decode(uint16_t type, uint32_t id, const char *body)
{
	struct buffer lsa = {0};

	buffer_append_be(&lsa, type, 4);
	buffer_append_be(&lsa, id, 4);
	append_hex(&lsa, "01010101 80000001 0000 0000");
	append_hex(&lsa, body);
	advert_clear(&decoded);

	struct stored_lsa stored = {net->class->igp, 0, (const uint8_t *)lsa.data, lsa.size};
	bool is_sound = ospf_decode_stored(&router(1)->decoder, &stored, &decoded);

	buffer_free(&lsa);
	return is_sound;
}

/* Router 2 has its loopback in the backbone, and its second port in area 1. */
TEST(sids_and_flags_are_laid_out_as_in_rfc7684_8362_8665_8666_and_9084)
{
	router(2)->igp_ports[1].area = router(3)->igp_ports[0].area = 1;
	router(3)->ospf.loopback_area = 1;
	start_and_run(SECONDS(10));
	/* The capabilities, the name and the algorithms; then the SRLB of 1000 labels from 15000.
	 */
	assert_true(was_sent("0001 0004 20000000  0007 0002 7232 0000  0008 0001 00000000"));
	assert_true(was_sent("000e 000c 0003e8 00  0001 0003 003a98 00"));
	if (is_v2()) {
		/* N and E with index 2; between areas also A, and the source. */
		assert_true(
			was_sent("0001 0014 01 20 00 60 ac100002  0002 0008 00000000 00000002"));
		assert_true(was_sent("0001 001c 03 20 00 e0 ac100002  0002 0008 00000000 00000002"
				     "0004 0004 ac100002"));
		return;
	}
	/* E, N and LA with index 4002; between areas also the source. */
	assert_true(was_sent("0000 a021 00000000 ac100002  0006 0024 00000000 80 62 0000" LOOPBACK_2
			     "0004 0008 00000000 00000fa2"));
	assert_true(was_sent("0003 002c 00000000 80 62 0000" LOOPBACK_2
			     "0004 0008 00000000 00000fa2  001b 0004 ac100002"));
	/* The classic inter-area-prefix-LSA, of 44 bytes, has no LA bit. */
	assert_true(was_sent("002c 00000000 80 60 0000" LOOPBACK_2));
	/* The link to router 1, and the start of its Adj-SID. */
	assert_true(
		was_sent("0001 001c 01 00 000a 00000001 00000001 ac100001  0005 0007 60000000"));
}

/* Router 2 is the border between the backbone, with router 1, and area 1, with router 3. */
static void run_with_a_border(void)
{
	router(2)->igp_ports[1].area = router(3)->igp_ports[0].area = 1;
	router(3)->ospf.loopback_area = 1;
	net->route = network_offer_routes;
	start_and_run(SECONDS(10));
}

TEST(a_boundary_router_keeps_its_options_in_other_areas_rfc5340_4_4_3_5)
{
	if (is_v2())
		return;
	run_with_a_border();
	/* Router 1 has the E bit, and also the options DC and AF; and it knows another such router.
	 */
	plant_lsa(2, 0, 1, 0x2001, 0, "03 000133  01 00 000a 00000001 00000001 ac100002");
	plant_lsa(2, 0, 1, 0x2004, 9, "00 000113  00 000005 09090909");
	network_run(net, SECONDS(10));
	assert_true(was_sent("0020  00 000133  00 00000a ac100001"));
	assert_true(was_sent("0020  00 000113  00 00000f 09090909"));
}

TEST(a_range_crosses_areas_as_in_rfc8665_4_and_rfc8666_5)
{
	run_with_a_border();
	if (is_v2()) {
		plant_lsa(2, 0, 1, 10, 0x07000099,
			  "0002 0024 20 00 0004 00000000 c0000201"
			  "0002 0008 20000000 00000033  0002 0008 20000001 00000044");
		network_run(net, SECONDS(10));
		/* The IA flag is set, and both algorithms stay in one TLV. */
		assert_true(was_sent("0002 0024 20 00 0004 80000000 c0000201"
				     "0002 0008 20000000 00000033  0002 0008 20000001 00000044"));
		return;
	}
	plant_lsa(2, 0, 1, 0xa029, 0x99,
		  "0000 a021 00000000 ac100001  0009 0028 40 01 0004 00000000 20010db8 00ff0000"
		  "0004 0008 20000000 00000033  0004 0008 20010000 00000044");
	network_run(net, SECONDS(10));
	/* The TLV that an E-Inter-Area-Prefix-LSA requires has the NU bit (section 8.1). */
	assert_true(was_sent("0003 0010 00000000 40 01 0000 20010db8 00ff0000"
			     "0009 0028 40 01 0004 00000000 20010db8 00ff0000"
			     "0004 0008 20000000 00000033  0004 0008 20010000 00000044"));
}

/* H(key XOR pad || text), where the key is as long as a digest. */
static void hash_with_key(const uint8_t *key, uint8_t pad, const void *text, size_t size,
			  uint8_t *digest)
{
	struct buffer input = {0};

	for (size_t i = 0; i < SHA256_CBLOCK; i++)
		buffer_append_be(&input, (i < SHA256_DIGEST_LENGTH ? key[i] : 0) ^ pad, 1);
	buffer_append(&input, text, size);
	SHA256((const uint8_t *)input.data, input.size, digest);
	buffer_free(&input);
}

/* The secret is longer than a digest and shorter than a block, where plain HMAC differs. */
TEST(a_long_secret_is_hashed_first_rfc5709_3_3_and_rfc7166_4_5)
{
	static const uint8_t secret[] = "0123456789012345678901234567890123456789\0\1";
	static const struct secret file = {"/key", secret, 40};
	static const struct igp_key_config key = {1, KEY_HMAC_SHA_256, "/key"};
	uint8_t prepared[SHA256_DIGEST_LENGTH], digest[SHA256_DIGEST_LENGTH];
	struct buffer text = {0};

	router(2)->config.secrets = &file;
	router(2)->config.secret_count = 1;
	router(2)->igp_ports[0].keys = router(2)->igp_ports[1].keys =
		(struct igp_key_list){1, &key};
	start_and_run(SECONDS(1));

	/* OSPFv3 appends its protocol ID to the secret, and starts Apad with the source address. */
	SHA256(secret, is_v2() ? 40 : 42, prepared);
	buffer_append(&text, sent.data + sent.size - last_sent.size,
		      last_sent.size - sizeof(digest));
	if (!is_v2())
		buffer_append(&text, last_sent.source.bytes, 16);
	while (text.size < last_sent.size)
		append_hex(&text, "878fe1f3");
	hash_with_key(prepared, 0x36, text.data, text.size, digest);
	hash_with_key(prepared, 0x5c, digest, sizeof(digest), digest);
	buffer_free(&text);
	assert_memory_equal(sent.data + sent.size - sizeof(digest), digest, sizeof(digest));
}

TEST(repeats_in_router_information_are_ignored_rfc8665_3)
{
	assert_true(decode(is_v2() ? 10 : 0xa00c, is_v2() ? 0x04000000 : 0,
			   "0008 0001 00000000  0008 0001 01000000"
			   "000f 0004 05000000  000f 0004 06000000"
			   "0009 0014 000064 00  0001 0003 001000 00  0001 0003 002000 00"
			   "0009 000c 000064 00  0001 0003 003000 00"));

	const struct capabilities *capabilities = decoded.capabilities.items;

	assert_int_equal(capabilities->algorithms[0], 1);
	assert_int_equal(capabilities->mapping_preference.value, 5);
	assert_int_equal(capabilities->srgb.count, 1);
	assert_int_equal(capabilities->srgb.items[0].first, 0x3000);
}

/* The source that is read from a default route with two Prefix Source sub-TLVs. */
static uint32_t source_of(bool is_inter_area, uint32_t first, uint32_t second)
{
	const char *v2 =
		is_inter_area ? "0001 0018 03000000 00000000" : "0001 0018 01000000 00000000";
	const char *v3 = is_inter_area ? "0003 0018 00000000 00000000"
				       : "0000 a021 00000000 01010101  0006 0018 00000000 00000000";
	unsigned int type = is_v2() ? 4 : 27;
	char body[128];

	snprintf(body, sizeof(body), "%s %04x 0004 %08x %04x 0004 %08x", is_v2() ? v2 : v3, type,
		 first, type, second);
	assert_true(is_v2() ? decode(10, 0x07000001, body)
			    : decode(is_inter_area ? 0xa023 : 0xa029, 1, body));
	return load_be32(decoded.prefixes.items[0].source.bytes);
}

TEST(an_invalid_source_is_ignored_rfc9084_2_1)
{
	assert_int_equal(source_of(false, 0x01010101, 0x02020202), 0x01010101);
	assert_int_equal(source_of(true, 0x02020202, 0), 0x02020202);
	assert_int_equal(source_of(true, 0x02020202, 0x03030303), 0);
}

#define V2_LINK "0001 0018 01000000 02020202 0a000001  0002 0007 60000000 003a98 00"
#define V3_INTER_AREA "0003 0008 00000001 00000000"
#define V3_BOUNDARY_ROUTER "0004 000c 00000013 00000001 02020202"
#define V3_EXTERNAL "0005 0008 00000001 00000000"

TEST(only_the_first_of_a_single_tlv_counts_rfc7684_3_1_and_rfc8362_4)
{
	if (is_v2()) {
		assert_true(decode(10, 0x08000001, V2_LINK V2_LINK));
		assert_int_equal(decoded.adjacencies.count, 1);
		return;
	}
	assert_true(decode(0xa022, 1, "00000013  0002 0004 01010101  0002 0004 02020202"));
	assert_int_equal(decoded.links.count, 1);
	assert_true(decode(0xa023, 1, V3_INTER_AREA V3_INTER_AREA));
	assert_int_equal(decoded.prefixes.count, 1);
	assert_true(decode(0xa024, 1, V3_BOUNDARY_ROUTER V3_BOUNDARY_ROUTER));
	assert_int_equal(decoded.links.count, 1);
	assert_true(decode(0x8028, 1,
			   "01000013  0006 000c 00000000 20000000 20010db8"
			   "0007 0010 fe800000 00000000 00000000 00000001"
			   "0007 0010 fe800000 00000000 00000000 00000002"));
	assert_int_equal(decoded.interfaces.count, 1);
	assert_int_equal(decoded.interfaces.items[0].address.bytes[15], 1);
	assert_int_equal(decoded.interfaces.items[0].subnet.length, 32);

	/* Sections 3.10 and 3.12: the same goes for the forwarding address and the tag. */
	assert_true(decode(0xc025, 1,
			   "0005 0040 00000001 00000000  0003 0004 00000007  0003 0004 00000008"
			   "0001 0010" LOOPBACK_2
			   "0001 0010 20010db8 00000000 00000000 00000003" V3_EXTERNAL));
	assert_int_equal(decoded.prefixes.count, 1);
	assert_int_equal(decoded.prefixes.items[0].tag, 7);
	assert_int_equal(decoded.prefixes.items[0].forwarding.bytes[15], 2);
}

#define V3_RANGE "0009 0024 80 01 0004 00000000" LOOPBACK_2 "0004 0008 20000000 00000001"

TEST(an_lsa_needs_its_tlv_or_a_range_rfc8362_5_and_rfc8666_5)
{
	/* A range of an unknown address family is passed over. */
	if (is_v2()) {
		assert_true(decode(10, 0x07000001, "0002 000c 80 01 0004 00000000 00000000"));
		return;
	}
	assert_true(decode(0xa023, 1, "0009 000c 80 02 0004 00000000 00000000"));

	assert_false(decode(0xa022, 1, "00000013"));
	assert_false(decode(0xa023, 1, V3_EXTERNAL));
	assert_false(decode(0xa024, 1, V3_RANGE));
	assert_false(decode(0xc025, 1, V3_INTER_AREA));
	assert_false(decode(0xa027, 1, ""));
	assert_false(decode(0x8028, 1, "01000013  0008 0004 0a000001"));
	assert_true(decode(0xc025, 1, V3_RANGE));
	assert_int_equal(decoded.mappings.count, 1);
	assert_true(decode(0xa021, 0, "00000013" V3_RANGE));
	assert_int_equal(decoded.mappings.count, 0);
}

/* Whether an LSA is sound that has a Prefix-SID, or else an Adj-SID, of `size` bytes. */
static bool takes_sid(bool of_prefix, uint8_t flags, unsigned int size)
{
	const char *v2 =
		of_prefix ? "0001 0018 01200000 01010101" : "0001 001c 01000000 02020202 0a000001";
	const char *v3 = of_prefix ? "0000 a021 00000000 01010101  0006 0018 00000000 00000000"
				   : "00000013  0001 0020 01000001 00000001 00000001 02020202";
	char body[160];

	/* An unknown sub-TLV fills what the SID leaves of 16 bytes. */
	snprintf(body, sizeof(body), "%s %04x %04x %02x000000 00001000 %s", is_v2() ? v2 : v3,
		 is_v2() ? 2 : 5 - of_prefix, size, flags, size > 8 ? "00000000" : "7fff0000");
	return is_v2() ? decode(10, of_prefix ? 0x07000001 : 0x08000001, body)
		       : decode(of_prefix ? 0xa029 : 0xa021, 1, body);
}

TEST(a_wrong_length_voids_the_whole_lsa_rfc8665_9_and_rfc8666_10)
{
	uint16_t information = is_v2() ? 10 : 0xa00c;
	uint32_t id = is_v2() ? 0x04000000 : 0;

	/* The length is 7 with the V and L flags, and 8 without. */
	for (unsigned int size = 5; size <= 12; size++) {
		assert_int_equal(takes_sid(true, 0, size), size == 8);
		assert_int_equal(takes_sid(true, 0x0c, size), size == 7);
		assert_int_equal(takes_sid(false, 0, size), size == 8);
		assert_int_equal(takes_sid(false, 0x60, size), size == 7);
	}
	/* V without L costs only the SID. */
	assert_true(takes_sid(true, 0x08, 8));
	assert_int_equal(decoded.prefixes.count, 1);
	assert_int_equal(decoded.sids.count, 0);

	assert_false(decode(information, id, "000f 0001 05000000"));
	assert_true(decode(information, id, "000e 000c 000064 00  0001 0003 003000 00"));
	assert_false(decode(information, id, "000e 000c 000064 00  0001 0002 3000 0000"));
}

#define WIRE_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		WIRE_TEST(sids_and_flags_are_laid_out_as_in_rfc7684_8362_8665_8666_and_9084),
		WIRE_TEST(a_boundary_router_keeps_its_options_in_other_areas_rfc5340_4_4_3_5),
		WIRE_TEST(a_range_crosses_areas_as_in_rfc8665_4_and_rfc8666_5),
		WIRE_TEST(a_long_secret_is_hashed_first_rfc5709_3_3_and_rfc7166_4_5),
		WIRE_TEST(repeats_in_router_information_are_ignored_rfc8665_3),
		WIRE_TEST(an_invalid_source_is_ignored_rfc9084_2_1),
		WIRE_TEST(only_the_first_of_a_single_tlv_counts_rfc7684_3_1_and_rfc8362_4),
		WIRE_TEST(an_lsa_needs_its_tlv_or_a_range_rfc8362_5_and_rfc8666_5),
		WIRE_TEST(a_wrong_length_voids_the_whole_lsa_rfc8665_9_and_rfc8666_10),
	};

	return run_for_both_versions(tests, ARRAY_SIZE(tests));
}
