/* The BGP speaker: a session for each configured peer, and the sockets on which peers may call. */
#pragma once

#include "base/error.h"
#include "feed/proto/bgp/session.h"
#include "json/write.h"

struct bgp_listener;

/* Starts as `{.context = {.loop = ..., .decoder = ...}}`. */
struct bgp_speaker {
	struct bgp_context context;
	/* Binds a port that needs a privilege; may be NULL. Returns 0 or a negative errno.
	 */
	int (*bind)(struct bgp_speaker *speaker, int fd, const struct ip_address *address,
		    uint16_t port);
	VECTOR(struct bgp_session *) sessions;
	VECTOR(struct bgp_listener *) listeners;
	struct log_limit stranger_limit;
};

/* Start with the peers of the command line, which carry BGP-LS and SR Policy. Close it anyway. */
int bgp_speaker_open(struct bgp_speaker *speaker, const struct bgp_options *options,
		     struct loop *loop, struct decoder *decoder, struct error *err);

/* Start, change and end sessions to fit `options`, which is copied. Calls start from the loop. */
void bgp_speaker_configure(struct bgp_speaker *speaker, const struct bgp_options *options);

/* Open the sockets that peers may call, and that are not open yet. Gives the last failure. */
int bgp_speaker_listen(struct bgp_speaker *speaker, struct error *err);

/* Says goodbye to each peer. */
void bgp_speaker_close(struct bgp_speaker *speaker);

/* What to say of this router in BGP-LS. Peers hear of it if it has changed. */
void bgp_speaker_advertise(struct bgp_speaker *speaker, const struct local_router *router);

/* Takes what `vrfs` holds: import their routes, and announce their own. It needs a RIB. */
void bgp_speaker_set_vrfs(struct bgp_speaker *speaker, struct bgp_vrfs *vrfs);

/* Whether every peer that may carry any of these families has sent End-of-RIB for them. */
bool bgp_speaker_has_heard(const struct bgp_speaker *speaker, unsigned int families);

static inline bool bgp_speaker_has_heard_all(const struct bgp_speaker *speaker)
{
	return bgp_speaker_has_heard(speaker, ~0U);
}

void bgp_speaker_log_states(const struct bgp_speaker *speaker);

/* Append an object for each peer, as `elsrctl show peers` lists them. */
void bgp_speaker_write_status(const struct bgp_speaker *speaker, struct json_writer *rows);
