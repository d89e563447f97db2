/*
 * Reliable, paced flooding. A queue lists the entries that a neighbour or a link has yet to get:
 * the retransmission list of OSPF, or the SRM flags of one IS-IS circuit. Entries of several stores
 * may share a queue. When entries are due, the queue calls `send` once for each packet that its
 * pace allows, and `send` takes as many as fit:
 *
 *	while ((entry = queue_peek(queue)) != NULL && there is room for it) {
 *		copy it into the packet;
 *		queue_sent(queue);
 *	}
 */
#pragma once

#include <sys/queue.h>

#include "feed/igp/flood.h"

/* A neighbour's socket buffer must be able to hold a burst. */
#define QUEUE_BURST_PACKETS 16
#define QUEUE_BURST_INTERVAL_MS 4

TAILQ_HEAD(queue_list, queue_item);

struct flood_queue {
	/* How long to wait for an acknowledgement. With 0, an entry is sent once. */
	int64_t retransmit_ms;
	size_t count;
	uint64_t retransmissions;

	struct timers *timers;
	void (*send)(struct flood_queue *queue); /* must take at least one entry */
	struct queue_list unsent;
	struct queue_list unacknowledged; /* the oldest first */
	struct timer timer;
	int64_t burst_ends_ms;
	unsigned int burst_packets;
};

/* The queue must not move afterwards. Clear it before freeing it. */
void queue_init(struct flood_queue *queue, struct timers *timers, int64_t retransmit_ms,
		void (*send)(struct flood_queue *queue));
void queue_clear(struct flood_queue *queue);

/* Send the entry soon. If it is queued already, it keeps its place and time. */
void queue_add(struct flood_queue *queue, struct flood_entry *entry);

/* The entry is being sent by other means, so send it only if no acknowledgement comes. */
void queue_await(struct flood_queue *queue, struct flood_entry *entry);

/* For an acknowledgement. False if the entry was not queued. */
bool queue_remove(struct flood_queue *queue, struct flood_entry *entry);
void queue_remove_everywhere(struct flood_entry *entry);

/* For `send`: the next entry that is due, or NULL; and that it is now in the packet. */
struct flood_entry *queue_peek(const struct flood_queue *queue);
void queue_sent(struct flood_queue *queue);
