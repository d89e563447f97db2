#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "nic.h"

#define REFILL_STEP 32
#define DESCRIPTORS_A_LOOP 8
#define FRAME_SIZE_MIN 17
#define LINE_RATE_FRAMES 4000
#define MESSAGE_MAX 2048

static void refill(struct queue *queue, unsigned int count)
{
	if (rte_pktmbuf_alloc_bulk(queue->pool, &queue->buffers[queue->refill_at], count) < 0)
		abort();
	memset(&queue->done[queue->refill_at], 0, count);
	queue->refill_at = (queue->refill_at + count) % RING_SIZE;
	queue->unarmed -= count;
	queue->armed += count;
}

void queue_fill(struct queue *queue)
{
	queue->head = queue->next = queue->refill_at = queue->armed = 0;
	queue->unarmed = RING_SIZE;
	refill(queue, RING_SIZE);
}

void queue_release(struct queue *queue)
{
	for (unsigned int i = 0; i < RING_SIZE - queue->unarmed; i++)
		rte_pktmbuf_free(queue->buffers[(queue->next + i) % RING_SIZE]);
	queue->unarmed = RING_SIZE;
}

static void arrive(struct nic *nic, uint8_t hash, const uint8_t *frame, size_t size);

/* As i40e_rxtx_vec_avx2.c: one refill of 32 in a call, but as many frames as were asked for. */
uint16_t driver_receive(void *opaque, struct rte_mbuf **mbufs, uint16_t count)
{
	struct queue *queue = opaque;
	struct nic *nic = queue->nic;
	uint16_t got = 0;

	pthread_mutex_lock(&nic->lock);
	nic->misuses += nic->resetting;
	count = nic->started && !nic->held ? RTE_ALIGN_FLOOR(count, DESCRIPTORS_A_LOOP) : 0;
	if (count > 0 && queue->unarmed > REFILL_STEP)
		refill(queue, REFILL_STEP);
	for (; got < count && queue->done[queue->next]; got++) {
		/* The real driver would hand out a buffer that the application has already had. */
		if (queue->unarmed == RING_SIZE) {
			nic->misuses++;
			break;
		}
		mbufs[got] = queue->buffers[queue->next];
		queue->next = (queue->next + 1) % RING_SIZE;
		queue->unarmed++;
	}
	for (unsigned int i = 0; i < got && nic->line_rate_frames > 0; i++, nic->line_rate_frames--)
		arrive(nic, 0, nic->last_frame, nic->last_size);
	pthread_mutex_unlock(&nic->lock);
	return got;
}

uint16_t driver_send(void *opaque, struct rte_mbuf **mbufs, uint16_t count)
{
	struct nic *nic = ((struct queue *)opaque)->nic;
	bool frees_fast = nic->conf.txmode.offloads & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;

	pthread_mutex_lock(&nic->lock);
	nic->misuses += nic->resetting;
	for (uint16_t i = 0; i < count; i++) {
		uint8_t message[MESSAGE_MAX] = {'F'};
		struct rte_mbuf *mbuf = mbufs[i];

		nic->misuses += mbuf->pkt_len < FRAME_SIZE_MIN;
		nic->misuses += frees_fast && (mbuf->nb_segs != 1 || mbuf->refcnt != 1 ||
					       mbuf->pool != mbufs[0]->pool);
		memcpy(message + 1, rte_pktmbuf_mtod(mbuf, void *), mbuf->data_len);
		if (!nic->dead && nic->link_up)
			send(nic->wire, message, 1 + mbuf->data_len, MSG_NOSIGNAL);
		rte_pktmbuf_free(mbuf);
	}
	pthread_mutex_unlock(&nic->lock);
	return count;
}

static bool is_listed(const struct rte_ether_addr *list, unsigned int count,
		      const struct rte_ether_addr *mac)
{
	for (unsigned int i = 0; i < count; i++)
		if (rte_is_same_ether_addr(&list[i], mac))
			return true;
	return false;
}

/* Returns -1 for an untagged frame. */
static int vlan_of(const uint8_t *frame)
{
	return frame[12] == 0x81 && frame[13] == 0 ? (frame[14] << 8 | frame[15]) & 0xfff : -1;
}

static bool passes_filters(const struct nic *nic, const uint8_t *frame)
{
	const struct rte_ether_addr *dst = (const struct rte_ether_addr *)frame;
	bool trusted = !nic_argument(nic, "untrusted");

	if (nic_is(nic, "net_iavf") && vlan_of(frame) > 0 && !nic->vlans[vlan_of(frame)])
		return false;
	if (rte_is_broadcast_ether_addr(dst) || (trusted && nic->promiscuous))
		return true;
	if (rte_is_multicast_ether_addr(dst))
		return (trusted && nic->all_multicast) ||
		       is_listed(nic->groups, nic->group_count, dst);
	return is_listed(&nic->mac, 1, dst) || is_listed(nic->extra_macs, LIST_MAX, dst);
}

static struct queue *steer(struct nic *nic, uint8_t hash)
{
	/* virtio_dev_start() enables the larger number of queues in both directions. */
	if (nic_is(nic, "net_virtio"))
		return &nic->queues[hash % RTE_MAX(nic->rx_queues, nic->tx_queues)];
	return &nic->queues[nic->conf.rxmode.mq_mode == RTE_ETH_MQ_RX_RSS ? hash % nic->rx_queues
									  : 0];
}

static void arrive(struct nic *nic, uint8_t hash, const uint8_t *frame, size_t size)
{
	if (!nic->started || nic->dead || !nic->link_up || !passes_filters(nic, frame))
		return;

	struct queue *queue = steer(nic, hash);

	if (queue->pool == NULL)
		return;
	if (queue->armed == 0) {
		nic->stats.imissed++;
		return;
	}

	struct rte_mbuf *mbuf = queue->buffers[queue->head];

	memcpy(rte_pktmbuf_append(mbuf, size), frame, size);
	if (nic_argument(nic, "strips_vlans"))
		rte_vlan_strip(mbuf);
	queue->done[queue->head] = true;
	queue->head = (queue->head + 1) % RING_SIZE;
	queue->armed--;
}

/* Returns the event that the driver reports for it, if any. */
static enum rte_eth_event_type obey(struct nic *nic, const char *command)
{
	if (strcmp(command, "hold") == 0 || strcmp(command, "release") == 0)
		nic->held = command[0] == 'h';
	/* No event: ixgbe's comes four seconds after its cached state has changed. */
	if (strcmp(command, "link-down") == 0 || strcmp(command, "link-up") == 0)
		nic->link_up = strcmp(command, "link-up") == 0;
	if (strcmp(command, "line-rate") == 0)
		nic->line_rate_frames = LINE_RATE_FRAMES;
	if (strcmp(command, "pf-up") == 0)
		nic->pf_down = false;
	if (strcmp(command, "pf-down") == 0) {
		nic->dead = nic->pf_down = true;
		return RTE_ETH_EVENT_INTR_RESET;
	}
	if (strcmp(command, "remove") == 0) {
		nic->dead = true;
		return nic->conf.intr_conf.rmv ? RTE_ETH_EVENT_INTR_RMV : RTE_ETH_EVENT_UNKNOWN;
	}
	if (strcmp(command, "firmware-error") == 0) {
		nic->dead = true;
		return RTE_ETH_EVENT_ERR_RECOVERING;
	}
	if (strcmp(command, "firmware-back") == 0) {
		nic->dead = false;
		return RTE_ETH_EVENT_RECOVERY_SUCCESS;
	}
	return RTE_ETH_EVENT_UNKNOWN;
}

static void answer(struct nic *nic)
{
	char text[MESSAGE_MAX];
	int size =
		snprintf(text, sizeof(text),
			 "C{\"rx_queues\": %u, \"tx_queues\": %u, \"resets\": %u, \"misuses\": %u, "
			 "\"missed\": %lu, \"fast_free\": %d}",
			 nic->rx_queues, nic->tx_queues, nic->resets, nic->misuses,
			 (unsigned long)nic->stats.imissed,
			 (nic->conf.txmode.offloads & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE) != 0);

	send(nic->wire, text, size, MSG_NOSIGNAL);
}

/* A message is 'F', a hash and a frame; or 'C' and a command, which is answered. */
static void *serve(void *argument)
{
	struct nic *nic = argument;
	uint8_t message[MESSAGE_MAX + 1];
	ssize_t size;

	while ((size = recv(nic->wire, message, MESSAGE_MAX, 0)) > 0) {
		enum rte_eth_event_type event = RTE_ETH_EVENT_UNKNOWN;

		message[size] = '\0';
		pthread_mutex_lock(&nic->lock);
		if (message[0] == 'F') {
			nic->last_size = RTE_MIN((size_t)size - 2, sizeof(nic->last_frame));
			memcpy(nic->last_frame, message + 2, nic->last_size);
			arrive(nic, message[1], nic->last_frame, nic->last_size);
		} else {
			event = obey(nic, (const char *)message + 1);
		}
		pthread_mutex_unlock(&nic->lock);
		if (nic->callbacks[event] != NULL)
			nic->callbacks[event](nic->id, event, nic->callback_arguments[event], NULL);
		if (message[0] == 'C') {
			pthread_mutex_lock(&nic->lock);
			answer(nic);
			pthread_mutex_unlock(&nic->lock);
		}
	}
	return NULL;
}

void hardware_start(struct nic *nic)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	pthread_t thread;

	snprintf(address.sun_path, sizeof(address.sun_path), "%s/%s", getenv("MODELLED_NIC_DIR"),
		 nic->address);
	nic->wire = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	if (connect(nic->wire, (struct sockaddr *)&address, sizeof(address)) < 0 ||
	    pthread_create(&thread, NULL, serve, nic) != 0)
		abort();
	pthread_detach(thread);
}
