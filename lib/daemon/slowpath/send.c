/* Frames that the main thread makes. A worker sends them. */
#include "daemon/slowpath/internal.h"

const struct port *slowpath_port(const struct slowpath *slowpath, unsigned int port)
{
	return &router_snapshot(slowpath->router)->ports->ports[port];
}

static struct rte_mbuf *build(struct slowpath *slowpath, unsigned int port,
			      const struct piece *pieces, size_t count)
{
	const struct device *device =
		router_device(slowpath->router, slowpath_port(slowpath, port)->device);
	struct counters *counters = workers_control_counters(router_workers(slowpath->router));
	struct rte_mbuf *mbuf = frame_build(device->pool, pieces, count);

	counters->generated++;
	if (mbuf == NULL)
		counters->drops[DROP_NO_BUFFER]++;
	return mbuf;
}

bool slowpath_send(struct slowpath *slowpath, unsigned int port, enum urgency urgency,
		   const struct piece *pieces, size_t count)
{
	struct workers *workers = router_workers(slowpath->router);
	struct rte_mbuf *mbuf = build(slowpath, port, pieces, count);

	if (mbuf != NULL && urgency == SEND_URGENTLY)
		workers_send_urgent(workers, port, mbuf);
	else if (mbuf != NULL)
		workers_send(workers, port, mbuf);
	return mbuf != NULL;
}

bool slowpath_send_control(struct slowpath *slowpath, unsigned int port, const uint8_t *frame,
			   size_t size)
{
	return !slowpath->live.link_down[port] &&
	       slowpath_send(slowpath, port, SEND_URGENTLY, &(struct piece){frame, size}, 1);
}

void slowpath_send_to_neighbor(struct slowpath *slowpath, unsigned int port,
			       const struct ip_address *neighbor, const struct piece *pieces,
			       size_t count)
{
	const struct punt punt = {
		.mbuf = build(slowpath, port, pieces, count),
		.kind = PUNT_UNRESOLVED,
		.port = port,
		.home_port = NO_PORT,
		.link_size = port_link_size(slowpath_port(slowpath, port)),
		.neighbor = *neighbor,
	};

	if (punt.mbuf == NULL)
		return;
	workers_control_counters(router_workers(slowpath->router))->queued++;
	neighbors_deliver(slowpath, &punt);
}

void slowpath_route_packet(struct slowpath *slowpath, unsigned int port, struct piece packet)
{
	const struct port *from = slowpath_port(slowpath, port);
	uint16_t ethertype = ip_version(packet.bytes) == 4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;
	uint8_t link[LINK_HEADER_MAX];
	const struct piece pieces[] = {
		{link, write_link_header(link, from, from->mac.bytes, ethertype, 0)},
		packet,
	};
	struct rte_mbuf *mbuf = build(slowpath, port, pieces, ARRAY_SIZE(pieces));

	if (mbuf != NULL)
		workers_inject(router_workers(slowpath->router), port, mbuf);
}

void slowpath_consume(struct slowpath *slowpath, const struct punt *punt)
{
	struct counters *counters = workers_control_counters(router_workers(slowpath->router));

	counters->queued--;
	counters->consumed++;
	rte_pktmbuf_free(punt->mbuf);
}
