#include "feed/igp/queue.h"

#include <sys/param.h>

#include "feed/common/memory.h"

struct queue_item {
	struct flood_entry *entry;
	struct flood_queue *queue;
	struct queue_list *list; /* which of the queue's two */
	int64_t due_ms;
	struct chain_link of_entry;
	TAILQ_ENTRY(queue_item) of_list;
};

static struct queue_item *find(const struct flood_queue *queue, const struct flood_entry *entry)
{
	CHAIN_FOREACH (link, &entry->queued) {
		struct queue_item *item = CONTAINER_OF(link, struct queue_item, of_entry);

		if (item->queue == queue)
			return item;
	}
	return NULL;
}

static struct queue_item *first(const struct flood_queue *queue)
{
	return TAILQ_EMPTY(&queue->unsent) ? TAILQ_FIRST(&queue->unacknowledged)
					   : TAILQ_FIRST(&queue->unsent);
}

static void schedule(struct flood_queue *queue)
{
	const struct queue_item *item = first(queue);

	if (item == NULL)
		return;

	bool burst_is_full = queue->burst_packets >= QUEUE_BURST_PACKETS;
	int64_t due_ms = burst_is_full ? MAX(item->due_ms, queue->burst_ends_ms) : item->due_ms;

	timer_hasten(queue->timers, &queue->timer, MAX(due_ms - queue->timers->now_ms, 0));
}

static void place(struct queue_item *item, struct queue_list *list, int64_t delay_ms)
{
	item->list = list;
	item->due_ms = item->queue->timers->now_ms + delay_ms;
	TAILQ_INSERT_TAIL(list, item, of_list);
}

static void add(struct flood_queue *queue, struct flood_entry *entry, struct queue_list *list,
		int64_t delay_ms)
{
	struct queue_item *item = find(queue, entry) == NULL ? memory_get(1, sizeof(*item)) : NULL;

	if (item == NULL)
		return;
	item->entry = entry;
	item->queue = queue;
	chain_add(&entry->queued, &item->of_entry);
	queue->count++;
	place(item, list, delay_ms);
	schedule(queue);
}

static void discard(struct queue_item *item)
{
	TAILQ_REMOVE(item->list, item, of_list);
	chain_remove(&item->of_entry);
	item->queue->count--;
	free(item);
}

static void on_timer(struct timer *timer)
{
	struct flood_queue *queue = CONTAINER_OF(timer, struct flood_queue, timer);

	if (queue->timers->now_ms >= queue->burst_ends_ms) {
		queue->burst_ends_ms = queue->timers->now_ms + QUEUE_BURST_INTERVAL_MS;
		queue->burst_packets = 0;
	}
	while (queue->burst_packets < QUEUE_BURST_PACKETS && queue_peek(queue) != NULL) {
		queue->burst_packets++;
		queue->send(queue);
	}
	schedule(queue);
}

void queue_init(struct flood_queue *queue, struct timers *timers, int64_t retransmit_ms,
		void (*send)(struct flood_queue *queue))
{
	*queue = (struct flood_queue){
		.retransmit_ms = retransmit_ms,
		.timers = timers,
		.send = send,
		.timer.expired = on_timer,
	};
	TAILQ_INIT(&queue->unsent);
	TAILQ_INIT(&queue->unacknowledged);
}

static void discard_all(struct queue_list *list)
{
	for (struct queue_item *item = TAILQ_FIRST(list), *next; item != NULL; item = next) {
		next = TAILQ_NEXT(item, of_list);
		discard(item);
	}
}

void queue_clear(struct flood_queue *queue)
{
	discard_all(&queue->unsent);
	discard_all(&queue->unacknowledged);
	timer_stop(&queue->timer);
}

void queue_add(struct flood_queue *queue, struct flood_entry *entry)
{
	add(queue, entry, &queue->unsent, 0);
}

void queue_await(struct flood_queue *queue, struct flood_entry *entry)
{
	add(queue, entry, &queue->unacknowledged, queue->retransmit_ms);
}

bool queue_remove(struct flood_queue *queue, struct flood_entry *entry)
{
	struct queue_item *item = find(queue, entry);

	if (item == NULL)
		return false;
	discard(item);
	return true;
}

void queue_remove_everywhere(struct flood_entry *entry)
{
	for (struct chain_link *link = entry->queued.first, *next; link != NULL; link = next) {
		next = link->next;
		discard(CONTAINER_OF(link, struct queue_item, of_entry));
	}
}

struct flood_entry *queue_peek(const struct flood_queue *queue)
{
	const struct queue_item *item = first(queue);

	return item != NULL && item->due_ms <= queue->timers->now_ms ? item->entry : NULL;
}

void queue_sent(struct flood_queue *queue)
{
	struct queue_item *item = first(queue);

	if (queue->retransmit_ms == 0) {
		discard(item);
		return;
	}
	queue->retransmissions += item->list == &queue->unacknowledged;
	TAILQ_REMOVE(item->list, item, of_list);
	place(item, &queue->unacknowledged, queue->retransmit_ms);
}
