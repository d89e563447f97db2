/*
 * A whole router in the test's own thread: real tables, a real worker, and a net_null device behind
 * every port. The test plays the worker's loop. Whatever goes wrong in setting up ends the program.
 */
#pragma once

#include "daemon/commit/router.h"

/* The MAC of every port that is given none. */
#define RIG_MAC 0x02, 0, 0, 0, 0, 0x01

/* Goes after the "{" of a document: port "p", and next hops "a" to "d" on it. */
#define RIG_PORT_AND_NEXTHOPS                                                      \
	"\"ports\":{\"p\":{\"device\":\"net_null0\",\"mpls\":true,\"mtu\":9500}}," \
	"\"nexthops\":{\"a\":{\"port\":\"p\",\"mac\":\"02:00:00:00:00:0a\"},"      \
	"\"b\":{\"port\":\"p\",\"mac\":\"02:00:00:00:00:0b\"},"                    \
	"\"c\":{\"port\":\"p\",\"mac\":\"02:00:00:00:00:0c\"},"                    \
	"\"d\":{\"port\":\"p\",\"mac\":\"02:00:00:00:00:0d\"}}"

struct rig {
	struct router *router;
	struct port_binding ports[PORT_MAX]; /* in the order of their names */
	unsigned int port_count;

	/* While `recording`: one line for each frame that is sent or dropped, with its bytes. */
	bool recording;
	struct buffer record;
	struct capture_hook hook;
};

/* Copy `text` with each ' turned into ", to spare JSON in C its backslashes. Valid until next time.
 */
const char *rig_json(const char *text);

/* `simd` may be NULL. */
struct rig *rig_open(const char *document, const char *simd);
void rig_close(struct rig *rig);

/* As router_apply(), for the static source. `err` may be NULL if the change must succeed. */
int rig_change(struct rig *rig, enum edit_kind kind, const char *document, struct error *err);

struct rte_mempool *rig_pool(void);

/* A buffer that holds `frame`; a chain, if `segment_size` is less than `size`. */
struct rte_mbuf *rig_mbuf(const uint8_t *frame, size_t size, size_t segment_size);

/* One turn of the worker, as if the port's device had received these. `count` may be 0. */
void rig_receive(struct rig *rig, unsigned int port, struct rte_mbuf *const *mbufs,
		 unsigned int count);

/* The merged configuration, for free(). */
char *rig_dump(const struct rig *rig);

/*
 * Forward one frame that ends where memory does, so that any read past its end is fatal even
 * without a sanitizer, which cannot see into a pool's buffers.
 */
void rig_receive_at_cliff(struct rig *rig, unsigned int port, const uint8_t *frame, size_t size);
