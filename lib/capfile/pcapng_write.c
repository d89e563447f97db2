#include "capfile/pcapng_write.h"

#include <string.h>
#include <sys/param.h>

#include "base/util.h"
#include "capfile/pcapng.h"

#define LINKTYPE_ETHERNET 1
#define NANOSECONDS 9

enum {
	OPTION_END = 0,
	OPTION_COMMENT = 1,
	SECTION_APPLICATION = 4,
	INTERFACE_NAME = 2,
	INTERFACE_RESOLUTION = 9,
	PACKET_FLAGS = 2,
};

/* Fixed fields if `option` is 0. An option without bytes is left out. */
struct piece {
	uint16_t option;
	const void *bytes;
	size_t size;
};

static void write_padded(FILE *file, const void *bytes, size_t size)
{
	fwrite(bytes, 1, size, file);
	fwrite("\0\0\0", 1, roundup(size, 4) - size, file);
}

static void write_block(FILE *file, uint32_t type, const struct piece *pieces, size_t count)
{
	/* The type, the length at both ends, and the end of the options. */
	uint32_t length = 4 * sizeof(uint32_t);

	for (size_t i = 0; i < count; i++)
		if (pieces[i].size > 0)
			length += roundup(pieces[i].size, 4) + (pieces[i].option != 0 ? 4 : 0);
	fwrite((uint32_t[]){type, length}, sizeof(uint32_t), 2, file);
	for (const struct piece *p = pieces; p < pieces + count; p++) {
		if (p->size == 0)
			continue;
		if (p->option != 0)
			fwrite((uint16_t[]){p->option, p->size}, sizeof(uint16_t), 2, file);
		write_padded(file, p->bytes, p->size);
	}
	fwrite((uint32_t[]){OPTION_END, length}, sizeof(uint32_t), 2, file);
}

static struct piece text_option(uint16_t option, const char *text)
{
	return (struct piece){option, text, text != NULL ? strlen(text) : 0};
}

void pcapng_write_header(FILE *file, const char *interface, uint32_t snap_length)
{
	const struct {
		uint32_t magic;
		uint16_t major;
		uint16_t minor;
		int64_t length;
	} section = {BYTE_ORDER_MAGIC, 1, 0, -1};
	const struct {
		uint16_t link_type;
		uint16_t reserved;
		uint32_t snap_length;
	} description = {LINKTYPE_ETHERNET, 0, snap_length};
	const struct piece section_pieces[] = {
		{0, &section, sizeof(section)},
		text_option(SECTION_APPLICATION, "elsrctl " ELSR_VERSION),
	};
	const struct piece interface_pieces[] = {
		{0, &description, sizeof(description)},
		text_option(INTERFACE_NAME, interface),
		{INTERFACE_RESOLUTION, &(uint8_t){NANOSECONDS}, 1},
	};

	write_block(file, BLOCK_SECTION, section_pieces, ARRAY_SIZE(section_pieces));
	write_block(file, BLOCK_INTERFACE, interface_pieces, ARRAY_SIZE(interface_pieces));
}

void pcapng_write_packet(FILE *file, const struct pcapng_packet *packet)
{
	const uint32_t interface = 0;
	const uint32_t fields[] = {interface, packet->time_ns >> 32, packet->time_ns,
				   packet->captured_length, packet->length};
	const struct piece pieces[] = {
		{0, fields, sizeof(fields)},
		{0, packet->bytes, packet->captured_length},
		{PACKET_FLAGS, &(uint32_t){packet->direction}, sizeof(uint32_t)},
		text_option(OPTION_COMMENT, packet->comment),
	};

	write_block(file, BLOCK_PACKET, pieces, ARRAY_SIZE(pieces));
}
