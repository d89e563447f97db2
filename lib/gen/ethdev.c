/* Any DPDK port, or two of them: one queue each way, on the calling thread. */
#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include <rte_ethdev.h>

#include "device/barrier.h"
#include "device/device.h"
#include "device/eal.h"
#include "gen/backend.h"

#define RETRY_US 50000

/* Receive rings have to hold what arrives while a burst is being built. */
#define DESCRIPTORS 4096

struct ports {
	struct backend backend;
	struct device_set set;
	struct device *tx;
	struct device *rx;
	atomic_uint bursts; /* odd while the thread is inside a driver */
	unsigned int held_count;
	struct rte_mbuf *held[BACKEND_BURST];
};

static struct ports *ports_of(struct backend *backend)
{
	return CONTAINER_OF(backend, struct ports, backend);
}

static void wait_for_burst(void *context)
{
	struct ports *ports = context;
	unsigned int seen = ports->bursts;

	while (seen % 2 == 1 && ports->bursts == seen)
		sched_yield();
}

static bool fill_chain(struct rte_mbuf *head, struct traffic_cursor *cursor)
{
	uint8_t frame[TRAFFIC_SIZE_MAX];
	uint16_t length = traffic_emit(cursor, frame);

	for (uint16_t done = 0; done < length;) {
		struct rte_mbuf *last = done == 0 ? head : rte_pktmbuf_alloc(head->pool);

		if (last == NULL || (last != head && rte_pktmbuf_chain(head, last) < 0))
			return false;

		uint16_t part = RTE_MIN(length - done, rte_pktmbuf_tailroom(last));

		memcpy(rte_pktmbuf_append(head, part), frame + done, part);
		done += part;
	}
	return true;
}

static bool fill(struct rte_mbuf *mbuf, struct traffic_cursor *cursor)
{
	if (traffic_frame(cursor->traffic, cursor->index)->length > rte_pktmbuf_tailroom(mbuf))
		return fill_chain(mbuf, cursor);
	mbuf->data_len = traffic_emit(cursor, rte_pktmbuf_mtod(mbuf, uint8_t *));
	mbuf->pkt_len = mbuf->data_len;
	return true;
}

static void ports_send(struct backend *backend, struct traffic_cursor *cursor, unsigned int count)
{
	struct ports *ports = ports_of(backend);
	struct traffic_cursor next = *cursor;
	struct rte_mbuf *mbufs[BACKEND_BURST];
	unsigned int filled = 0;

	if (rte_pktmbuf_alloc_bulk(ports->tx->pool, mbufs, count) < 0)
		return;
	while (filled < count && fill(mbufs[filled], &next))
		filled++;
	ports->bursts++;

	uint16_t sent = filled > 0 ? device_send(ports->tx, 0, mbufs, filled) : 0;

	ports->bursts++;
	rte_pktmbuf_free_bulk(mbufs + sent, count - sent);
	traffic_seek(cursor, cursor->sequence + sent);
}

/* A bond needs these to negotiate LACP, before a trial as well as during one. */
static void tick(struct ports *ports)
{
	for (unsigned int i = 0; i < ports->set.count; i++)
		if (unlikely(ports->set.devices[i].needs_ticks))
			device_tick(&ports->set.devices[i], 0);
}

static unsigned int ports_receive(struct backend *backend, struct backend_frame *frames)
{
	struct ports *ports = ports_of(backend);

	ports->bursts++;
	tick(ports);
	ports->held_count = device_receive(ports->rx, 0, ports->held, BACKEND_BURST);
	ports->bursts++;
	for (unsigned int i = 0; i < ports->held_count; i++) {
		const struct rte_mbuf *mbuf = ports->held[i];

		frames[i] = (struct backend_frame){rte_pktmbuf_mtod(mbuf, const uint8_t *),
						   mbuf->data_len, mbuf->pkt_len};
		rte_prefetch0(frames[i].data);
	}
	return ports->held_count;
}

static void ports_release(struct backend *backend)
{
	rte_pktmbuf_free_bulk(ports_of(backend)->held, ports_of(backend)->held_count);
}

static bool ports_are_up(struct backend *backend)
{
	return device_link_is_up(ports_of(backend)->tx) && device_link_is_up(ports_of(backend)->rx);
}

static uint64_t ports_missed(struct backend *backend)
{
	struct device_drops received;
	struct device_drops sent;

	device_read_drops(ports_of(backend)->rx, &received);
	device_read_drops(ports_of(backend)->tx, &sent);
	return received.rx_missed + received.rx_errors + sent.tx_errors;
}

static void ports_close(struct backend *backend)
{
	barrier_set(NULL, NULL);
	devices_close(&ports_of(backend)->set);
	eal_stop();
	free(ports_of(backend));
}

static int wait_for_links(struct ports *ports, uint64_t wait_ns, struct error *err)
{
	uint64_t deadline_ns = monotonic_ns() + wait_ns;

	for (unsigned int i = 0; i < ports->set.count; i++) {
		struct device *device = &ports->set.devices[i];

		while (!device_link_is_up(device)) {
			if (monotonic_ns() >= deadline_ns)
				return error_set(err, -ENOLINK, "%s: the link did not come up",
						 device->name);
			usleep(RETRY_US);
			if (device->needs_ticks) {
				struct rte_mbuf *early[DEVICE_RECEIVE_MIN];

				tick(ports);
				rte_pktmbuf_free_bulk(
					early, device_receive(device, 0, early, RTE_DIM(early)));
			}
			if (!device->started)
				device_restart(device);
		}
	}
	return 0;
}

static int open_devices(struct ports *ports, const struct eal_options *eal,
			const struct traffic *traffic, struct error *err)
{
	struct device_request requests[2];
	struct device_options options = {
		.queues = 1,
		.descriptors = DESCRIPTORS,
		/* A burst each way, of jumbo frames in chains. */
		.buffers_held =
			2 * BACKEND_BURST * (TRAFFIC_SIZE_MAX / RTE_MBUF_DEFAULT_DATAROOM + 1),
	};

	/* Frames come back longer. Ask for the room as VLAN tags, since a device may lack it. */
	for (unsigned int i = 0; i < eal->device_count; i++)
		requests[i] = (struct device_request){
			.spec = eal->devices[i],
			.mtu = traffic->length_max - RTE_ETHER_HDR_LEN,
			.vlan_tags = BACKEND_FRAME_GROWTH / RTE_VLAN_HLEN,
			.filters.promiscuous = true,
		};
	ports->tx = &ports->set.devices[0];
	ports->rx = &ports->set.devices[eal->device_count - 1];
	return devices_open(&ports->set, requests, eal->device_count, &options, err);
}

int backend_open_ethdev(const struct ethdev_settings *settings, const struct traffic *traffic,
			uint64_t wait_ns, struct backend **backend, struct error *err)
{
	const char *devices[] = {settings->device, settings->rx_device};
	struct eal_options eal = {
		.argc = settings->eal_argc,
		.argv = settings->eal_argv,
		.devices = devices,
		.device_count = devices[1] != NULL && strcmp(devices[0], devices[1]) != 0 ? 2 : 1,
	};
	struct ports *ports = calloc(1, sizeof(*ports));

	if (ports == NULL)
		return error_no_memory(err);
	if (eal_start(&eal, err) < 0) {
		free(ports);
		return err->code;
	}
	ports->backend = (struct backend){.send = ports_send,
					  .receive = ports_receive,
					  .release = ports_release,
					  .is_up = ports_are_up,
					  .missed = ports_missed,
					  .close = ports_close};
	barrier_set(wait_for_burst, ports);
	if (open_devices(ports, &eal, traffic, err) < 0 ||
	    wait_for_links(ports, wait_ns, err) < 0) {
		ports_close(&ports->backend);
		return err->code;
	}
	*backend = &ports->backend;
	return 0;
}
