/*
 * Reads pcapng (draft-ietf-opsawg-pcapng). libpcap refuses a file whose interfaces differ in link
 * type or snapshot length, and that is what mergecap and a capture on several interfaces write.
 */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "base/buffer.h"
#include "capfile/record.h"

/* No classic pcap file starts with this byte. */
#define PCAPNG_FIRST_BYTE 0x0a

/* Starts as `{.file = ...}`. */
struct pcapng {
	FILE *file;
	bool in_section;
	bool big_endian;
	struct buffer interfaces; /* those of the current section */
	struct buffer block;
	bool has_link_type;
	int link_type;	  /* the first supported one so far, or else the last */
	const char *flaw; /* why reading stopped early, or NULL */
};

/* False at the end of the file, or with `flaw` set. The record lasts until the next call. */
bool pcapng_next(struct pcapng *reader, struct record *record);

/* Leaves the file open. */
void pcapng_free(struct pcapng *reader);
