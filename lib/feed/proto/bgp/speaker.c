#include "feed/proto/bgp/speaker.h"

#include <errno.h>
#include <unistd.h>

#include "feed/common/socket_address.h"
#include "feed/proto/bgp/session.h"

#define BACKLOG 16

static void on_connection(struct loop_watch *watch, uint32_t events)
{
	struct bgp_speaker *speaker = CONTAINER_OF(watch, struct bgp_listener, watch)->speaker;
	union socket_address remote = {0};
	char text[IP_TEXT_SIZE];
	int fd = accept4(watch->fd, &remote.any, &(socklen_t){sizeof(remote)},
			 SOCK_NONBLOCK | SOCK_CLOEXEC);

	(void)events;
	if (fd < 0)
		return;

	struct ip_address address = socket_address_ip(&remote);

	for (size_t i = 0; i < speaker->config->peers.count; i++) {
		const struct bgp_peer_settings *peer = speaker->sessions[i].peer;

		if (peer->passive && address_equal(&peer->address, &address)) {
			bgp_session_accept(&speaker->sessions[i], fd);
			return;
		}
	}
	close(fd);
	if (log_limit_allows(&speaker->stranger_limit))
		log_warning("refused a BGP connection from %s, which is not a passive peer",
			    ip_address_format(&address, text));
}

static int listen_for(struct bgp_speaker *speaker, enum ip_family family, struct error *err)
{
	const struct bgp_options *config = speaker->config;
	struct loop_watch *watch = &speaker->listeners[family].watch;
	struct ip_address address = config->listen_address.family == family
					    ? config->listen_address
					    : (struct ip_address){.family = family};
	union socket_address local = socket_address_of(&address, config->listen_port);
	char text[IP_TEXT_SIZE];
	int on = 1;

	if (watch->fd >= 0)
		return 0;
	watch->fd = socket(local.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (watch->fd < 0 || setsockopt(watch->fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) < 0 ||
	    (family == IP_V6 &&
	     setsockopt(watch->fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on)) < 0) ||
	    bind(watch->fd, &local.any, sizeof(local)) < 0 || listen(watch->fd, BACKLOG) < 0 ||
	    loop_watch(speaker->loop, watch, EPOLLIN) < 0) {
		int code = errno;

		return error_set(err, -code, "cannot listen for BGP on %s port %u: %s",
				 ip_address_format(&address, text), config->listen_port,
				 strerror(code));
	}
	return 0;
}

int bgp_speaker_open(struct bgp_speaker *speaker, const struct bgp_options *config,
		     struct loop *loop, struct decoder *decoder, struct error *err)
{
	*speaker = (struct bgp_speaker){
		.config = config,
		.loop = loop,
		.decoder = decoder,
		.sessions = memory_get(config->peers.count, sizeof(*speaker->sessions)),
	};
	if (speaker->sessions == NULL)
		return error_no_memory(err);
	for (int family = 0; family < IP_FAMILY_COUNT; family++)
		speaker->listeners[family] = (struct bgp_listener){{-1, on_connection}, speaker};
	for (size_t i = 0; i < config->peers.count; i++)
		bgp_session_init(&speaker->sessions[i], speaker, &config->peers.items[i]);
	VECTOR_FOREACH (peer, config->peers)
		if (peer->passive && listen_for(speaker, peer->address.family, err) < 0)
			return err->code;
	return 0;
}

void bgp_speaker_close(struct bgp_speaker *speaker)
{
	if (speaker->sessions == NULL)
		return;
	for (size_t i = 0; i < speaker->config->peers.count; i++)
		bgp_session_shut_down(&speaker->sessions[i]);
	for (int family = 0; family < IP_FAMILY_COUNT; family++)
		if (speaker->listeners[family].watch.fd >= 0)
			close(speaker->listeners[family].watch.fd);
	free(speaker->sessions);
	*speaker = (struct bgp_speaker){0};
}

void bgp_speaker_advertise(struct bgp_speaker *speaker, const struct local_router *router)
{
	speaker->router = router;
	for (size_t i = 0; i < speaker->config->peers.count; i++)
		bgp_session_advertise(&speaker->sessions[i]);
}

bool bgp_speaker_has_heard_all(const struct bgp_speaker *speaker)
{
	for (size_t i = 0; i < speaker->config->peers.count; i++) {
		const struct bgp_session *session = &speaker->sessions[i];

		if (session->state != BGP_ESTABLISHED ||
		    (session->sender.open.families & ~session->sender.end_of_rib) != 0)
			return false;
	}
	return true;
}

void bgp_speaker_log_states(const struct bgp_speaker *speaker)
{
	static const char *const names[] = {
		[BGP_IDLE] = "idle",
		[BGP_CONNECT] = "connecting",
		[BGP_OPEN_SENT] = "OPEN sent",
		[BGP_OPEN_CONFIRM] = "OPEN received",
		[BGP_ESTABLISHED] = "established",
	};

	for (size_t i = 0; i < speaker->config->peers.count; i++)
		log_info("%s: %s", speaker->sessions[i].name, names[speaker->sessions[i].state]);
}
