/* Where frames go out and come back: memif rings written directly, or DPDK ports. */
#pragma once

#include "gen/traffic.h"

#define LINK_BURST 256

/* In frames. A CPU ignores prefetches beyond the few dozen that it can have under way. */
#define LINK_PREFETCH_AHEAD 32
#define LINK_QUEUES_MAX 16

/* Room for the 16 labels that a router may push. */
#define LINK_FRAME_GROWTH 64

struct link_frame {
	const uint8_t *data;
	uint32_t readable; /* bytes at `data`: the first buffer of a chain */
	uint32_t length;
};

struct link {
	/* Send up to `count` <= LINK_BURST frames, and move the cursor past those that went. */
	void (*send)(struct link *link, struct traffic_cursor *cursor, unsigned int count);

	/* Up to LINK_BURST frames, which stay readable until release(). */
	unsigned int (*receive)(struct link *link, struct link_frame *frames);
	void (*release)(struct link *link);

	/* False once the far end has gone. May make a system call. */
	bool (*is_up)(struct link *link);

	/* Frames so far that reached the generator's own port and were dropped there. */
	uint64_t (*missed)(struct link *link);
	void (*close)(struct link *link);
};

struct memif_settings {
	const char *socket; /* a path, or @NAME in the abstract namespace */
	uint32_t id;
	uint32_t queues;
	uint32_t return_queues;
	uint32_t ring_size;
	uint32_t return_ring_size;
};

struct ethdev_settings {
	int eal_argc;
	char **eal_argv;
	const char *device;
	const char *rx_device; /* NULL if frames come back on `device` */
};

/* Both wait up to `wait_ns` for the far end, and size their buffers for `traffic`. */
int link_open_memif(const struct memif_settings *settings, const struct traffic *traffic,
		    uint64_t wait_ns, struct link **link, struct error *err);
int link_open_ethdev(const struct ethdev_settings *settings, const struct traffic *traffic,
		     uint64_t wait_ns, struct link **link, struct error *err);
