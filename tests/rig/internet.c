#include "rig/internet.h"

#include "base/digest.h"

/* The /22s of 1.0.0.0 to 126.255.255.255 and of 128.0.0.0 to 168.255.255.255; and a stride. */
#define IPV4_BLOCKS (167U << 14)
#define SCATTER 1299709U

/* Each prefix starts a /22 of its own. Two in three are /24s, and the rest /23s and /22s. */
static uint64_t ipv4_bits(uint32_t index, unsigned int *length)
{
	static const uint8_t lengths[] = {24, 24, 24, 24, 23, 22};
	uint32_t address = ((uint64_t)index * SCATTER % IPV4_BLOCKS << 10) + (1U << 24);

	*length = lengths[digest_word(1, index) % sizeof(lengths)];
	return address >> 24 >= 127 ? address + (1U << 24) : address;
}

/* Eight prefixes share each /32 of 2000::/4: the /32 itself, a /40, and /48s. */
static uint64_t ipv6_bits(uint32_t index, unsigned int *length)
{
	uint64_t allocation = 0x20000000U | (index / 8 * SCATTER & 0x0fffffffU);
	uint64_t site = index % 8 << 13 | (digest_word(2, index) & 0x1fff);

	*length = index % 8 == 0 ? 32 : index % 8 == 1 ? 40 : 48;
	return (allocation << 32 | site << 16) >> (64 - *length) << (64 - *length);
}

struct ip_prefix internet_prefix(enum ip_family family, uint32_t index)
{
	unsigned int length;
	uint64_t bits =
		family == IP_V4 ? ipv4_bits(index, &length) << 32 : ipv6_bits(index, &length);
	struct ip_prefix prefix = {.address.family = family, .length = length};

	for (unsigned int i = 0; i < sizeof(bits); i++)
		prefix.address.bytes[i] = bits >> (56 - 8 * i);
	return prefix;
}

uint64_t internet_destination(enum ip_family family, uint32_t index)
{
	unsigned int length;

	return (family == IP_V4 ? ipv4_bits(index, &length) : ipv6_bits(index, &length)) + 1;
}
