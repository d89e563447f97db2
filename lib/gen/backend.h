/* Where frames go out and come back: memif rings written directly, or DPDK ports. */
#pragma once

#include "gen/traffic.h"

#define BACKEND_BURST 256

/* In frames. A CPU ignores prefetches beyond the few dozen that it can have under way. */
#define BACKEND_PREFETCH_AHEAD 32
#define BACKEND_QUEUES_MAX 16

/* Room for the 16 labels that a router may push. */
#define BACKEND_FRAME_GROWTH 64

struct backend_frame {
	const uint8_t *data;
	uint32_t readable; /* bytes at `data`: the first buffer of a chain */
	uint32_t length;
};

struct backend {
	/* Send up to `count` <= BACKEND_BURST frames, and move the cursor past those that went. */
	void (*send)(struct backend *backend, struct traffic_cursor *cursor, unsigned int count);

	/* Up to BACKEND_BURST frames, which stay readable until release(). */
	unsigned int (*receive)(struct backend *backend, struct backend_frame *frames);
	void (*release)(struct backend *backend);

	/* False once the far end has gone. May make a system call. */
	bool (*is_up)(struct backend *backend);

	/* Frames so far that reached the generator's own port and were dropped there. */
	uint64_t (*missed)(struct backend *backend);
	void (*close)(struct backend *backend);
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
int backend_open_memif(const struct memif_settings *settings, const struct traffic *traffic,
		       uint64_t wait_ns, struct backend **backend, struct error *err);
int backend_open_ethdev(const struct ethdev_settings *settings, const struct traffic *traffic,
			uint64_t wait_ns, struct backend **backend, struct error *err);
