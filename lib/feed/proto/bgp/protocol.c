/*
 * The speaker's sessions fill the RIB, and the installer sends the RIB's changes toward elsrd.
 * This file joins the three to the feed's process.
 */
#include "feed/proto/bgp/protocol.h"

#include <sys/param.h>
#include <unistd.h>

#include "feed/export/learnt.h"
#include "feed/proto/bgp/installer.h"
#include "feed/proto/bgp/section.h"
#include "feed/proto/bgp/speaker.h"

#define LISTEN_RETRY_MS 1000

struct bgp {
	struct protocol protocol;
	struct bgp_speaker speaker;
	struct bgp_rib rib;
	struct bgp_installer installer;
	struct bgp_options options; /* as configured */
	bool options_are_new;	    /* the speaker does not have them yet */
	bool is_running;	    /* the speaker has had some */
	int64_t listen_ms;	    /* when to try to open the ports that peers may call */
	int64_t takeover_ms;	    /* when an earlier run's routes go, even if a peer is silent */
};

static struct bgp *bgp_of(const struct protocol *protocol)
{
	return CONTAINER_OF(protocol, struct bgp, protocol);
}

static int bind_through_host(struct bgp_speaker *speaker, int fd, const struct ip_address *address,
			     uint16_t port)
{
	struct protocol_host *host = CONTAINER_OF(speaker, struct bgp, speaker)->protocol.host;

	return host->bind(host, fd, address, port);
}

static void on_vrfs_changed(struct bgp_installer *installer, struct bgp_vrfs *vrfs)
{
	bgp_speaker_set_vrfs(&CONTAINER_OF(installer, struct bgp, installer)->speaker, vrfs);
}

static struct protocol *create(struct protocol_host *host)
{
	struct bgp *bgp = memory_get(1, sizeof(*bgp));

	if (bgp == NULL) {
		close(host->route_channel);
		return NULL;
	}
	bgp->protocol = (struct protocol){.class = &bgp_protocol, .host = host};
	bgp->speaker = (struct bgp_speaker){
		.context = {.loop = host->loop, .decoder = host->decoder, .rib = &bgp->rib},
		.bind = bind_through_host,
	};
	bgp->installer = (struct bgp_installer){.rib = &bgp->rib, .vrfs_changed = on_vrfs_changed};
	bgp->listen_ms = bgp->takeover_ms = PROTOCOL_NEVER;
	bgp_installer_open(&bgp->installer, host->loop, host->route_channel);
	return &bgp->protocol;
}

/* The installer goes first, so that elsrd forwards on by the routes that it has. */
static void stop(struct bgp *bgp)
{
	bgp_installer_close(&bgp->installer);
	bgp_speaker_close(&bgp->speaker);
	bgp->options_are_new = false;
}

static void destroy(struct protocol *protocol)
{
	struct bgp *bgp = bgp_of(protocol);

	stop(bgp);
	bgp_rib_free(&bgp->rib);
	free(bgp->options.peers.items);
	free(bgp);
}

static void configure(struct protocol *protocol, const struct speaker_config *config,
		      int64_t now_ms)
{
	struct bgp *bgp = bgp_of(protocol);
	struct protocol_host *host = protocol->host;
	struct local_router router = bgp_section_router(config->router);
	struct bgp_decision *decision = &bgp->installer.decision;

	(void)now_ms;
	if (config->stopping) {
		stop(bgp);
		return;
	}
	free(bgp->options.peers.items);
	bgp->options = bgp_section_options(config, host->bgp_options, &host->decoder->log);
	bgp->options_are_new = true;
	bgp_speaker_advertise(&bgp->speaker, &router);
	if (config->bgp != NULL && config->bgp->max_paths != decision->max_paths) {
		decision->max_paths = config->bgp->max_paths;
		bgp_rib_queue_all(&bgp->rib, 2, SIZE_MAX);
	}
}

/* An OSPF route of external type 2 is farther than any other (RFC 2328 section 16.4). */
static uint64_t distance_of(const struct learnt_route *route)
{
	return route->type == ROUTE_EXTERNAL_2 ? ((uint64_t)route->external_metric + 1) << 32 |
							 MIN(route->metric, UINT32_MAX)
					       : route->metric;
}

static void routes_changed(struct protocol *protocol, const struct learnt_routes *routes,
			   int64_t now_ms)
{
	struct bgp *bgp = bgp_of(protocol);
	VECTOR(struct bgp_distance) distances = {0};

	(void)now_ms;
	VECTOR_FOREACH (route, routes->routes)
		if (route->is_best)
			VECTOR_PUSH(distances,
				    ((struct bgp_distance){route->prefix, distance_of(route)}));
	if (bgp_attributes_set_distances(&bgp->rib.store, distances.items, distances.count))
		bgp_rib_queue_all(&bgp->rib, 2, SIZE_MAX);
	free(distances.items);
}

static void listen_if_due(struct bgp *bgp, int64_t now_ms)
{
	struct pdu_log *log = &bgp->protocol.host->decoder->log;
	struct error err;

	if (now_ms < bgp->listen_ms)
		return;
	bgp->listen_ms = PROTOCOL_NEVER;
	if (bgp_speaker_listen(&bgp->speaker, &err) == 0)
		return;
	/* The address may be a loopback that Linux is yet to be given. */
	pdu_log_place(log, NULL, 0);
	pdu_log_warning(log, "%s; trying again", err.message);
	bgp->listen_ms = now_ms + LISTEN_RETRY_MS;
}

static int64_t run(struct protocol *protocol, int64_t now_ms)
{
	struct bgp *bgp = bgp_of(protocol);

	/* Sessions wait for the VRFs, or the first VPN routes would be thrown away. */
	if (bgp->options_are_new && bgp->installer.has_started) {
		bgp_speaker_configure(&bgp->speaker, &bgp->options);
		bgp->options_are_new = false;
		bgp->listen_ms = now_ms;
		if (!bgp->is_running)
			bgp->takeover_ms = now_ms + (int64_t)bgp->options.takeover_s * 1000;
		bgp->is_running = true;
	}
	listen_if_due(bgp, now_ms);
	if (bgp->takeover_ms != PROTOCOL_NEVER &&
	    (now_ms >= bgp->takeover_ms ||
	     bgp_speaker_has_heard(&bgp->speaker, BGP_FAMILIES_OF_RIB))) {
		bgp->takeover_ms = PROTOCOL_NEVER;
		bgp_installer_set_complete(&bgp->installer);
	}
	bgp_installer_flush(&bgp->installer);
	if (bgp->installer.channel.ended)
		protocol->host->failure = "the route publisher has gone";
	if (memory_ran_out())
		protocol->host->failure = "out of memory";
	return MIN(bgp->listen_ms, bgp->takeover_ms);
}

/* This is about the feed's own tables. IP routes are in another source, which completes apart. */
static bool is_synchronized(const struct protocol *protocol, int64_t now_ms)
{
	const struct bgp *bgp = bgp_of(protocol);

	(void)now_ms;
	if (!bgp->is_running)
		return bgp->options.peers.count == 0;
	return bgp_speaker_has_heard(&bgp->speaker, BGP_FAMILIES_OF_LSDB);
}

static void write_status(const struct protocol *protocol, enum status_table table,
			 struct json_writer *rows)
{
	if (table == STATUS_PEERS)
		bgp_speaker_write_status(&bgp_of(protocol)->speaker, rows);
}

const struct protocol_class bgp_protocol = {
	.name = "bgp",
	.igp = IGP_NONE,
	.create = create,
	.destroy = destroy,
	.configure = configure,
	.routes_changed = routes_changed,
	.run = run,
	.is_synchronized = is_synchronized,
	.write_status = write_status,
};
