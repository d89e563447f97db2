#include "rig/frame.h"

#include <string.h>
#include <sys/param.h>

#include "rig/rig.h"

#define UDP 17
#define UDP_HEADER_SIZE 8

static uint8_t *put(uint8_t *at, uint64_t value, unsigned int size)
{
	while (size-- > 0)
		*at++ = value >> 8 * size;
	return at;
}

static uint8_t *put_ipv4(uint8_t *header, const struct frame_spec *spec, uint8_t ttl, size_t size)
{
	uint8_t *at = put(header, 0x4500U | spec->tos, 2);
	uint32_t sum = 0;

	at = put(at, size, 2);
	at = put(at, 0x4000, 4);
	at = put(at, (uint32_t)ttl << 24 | UDP << 16, 4);
	at = put(at, spec->src, 4);
	at = put(at, spec->dst, 4);
	for (const uint8_t *word = header; word < at; word += 2)
		sum += word[0] << 8 | word[1];
	put(header + 10, 0xffff - (sum - 1) % 0xffff - 1, 2);
	return at;
}

static uint8_t *put_ipv6(uint8_t *at, const struct frame_spec *spec, uint8_t ttl, size_t size)
{
	at = put(at, 0x60000000U | spec->tos << 20, 4);
	at = put(at, (size - 40) << 16 | UDP << 8 | ttl, 4);
	at = put(at, UINT64_C(0x20010db800000000), 8);
	at = put(at, spec->src, 8);
	at = put(at, spec->dst, 8);
	return put(at, 1, 8);
}

size_t frame_build(uint8_t *frame, const struct frame_spec *spec)
{
	static const uint8_t macs[] = {RIG_MAC, 0x02, 0, 0, 0, 0, 0xee};
	size_t above_ip = 14 + 4 * spec->depth;
	size_t size = MAX(spec->size, above_ip + (spec->ipv6 ? 40 : 20) + UDP_HEADER_SIZE);
	uint8_t ttl = spec->ttl != 0 ? spec->ttl : 64;
	uint8_t *at = mempcpy(frame, macs, sizeof(macs));

	at = put(at, spec->depth != 0 ? 0x8847 : spec->ipv6 ? 0x86dd : 0x0800, 2);
	for (unsigned int i = 0; i < spec->depth; i++) {
		bool entropy = i > 0 && spec->labels[i - 1] == 7;

		at = put(at,
			 spec->labels[i] << 12 | (i + 1 == spec->depth) << 8 | (entropy ? 0 : ttl),
			 4);
	}
	at = (spec->ipv6 ? put_ipv6 : put_ipv4)(at, spec, ttl, size - above_ip);
	at = put(at, (uint64_t)spec->src_port << 48 | UINT64_C(9) << 32 | (frame + size - at) << 16,
		 8);
	for (; at < frame + size; at++)
		*at = frame + size - at;
	return size;
}
