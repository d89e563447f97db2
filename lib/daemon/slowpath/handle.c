/* The exception handler. All of this runs on a worker. */
#include "base/digest.h"
#include "daemon/slowpath/internal.h"

bool slow_within_rate(const struct slow_packet *slow, struct rate_limit *limit, uint32_t rate_pps,
		      const struct ip_address *sender)
{
	struct slowpath *slowpath = slow->slowpath;
	/* The limit's place in memory would differ between two runs of one replay. */
	size_t purpose = (const char *)limit - (const char *)slowpath;
	uint64_t key = digest_bytes(purpose << 16 | slow->exception->vrf, sender, sizeof(*sender));
	uint64_t now_ns = slowpath_is_live(slowpath)
				  ? monotonic_ns()
				  : slowpath->capture_clock(slow->exception->mbuf);

	return rate_limit_allows_fairly(limit, &slowpath->senders, key, rate_pps, now_ns);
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

void slow_await_neighbor(const struct slow_packet *slow, struct rte_mbuf *mbuf)
{
	const struct adjacency *adjacency = slow->exception->adjacency;
	bool connected = adjacency->state == ADJACENCY_CONNECTED;
	struct punt punt = {
		.mbuf = mbuf,
		.kind = PUNT_UNRESOLVED,
		.port = adjacency->port,
		.home_port = NO_PORT,
		.link_size = slow->exception->link_size,
		.connected = connected,
		.neighbor = connected ? slow->packet.dst : adjacency->address,
	};
	size_t limit = digest_bytes(0, &punt.neighbor, sizeof(punt.neighbor)) % UNRESOLVED_LIMITS;

	if (!slowpath_is_live(slow->slowpath) || (connected && slow->packet.ip == NULL)) {
		worker_drop(slow->worker, mbuf, DROP_NEIGHBOR_UNRESOLVED);
		return;
	}
	if (!slow_within_rate(slow, &slow->slowpath->unresolved_limits[limit], UNRESOLVED_RATE_PPS,
			      &punt.neighbor)) {
		worker_drop(slow->worker, mbuf, DROP_SLOW_PATH_FULL);
		return;
	}

	/* If the neighbour stays silent, the LSP that goes through it can carry no error. */
	enum return_path path = slow->packet.ip != NULL ? slow_find_return_path(slow) : RETURN_NONE;

	if (path == RETURN_TO_SENDER || path == RETURN_BY_ROUTE)
		punt.home_port = slow->home_port;
	slow_punt(slow, &punt);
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
	slow_find_home(&slow);
	switch (exception->kind) {
	case EXCEPTION_LOCAL:
		slow_handle_local(&slow);
		break;
	case EXCEPTION_TTL_EXPIRED:
		slow_send_error(&slow, CAUSE_TTL_EXPIRED, 0);
		slow_drop(&slow, exception->reason);
		break;
	case EXCEPTION_NO_ROUTE:
		/* RFC 1812 section 4.3.3.1 keeps "network unreachable" for having no route at all.
		 */
		slow_send_error(
			&slow,
			exception->reason == DROP_NO_ROUTE ? CAUSE_NO_ROUTE : CAUSE_NO_NEIGHBOR, 0);
		slow_drop(&slow, exception->reason);
		break;
	case EXCEPTION_BEYOND_SCOPE:
		slow_send_error(&slow, CAUSE_BEYOND_SCOPE, 0);
		slow_drop(&slow, exception->reason);
		break;
	case EXCEPTION_TOO_BIG:
		slow_handle_oversize(&slow);
		break;
	case EXCEPTION_UNRESOLVED:
		slow_await_neighbor(&slow, exception->mbuf);
		break;
	}
}
