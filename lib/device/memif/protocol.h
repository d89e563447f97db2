/*
 * Memif 2.0. A client shares memory with a server over a Unix socket, and lays out rings in it.
 *
 * On a ring to the server, the client fills slots and moves `head`; the server moves `tail` as it
 * reads. On a return ring the client offers empty slots by moving `head`; the server fills them and
 * moves `tail`. Everything is in host order, as both ends share a machine.
 */
#pragma once

#include <assert.h>
#include <stdalign.h>
#include <stdint.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "base/error.h"

#define MEMIF_VERSION 0x0200
#define MEMIF_MODE_ETHERNET 0
#define MEMIF_SECRET_SIZE 24
#define MEMIF_RING_COOKIE 0x3e31f20
#define MEMIF_RING_TO_SERVER 1	   /* in a message */
#define MEMIF_RING_NO_INTERRUPTS 1 /* in a ring, set by its reader */
#define MEMIF_SLOT_CONTINUES 1
#define MEMIF_LINE_SIZE 64

struct memif_slot {
	uint16_t flags;
	uint16_t region;
	uint32_t length;
	uint32_t offset;
	uint32_t metadata;
};

#define MEMIF_SLOTS_PER_LINE (MEMIF_LINE_SIZE / sizeof(struct memif_slot))

struct memif_ring {
	alignas(MEMIF_LINE_SIZE) uint32_t cookie;
	_Atomic uint16_t flags;
	_Atomic uint16_t head;
	alignas(MEMIF_LINE_SIZE) _Atomic uint16_t tail;
	alignas(MEMIF_LINE_SIZE) struct memif_slot slots[];
};

enum memif_message_type {
	MEMIF_ACK = 1,
	MEMIF_HELLO,
	MEMIF_INIT,
	MEMIF_ADD_REGION,
	MEMIF_ADD_RING,
	MEMIF_CONNECT,
	MEMIF_CONNECTED,
	MEMIF_DISCONNECT,
};

#pragma pack(push, 1)
struct memif_message {
	uint16_t type;
	union {
		uint8_t bytes[126];
		struct {
			char name[32];
			uint16_t version_min, version_max;
			uint16_t region_max, return_ring_max, ring_max; /* indexes, not counts */
			uint8_t log2_size_max;
		} hello;
		struct {
			uint16_t version;
			uint32_t id;
			uint8_t mode;
			char secret[MEMIF_SECRET_SIZE];
			char name[32];
		} init;
		struct {
			uint16_t index;
			uint64_t size;
		} region;
		struct {
			uint16_t flags, index, region;
			uint32_t offset;
			uint8_t log2_size;
		} ring;
		char interface_name[32];
		struct {
			uint32_t code;
			char reason[96];
		} disconnect;
	};
};
#pragma pack(pop)

static_assert(sizeof(struct memif_message) == 128, "every memif message is 128 bytes");

/* A name that starts with '@' is abstract. Returns the address's size, or a negative errno. */
int memif_address(const char *name, struct sockaddr_un *address, struct error *err);

/* `passed_fd` is -1 if no descriptor goes with the message. Neither call blocks. */
int memif_message_send(int fd, const struct memif_message *message, int passed_fd);
int memif_message_receive(int fd, struct memif_message *message, int *passed_fd);
