#include "daemon/api/methods/bfd.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/slowpath/slowpath.h"

#define US_PER_MS 1000.0

struct peer_list {
	size_t count;
	const struct bfd_peer **peers;
};

static int compare_peers(const void *a, const void *b)
{
	const struct bfd_peer *const *first = a;
	const struct bfd_peer *const *second = b;

	return memcmp(&(*first)->key, &(*second)->key, sizeof((*first)->key));
}

/* The peers that next hops use, by port and address. `peers` is NULL if memory has run out. */
static struct peer_list list_peers(const struct call *call)
{
	const struct map *map = &slowpath_bfd_peers(call->session->context->slowpath)->by_key;
	struct peer_list list = {.peers = calloc(map->count + 1, sizeof(const struct bfd_peer *))};

	if (list.peers == NULL)
		return list;
	MAP_FOREACH (node, map) {
		const struct bfd_peer *peer = CONTAINER_OF(node, struct bfd_peer, by_key);

		if (peer->clients.first != NULL)
			list.peers[list.count++] = peer;
	}
	qsort(list.peers, list.count, sizeof(const struct bfd_peer *), compare_peers);
	return list;
}

static void write_timers(struct json_writer *w, const struct bfd_session *session)
{
	json_write_double(w, "interval_ms", session->interval_us / US_PER_MS);
	json_write_uint(w, "multiplier", session->multiplier);
	json_write_double(w, "tx_interval_ms", bfd_session_tx_interval_us(session) / US_PER_MS);
	if (session->remote.my_discriminator != 0)
		json_write_double(w, "detection_ms",
				  (double)bfd_session_detection_us(session) / US_PER_MS);
	else
		json_write_null(w, "detection_ms");
}

static void write_peer(struct call *call, const struct bfd_peer *peer)
{
	static const char *const uses[] = {
		[BFD_USABLE] = "used", [BFD_UNCONFIRMED] = "avoided", [BFD_PATH_DOWN] = "unused"};
	const struct bfd_session *session = &peer->session;
	struct json_writer *w = call->w;
	char text[IP_TEXT_SIZE];

	json_begin_object(w, NULL);
	json_write_string(w, "port", router_port(call->router, peer->key.port)->name);
	json_write_string(w, "address", ip_address_format(&peer->key.address, text));
	json_begin_array(w, "nexthops");
	CHAIN_FOREACH (link, &peer->clients)
		json_write_string(w, NULL, CONTAINER_OF(link, struct bfd_client, link)->name);
	json_end_array(w);
	json_write_string(w, "use", uses[peer->verdict]);
	json_write_string(w, "state", bfd_state_name(session->state));
	json_write_uint(w, "since_s", (monotonic_ns() - peer->changed_ns) / NS_PER_SECOND);
	json_write_string(w, "diagnostic", bfd_diagnostic_name(session->diagnostic));
	json_write_uint(w, "discriminator", session->discriminator);
	json_write_string(w, "remote_state", bfd_state_name(session->remote.state));
	json_write_string(w, "remote_diagnostic", bfd_diagnostic_name(session->remote.diagnostic));
	json_write_uint(w, "remote_discriminator", session->remote.my_discriminator);
	write_timers(w, session);
	json_write_uint(w, "rx_packets", peer->counters.received);
	json_write_uint(w, "tx_packets", peer->counters.sent);
	json_write_uint(w, "ups", peer->counters.ups);
	json_write_uint(w, "failures", peer->counters.failures);
	json_write_uint(w, "overload_holds", peer->counters.overload_holds);
	json_end_object(w);
}

int method_bfd_list(struct call *call)
{
	struct peer_list list = list_peers(call);

	if (list.peers == NULL)
		return error_no_memory(call->err);
	json_begin_array(call->w, "sessions");
	for (size_t i = 0; i < list.count; i++)
		write_peer(call, list.peers[i]);
	json_end_array(call->w);
	free(list.peers);
	return 0;
}

/* --- Metrics --- */

static void write_sample(const struct call *call, struct metrics *m, const struct bfd_peer *peer,
			 uint64_t value)
{
	char text[IP_TEXT_SIZE];

	metrics_sample(m,
		       METRIC_LABELS("port", router_port(call->router, peer->key.port)->name,
				     "address", ip_address_format(&peer->key.address, text)),
		       value);
}

void collect_bfd_metrics(struct call *call, struct metrics *m)
{
	static const struct {
		const char *name;
		size_t offset;
		const char *help;
	} counters[] = {
		{"bfd_rx_packets", offsetof(struct bfd_counters, received),
		 "BFD packets accepted."},
		{"bfd_tx_packets", offsetof(struct bfd_counters, sent), "BFD packets sent."},
		{"bfd_failures", offsetof(struct bfd_counters, failures),
		 "Times that a BFD session went from up to down."},
		{"bfd_overload_holds", offsetof(struct bfd_counters, overload_holds),
		 "Detection times that were extended because the port was losing frames."},
	};
	struct peer_list list = list_peers(call);

	if (list.peers == NULL) {
		m->text.failed = true;
		return;
	}
	if (list.count > 0)
		metrics_family(m, METRIC_GAUGE, "bfd_up", "1 if the BFD session is up.");
	for (size_t i = 0; i < list.count; i++)
		write_sample(call, m, list.peers[i], list.peers[i]->session.state == BFD_UP);
	for (size_t c = 0; list.count > 0 && c < ARRAY_SIZE(counters); c++) {
		metrics_family(m, METRIC_COUNTER, counters[c].name, counters[c].help);
		for (size_t i = 0; i < list.count; i++)
			write_sample(call, m, list.peers[i],
				     *(const uint64_t *)((const char *)&list.peers[i]->counters +
							 counters[c].offset));
	}
	free(list.peers);
}
