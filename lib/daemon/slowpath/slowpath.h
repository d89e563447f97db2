/*
 * The slow path handles the packets that the data path cannot finish alone (its exceptions).
 *
 * Work that needs no state is done on the worker, so it stays in order with the packets around it:
 * fragmenting, ICMP errors, and answers to echo requests, ARP and neighbour solicitations.
 * Everything else is punted, that is, passed through bounded rings to the main thread. That
 * thread resolves neighbours, runs BFD, exchanges frames with Linux through the TAPs, and writes
 * the state of links and neighbours into the configuration, as the hidden source `@live`.
 */
#pragma once

#include "base/loop.h"
#include "daemon/bfd/peers.h"
#include "daemon/commit/router.h"

/* The most buffers in the ring and in the hold queues together. */
#define SLOWPATH_BUFFERS_HELD 4096

struct slowpath;

/* When a frame was captured, in nanoseconds. */
typedef uint64_t slowpath_clock(const struct rte_mbuf *mbuf);

/*
 * `capture_clock` is NULL except in a replay. There, rate limits follow the capture's timestamps
 * and nothing is punted, so that every run has the same result.
 */
int slowpath_create(slowpath_clock *capture_clock, struct slowpath **slowpath, struct error *err);

/* After router_start(), and before the workers run. */
int slowpath_start(struct slowpath *slowpath, struct router *router, struct loop *loop,
		   struct error *err);

/* Once the workers have stopped. Drops what is still queued. Accepts NULL. */
void slowpath_destroy(struct slowpath *slowpath);

/* The exception_handler; `context` is the slow path. */
void slowpath_handle(void *context, struct worker *worker, const struct exception *exception);

/* Publish the state of every device's link. All are up at first. */
void slowpath_set_links(struct slowpath *slowpath, const bool up[DEVICE_MAX]);

/* False while the published snapshot does not know of the latest change of a link. */
bool slowpath_links_are_published(const struct slowpath *slowpath);

/* The Linux interface that gets the port's local traffic, or NULL. */
const char *slowpath_tap_name(const struct slowpath *slowpath, unsigned int port);

/* What the router would answer a local frame with, as in "echo reply"; or NULL. For `trace`. */
const char *slowpath_answer_to(const struct snapshot *snapshot, unsigned int port, unsigned int vrf,
			       const uint8_t *frame, size_t size);

/* Told on the main thread whenever a BFD session enters or leaves the Up state. */
struct bfd_observer {
	void (*changed)(struct bfd_observer *observer, const struct bfd_peer *peer);
};

/* There is one observer at most; NULL removes it. */
void slowpath_observe_bfd(struct slowpath *slowpath, struct bfd_observer *observer);
const struct bfd_peers *slowpath_bfd_peers(const struct slowpath *slowpath);
