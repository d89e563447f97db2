#include "net/address.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "base/util.h"

static int socket_family(const struct ip_address *address)
{
	return address->family == IP_V4 ? AF_INET : AF_INET6;
}

int ip_address_parse(const char *text, struct ip_address *address)
{
	*address = (struct ip_address){.family = strchr(text, ':') != NULL ? IP_V6 : IP_V4};
	return inet_pton(socket_family(address), text, address->bytes) == 1 ? 0 : -EINVAL;
}

char *ip_address_format(const struct ip_address *address, char text[IP_TEXT_SIZE])
{
	inet_ntop(socket_family(address), address->bytes, text, IP_TEXT_SIZE);
	return text;
}

/* An IPv4 netmask: ones, and then only zeros. */
static bool netmask_parse(const char *text, uint64_t *length)
{
	uint32_t mask_be;

	if (inet_pton(AF_INET, text, &mask_be) != 1)
		return false;

	uint32_t host_bits = ~ntohl(mask_be);

	*length = __builtin_popcount(mask_be);
	return (host_bits & (host_bits + 1)) == 0;
}

int ip_prefix_parse(const char *text, struct ip_prefix *prefix)
{
	const char *slash = strpbrk(text, "/ ");
	char address[IP_TEXT_SIZE];
	uint64_t length;

	if (slash == NULL || slash - text >= IP_TEXT_SIZE)
		return -EINVAL;
	memcpy(address, text, slash - text);
	address[slash - text] = '\0';
	if (ip_address_parse(address, &prefix->address) < 0)
		return -EINVAL;

	enum ip_family family = prefix->address.family;

	if (!(*slash == '/' && text_to_uint(slash + 1, ip_family_bits(family), &length)) &&
	    !(family == IP_V4 && netmask_parse(slash + 1, &length)))
		return -EINVAL;
	prefix->length = length;
	return 0;
}

char *ip_prefix_format(const struct ip_prefix *prefix, char text[IP_TEXT_SIZE])
{
	size_t used = strlen(ip_address_format(&prefix->address, text));

	snprintf(text + used, IP_TEXT_SIZE - used, "/%u", prefix->length);
	return text;
}

struct ip_prefix ip_prefix_of(const struct ip_address *address, unsigned int length)
{
	struct ip_prefix prefix = {.address.family = address->family, .length = length};
	unsigned int whole = length / 8;

	memcpy(prefix.address.bytes, address->bytes, whole);
	if (length % 8 != 0)
		prefix.address.bytes[whole] = address->bytes[whole] & (0xff00 >> length % 8);
	return prefix;
}

bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address)
{
	struct ip_prefix network = ip_prefix_of(&prefix->address, prefix->length);
	struct ip_prefix other = ip_prefix_of(address, prefix->length);

	return memcmp(&network, &other, sizeof(network)) == 0;
}

static bool mac_parse_as(const char *text, const char *shape, struct mac_address *mac)
{
	unsigned int digits = 0;

	*mac = (struct mac_address){0};
	for (; *shape != '\0'; shape++, text++) {
		int c = tolower((uint8_t)*text);

		if (*shape == 'x' ? !isxdigit(c) : c != *shape)
			return false;
		if (*shape == 'x') {
			uint8_t *byte = &mac->bytes[digits++ / 2];

			*byte = *byte << 4 | (isdigit(c) ? c - '0' : c - 'a' + 10);
		}
	}
	return *text == '\0';
}

int mac_parse(const char *text, struct mac_address *mac)
{
	static const char *const shapes[] = {"xx:xx:xx:xx:xx:xx", "xx-xx-xx-xx-xx-xx",
					     "xxxx.xxxx.xxxx"};

	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++)
		if (mac_parse_as(text, shapes[i], mac))
			return 0;
	return -EINVAL;
}

char *mac_format(const struct mac_address *mac, char text[MAC_TEXT_SIZE])
{
	const uint8_t *b = mac->bytes;

	snprintf(text, MAC_TEXT_SIZE, "%02x:%02x:%02x:%02x:%02x:%02x", b[0], b[1], b[2], b[3], b[4],
		 b[5]);
	return text;
}

struct ip_address ip_link_local_of(const struct mac_address *mac)
{
	const uint8_t *b = mac->bytes;

	return (struct ip_address){
		IP_V6, {0xfe, 0x80, [8] = b[0] ^ 2, b[1], b[2], 0xff, 0xfe, b[3], b[4], b[5]}};
}
