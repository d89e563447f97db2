#include "net/checksum.h"

#include "net/headers.h"

uint32_t checksum_add(uint32_t sum, const uint8_t *bytes, size_t size)
{
	uint64_t total = sum;

	for (; size >= 2; bytes += 2, size -= 2)
		total += load_be16(bytes);
	if (size == 1)
		total += bytes[0] << 8;
	while (total > UINT16_MAX)
		total = (total & UINT16_MAX) + (total >> 16);
	return total;
}

uint32_t checksum_pseudo_header(const struct ip_address *src, const struct ip_address *dst,
				uint8_t protocol, size_t size)
{
	/* The unused bytes of an IPv4 address are zero, and add nothing. */
	uint32_t sum = checksum_add(protocol + size, src->bytes, IP_ADDRESS_SIZE);

	return checksum_add(sum, dst->bytes, IP_ADDRESS_SIZE);
}

struct fletcher_sums {
	size_t of_bytes;
	size_t of_sums;
};

static struct fletcher_sums fletcher_sums(const uint8_t *bytes, size_t size)
{
	uint64_t of_bytes = 0;
	uint64_t of_sums = 0;

	for (size_t i = 0; i < size; i++) {
		of_bytes += bytes[i];
		of_sums += of_bytes;
	}
	return (struct fletcher_sums){of_bytes % 255, of_sums % 255};
}

bool checksum_fletcher_is_valid(const uint8_t *bytes, size_t size)
{
	struct fletcher_sums sums = fletcher_sums(bytes, size);

	return sums.of_bytes == 0 && sums.of_sums == 0;
}

void checksum_fletcher_set(uint8_t *bytes, size_t size, size_t at)
{
	store_be16(bytes + at, 0);

	struct fletcher_sums sums = fletcher_sums(bytes, size);
	size_t first = ((size - at - 1) * sums.of_bytes + 255 - sums.of_sums) % 255;

	/* A zero byte is sent as 255, which is equal modulo 255, as zero means "no checksum". */
	bytes[at] = first != 0 ? first : 255;
	bytes[at + 1] = 255 - (sums.of_bytes + first) % 255;
}
