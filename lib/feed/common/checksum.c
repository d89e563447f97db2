#include "feed/common/checksum.h"

bool checksum_fletcher_is_valid(const uint8_t *bytes, size_t size)
{
	uint64_t sum = 0;
	uint64_t sum_of_sums = 0;

	for (size_t i = 0; i < size; i++) {
		sum += bytes[i];
		sum_of_sums += sum;
	}
	return sum % 255 == 0 && sum_of_sums % 255 == 0;
}

uint16_t checksum_add(uint16_t sum, const uint8_t *bytes, size_t size)
{
	uint64_t total = sum;

	for (size_t i = 0; i < size; i++)
		total += i % 2 == 0 ? bytes[i] << 8 : bytes[i];
	while (total > UINT16_MAX)
		total = (total & UINT16_MAX) + (total >> 16);
	return total;
}
