/* The exception handler. All of this runs on a worker. */
#include "base/digest.h"
#include "daemon/slowpath/fragment.h"
#include "daemon/slowpath/internal.h"

bool slow_within_rate(const struct slow_packet *slow, struct rate_limit *limit, uint32_t rate_pps)
{
	slowpath_clock *capture_clock = slow->slowpath->capture_clock;

	return rate_limit_allows(limit, rate_pps,
				 capture_clock != NULL ? capture_clock(slow->exception->mbuf)
						       : monotonic_ns());
}

struct rte_mbuf *slow_build_frame(const struct slow_packet *slow, const struct piece *pieces,
				  size_t count)
{
	struct rte_mbuf *mbuf = frame_build(slow->exception->mbuf->pool, pieces, count);

	if (mbuf != NULL)
		worker_counters(slow->worker)->generated++;
	return mbuf;
}

void slow_consume(const struct slow_packet *slow)
{
	worker_counters(slow->worker)->consumed++;
	rte_pktmbuf_free(slow->exception->mbuf);
}

void slow_drop(const struct slow_packet *slow, enum drop_reason reason)
{
	worker_drop(slow->worker, slow->exception->mbuf, reason);
}

void slow_punt(const struct slow_packet *slow, const struct punt *punt)
{
	if (punt_put(&slow->slowpath->punts, punt))
		worker_counters(slow->worker)->queued++;
	else
		worker_drop(slow->worker, punt->mbuf, DROP_SLOW_PATH_FULL);
}

static void await_neighbor(const struct slow_packet *slow, struct rte_mbuf *mbuf)
{
	const struct adjacency *adjacency = slow->exception->adjacency;
	bool connected = adjacency->state == ADJACENCY_CONNECTED;
	const struct punt punt = {
		.mbuf = mbuf,
		.kind = PUNT_UNRESOLVED,
		.port = adjacency->port,
		.arrival_port = slow->exception->port,
		.link_size = slow->exception->link_size,
		.connected = connected,
		.neighbor = connected ? slow->packet.dst : adjacency->address,
	};
	size_t limit = digest_bytes(0, &punt.neighbor, sizeof(punt.neighbor)) % UNRESOLVED_LIMITS;

	if (!slowpath_is_live(slow->slowpath) || (connected && slow->packet.ip == NULL))
		worker_drop(slow->worker, mbuf, DROP_NEIGHBOR_UNRESOLVED);
	else if (!slow_within_rate(slow, &slow->slowpath->unresolved_limits[limit],
				   UNRESOLVED_RATE_PPS))
		worker_drop(slow->worker, mbuf, DROP_SLOW_PATH_FULL);
	else
		slow_punt(slow, &punt);
}

void slow_send_onward(const struct slow_packet *slow, struct rte_mbuf *mbuf, bool first)
{
	const struct exception *exception = slow->exception;

	exception_substitute(exception, mbuf, first);
	if (exception->adjacency->state == ADJACENCY_READY)
		worker_send(slow->worker, exception->adjacency->port, exception->slid, mbuf);
	else
		await_neighbor(slow, mbuf);
}

/* Send one fragment, under the link header and labels that the whole packet would have had. */
static bool send_part(const struct slow_packet *slow, struct piece header, struct piece data,
		      bool first)
{
	const struct parsed_packet *packet = &slow->packet;
	const struct piece pieces[] = {{packet->frame, packet->ip - packet->frame}, header, data};
	struct rte_mbuf *mbuf = slow_build_frame(slow, pieces, ARRAY_SIZE(pieces));

	if (mbuf != NULL)
		slow_send_onward(slow, mbuf, first);
	return mbuf != NULL;
}

/* RFC 3032 sections 3.4 and 3.5. */
static void handle_too_big(const struct slow_packet *slow)
{
	const struct parsed_packet *packet = &slow->packet;
	size_t mtu = slow->exception->adjacency->mtu;
	size_t room = mtu > packet->stack_size ? mtu - packet->stack_size : 0;
	struct fragmenter cut;
	bool sent = true;

	if (packet->ip != NULL && packet->ip_size <= room) {
		/* Only padding or a trailer made it too big. */
		sent = send_part(slow, (struct piece){packet->ip, packet->ip_size},
				 (struct piece){0}, true);
	} else if (fragmenter_start(&cut, packet, room)) {
		for (bool first = true; sent && fragmenter_next(&cut); first = false)
			sent = send_part(slow, (struct piece){cut.header, cut.header_size},
					 (struct piece){cut.data, cut.data_size}, first);
	} else {
		if (packet->dont_fragment || packet->family == IP_V6)
			slow_send_error(slow, CAUSE_TOO_BIG, room);
		slow_drop(slow, slow->exception->reason);
		return;
	}
	if (sent)
		slow_consume(slow);
	else
		slow_drop(slow, DROP_NO_BUFFER);
}

void slowpath_handle(void *context, struct worker *worker, const struct exception *exception)
{
	struct slow_packet slow = {
		.slowpath = context,
		.worker = worker,
		.snapshot = worker_tables(worker),
		.exception = exception,
	};

	frame_parse(&slow.packet, exception->mbuf, exception->link_size,
		    slow.slowpath->scratch[worker_index(worker)]);
	switch (exception->kind) {
	case EXCEPTION_LOCAL:
		slow_handle_local(&slow);
		break;
	case EXCEPTION_TTL_EXPIRED:
		slow_send_error(&slow, CAUSE_TTL_EXPIRED, 0);
		slow_drop(&slow, exception->reason);
		break;
	case EXCEPTION_NO_ROUTE:
		slow_send_error(&slow, CAUSE_NO_ROUTE, 0);
		slow_drop(&slow, exception->reason);
		break;
	case EXCEPTION_TOO_BIG:
		handle_too_big(&slow);
		break;
	case EXCEPTION_UNRESOLVED:
		await_neighbor(&slow, exception->mbuf);
		break;
	}
}
