/*
 * What a routing protocol and the process that runs it know of each other.
 *
 * A protocol is a state machine. It is given the configuration, packets and the time, and acts only
 * through its `protocol_host`. So elsr-feed, the simulations and the fuzz targets all drive the
 * same code. Times are milliseconds on the host's clock. After any call, the host calls run()
 * before it waits again, so the other calls need only note what is to be done.
 */
#pragma once

#include "feed/lsdb/decoder.h"
#include "rib/model/protocols.h"
#include "json/write.h"

#define PROTOCOL_NEVER INT64_MAX

/* A port of elsrd. */
struct speaker_port {
	const char *name;
	const struct port_config *config; /* its addresses, MTU and `mpls` */
	uint32_t id; /* 1 to PORT_MAX, fixed while elsrd runs: the circuit or interface ID */
	bool up;     /* the link is up, and packets can be sent on it */
	struct mac_address mac;
	struct ip_address link_local; /* this router's IPv6 address on the link */
};

/* The content of a file that the configuration names under `key_file`, without its last newline. */
struct secret {
	const char *path;
	const uint8_t *bytes;
	size_t size;
};

/* What this router is, and is to do. A protocol that is not configured has NULL. */
struct speaker_config {
	const struct router_config *router;
	const struct isis_config *isis;
	const struct ospf_config *ospfv2, *ospfv3;
	const struct bgp_config *bgp;
	const struct model *model; /* for further tables; NULL in simulations */
	const struct speaker_port *ports;
	size_t port_count;
	const struct secret *secrets;
	size_t secret_count;
	/* Take no transit traffic: elsrd does not have the tables yet, or the feed is stopping. */
	bool overloaded;
	/* The feed is about to exit. Protocols are taken out, but elsrd keeps what they taught it.
	 */
	bool stopping;
};

/* Both return NULL where there is none. A key file that cannot be read has been logged. */
const struct speaker_port *speaker_find_port(const struct speaker_config *config, const char *name);
const struct secret *speaker_find_secret(const struct speaker_config *config, const char *path);

/*
 * An IS-IS or OSPF PDU, without the headers around it. The host adds and removes Ethernet and LLC
 * or IP, and fragments and reassembles. The PDU's own checksum is the protocol's job.
 */
struct link_packet {
	enum igp igp;
	uint32_t port; /* the `id` of a speaker_port */
	/* The sender; or the destination, which a multicast `destination` below makes unnecessary.
	 */
	struct mac_address peer;
	struct ip_address source, destination; /* OSPF only */
	const uint8_t *bytes;
	size_t size;
};

/* An adjacency that is up, and so may serve as a next hop. */
struct speaker_neighbor {
	struct node_id id;
	struct node_id
		lan; /* the pseudonode as this router's links name it; none if point-to-point */
	const struct speaker_port *port;
	struct mac_address mac;
	struct ip_address addresses[IP_FAMILY_COUNT]; /* on the link; either may be absent */
	const struct bfd_config *bfd;		      /* or NULL */
};

struct speaker_neighbors {
	VECTOR(struct speaker_neighbor) all;
};

/* The tables of `elsrctl show` that protocols fill; docs/socket.md lists their members. */
enum status_table {
	STATUS_ADJACENCIES,
	STATUS_DATABASE,
	STATUS_PEERS,
	STATUS_TABLE_COUNT,
};

struct protocol_host {
	/* Its `lsdb` takes what is learnt, this router's own adverts too; its `log` the faults. */
	struct decoder *decoder;
	void (*send)(struct protocol_host *host, const struct link_packet *packet);
	/* The labels of the SRLB that Adj-SIDs hold, in all protocols: see speaker/srlb.h. */
	struct srlb *srlb;
	/* Add 1 when an adjacency or a peer changes, so that next hops and status follow. */
	uint64_t neighbor_changes;
	/* Greater at each start of the feed. It seeds jitter and cryptographic sequence numbers. */
	uint64_t start_time_s;

	/* For BGP, which has sockets of its own. NULL in simulations. */
	struct loop *loop;
	/* bind(), for which the confined process may lack the privilege. 0 or a negative errno. */
	int (*bind)(struct protocol_host *host, int fd, const struct ip_address *address,
		    uint16_t port);
	const struct bgp_options *bgp_options; /* from the command line */
	int route_channel;		       /* to publish/routes.h; BGP takes it */
	const char *failure;		       /* set it to end the feed, with this as the reason */
};

/* The first member of each protocol's own state. */
struct protocol {
	const struct protocol_class *class;
	struct protocol_host *host;
	struct node_id self; /* an IGP's ID for this router; none while it is not configured */
	bool lacks_room;     /* it has dropped part of its database, and is overloaded for that */
};

/* From export/: this router's best routes in every protocol. */
struct learnt_routes;

/* Only `create`, `destroy` and `configure` are needed; the others may be NULL. */
struct protocol_class {
	const char *name; /* its key in the configuration */
	enum igp igp;	  /* whose packets it gets; IGP_NONE for BGP */

	/* Each protocol is created once, and idles until configured. NULL without memory. */
	struct protocol *(*create)(struct protocol_host *host);
	void (*destroy)(struct protocol *protocol);

	/*
	 * Anything in `config` may have changed: a key, a port's link, `overloaded`. It lasts until
	 * the next of these calls returns. A protocol that is no longer in it takes leave of its
	 * neighbours and removes what it put in the lsdb. That is also how the feed stops.
	 */
	void (*configure)(struct protocol *protocol, const struct speaker_config *config,
			  int64_t now_ms);
	void (*receive)(struct protocol *protocol, const struct link_packet *packet,
			int64_t now_ms);
	/* A BFD session that was up has failed (RFC 5882 section 4.1). */
	void (*bfd_failed)(struct protocol *protocol, uint32_t port,
			   const struct ip_address *neighbor, int64_t now_ms);
	/* The routes were computed again: leak and redistribute. They last for the call only. */
	void (*routes_changed)(struct protocol *protocol, const struct learnt_routes *routes,
			       int64_t now_ms);
	/* Do what is due. Returns when to call again, or PROTOCOL_NEVER. */
	int64_t (*run)(struct protocol *protocol, int64_t now_ms);

	/* Whether it has found its neighbours and all that they know. True if not configured. */
	bool (*is_synchronized)(const struct protocol *protocol, int64_t now_ms);
	/* Whether neighbours have yet to acknowledge what it flooded. Shutdown waits for that. */
	bool (*is_flooding)(const struct protocol *protocol);
	void (*list_neighbors)(const struct protocol *protocol, struct speaker_neighbors *list);

	/*
	 * Append an object to `rows` for each row of `table`, each with "protocol": `name`. Moments
	 * are written on the host's clock, as "since_ms" and "expires_ms", so that a row does not
	 * change as time passes; elsrd serves them as "uptime_s" and "lifetime_s".
	 *
	 *   adjacencies  port, neighbor (its ID), state ("up" or "full" when it is), level or area,
	 *                address, since_ms
	 *   database     level or area, type, id, origin (its router's ID), sequence, checksum,
	 *                size, own, expires_ms
	 *   peers        peer, as, state ("established" when it is), routes, since_ms
	 */
	void (*write_status)(const struct protocol *protocol, enum status_table table,
			     struct json_writer *rows);
};
