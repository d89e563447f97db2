#include "feed/proto/bgp/speaker.h"

#include <errno.h>
#include <unistd.h>

#include "feed/common/socket_address.h"
#include "feed/proto/bgp/transport.h"

#define BACKLOG 64

/* One for each IP family and port. Its address is absent unless all its peers call the same. */
struct bgp_listener {
	struct loop_watch watch;
	struct bgp_speaker *speaker;
	struct ip_address address;
	uint16_t port;
};

static bool may_call(const struct bgp_peer_settings *peer, const struct bgp_listener *listener)
{
	return peer->listen_port == listener->port &&
	       peer->address.family == listener->address.family;
}

static struct bgp_session *find_session(const struct bgp_speaker *speaker,
					const struct ip_address *address)
{
	VECTOR_FOREACH (session, speaker->sessions)
		if (address_equal(&(*session)->peer.address, address))
			return *session;
	return NULL;
}

static void on_connection(struct loop_watch *watch, uint32_t events)
{
	struct bgp_listener *listener = CONTAINER_OF(watch, struct bgp_listener, watch);
	union socket_address remote = {0};
	char text[IP_TEXT_SIZE];
	int fd = accept4(watch->fd, &remote.any, &(socklen_t){sizeof(remote)},
			 SOCK_NONBLOCK | SOCK_CLOEXEC);

	(void)events;
	if (fd < 0)
		return;

	struct ip_address address = socket_address_ip(&remote);
	struct bgp_session *session = find_session(listener->speaker, &address);

	if (session != NULL && may_call(&session->peer, listener)) {
		bgp_session_accept(session, fd);
		return;
	}
	close(fd);
	if (log_limit_allows(&listener->speaker->stranger_limit))
		log_warning("refused a BGP connection from %s, which is not a peer that may call",
			    ip_address_format(&address, text));
}

static int bind_listener(const struct bgp_listener *listener, int fd)
{
	union socket_address local = socket_address_of(&listener->address, listener->port);
	struct bgp_speaker *speaker = listener->speaker;

	if (bind(fd, &local.any, sizeof(local)) == 0)
		return 0;
	return errno == EACCES && speaker->bind != NULL
		       ? speaker->bind(speaker, fd, &listener->address, listener->port)
		       : -errno;
}

static int open_listener(struct bgp_listener *listener)
{
	struct bgp_speaker *speaker = listener->speaker;
	int fd = bgp_transport_listener(listener->address.family);
	int status = fd < 0 ? fd : bind_listener(listener, fd);

	/* The keys come before listen(), so that no unsigned connection can be waiting. */
	VECTOR_FOREACH (session, speaker->sessions)
		if (status == 0 && may_call(&(*session)->peer, listener))
			status = bgp_transport_set_key(fd, &(*session)->peer);
	if (status == 0 && listen(fd, BACKLOG) < 0)
		status = -errno;
	listener->watch.fd = fd;
	if (status == 0)
		status = loop_watch(speaker->context.loop, &listener->watch, EPOLLIN);
	if (status < 0 && fd >= 0)
		close(fd);
	if (status < 0)
		listener->watch.fd = -1;
	return status;
}

int bgp_speaker_listen(struct bgp_speaker *speaker, struct error *err)
{
	char text[IP_TEXT_SIZE];
	int outcome = 0;

	VECTOR_FOREACH (each, speaker->listeners) {
		struct bgp_listener *listener = *each;
		int status = listener->watch.fd < 0 ? open_listener(listener) : 0;

		if (status < 0)
			outcome = error_set(err, status, "cannot listen for BGP on %s port %u: %s",
					    ip_address_format(&listener->address, text),
					    listener->port, strerror(-status));
	}
	return memory_ran_out() ? error_no_memory(err) : outcome;
}

static void close_listeners(struct bgp_speaker *speaker)
{
	VECTOR_FOREACH (listener, speaker->listeners) {
		if ((*listener)->watch.fd >= 0) {
			loop_unwatch(speaker->context.loop, &(*listener)->watch);
			close((*listener)->watch.fd);
		}
		free(*listener);
	}
	speaker->listeners.count = 0;
}

static void plan_listener(struct bgp_speaker *speaker, const struct bgp_peer_settings *peer)
{
	const struct ip_address *common = &speaker->context.options.listen_address;
	struct ip_address any = {.family = peer->address.family};
	struct ip_address address = common->family == any.family ? *common : any;

	if (address_is_set(&peer->local))
		address = peer->local;
	VECTOR_FOREACH (listener, speaker->listeners) {
		if (!may_call(peer, *listener))
			continue;
		if (!address_equal(&(*listener)->address, &address))
			(*listener)->address = any;
		return;
	}

	struct bgp_listener *listener = memory_get(1, sizeof(*listener));

	if (listener == NULL)
		return;
	*listener = (struct bgp_listener){{-1, on_connection}, speaker, address, peer->listen_port};
	VECTOR_PUSH(speaker->listeners, listener);
}

static bool is_among(const struct bgp_options *options, const struct bgp_session *session)
{
	VECTOR_FOREACH (peer, options->peers)
		if (address_equal(&peer->address, &session->peer.address))
			return true;
	return false;
}

/* True if there were any. */
static bool remove_old_sessions(struct bgp_speaker *speaker, const struct bgp_options *options)
{
	size_t kept = 0;

	VECTOR_FOREACH (session, speaker->sessions) {
		if (is_among(options, *session))
			speaker->sessions.items[kept++] = *session;
		else
			bgp_session_destroy(*session, BGP_PEER_DECONFIGURED);
	}

	bool changed = kept != speaker->sessions.count;

	speaker->sessions.count = kept;
	return changed;
}

/* True if any peer is new, or has new settings. */
static bool update_sessions(struct bgp_speaker *speaker, const struct bgp_options *options)
{
	bool changed = false;

	VECTOR_FOREACH (peer, options->peers) {
		struct bgp_session *session = find_session(speaker, &peer->address);

		if (session != NULL) {
			changed |= bgp_session_update(session, peer);
			continue;
		}
		session = bgp_session_create(&speaker->context, peer);
		if (session != NULL)
			VECTOR_PUSH(speaker->sessions, session);
		changed = true;
	}
	return changed;
}

/* Take the options that concern all sessions. */
static void update_router(struct bgp_speaker *speaker, const struct bgp_options *options)
{
	struct bgp_options *held = &speaker->context.options;
	bool is_other_router =
		held->as != options->as || !address_equal(&held->router_id, &options->router_id);
	/* Routes in BGP-LS are named after the router, and only a reset takes the old ones back. */
	bool has_other_identity = !bgp_identity_equal(&held->identity, &options->identity);
	bool has_moved = !address_equal(&held->loopbacks[IP_V4], &options->loopbacks[IP_V4]) ||
			 !address_equal(&held->loopbacks[IP_V6], &options->loopbacks[IP_V6]);

	*held = *options;
	memset(&held->peers, 0, sizeof(held->peers));
	VECTOR_FOREACH (session, speaker->sessions) {
		if (is_other_router ||
		    (has_other_identity &&
		     (bgp_session_families(*session) & BGP_FAMILY_BIT(BGP_FAMILY_LINK_STATE))))
			bgp_session_reset(*session);
		else if (has_moved)
			bgp_session_advertise(*session, BGP_FAMILIES_OF_VPNS);
	}
}

void bgp_speaker_configure(struct bgp_speaker *speaker, const struct bgp_options *options)
{
	bool has_lost_peers = remove_old_sessions(speaker, options);

	update_router(speaker, options);
	if (!update_sessions(speaker, options) && !has_lost_peers)
		return;
	close_listeners(speaker);
	VECTOR_FOREACH (peer, options->peers)
		if (peer->listen_port != 0)
			plan_listener(speaker, peer);
}

int bgp_speaker_open(struct bgp_speaker *speaker, const struct bgp_options *options,
		     struct loop *loop, struct decoder *decoder, struct error *err)
{
	struct bgp_options complete = *options;

	memset(&complete.peers, 0, sizeof(complete.peers));
	VECTOR_FOREACH (given, options->peers) {
		struct bgp_peer_settings peer = *given;

		peer.families = BGP_FAMILIES_OF_LSDB;
		peer.hold_s = options->hold_s;
		peer.listen_port = peer.passive ? options->listen_port : 0;
		VECTOR_PUSH(complete.peers, peer);
	}
	*speaker = (struct bgp_speaker){.context = {.loop = loop, .decoder = decoder}};
	bgp_speaker_configure(speaker, &complete);
	free(complete.peers.items);
	return bgp_speaker_listen(speaker, err);
}

void bgp_speaker_close(struct bgp_speaker *speaker)
{
	VECTOR_FOREACH (session, speaker->sessions)
		bgp_session_destroy(*session, BGP_ADMINISTRATIVE_SHUTDOWN);
	close_listeners(speaker);
	free(speaker->sessions.items);
	free(speaker->listeners.items);
	memset(&speaker->sessions, 0, sizeof(speaker->sessions));
	memset(&speaker->listeners, 0, sizeof(speaker->listeners));
	bgp_vrfs_free(&speaker->context.vrfs);
}

void bgp_speaker_advertise(struct bgp_speaker *speaker, const struct local_router *router)
{
	struct bgp_context *context = &speaker->context;

	if (context->has_router && memcmp(&context->router, router, sizeof(*router)) == 0)
		return;
	context->router = *router;
	context->has_router = true;
	VECTOR_FOREACH (session, speaker->sessions)
		bgp_session_advertise(*session, BGP_FAMILY_BIT(BGP_FAMILY_LINK_STATE));
}

void bgp_speaker_set_vrfs(struct bgp_speaker *speaker, struct bgp_vrfs *vrfs)
{
	struct bgp_vrfs before = speaker->context.vrfs;
	bool imports_more = bgp_vrfs_import_into(vrfs, speaker->context.rib);

	speaker->context.vrfs = *vrfs;
	*vrfs = (struct bgp_vrfs){0};
	VECTOR_FOREACH (session, speaker->sessions) {
		bgp_session_announce_change(*session, &before);
		if (imports_more)
			bgp_session_ask_for(*session, BGP_FAMILIES_OF_VPNS);
	}
	bgp_vrfs_free(&before);
}

bool bgp_speaker_has_heard(const struct bgp_speaker *speaker, unsigned int families)
{
	VECTOR_FOREACH (each, speaker->sessions) {
		const struct bgp_session *session = *each;

		if (session->peer.is_disabled || (session->peer.families & families) == 0)
			continue;
		if (session->established == NULL || (bgp_session_families(session) & families &
						     ~session->established->sender.end_of_rib))
			return false;
	}
	return true;
}
