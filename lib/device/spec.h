/* A device as the configuration names it: "NAME[,KEY=VALUE...]". This needs no DPDK. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define SPEC_SIZE 4096
#define SPEC_NAME_SIZE 64

/* What Linux puts before a frame in an af_packet ring, at most, and what the driver allows for. */
#define AF_PACKET_RX_OVERHEAD 80
#define AF_PACKET_TX_OVERHEAD 32

/* The drivers that need special handling, because what they report is not enough. */
enum device_kind {
	DEVICE_PCI,
	DEVICE_AF_PACKET,
	DEVICE_AF_XDP,
	DEVICE_BOND,
	DEVICE_MEMIF,
	DEVICE_NULL,
	DEVICE_PCAP,
	DEVICE_TAP,
	DEVICE_VHOST,
	DEVICE_OTHER,
};

enum device_kind spec_kind(const char *spec);

/* Whether the driver works as a NIC's does, with rings of our buffers and limits that it reports.
 */
bool spec_kind_is_nic(enum device_kind kind);

/* The name by which DPDK knows the device; a PCI address is written out in full. */
char *spec_name(const char *spec, char name[SPEC_NAME_SIZE]);

/* Whether `key` is given. `value` may be NULL, with a `size` of 0. */
bool spec_get(const char *spec, const char *key, char *value, size_t size);
bool spec_has(const char *spec, const char *key, const char *value);

unsigned int spec_number(const char *spec, const char *key, unsigned int otherwise);

/* The name of a bond's member, counting from 0. False past the last. */
bool spec_member(const char *spec, unsigned int index, char name[SPEC_NAME_SIZE]);

/* Copy `spec` without `queues` and `driver`, which are this program's arguments. */
char *spec_for_driver(const char *spec, char out[SPEC_SIZE]);

/* Whether the driver copies frames, so that buffers need not be in memory that EAL manages. */
bool spec_copies_frames(const char *spec);
