/*
 * IP and MAC addresses. Unused bytes are zero and the structs have no padding, so they can be
 * compared with memcmp() and used as map keys.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum ip_family {
	IP_V4,
	IP_V6,
	IP_FAMILY_COUNT,
};

#define IP_ADDRESS_SIZE 16
#define IP_TEXT_SIZE 52
#define MAC_SIZE 6
#define MAC_TEXT_SIZE 18

struct ip_address {
	uint8_t family;			/* enum ip_family */
	uint8_t bytes[IP_ADDRESS_SIZE]; /* in wire order */
};

struct ip_prefix {
	struct ip_address address;
	uint8_t length;
};

struct mac_address {
	uint8_t bytes[MAC_SIZE];
};

static inline unsigned int ip_family_bits(enum ip_family family)
{
	return family == IP_V4 ? 32 : 128;
}

/* The parsers return 0 or -EINVAL; the formatters return `text`. */
int ip_address_parse(const char *text, struct ip_address *address);
char *ip_address_format(const struct ip_address *address, char text[IP_TEXT_SIZE]);

/*
 * "ADDRESS/LENGTH", or for IPv4 also "ADDRESS/NETMASK" and "ADDRESS NETMASK". Host bits are kept,
 * as an interface address needs them.
 */
int ip_prefix_parse(const char *text, struct ip_prefix *prefix);
char *ip_prefix_format(const struct ip_prefix *prefix, char text[IP_TEXT_SIZE]);

/* The prefix of `length` bits that holds `address`. */
struct ip_prefix ip_prefix_of(const struct ip_address *address, unsigned int length);
bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address);

/* The IPv6 link-local address that follows from a MAC (RFC 4291 appendix A). */
struct ip_address ip_link_local_of(const struct mac_address *mac);

/* Either case, as 02:00:5e:00:00:01, 02-00-5e-00-00-01 or 0200.5e00.0001. */
int mac_parse(const char *text, struct mac_address *mac);
char *mac_format(const struct mac_address *mac, char text[MAC_TEXT_SIZE]);
