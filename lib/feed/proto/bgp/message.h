/* BGP messages other than the content of an UPDATE: RFC 4271 section 4. */
#pragma once

#include "base/buffer.h"
#include "feed/lsdb/advert.h"
#include "feed/proto/bgp/family.h"

#define BGP_VERSION 4
#define BGP_PORT 179
#define BGP_MARKER_SIZE 16
#define BGP_HEADER_SIZE 19
#define BGP_MESSAGE_SIZE_MAX 4096 /* of those that are sent */
#define BGP_AS_TRANS 23456

enum bgp_message_type {
	BGP_OPEN = 1,
	BGP_UPDATE = 2,
	BGP_NOTIFICATION = 3,
	BGP_KEEPALIVE = 4,
	BGP_ROUTE_REFRESH = 5,
};

/* A NOTIFICATION's code and subcode, as its two bytes read. */
enum bgp_error {
	BGP_NO_ERROR = 0,
	BGP_NOT_SYNCHRONIZED = 0x0101,
	BGP_BAD_MESSAGE_LENGTH = 0x0102,
	BGP_BAD_MESSAGE_TYPE = 0x0103,
	BGP_MALFORMED_OPEN = 0x0200,
	BGP_UNSUPPORTED_VERSION = 0x0201,
	BGP_BAD_PEER_AS = 0x0202,
	BGP_BAD_IDENTIFIER = 0x0203,
	BGP_UNSUPPORTED_PARAMETER = 0x0204,
	BGP_UNACCEPTABLE_HOLD_TIME = 0x0206,
	BGP_MALFORMED_ATTRIBUTE_LIST = 0x0301,
	BGP_OPTIONAL_ATTRIBUTE_ERROR = 0x0309,
	BGP_INVALID_NETWORK_FIELD = 0x030a,
	BGP_HOLD_TIMER_EXPIRED = 0x0400,
	BGP_UNEXPECTED_MESSAGE = 0x0500,
	BGP_TOO_MANY_PREFIXES = 0x0601, /* these are the subcodes of Cease: RFC 4486 */
	BGP_ADMINISTRATIVE_SHUTDOWN = 0x0602,
	BGP_PEER_DECONFIGURED = 0x0603,
	BGP_CONNECTION_REJECTED = 0x0605,
	BGP_CONFIGURATION_CHANGE = 0x0606,
	BGP_CONNECTION_COLLISION = 0x0607,
};

enum bgp_attribute {
	BGP_ORIGIN = 1,
	BGP_AS_PATH = 2,
	BGP_NEXT_HOP = 3,
	BGP_MULTI_EXIT_DISC = 4,
	BGP_LOCAL_PREF = 5,
	BGP_AGGREGATOR = 7,
	BGP_COMMUNITIES = 8,
	BGP_ORIGINATOR_ID = 9,
	BGP_CLUSTER_LIST = 10,
	BGP_MP_REACH_NLRI = 14,
	BGP_MP_UNREACH_NLRI = 15,
	BGP_EXTENDED_COMMUNITIES = 16,
	BGP_AS4_PATH = 17,
	BGP_AS4_AGGREGATOR = 18,
	BGP_TUNNEL_ENCAPSULATION = 23,
	BGP_IPV6_EXTENDED_COMMUNITIES = 25,
	BGP_LINK_STATE = 29,
	BGP_ATTRIBUTE_COUNT,
};

enum bgp_attribute_flag {
	BGP_OPTIONAL = 0x80,
	BGP_TRANSITIVE = 0x40,
	BGP_EXTENDED_LENGTH = 0x10,
};

enum bgp_as_segment {
	BGP_AS_SET = 1,
	BGP_AS_SEQUENCE = 2,
};

/* The second byte of an extended community (RFC 4360 section 4). */
#define BGP_ROUTE_TARGET 2

#define BGP_LOCAL_PREF_DEFAULT 100

struct bgp_message {
	uint8_t type;
	size_t size; /* with the header; 0 while the message is incomplete */
	const uint8_t *body;
	size_t body_size;
};

/* Look at the message that starts `bytes`. After an error, `type` and `size` are the header's. */
enum bgp_error bgp_message_peek(const void *bytes, size_t size, struct bgp_message *message);

struct bgp_open {
	uint32_t as;
	struct ip_address id;
	uint16_t hold_s;
	bool four_octet_as;
	bool route_refresh;
	unsigned int families;
	bool takes_ipv6_next_hop; /* for VPNv4 routes (RFC 8950) */
	/* Graceful restart: RFC 4724 section 3. This router sends none of these three. */
	uint16_t restart_s;
	unsigned int restartable_families;
	unsigned int preserved_families; /* it has gone on forwarding by these during a restart */
};

enum bgp_error bgp_open_decode(const struct bgp_message *message, struct bgp_open *open);

/* The family that a ROUTE-REFRESH asks for (RFC 2918), or -1. */
int bgp_route_refresh_decode(const struct bgp_message *message);

/* "hold timer expired", for a log. */
const char *bgp_error_text(unsigned int error);

/* Each appends a whole message. */
void bgp_write_open(struct buffer *out, const struct bgp_open *open);
void bgp_write_keepalive(struct buffer *out);
void bgp_write_notification(struct buffer *out, enum bgp_error error, const void *data,
			    size_t size);
void bgp_write_end_of_rib(struct buffer *out, enum bgp_family family);
void bgp_write_route_refresh(struct buffer *out, enum bgp_family family);

/* For other writers: big-endian numbers, and two-byte lengths that are filled in afterwards. */
void bgp_put(struct buffer *out, uint64_t value, size_t size);
void bgp_put_family(struct buffer *out, enum bgp_family family);
size_t bgp_begin_length(struct buffer *out);
void bgp_end_length(struct buffer *out, size_t begun);
size_t bgp_begin_message(struct buffer *out, enum bgp_message_type type);
void bgp_end_message(struct buffer *out, size_t begun);
