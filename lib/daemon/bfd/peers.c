#include "daemon/bfd/peers.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Long enough for three packets at the rate of a session that is not up. */
#define LINGER_NS (3 * NS_PER_SECOND)

struct bfd_peer *bfd_peers_find(const struct bfd_peers *peers, const struct bfd_peer_key *key)
{
	return MAP_ENTRY(map_find(&peers->by_key, key, sizeof(*key)), struct bfd_peer, by_key);
}

static struct bfd_peer *find_by_discriminator(const struct bfd_peers *peers, uint32_t value)
{
	return MAP_ENTRY(map_find(&peers->by_discriminator, &value, sizeof(value)), struct bfd_peer,
			 by_discriminator);
}

struct bfd_client *bfd_peers_find_client(const struct bfd_peers *peers, const char *name)
{
	return MAP_ENTRY(map_find(&peers->clients, name, strlen(name)), struct bfd_client, node);
}

/* --- Peers and their clients --- */

static struct bfd_peer *create_peer(struct bfd_peers *peers, const struct bfd_request *request)
{
	struct bfd_peer *peer = calloc(1, sizeof(*peer));
	uint32_t discriminator;

	if (peer == NULL)
		return NULL;
	do
		discriminator = (uint32_t)peers->tag << 16 | ++peers->serial;
	while (find_by_discriminator(peers, discriminator) != NULL);
	peer->key = request->key;
	bfd_session_init(&peer->session, discriminator, request->interval_us, request->multiplier);
	map_node_init(&peer->by_key, &peer->key, sizeof(peer->key));
	map_node_init(&peer->by_discriminator, &peer->session.discriminator, sizeof(discriminator));
	map_insert(&peers->by_key, &peer->by_key);
	map_insert(&peers->by_discriminator, &peer->by_discriminator);
	return peer;
}

static void destroy_peer(struct bfd_peers *peers, struct bfd_peer *peer)
{
	map_remove(&peers->by_key, &peer->by_key);
	map_remove(&peers->by_discriminator, &peer->by_discriminator);
	free(peer);
}

/* Use the timers of the client that wants a failure detected soonest. */
static void follow_clients(struct bfd_peer *peer)
{
	uint64_t soonest_us = UINT64_MAX;
	uint32_t interval_us = 0;
	uint8_t multiplier = 0;

	CHAIN_FOREACH (link, &peer->clients) {
		const struct bfd_client *client = CONTAINER_OF(link, struct bfd_client, link);

		if ((uint64_t)client->interval_us * client->multiplier < soonest_us) {
			interval_us = client->interval_us;
			multiplier = client->multiplier;
			soonest_us = (uint64_t)interval_us * multiplier;
		}
	}
	bfd_session_set_timers(&peer->session, interval_us, multiplier);
}

static void remove_client(struct bfd_peers *peers, struct bfd_client *client, uint64_t now_ns)
{
	struct bfd_peer *peer = client->peer;

	map_remove(&peers->clients, &client->node);
	chain_remove(&client->link);
	free(client);
	if (peer->clients.first != NULL) {
		follow_clients(peer);
		return;
	}
	/* RFC 5880 section 6.8.16: say so, or the neighbour would take it for a failure. */
	bfd_session_set_enabled(&peer->session, false);
	peer->verdict = BFD_USABLE;
	peer->grace_end_ns = 0;
	peer->removal_ns = now_ns + LINGER_NS;
}

void bfd_peers_remove_client(struct bfd_peers *peers, const char *name, uint64_t now_ns)
{
	struct bfd_client *client = bfd_peers_find_client(peers, name);

	if (client != NULL)
		remove_client(peers, client, now_ns);
}

int bfd_peers_set_client(struct bfd_peers *peers, const char *name,
			 const struct bfd_request *request, uint64_t now_ns)
{
	struct bfd_peer *peer = bfd_peers_find(peers, &request->key);
	struct bfd_client *old = bfd_peers_find_client(peers, name);
	size_t length = strlen(name);

	if (peer == NULL && peers->by_key.count > UINT16_MAX)
		return -ENOSPC;

	struct bfd_client *client = malloc(sizeof(*client) + length + 1);

	if (client == NULL || (peer == NULL && (peer = create_peer(peers, request)) == NULL)) {
		free(client);
		return -ENOMEM;
	}
	if (peer->clients.first == NULL) {
		bfd_session_set_enabled(&peer->session, true);
		peer->removal_ns = 0;
		peer->changed_ns = now_ns;
		peer->grace_end_ns = now_ns + BFD_START_GRACE_NS;
	}
	peer->has_mac = request->mac != NULL;
	if (peer->has_mac)
		peer->mac = *request->mac;
	*client = (struct bfd_client){.peer = peer,
				      .interval_us = request->interval_us,
				      .relies_on_bfd = request->relies_on_bfd,
				      .multiplier = request->multiplier};
	memcpy(client->name, name, length + 1);
	/* The new client comes before the old one goes, so that a session they share stays up. */
	chain_add(&peer->clients, &client->link);
	if (old != NULL)
		remove_client(peers, old, now_ns);
	map_node_init(&client->node, client->name, length);
	map_insert(&peers->clients, &client->node);
	follow_clients(peer);
	return 0;
}

void bfd_peers_free(struct bfd_peers *peers)
{
	MAP_FOREACH (node, &peers->clients)
		free(CONTAINER_OF(node, struct bfd_client, node));
	MAP_FOREACH (node, &peers->by_key)
		free(CONTAINER_OF(node, struct bfd_peer, by_key));
	map_free(&peers->clients);
	map_free(&peers->by_key);
	map_free(&peers->by_discriminator);
}

/* --- Running the sessions --- */

static bool any_client_relies_on_bfd(const struct bfd_peer *peer)
{
	CHAIN_FOREACH (link, &peer->clients)
		if (CONTAINER_OF(link, struct bfd_client, link)->relies_on_bfd)
			return true;
	return false;
}

/* Call this after anything that may have changed the session's state. */
static void update_verdict(struct bfd_peers *peers, struct bfd_peer *peer, bool was_up,
			   uint64_t now_ns)
{
	bool is_up = peer->session.state == BFD_UP;
	enum bfd_verdict before = peer->verdict;

	if (is_up || peer->session.remote.state == BFD_ADMIN_DOWN) {
		/* RFC 5882 section 3.2. */
		peer->verdict =
			is_up || !any_client_relies_on_bfd(peer) ? BFD_USABLE : BFD_UNCONFIRMED;
		peer->grace_end_ns = 0;
	} else if (was_up) {
		peer->verdict = BFD_PATH_DOWN;
		peer->counters.failures++;
	} else if (peer->grace_end_ns != 0 && now_ns >= peer->grace_end_ns) {
		peer->verdict = BFD_UNCONFIRMED;
		peer->grace_end_ns = 0;
	}
	if (is_up != was_up) {
		peer->counters.ups += is_up;
		peer->changed_ns = now_ns;
	}
	if (is_up != was_up || peer->verdict != before)
		peers->hooks->changed(peers, peer, was_up);
}

static void transmit(struct bfd_peers *peers, struct bfd_peer *peer, uint64_t now_ns)
{
	struct bfd_packet packet;

	while (bfd_session_transmit(&peer->session, now_ns, &packet))
		peer->counters.sent += peers->hooks->send(peers, peer, &packet);
}

struct bfd_peer *bfd_peers_receive(struct bfd_peers *peers, const struct bfd_peer_key *from,
				   const struct bfd_packet *packet, uint64_t now_ns)
{
	/* RFC 5880 section 6.3, and RFC 5881 section 3. */
	struct bfd_peer *peer = packet->your_discriminator != 0
					? find_by_discriminator(peers, packet->your_discriminator)
					: bfd_peers_find(peers, from);

	if (peer == NULL || peer->key.port != from->port)
		return NULL;

	bool was_up = peer->session.state == BFD_UP;

	peer->counters.received++;
	peer->overdue = false;
	bfd_session_receive(&peer->session, packet, now_ns);
	update_verdict(peers, peer, was_up, now_ns);
	transmit(peers, peer, now_ns);
	return peer;
}

/*
 * A receive queue that overflows loses BFD packets along with the traffic, and taking the next hop
 * down for that would only move the overload elsewhere. So if the port has lost frames since the
 * peer's packet became overdue, the peer is given another detection time. Reading that counter can
 * be slow, and is not done while packets come on time.
 */
static void hold_while_overloaded(struct bfd_peers *peers, struct bfd_peer *peer, uint64_t now_ns)
{
	struct bfd_session *session = &peer->session;
	uint64_t silence_ns = now_ns - session->heard_ns;

	if (silence_ns <= bfd_session_rx_interval_us(session) * NS_PER_US ||
	    silence_ns >= BFD_OVERLOAD_HOLD_NS || (peer->overdue && now_ns < session->expiry_ns))
		return;

	uint64_t missed = peers->hooks->missed(peers, peer->key.port);

	if (peer->overdue && missed > peer->missed) {
		session->expiry_ns = now_ns + bfd_session_detection_us(session) * NS_PER_US;
		peer->counters.overload_holds++;
	}
	peer->overdue = true;
	peer->missed = missed;
}

static uint64_t run_peer(struct bfd_peers *peers, struct bfd_peer *peer, uint64_t now_ns)
{
	bool was_up = peer->session.state == BFD_UP;

	if (was_up)
		hold_while_overloaded(peers, peer, now_ns);
	bfd_session_check_expiry(&peer->session, now_ns);
	update_verdict(peers, peer, was_up, now_ns);
	transmit(peers, peer, now_ns);

	/* At most one of the two is set. */
	uint64_t own_ns = peer->grace_end_ns + peer->removal_ns;

	return MIN(bfd_session_next_ns(&peer->session), own_ns != 0 ? own_ns : UINT64_MAX);
}

uint64_t bfd_peers_run(struct bfd_peers *peers, uint64_t now_ns)
{
	struct bfd_peer *ended = NULL;
	uint64_t next_ns = UINT64_MAX;

	MAP_FOREACH (node, &peers->by_key) {
		struct bfd_peer *peer = CONTAINER_OF(node, struct bfd_peer, by_key);

		if (peer->removal_ns != 0 && now_ns >= peer->removal_ns) {
			peer->next_ended = ended;
			ended = peer;
			continue;
		}

		uint64_t due_ns = run_peer(peers, peer, now_ns);

		next_ns = MIN(next_ns, due_ns);
	}
	for (struct bfd_peer *next; ended != NULL; ended = next) {
		next = ended->next_ended;
		destroy_peer(peers, ended);
	}
	return next_ns;
}
