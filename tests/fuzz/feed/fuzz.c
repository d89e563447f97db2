#include "fuzz/feed/fuzz.h"

#include "feed/export/export.h"
#include "feed/proto/ospf/ospf.h"
#include "fuzz/feed/oracle.h"
#include "net/checksum.h"

uint8_t *fuzz_next_item(const uint8_t **data, size_t *left, size_t *size)
{
	if (*left < 2)
		return NULL;
	*size = (*data)[0] << 8 | (*data)[1];
	if (*size > *left - 2)
		*size = *left - 2;

	uint8_t *item = *size > 0 ? malloc(*size) : NULL;

	if (item != NULL)
		memcpy(item, *data + 2, *size);
	*data += 2 + *size;
	*left -= 2 + *size;
	return item;
}

void fuzz_decode_ospf(struct decoder *decoder, const uint8_t *data, size_t size, uint8_t version)
{
	struct ip_address address = {.family = version == 2 ? IP_V4 : IP_V6};
	size_t length;

	for (uint8_t *packet; (packet = fuzz_next_item(&data, &size, &length)) != NULL;
	     free(packet)) {
		packet[0] = version;
		for (size_t at = version == 2 ? 28 : 20; at + 20 <= length;) {
			size_t lsa_length = packet[at + 18] << 8 | packet[at + 19];

			if (lsa_length < 20 || at + lsa_length > length)
				break;
			checksum_fletcher_set(packet + at + 2, lsa_length - 2, 14);
			at += lsa_length;
		}
		ospf_decode(decoder, packet, length, &address, &address);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct decoder decoder = {
		.lsdb.next_deadline_ms = LSDB_NEVER,
		.codes =
			{.flc_flags = {[IGP_ISIS] = 0x08, [IGP_OSPFV2] = 0x10, [IGP_OSPFV3] = 0x80},
			 .frld_type = 3,
			 .elp_type = 17},
	};
	struct ip_prefix subnet = {{IP_V4, {10, 1, 0, 1}}, 24};
	struct local_port port = {.name = "core", .mpls = true, .addresses = {&subnet, 1, 1}};
	struct local_config local = {.router.name = "pe1", .ports = {&port, 1, 1}};
	struct document document = {0};
	struct buffer text = {0};

	fuzz_decode(&decoder, data, size);
	lsdb_age(&decoder.lsdb, decoder.now_ms + LSDB_PURGE_MEMORY_MS);
	tables_build(&document, &decoder, &(struct table_options){.self = "r1", .ti_lfa = true},
		     &local);
	document_write(&document, DOCUMENT_ONE_LINE, &text);
	require_valid_configuration(&text);
	buffer_free(&text);
	document_free(&document);
	lsdb_free(&decoder.lsdb);
	return 0;
}
