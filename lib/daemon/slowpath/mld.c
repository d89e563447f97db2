#include "daemon/slowpath/mld.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>

#include "daemon/slowpath/address.h"

#define VERSION_1_SIZE 24
#define VERSION_2_QUERY_SIZE_MIN 28
#define DELAY_AT 4
#define GROUP_AT 8

#define VERSION_2_REPORT 143
#define RECORDS_AT 8
#define RECORD_MODE_IS_EXCLUDE 2
#define RECORD_CHANGE_TO_EXCLUDE 4

static const struct ip_address all_mld_routers = {IP_V6, {0xff, 0x02, [15] = 0x16}};

/* A hop-by-hop header with the router alert for MLD (RFC 2711), and two bytes of padding. */
static const uint8_t router_alert[] = {IPPROTO_ICMPV6, 0, 5, 2, 0, 0, 1, 0};

/* RFC 3810 section 5.1.3: a large code is a floating-point number. */
static uint32_t version_2_delay_ms(uint16_t code)
{
	return code < 0x8000 ? code : ((code & 0xfffU) | 0x1000) << ((code >> 12 & 7) + 3);
}

/* RFC 3810 sections 6.2 and 8.1. */
bool mld_parse_query(const struct parsed_packet *packet, struct mld_query *query)
{
	const uint8_t *mld = packet->payload;
	size_t size = packet->payload_size;

	if (packet->ethertype != ETHERTYPE_IPV6 || packet->ip == NULL ||
	    (size != VERSION_1_SIZE && size < VERSION_2_QUERY_SIZE_MIN) ||
	    mld[0] != MLD_LISTENER_QUERY || packet->ttl != 1 ||
	    packet->ip[IPV6_NEXT_HEADER_AT] != IPPROTO_HOPOPTS ||
	    !address_is_ipv6_link_local(&packet->src) || !packet_is_valid_icmp(packet))
		return false;

	uint16_t code = load_be16(mld + DELAY_AT);

	query->group = address_read(IP_V6, mld + GROUP_AT);
	query->is_version_1 = size == VERSION_1_SIZE;
	query->delay_max_ms = query->is_version_1 ? code : version_2_delay_ms(code);
	return true;
}

/* Listening to every source is "excluding none" (RFC 3810 section 5.2.12). Returns the end. */
static uint8_t *write_records(uint8_t *mld, enum mld_report_kind kind,
			      const struct ip_address *groups, size_t count)
{
	uint8_t type = kind == MLD_JOIN ? RECORD_CHANGE_TO_EXCLUDE : RECORD_MODE_IS_EXCLUDE;
	uint8_t *at = mld + RECORDS_AT;

	mld[0] = VERSION_2_REPORT;
	store_be16(at - sizeof(uint16_t), count);
	for (size_t i = 0; i < count; i++) {
		store_be32(at, (uint32_t)type << 24);
		at = mempcpy(at + sizeof(uint32_t), groups[i].bytes, IP_ADDRESS_SIZE);
	}
	return at;
}

size_t mld_write_report(uint8_t out[MLD_FRAME_SIZE_MAX], const struct port *port,
			enum mld_report_kind kind, const struct ip_address *groups, size_t count)
{
	const struct ip_address src = port_link_local(port);
	const struct ip_fields fields = {
		.src = &src,
		.dst = kind == MLD_VERSION_1 ? groups : &all_mld_routers,
		.protocol = IPPROTO_HOPOPTS,
		.traffic_class = IPTOS_PREC_INTERNETCONTROL,
		.ttl = 1,
	};
	const struct mac_address dst_mac = ipv6_group_mac(fields.dst);
	uint8_t *ip =
		out + write_link_header(out, port, dst_mac.bytes, ETHERTYPE_IPV6, PRIORITY_CONTROL);
	uint8_t *mld = mempcpy(ip + IPV6_HEADER_SIZE, router_alert, sizeof(router_alert));
	uint8_t *end;

	memset(mld, 0, GROUP_AT);
	if (kind == MLD_VERSION_1) {
		mld[0] = MLD_LISTENER_REPORT;
		end = mempcpy(mld + GROUP_AT, groups->bytes, IP_ADDRESS_SIZE);
	} else {
		end = write_records(mld, kind, groups, count);
	}

	uint32_t sum = checksum_icmp_start(&src, fields.dst, end - mld);

	store_be16(mld + 2, checksum_finish(checksum_add(sum, mld, end - mld)));
	write_ip_header(ip, &fields, end - ip - IPV6_HEADER_SIZE);
	return end - out;
}
