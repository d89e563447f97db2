#include "daemon/slowpath/fragment.h"

#include <netinet/ip.h>
#include <string.h>

#include <rte_ip.h>

#define FRAGMENT_UNIT 8

/* The size of the headers that each fragment repeats. IPv4 repeats only some of its options. */
static size_t leading_size(const struct parsed_packet *packet)
{
	if (packet->family == IP_V4)
		return packet->payload - packet->ip;
	return packet->fragment_header_at + IPV6_FRAGMENT_HEADER_SIZE;
}

static size_t offset_field_at(const struct parsed_packet *packet)
{
	return packet->family == IP_V4 ? IPV4_FRAGMENT_AT : packet->fragment_header_at + 2;
}

static size_t offset_in_datagram(const struct parsed_packet *packet)
{
	uint16_t field = load_be16(packet->ip + offset_field_at(packet));

	return packet->family == IP_V4 ? (field & IP_OFFMASK) * FRAGMENT_UNIT
				       : field & RTE_IPV6_EHDR_FO_MASK;
}

bool fragmenter_start(struct fragmenter *fragmenter, const struct parsed_packet *packet,
		      size_t size_max)
{
	if (packet->ip == NULL || packet->dont_fragment)
		return false;
	if (packet->family == IP_V6 &&
	    (packet->fragment_header_at == 0 || packet->ip_size > IPV6_MTU_MIN))
		return false;
	fragmenter->packet = packet;
	fragmenter->size_max = size_max;
	fragmenter->done = 0;
	return leading_size(packet) + FRAGMENT_UNIT <= size_max &&
	       packet->ip_size > leading_size(packet) &&
	       offset_in_datagram(packet) + packet->ip_size - leading_size(packet) <= UINT16_MAX;
}

/* Later fragments carry only options with the "copied" flag. Returns the header's new size. */
static size_t keep_copied_options(uint8_t *header, size_t size)
{
	size_t kept = IPV4_HEADER_SIZE;

	for (size_t at = IPV4_HEADER_SIZE, length; at < size && header[at] != IPOPT_EOL;
	     at += length) {
		length = 1;
		if (header[at] == IPOPT_NOP)
			continue;
		if (at + 1 == size || header[at + 1] < 2 || header[at + 1] > size - at)
			break;
		length = header[at + 1];
		if (IPOPT_COPIED(header[at])) {
			memmove(header + kept, header + at, length);
			kept += length;
		}
	}
	while (kept % 4 != 0)
		header[kept++] = IPOPT_EOL;
	header[0] = IPVERSION << 4 | kept / 4;
	return kept;
}

static void finish_header(struct fragmenter *fragmenter, bool more)
{
	const struct parsed_packet *packet = fragmenter->packet;
	size_t size = fragmenter->header_size + fragmenter->data_size;
	uint8_t *header = fragmenter->header;
	uint8_t *field = header + offset_field_at(packet);

	if (packet->family == IP_V4) {
		store_be16(field, (load_be16(field) + fragmenter->done / FRAGMENT_UNIT) |
					  (more ? IP_MF : 0));
		store_be16(header + IPV4_LENGTH_AT, size);
		ipv4_set_checksum(header, fragmenter->header_size);
	} else {
		store_be16(field, (load_be16(field) + fragmenter->done) |
					  (more ? RTE_IPV6_EHDR_MF_MASK : 0));
		store_be16(header + IPV6_LENGTH_AT, size - IPV6_HEADER_SIZE);
	}
}

bool fragmenter_next(struct fragmenter *fragmenter)
{
	const struct parsed_packet *packet = fragmenter->packet;
	size_t left = packet->ip_size - leading_size(packet) - fragmenter->done;

	if (left == 0)
		return false;
	fragmenter->header_size = leading_size(packet);
	memcpy(fragmenter->header, packet->ip, fragmenter->header_size);
	if (packet->family == IP_V4 && fragmenter->done > 0)
		fragmenter->header_size =
			keep_copied_options(fragmenter->header, fragmenter->header_size);

	size_t room = fragmenter->size_max - fragmenter->header_size;

	fragmenter->data = packet->ip + packet->ip_size - left;
	fragmenter->data_size = left <= room ? left : room - room % FRAGMENT_UNIT;
	finish_header(fragmenter, fragmenter->data_size < left);
	fragmenter->done += fragmenter->data_size;
	return true;
}
