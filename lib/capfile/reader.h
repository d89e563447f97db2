/*
 * Read a pcap or pcapng file as Ethernet frames, whatever its link type. It may be compressed with
 * gzip or zstd, and the path "-" is standard input.
 *
 * Ethernet records come out as they are. Raw IP, Linux cooked (v1, v2), PPP, Cisco HDLC, loopback
 * and Juniper Ethernet records get an Ethernet header in place of their own, from
 * 02:00:00:00:00:01 (or the sender's MAC, if recorded) to 02:00:00:00:00:02; IS-IS gets 802.3 and
 * LLC headers. Every record yields exactly one frame: one that cannot be converted comes out whole
 * behind CAPTURE_ETHERTYPE_UNKNOWN.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#include "base/error.h"

/* IEEE 802 local experimental EtherType 1. */
#define CAPTURE_ETHERTYPE_UNKNOWN 0x88b5

struct capture;

struct capture_frame {
	const uint8_t *data;	  /* valid until the next call on the capture */
	uint32_t captured_length; /* bytes at `data`; may be less than an Ethernet header */
	uint32_t length;	  /* on the wire; never less than captured_length */
	uint64_t number;	  /* from 1, as Wireshark counts */
	struct timespec time;
};

/* Refuses a file that is unreadable, no capture, or of another link type; `err` names the path. */
int capture_open(const char *path, struct capture **capture, struct error *err);

/* Accepts NULL. */
void capture_close(struct capture *capture);

/* False when there are no more frames; then ask capture_warning(). */
bool capture_next(struct capture *capture, struct capture_frame *frame);

/* Why reading stopped before the end of the file ("PATH: cut off after frame 7..."), or NULL. */
const char *capture_warning(const struct capture *capture);

/* The file's link type, as a libpcap DLT_ value and in words; of several, the first supported. */
int capture_link_type(const struct capture *capture);
const char *capture_link_name(const struct capture *capture);

/* True for BSD loopback captures (DLT_NULL, DLT_LOOP). */
bool capture_is_loopback(const struct capture *capture);
