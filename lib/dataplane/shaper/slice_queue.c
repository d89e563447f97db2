#include "dataplane/shaper/slice_queue.h"

#include <assert.h>
#include <string.h>

static_assert(RTE_SIZEOF_FIELD(struct rte_mbuf, hash) >= sizeof(struct rte_mbuf *),
	      "the link to the next frame needs room");

void slice_queue_push(struct slice_queue *queue, unsigned int tc, struct rte_mbuf *mbuf)
{
	if (queue->busy_classes & 1U << tc)
		memcpy(&queue->classes[tc].tail->hash, &mbuf, sizeof(struct rte_mbuf *));
	else
		queue->classes[tc].head = mbuf;
	queue->classes[tc].tail = mbuf;
	queue->busy_classes |= 1U << tc;
	queue->frames++;
	queue->buffers += mbuf->nb_segs;
	queue->bytes += mbuf->pkt_len;
}

struct rte_mbuf *slice_queue_pop(struct slice_queue *queue, unsigned int tc)
{
	struct rte_mbuf *mbuf = queue->classes[tc].head;

	if (mbuf == queue->classes[tc].tail)
		queue->busy_classes &= ~(1U << tc);
	else
		memcpy(&queue->classes[tc].head, &mbuf->hash, sizeof(struct rte_mbuf *));
	queue->frames--;
	queue->buffers -= mbuf->nb_segs;
	queue->bytes -= mbuf->pkt_len;
	return mbuf;
}

/* The timers are a skew heap, which needs no memory beside the queues. */
static struct slice_queue *merge(struct slice_queue *a, struct slice_queue *b)
{
	struct slice_queue *root;
	struct slice_queue **place = &root;

	while (a != NULL && b != NULL) {
		if (b->due < a->due)
			RTE_SWAP(a, b);

		struct slice_queue *rest = a->later[1];

		*place = a;
		a->later[1] = a->later[0];
		place = &a->later[0];
		a = rest;
	}
	*place = a != NULL ? a : b;
	return root;
}

void slice_queue_timer_start(struct slice_queue **timers, struct slice_queue *queue, uint64_t due)
{
	queue->has_timer = true;
	queue->due = due;
	queue->later[0] = NULL;
	queue->later[1] = NULL;
	*timers = merge(*timers, queue);
}

struct slice_queue *slice_queue_timer_take_first(struct slice_queue **timers)
{
	struct slice_queue *queue = *timers;

	queue->has_timer = false;
	*timers = merge(queue->later[0], queue->later[1]);
	return queue;
}
