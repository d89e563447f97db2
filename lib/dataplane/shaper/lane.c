#include "dataplane/shaper/lane.h"

#include <assert.h>
#include <string.h>

static_assert(RTE_SIZEOF_FIELD(struct rte_mbuf, hash) >= sizeof(struct rte_mbuf *),
	      "the link to the next frame needs room");

void lane_push(struct lane *lane, unsigned int tc, struct rte_mbuf *mbuf)
{
	if (lane->busy_classes & 1U << tc)
		memcpy(&lane->queues[tc].tail->hash, &mbuf, sizeof(struct rte_mbuf *));
	else
		lane->queues[tc].head = mbuf;
	lane->queues[tc].tail = mbuf;
	lane->busy_classes |= 1U << tc;
	lane->frames++;
	lane->buffers += mbuf->nb_segs;
	lane->bytes += mbuf->pkt_len;
}

struct rte_mbuf *lane_pop(struct lane *lane, unsigned int tc)
{
	struct rte_mbuf *mbuf = lane->queues[tc].head;

	if (mbuf == lane->queues[tc].tail)
		lane->busy_classes &= ~(1U << tc);
	else
		memcpy(&lane->queues[tc].head, &mbuf->hash, sizeof(struct rte_mbuf *));
	lane->frames--;
	lane->buffers -= mbuf->nb_segs;
	lane->bytes -= mbuf->pkt_len;
	return mbuf;
}

/* The timers are a skew heap, which needs no memory beside the lanes. */
static struct lane *merge(struct lane *a, struct lane *b)
{
	struct lane *root;
	struct lane **place = &root;

	while (a != NULL && b != NULL) {
		if (b->due < a->due)
			RTE_SWAP(a, b);

		struct lane *rest = a->later[1];

		*place = a;
		a->later[1] = a->later[0];
		place = &a->later[0];
		a = rest;
	}
	*place = a != NULL ? a : b;
	return root;
}

void lane_timer_start(struct lane **timers, struct lane *lane, uint64_t due)
{
	lane->has_timer = true;
	lane->due = due;
	lane->later[0] = NULL;
	lane->later[1] = NULL;
	*timers = merge(*timers, lane);
}

struct lane *lane_timer_take_first(struct lane **timers)
{
	struct lane *lane = *timers;

	lane->has_timer = false;
	*timers = merge(lane->later[0], lane->later[1]);
	return lane;
}
