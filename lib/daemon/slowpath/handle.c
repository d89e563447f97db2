/* The exception handler. All of this runs on a worker. */
#include "base/digest.h"
#include "daemon/slowpath/fragment.h"
#include "daemon/slowpath/internal.h"

bool visit_within_rate(const struct visit *visit, struct rate_limit *limit, uint32_t rate_pps)
{
	slowpath_clock *capture_clock = visit->slowpath->capture_clock;

	return rate_limit_allows(limit, rate_pps,
				 capture_clock != NULL ? capture_clock(visit->exception->mbuf)
						       : monotonic_ns());
}

struct rte_mbuf *visit_generate(const struct visit *visit, const struct piece *pieces, size_t count)
{
	struct rte_mbuf *mbuf = frame_build(visit->exception->mbuf->pool, pieces, count);

	if (mbuf != NULL)
		worker_counters(visit->worker)->generated++;
	return mbuf;
}

void visit_consume(const struct visit *visit)
{
	worker_counters(visit->worker)->consumed++;
	rte_pktmbuf_free(visit->exception->mbuf);
}

void visit_drop(const struct visit *visit, enum drop_reason reason)
{
	worker_drop(visit->worker, visit->exception->mbuf, reason);
}

void visit_punt(const struct visit *visit, const struct punt *punt)
{
	if (punt_put(&visit->slowpath->punts, punt))
		worker_counters(visit->worker)->queued++;
	else
		worker_drop(visit->worker, punt->mbuf, DROP_SLOW_PATH_FULL);
}

static void await_neighbor(const struct visit *visit, struct rte_mbuf *mbuf)
{
	const struct adjacency *adjacency = visit->exception->adjacency;
	bool connected = adjacency->state == ADJACENCY_CONNECTED;
	const struct punt punt = {
		.mbuf = mbuf,
		.kind = PUNT_UNRESOLVED,
		.port = adjacency->port,
		.arrival_port = visit->exception->port,
		.link_size = visit->exception->link_size,
		.connected = connected,
		.neighbor = connected ? visit->packet.dst : adjacency->address,
	};
	size_t limit = digest_bytes(0, &punt.neighbor, sizeof(punt.neighbor)) % UNRESOLVED_LIMITS;

	if (!slowpath_is_live(visit->slowpath) || (connected && visit->packet.ip == NULL))
		worker_drop(visit->worker, mbuf, DROP_NEIGHBOR_UNRESOLVED);
	else if (!visit_within_rate(visit, &visit->slowpath->unresolved_limits[limit],
				    UNRESOLVED_RATE_PPS))
		worker_drop(visit->worker, mbuf, DROP_SLOW_PATH_FULL);
	else
		visit_punt(visit, &punt);
}

void visit_send_onward(const struct visit *visit, struct rte_mbuf *mbuf, bool first)
{
	const struct exception *exception = visit->exception;

	exception_substitute(exception, mbuf, first);
	if (exception->adjacency->state == ADJACENCY_READY)
		worker_send(visit->worker, exception->adjacency->port, exception->slid, mbuf);
	else
		await_neighbor(visit, mbuf);
}

/* Under the link header and the stack that the whole packet would have had. */
static bool send_part(const struct visit *visit, struct piece header, struct piece data, bool first)
{
	const struct parsed_packet *packet = &visit->packet;
	const struct piece pieces[] = {{packet->frame, packet->ip - packet->frame}, header, data};
	struct rte_mbuf *mbuf = visit_generate(visit, pieces, ARRAY_SIZE(pieces));

	if (mbuf != NULL)
		visit_send_onward(visit, mbuf, first);
	return mbuf != NULL;
}

/* RFC 3032 sections 3.4 and 3.5. */
static void handle_too_big(const struct visit *visit)
{
	const struct parsed_packet *packet = &visit->packet;
	size_t mtu = visit->exception->adjacency->mtu;
	size_t room = mtu > packet->stack_size ? mtu - packet->stack_size : 0;
	struct fragmenter cut;
	bool sent = true;

	if (packet->ip != NULL && packet->ip_size <= room) {
		/* Only padding or a trailer made it too big. */
		sent = send_part(visit, (struct piece){packet->ip, packet->ip_size},
				 (struct piece){0}, true);
	} else if (fragmenter_start(&cut, packet, room)) {
		for (bool first = true; sent && fragmenter_next(&cut); first = false)
			sent = send_part(visit, (struct piece){cut.header, cut.header_size},
					 (struct piece){cut.data, cut.data_size}, first);
	} else {
		if (packet->dont_fragment || packet->family == IP_V6)
			visit_report(visit, CAUSE_TOO_BIG, room);
		visit_drop(visit, visit->exception->reason);
		return;
	}
	if (sent)
		visit_consume(visit);
	else
		visit_drop(visit, DROP_NO_BUFFER);
}

void slowpath_handle(void *context, struct worker *worker, const struct exception *exception)
{
	struct visit visit = {
		.slowpath = context,
		.worker = worker,
		.snapshot = worker_tables(worker),
		.exception = exception,
	};

	frame_parse(&visit.packet, exception->mbuf, exception->link_size,
		    visit.slowpath->scratch[worker_index(worker)]);
	switch (exception->kind) {
	case EXCEPTION_LOCAL:
		visit_local(&visit);
		break;
	case EXCEPTION_TTL_EXPIRED:
		visit_report(&visit, CAUSE_TTL_EXPIRED, 0);
		visit_drop(&visit, exception->reason);
		break;
	case EXCEPTION_NO_ROUTE:
		visit_report(&visit, CAUSE_NO_ROUTE, 0);
		visit_drop(&visit, exception->reason);
		break;
	case EXCEPTION_TOO_BIG:
		handle_too_big(&visit);
		break;
	case EXCEPTION_UNRESOLVED:
		await_neighbor(&visit, exception->mbuf);
		break;
	}
}
