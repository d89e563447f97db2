/* One TCP connection with a peer, and the state machine of RFC 4271 section 8 that runs on it. */
#pragma once

#include "base/stream.h"
#include "feed/proto/bgp/update.h"

enum bgp_state {
	BGP_IDLE,
	BGP_CONNECT,
	BGP_OPEN_SENT,
	BGP_OPEN_CONFIRM,
	BGP_ESTABLISHED,
};

struct bgp_connection;

/* How a connection has ended. */
struct bgp_ending {
	enum bgp_state state; /* that it was in */
	int error;	      /* an errno if TCP failed; 0 if either end sent a NOTIFICATION */
	const char *reason;
};

/* Any of these may close the connection. */
struct bgp_connection_events {
	/* A well-formed OPEN has come. An error refuses it. */
	enum bgp_error (*opened)(struct bgp_connection *connection);
	void (*established)(struct bgp_connection *connection);
	/* An UPDATE or ROUTE-REFRESH has come. An error resets the connection. */
	enum bgp_error (*received)(struct bgp_connection *connection,
				   const struct bgp_message *message);
	void (*closed)(struct bgp_connection *connection, const struct bgp_ending *ending);
};

/* The owner fills in the first four members, and then calls bgp_connection_init(). */
struct bgp_connection {
	const struct bgp_connection_events *events;
	void *owner;
	const char *name; /* of the peer, for the log */
	struct pdu_log *log;

	enum bgp_state state;
	bool is_outgoing;
	struct stream stream;
	struct bgp_open own_open;
	struct bgp_sender sender; /* its `open` is the peer's; the owner fills in the rest */
	uint16_t hold_s;
	struct loop_timer hold, keepalive;
};

void bgp_connection_init(struct bgp_connection *connection, struct loop *loop);

/* Takes `fd`: an accepted connection, or an outgoing call that may still be under way. */
void bgp_connection_start(struct bgp_connection *connection, int fd, bool is_outgoing,
			  const struct bgp_open *own_open);

/* Send what has been appended to `stream.output`. */
void bgp_connection_flush(struct bgp_connection *connection);

/* Close it with a NOTIFICATION, or as if TCP had failed. Neither does anything if it is idle. */
void bgp_connection_notify(struct bgp_connection *connection, enum bgp_error error,
			   const void *data, size_t size);
void bgp_connection_abort(struct bgp_connection *connection, int error, const char *reason);

/* This router's end of it. */
struct ip_address bgp_connection_local_address(const struct bgp_connection *connection);
