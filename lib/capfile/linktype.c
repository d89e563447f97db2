#include "capfile/linktype.h"

#include <pcap/dlt.h>
#include <string.h>

#include "capfile/reader.h"
#include "net/ether.h"

enum framing {
	FRAMING_ETHERTYPE,
	FRAMING_ETHERNET, /* the payload is a whole Ethernet frame */
	FRAMING_LLC,	  /* the payload starts with an 802.2 header */
	FRAMING_OSI,	  /* the payload starts with an NLPID */
};

struct payload {
	size_t offset;
	enum framing framing;
	uint16_t ethertype;
	const uint8_t *source_mac; /* NULL where the link has none */
};

typedef struct payload payload_finder(const uint8_t *record, size_t captured);

static const uint8_t osi_llc[] = {0xfe, 0xfe, 0x03};

static uint16_t be16_at(const uint8_t *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

static struct payload typed(size_t offset, uint16_t ethertype)
{
	return (struct payload){.offset = offset, .ethertype = ethertype};
}

static struct payload framed(size_t offset, enum framing framing)
{
	return (struct payload){.offset = offset, .framing = framing};
}

static struct payload unknown(void)
{
	return typed(0, CAPTURE_ETHERTYPE_UNKNOWN);
}

static struct payload find_ethernet(const uint8_t *record, size_t captured)
{
	(void)record;
	(void)captured;
	return framed(0, FRAMING_ETHERNET);
}

static struct payload find_raw_ip(const uint8_t *record, size_t captured)
{
	if (captured > 0 && record[0] >> 4 == 4)
		return typed(0, ETHERTYPE_IP);
	if (captured > 0 && record[0] >> 4 == 6)
		return typed(0, ETHERTYPE_IPV6);
	return unknown();
}

static struct payload find_loopback(const uint8_t *record, size_t captured)
{
	/* The family is a 32-bit word in the byte order of whichever host made the capture. */
	if (captured < 4 || record[1] != 0 || record[2] != 0 || (record[0] != 0 && record[3] != 0))
		return unknown();
	switch (record[0] | record[3]) {
	case 2:
		return typed(4, ETHERTYPE_IP);
	case 7:
		return framed(4, FRAMING_OSI);
	case 10: /* AF_INET6 on Linux, */
	case 23: /* Windows, */
	case 24: /* NetBSD and OpenBSD, */
	case 28: /* FreeBSD, */
	case 30: /* and macOS */
		return typed(4, ETHERTYPE_IPV6);
	default:
		return unknown();
	}
}

static struct payload find_cooked(const uint8_t *record, size_t captured, size_t offset,
				  uint16_t protocol, const uint8_t *source_mac)
{
	struct payload payload = typed(offset, protocol);

	if (protocol < ETH_P_802_3_MIN) {
		/* On frames that it sends, a daemon may put the 802.3 length in this field. */
		bool osi = captured >= offset + sizeof(osi_llc) &&
			   memcmp(record + offset, osi_llc, sizeof(osi_llc)) == 0;

		if (protocol != ETH_P_802_2 && !osi)
			return unknown();
		payload.framing = FRAMING_LLC;
	}
	payload.source_mac = source_mac;
	return payload;
}

static struct payload find_cooked_v1(const uint8_t *record, size_t captured)
{
	if (captured < 16)
		return unknown();
	return find_cooked(record, captured, 16, be16_at(record + 14),
			   be16_at(record + 4) == ETH_ALEN ? record + 6 : NULL);
}

static struct payload find_cooked_v2(const uint8_t *record, size_t captured)
{
	if (captured < 20)
		return unknown();
	return find_cooked(record, captured, 20, be16_at(record),
			   record[11] == ETH_ALEN ? record + 12 : NULL);
}

static struct payload find_cisco_hdlc(const uint8_t *record, size_t captured)
{
	if (captured < 4)
		return unknown();

	uint16_t protocol = be16_at(record + 2);

	if (protocol == 0xfefe) {
		/* Some routers put one byte of padding before the NLPID (0x81 to 0x83). */
		bool padded = captured > 5 && record[5] >= 0x81 && record[5] <= 0x83;

		return framed(padded ? 5 : 4, FRAMING_OSI);
	}
	return protocol >= ETH_P_802_3_MIN ? typed(4, protocol) : unknown();
}

static struct payload find_ppp(const uint8_t *record, size_t captured)
{
	/* RFC 1661 6.5, 6.6: address, control and the protocol's high byte may be left out. */
	size_t at = captured >= 2 && record[0] == 0xff && record[1] == 0x03 ? 2 : 0;

	if (at == captured)
		return unknown();

	uint16_t protocol = record[at++];

	if (protocol % 2 == 0) {
		if (at == captured)
			return unknown();
		protocol = protocol << 8 | record[at++];
	}
	switch (protocol) {
	case 0x0021:
		return typed(at, ETHERTYPE_IP);
	case 0x0023:
		return framed(at, FRAMING_OSI);
	case 0x0057:
		return typed(at, ETHERTYPE_IPV6);
	case 0x0281:
		return typed(at, ETHERTYPE_MPLS);
	case 0x0283:
		return typed(at, ETHERTYPE_MPLS_MULTICAST);
	default:
		return unknown();
	}
}

/* This link type is shared by PPP in HDLC-like framing and by Cisco HDLC. */
static struct payload find_serial(const uint8_t *record, size_t captured)
{
	if (captured > 0 && (record[0] == 0x0f || record[0] == 0x8f))
		return find_cisco_hdlc(record, captured);
	return find_ppp(record, captured);
}

static struct payload find_juniper(const uint8_t *record, size_t captured)
{
	enum {
		NO_LAYER_2 = 0x02,
		HAS_EXTENSIONS = 0x80,
	};
	size_t at = 4;

	if (captured < at || memcmp(record, "MGC", 3) != 0)
		return unknown();
	if (record[3] & HAS_EXTENSIONS) {
		if (captured < 6)
			return unknown();
		at = 6 + be16_at(record + 4);
	}
	if (!(record[3] & NO_LAYER_2))
		return at <= captured ? framed(at, FRAMING_ETHERNET) : unknown();
	if (at + 4 > captured)
		return unknown();

	/* In place of the link header stands a little-endian word that names the protocol. */
	switch (record[at + 1] == 0 ? record[at] : 0) {
	case 2:
		return typed(at + 4, ETHERTYPE_IP);
	case 5:
		return typed(at + 4, ETHERTYPE_MPLS);
	case 6:
		return typed(at + 4, ETHERTYPE_IPV6);
	case 10:
		return framed(at + 4, FRAMING_OSI);
	default:
		return unknown();
	}
}

static payload_finder *finder_for(int type)
{
	switch (type) {
	case DLT_EN10MB:
		return find_ethernet;
	case DLT_RAW:
	case DLT_IPV4:
	case DLT_IPV6:
		return find_raw_ip;
	case DLT_NULL:
	case DLT_LOOP:
		return find_loopback;
	case DLT_LINUX_SLL:
		return find_cooked_v1;
	case DLT_LINUX_SLL2:
		return find_cooked_v2;
	case DLT_PPP:
		return find_ppp;
	case DLT_PPP_SERIAL:
		return find_serial;
	case DLT_C_HDLC:
		return find_cisco_hdlc;
	case DLT_JUNIPER_ETHER:
		return find_juniper;
	default:
		return NULL;
	}
}

bool link_is_supported(int type)
{
	return finder_for(type) != NULL;
}

struct link_rewrite link_to_ethernet(int type, const uint8_t *record, size_t captured,
				     size_t length)
{
	struct payload payload =
		link_is_supported(type) ? finder_for(type)(record, captured) : unknown();
	struct link_rewrite rewrite = {
		.skip = payload.offset,
		.header_length = payload.framing == FRAMING_ETHERNET ? 0 : ETH_HLEN,
		.header = {0x02, 0, 0, 0, 0, 0x02, 0x02, 0, 0, 0, 0, 0x01},
	};
	size_t type_field = payload.ethertype;

	if (payload.source_mac != NULL)
		memcpy(rewrite.header + ETH_ALEN, payload.source_mac, ETH_ALEN);
	if (payload.framing == FRAMING_OSI) {
		memcpy(rewrite.header + ETH_HLEN, osi_llc, sizeof(osi_llc));
		rewrite.header_length += sizeof(osi_llc);
	}
	if (payload.framing == FRAMING_OSI || payload.framing == FRAMING_LLC) {
		type_field = length - payload.offset + rewrite.header_length - ETH_HLEN;
		if (type_field > ETH_DATA_LEN)
			type_field = ETHERTYPE_JUMBO_LLC;
	}
	rewrite.header[12] = type_field >> 8;
	rewrite.header[13] = type_field & 0xff;
	return rewrite;
}
