#include "capfile/pcapng_read.h"

#include <pcap/dlt.h>
#include <string.h>

#include "capfile/linktype.h"
#include "capfile/pcapng.h"

#define BLOCK_HEADER_SIZE 8
#define BLOCK_SIZE_MIN 12
#define BLOCK_SIZE_MAX (16 << 20)
#define INTERFACE_FIELDS_SIZE 8
#define PACKET_FIELDS_SIZE 20
#define OPTION_RESOLUTION 9
#define OPTION_TIME_OFFSET 14
#define RESOLUTION_BINARY 0x80
#define LINKTYPE_RAW 101 /* of the types supported, the only one whose DLT_ value differs */

struct interface {
	int link_type;
	uint32_t snapshot_length;
	uint64_t ticks_per_second;
	uint64_t offset_s;
};

static uint64_t number_at(const struct pcapng *reader, const uint8_t *bytes, size_t size)
{
	uint64_t value = 0;

	for (size_t i = 0; i < size; i++)
		value = value << 8 | bytes[reader->big_endian ? i : size - 1 - i];
	return value;
}

static bool fail(struct pcapng *reader, const char *flaw)
{
	reader->flaw = flaw;
	return false;
}

static bool read_more(struct pcapng *reader, size_t size)
{
	char *end = buffer_reserve(&reader->block, size);

	if (end == NULL)
		return fail(reader, "out of memory");

	size_t got = fread(end, 1, size, reader->file);

	buffer_grew(&reader->block, got);
	if (ferror(reader->file))
		return fail(reader, "the file cannot be read");
	return got == size || fail(reader, reader->block.size > 0 ? "a block is incomplete" : NULL);
}

static bool start_section(struct pcapng *reader, const uint8_t *magic)
{
	reader->big_endian = magic[0] == BYTE_ORDER_MAGIC >> 24;
	reader->in_section = number_at(reader, magic, 4) == BYTE_ORDER_MAGIC;
	reader->interfaces.size = 0;
	return reader->in_section;
}

/* Leaves the whole block in `reader->block`. */
static bool read_block(struct pcapng *reader)
{
	reader->block.size = 0;
	if (!read_more(reader, BLOCK_SIZE_MIN))
		return false;

	const uint8_t *block = (const uint8_t *)reader->block.data;

	if (number_at(reader, block, 4) == BLOCK_SECTION
		    ? !start_section(reader, block + BLOCK_HEADER_SIZE)
		    : !reader->in_section)
		return fail(reader, "a section header is missing");

	size_t size = number_at(reader, block + 4, 4);

	if (size < BLOCK_SIZE_MIN || size > BLOCK_SIZE_MAX || size % 4 != 0)
		return fail(reader, "a block has an impossible length");
	if (!read_more(reader, size - BLOCK_SIZE_MIN))
		return false;
	return number_at(reader, (const uint8_t *)reader->block.data + size - 4, 4) == size ||
	       fail(reader, "a block's two lengths differ");
}

/* 0 if it does not fit. */
static uint64_t ticks_per_second(uint8_t resolution)
{
	uint64_t ticks = 1;

	for (int i = 0; i < (resolution & ~RESOLUTION_BINARY); i++)
		if (__builtin_mul_overflow(ticks, resolution & RESOLUTION_BINARY ? 2 : 10, &ticks))
			return 0;
	return ticks;
}

static bool add_interface(struct pcapng *reader, const uint8_t *body, size_t size)
{
	if (size < INTERFACE_FIELDS_SIZE)
		return fail(reader, "an interface block is too short");

	int link_type = (int)number_at(reader, body, 2);
	struct interface interface = {
		.link_type = link_type == LINKTYPE_RAW ? DLT_RAW : link_type,
		.snapshot_length = number_at(reader, body + 4, 4),
		.ticks_per_second = NS_PER_SECOND / NS_PER_US,
	};

	for (size_t at = INTERFACE_FIELDS_SIZE; at + 4 <= size;) {
		uint64_t code = number_at(reader, body + at, 2);
		size_t length = number_at(reader, body + at + 2, 2);

		at += 4;
		if (at + length > size)
			return fail(reader, "an option overruns its block");
		if (code == OPTION_RESOLUTION && length == 1)
			interface.ticks_per_second = ticks_per_second(body[at]);
		else if (code == OPTION_TIME_OFFSET && length == 8)
			interface.offset_s = number_at(reader, body + at, 8);
		at += (length + 3) / 4 * 4;
	}
	if (interface.ticks_per_second == 0)
		return fail(reader, "an interface's clock is too fine");
	if (!reader->has_link_type || !link_is_supported(reader->link_type))
		reader->link_type = interface.link_type;
	reader->has_link_type = true;
	buffer_append(&reader->interfaces, &interface, sizeof(interface));
	return !reader->interfaces.failed || fail(reader, "out of memory");
}

static bool find_interface(struct pcapng *reader, uint64_t index, struct interface *interface)
{
	if (index >= reader->interfaces.size / sizeof(*interface))
		return fail(reader, "a packet names an interface that is not described");
	memcpy(interface, reader->interfaces.data + index * sizeof(*interface), sizeof(*interface));
	return true;
}

static bool take_packet(struct pcapng *reader, const uint8_t *body, size_t size, size_t index_size,
			struct record *record)
{
	struct interface interface;

	if (size < PACKET_FIELDS_SIZE ||
	    number_at(reader, body + 12, 4) > size - PACKET_FIELDS_SIZE)
		return fail(reader, "a packet overruns its block");
	if (!find_interface(reader, number_at(reader, body, index_size), &interface))
		return false;

	uint64_t ticks = number_at(reader, body + 4, 4) << 32 | number_at(reader, body + 8, 4);
	uint64_t rate = interface.ticks_per_second;

	*record = (struct record){
		.link_type = interface.link_type,
		.data = body + PACKET_FIELDS_SIZE,
		.captured_length = number_at(reader, body + 12, 4),
		.length = number_at(reader, body + 16, 4),
		.time = {.tv_sec = (time_t)(ticks / rate + interface.offset_s),
			 .tv_nsec = (long)((__uint128_t)(ticks % rate) * NS_PER_SECOND / rate)},
	};
	return true;
}

/* It has no time, and its captured length follows from the first interface's snapshot length. */
static bool take_simple_packet(struct pcapng *reader, const uint8_t *body, size_t size,
			       struct record *record)
{
	struct interface interface;

	if (size < 4)
		return fail(reader, "a packet overruns its block");
	if (!find_interface(reader, 0, &interface))
		return false;
	*record = (struct record){
		.link_type = interface.link_type,
		.data = body + 4,
		.length = number_at(reader, body, 4),
	};
	record->captured_length = record->length < size - 4 ? record->length : size - 4;
	if (interface.snapshot_length != 0 && record->captured_length > interface.snapshot_length)
		record->captured_length = interface.snapshot_length;
	return true;
}

bool pcapng_next(struct pcapng *reader, struct record *record)
{
	while (read_block(reader)) {
		const uint8_t *block = (const uint8_t *)reader->block.data;
		const uint8_t *body = block + BLOCK_HEADER_SIZE;
		size_t size = reader->block.size - BLOCK_SIZE_MIN;
		uint64_t type = number_at(reader, block, 4);

		if (type == BLOCK_PACKET || type == BLOCK_OBSOLETE_PACKET)
			return take_packet(reader, body, size, type == BLOCK_PACKET ? 4 : 2,
					   record);
		if (type == BLOCK_SIMPLE_PACKET)
			return take_simple_packet(reader, body, size, record);
		if (type == BLOCK_INTERFACE && !add_interface(reader, body, size))
			return false;
	}
	return false;
}

void pcapng_free(struct pcapng *reader)
{
	buffer_free(&reader->interfaces);
	buffer_free(&reader->block);
}
