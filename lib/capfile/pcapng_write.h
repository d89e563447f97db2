/* Writes pcapng (draft-ietf-opsawg-pcapng), which libpcap can only read. Check ferror() after. */
#pragma once

#include <stdint.h>
#include <stdio.h>

/* As in the epb_flags option. */
enum pcapng_direction {
	PCAPNG_UNKNOWN,
	PCAPNG_INBOUND,
	PCAPNG_OUTBOUND,
};

struct pcapng_packet {
	const uint8_t *bytes;
	uint32_t captured_length;
	uint32_t length;
	uint64_t time_ns;
	enum pcapng_direction direction;
	const char *comment; /* may be NULL */
};

/* A section with one Ethernet interface. */
void pcapng_write_header(FILE *file, const char *interface, uint32_t snap_length);
void pcapng_write_packet(FILE *file, const struct pcapng_packet *packet);
