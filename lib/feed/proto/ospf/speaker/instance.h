/*
 * One implementation serves both versions of OSPF. Private to this folder.
 *
 * An *instance* (struct ospf) has an *area* for each one in the configuration, and an *interface*
 * for each port that runs OSPF and is up. An interface has a *neighbour* for each router that it
 * hears. The instance, each area and each interface own a *scope*, which is the flooding store of
 * the LSAs that reach that far. configure.c makes these objects follow the configuration; an
 * interface whose link, address or area changes is destroyed and made anew.
 *
 *	packet.c, security.c      headers, checksums and authentication
 *	hello.c, election.c       finding neighbours, and the DR and BDR of a LAN
 *	neighbor.c                a neighbour's states
 *	exchange.c, request.c     the exchange of databases
 *	flooding.c, scope.c       updates and acknowledgements; from the stores to the lsdb
 *	overflow.c                the limit of the database
 *	advertise.c, border.c     what this router says of itself, and passes on between areas
 *	ranges.c                  and what it passes on of mapping servers
 *	encode*.c                 how each version writes that
 *
 * Section numbers are those of RFC 2328 unless another is named.
 */
#pragma once

#include "feed/igp/advertised.h"
#include "feed/igp/origin.h"
#include "feed/igp/queue.h"
#include "feed/proto/ospf/speaker/speaker.h"
#include "feed/proto/ospf/speaker/wire.h"

#define OSPF_NEIGHBORS_MAX 255 /* on one interface */

struct ospf_scope {
	struct flood_store store;
	struct ospf *ospf;
	struct ospf_area *area;		  /* NULL for the AS */
	struct ospf_interface *interface; /* NULL unless it is a link's */
};

struct ospf_area {
	struct ospf_area_config config;
	struct ospf_scope scope;
	int64_t translates_until_ms; /* RFC 3101 section 3.1 */
	TAILQ_ENTRY(ospf_area) of_instance;
};

/* Section 10.1. A neighbour that is down does not exist. */
enum neighbor_state {
	NEIGHBOR_DOWN,
	NEIGHBOR_INIT,
	NEIGHBOR_TWO_WAY,
	NEIGHBOR_EXSTART,
	NEIGHBOR_EXCHANGE,
	NEIGHBOR_LOADING,
	NEIGHBOR_FULL,
};

/* The fixed fields of a database description. */
struct description {
	uint32_t options;
	uint8_t flags;
	uint32_t sequence;
};

/* The exchange of databases with one neighbour (sections 10.6 to 10.9). */
struct exchange {
	bool is_master; /* this router is */
	uint32_t sequence;
	struct description received; /* the last one, by which to know a duplicate */
	struct buffer sent;	     /* the last one, to send again */
	bool has_more;		     /* its M bit */
	unsigned int next_scope;     /* the first LSA that is still to be described */
	struct flood_key next_key;
	struct timer description_timer;

	struct map requests_by_key;
	TAILQ_HEAD(, request) requests; /* those that have been asked for come first */
	struct timer request_timer;
};

struct ospf_neighbor {
	struct ospf_interface *interface;
	enum neighbor_state state;
	int64_t since_ms;    /* in this state */
	int64_t heard_at_ms; /* for the first time */
	const char *problem; /* why it is stuck, or NULL */

	/* From its hellos. */
	uint32_t router_id;
	struct ip_address address;
	struct mac_address mac;
	uint32_t interface_id; /* OSPFv3 */
	uint8_t priority;
	uint32_t designated, backup; /* see neighbor_lan_id() */
	struct timer inactivity_timer;

	uint64_t crypto_sequences[OSPF_PACKET_TYPE_END];
	uint32_t adjacency_label; /* its Adj-SID, or 0 */
	struct exchange exchange;
	struct flood_queue retransmissions;
	struct flood_queue replies; /* sent once: what it has asked for, or has an older copy of */
	TAILQ_ENTRY(ospf_neighbor) of_interface;
};

/* Section 9.1. An interface that is down does not exist. */
enum interface_state {
	INTERFACE_PASSIVE,
	INTERFACE_POINT_TO_POINT,
	INTERFACE_WAITING,
	INTERFACE_OTHER,
	INTERFACE_BACKUP,
	INTERFACE_DESIGNATED,
};

struct ospf_interface {
	struct ospf *ospf;
	struct ospf_area *area;
	const struct speaker_port *port; /* these two are those of the present configuration */
	const struct igp_port_config *config;
	uint32_t id;
	struct ip_prefix address; /* the source of its packets; with host bits */
	bool is_unnumbered;	  /* OSPFv2: the address is borrowed, or has no subnet */

	enum interface_state state;
	int64_t up_since_ms;
	uint32_t designated, backup; /* see neighbor_lan_id() */
	TAILQ_HEAD(, ospf_neighbor) neighbors;
	struct timer hello_timer, election_timer;

	struct ospf_scope scope;
	struct flood_queue multicast; /* a LAN's first transmission of each LSA */
	struct buffer delayed_acks;
	struct timer ack_timer;
	TAILQ_ENTRY(ospf_interface) of_instance;
};

enum prefix_kind {
	PREFIX_INTRA_AREA,
	PREFIX_INTER_AREA,
	PREFIX_EXTERNAL,
	PREFIX_NSSA,
};

/* A prefix that this router advertises. */
struct ospf_prefix {
	struct advertised_prefix base;
	enum prefix_kind kind;
	uint32_t area;	  /* where it comes from */
	bool is_attached; /* it is this router's own */
	bool is_foreign;  /* it comes from another protocol */
	bool propagate;	  /* the P bit of RFC 3101 */
	struct ip_address forwarding;
};

struct ospf_prefixes {
	VECTOR(struct ospf_prefix) all;
};

/* What an LSA asks of the database. */
struct overflow_need {
	bool is_external, is_new;
	size_t bytes;
};

struct overflow {
	enum {
		OVERFLOW_NONE,
		OVERFLOW_FULL,	   /* an LSA has been dropped */
		OVERFLOW_FETCHING, /* the databases are being exchanged again */
	} state;
	struct overflow_need refused; /* the last one */
	struct timer timer;
};

struct ospf {
	struct protocol protocol;
	enum igp igp;
	enum ip_family family;
	const struct ospf_encoding *encoding;
	struct timers timers;

	struct speaker_config speaker;
	const struct ospf_config *config; /* NULL while this version does not run */
	uint32_t router_id;
	int64_t created_ms;
	uint64_t packets_signed;

	struct ospf_scope as_scope;
	TAILQ_HEAD(, ospf_area) areas;
	TAILQ_HEAD(, ospf_interface) interfaces;
	size_t exchanging;	/* neighbours in Exchange or Loading */
	struct advert *decoded; /* of the LSA that is being installed, if it was received */
	struct timer advertise_timer;
	struct overflow overflow;

	/* What border.c keeps of the last route computation. */
	struct ospf_prefixes routes;
	VECTOR(struct learnt_router) routers;
	VECTOR(struct learnt_range)
	ranges; /* the best for each range and algorithm, in that order */
	struct advertised_prefixes redistributed;
};

/* The body of these loops may free the present item. */
#define OSPF_FOREACH(item, list, link)                                                         \
	for (__typeof__(*TAILQ_FIRST(list)) *(item) = TAILQ_FIRST(list), *item##_after = NULL; \
	     (item) != NULL && (item##_after = TAILQ_NEXT(item, link), true);                  \
	     (item) = item##_after)
#define AREA_FOREACH(area, ospf) OSPF_FOREACH(area, &(ospf)->areas, of_instance)
#define INTERFACE_FOREACH(interface, ospf) OSPF_FOREACH(interface, &(ospf)->interfaces, of_instance)
#define NEIGHBOR_FOREACH(neighbor, interface) \
	OSPF_FOREACH(neighbor, &(interface)->neighbors, of_interface)

/* A router ID or an area as text, which lasts to the end of the enclosing block. */
#define DOTTED(id) ospf_format_id((id), (char[IP_TEXT_SIZE]){0})
char *ospf_format_id(uint32_t id, char text[IP_TEXT_SIZE]);
struct node_id ospf_node_id(const struct ospf *ospf, uint32_t router_id);
const char *ospf_name(const struct ospf *ospf);

/* A packet that has passed the checks of section 8.2. */
struct ospf_packet {
	struct ospf_interface *interface;
	struct ospf_neighbor *neighbor; /* NULL only for a hello */
	const struct link_packet *link;
	enum ospf_packet_type type;
	uint32_t router_id;
	uint64_t crypto_sequence;
	size_t size; /* without what follows for authentication */
	struct cursor body;
};

/* --- configure.c --- */

void configure_instance(struct ospf *ospf, const struct speaker_config *speaker);

/* Close every interface and area. Sends and logs nothing, and reads no configuration. */
void configure_close_all(struct ospf *ospf);

/* By the ID of its port; NULL if there is none. */
struct ospf_interface *interface_find(const struct ospf *ospf, uint32_t id);

/* --- packet.c --- */

void packet_receive(struct ospf_interface *interface, const struct link_packet *link);

/* Log why the packet is dropped, once. Returns false. */
PRINTF_LIKE(2, 3) bool packet_reject(const struct ospf_packet *packet, const char *format, ...);

/* Send to all routers on the link; to one neighbour; or as a LAN floods (section 13.3, step 5). */
void packet_send_to_all(struct ospf_interface *interface, enum ospf_packet_type type,
			const struct buffer *body);
void packet_send_to(const struct ospf_neighbor *neighbor, enum ospf_packet_type type,
		    const struct buffer *body);
void packet_flood(struct ospf_interface *interface, enum ospf_packet_type type,
		  const struct buffer *body);

/* The largest body that needs no fragmentation. */
size_t packet_room(const struct ospf_interface *interface);

/* The options of the area's LSAs, and of the interface's hellos. */
uint32_t area_options(const struct ospf_area *area);
uint32_t interface_options(const struct ospf_interface *interface);

/* --- security.c --- */

size_t security_overhead(const struct ospf_interface *interface);

/* Give a whole packet its checksum or its digest. False if the key is missing. */
bool security_sign(struct ospf_interface *interface, const struct ip_address *destination,
		   struct buffer *packet);

/* Check the checksum or the digest, and set `packet->crypto_sequence`. */
bool security_check(struct ospf_packet *packet);

/* False for a packet that is replayed; otherwise the neighbour remembers its sequence number. */
bool security_accept_sequence(const struct ospf_packet *packet, struct ospf_neighbor *neighbor);

/* --- hello.c and election.c --- */

void hello_start(struct ospf_interface *interface);
void hello_soon(struct ospf_interface *interface);
void hello_receive(struct ospf_packet *packet);

/* Lists no neighbours, so that they all drop their adjacencies at once. */
void hello_send_farewell(struct ospf_interface *interface);

void election_start(struct ospf_interface *interface);

/* The NeighborChange event, and BackupSeen. */
void election_neighbor_changed(struct ospf_interface *interface);
void election_backup_seen(struct ospf_interface *interface);

static inline bool interface_is_lan(const struct ospf_interface *interface)
{
	return interface->state >= INTERFACE_WAITING;
}

/* The DR, if that is another router. */
struct ospf_neighbor *interface_designated(const struct ospf_interface *interface);

/* Whether the LAN is a link of the router-LSA, rather than a mere prefix (section 12.4.1.2). */
bool interface_is_transit(const struct ospf_interface *interface);

/* --- neighbor.c and exchange.c --- */

struct ospf_neighbor *neighbor_create(struct ospf_interface *interface, uint32_t router_id);
void neighbor_destroy(struct ospf_neighbor *neighbor, const char *reason);
void neighbor_set_state(struct ospf_neighbor *neighbor, enum neighbor_state state,
			const char *reason);

/* The AdjOK? event: start or end the adjacency of a neighbour in 2-Way or beyond. */
void neighbor_review_adjacency(struct ospf_neighbor *neighbor);

/* What hellos name a DR or a BDR by: its address in OSPFv2, its router ID in OSPFv3. */
uint32_t neighbor_lan_id(const struct ospf_neighbor *neighbor);
uint32_t interface_lan_id(const struct ospf_interface *interface);

/* Whether traffic may be sent to it. On a LAN that needs no adjacency with it. */
bool neighbor_is_next_hop(const struct ospf_neighbor *neighbor);

void exchange_init(struct ospf_neighbor *neighbor);
void exchange_start(struct ospf_neighbor *neighbor);
void exchange_stop(struct ospf_neighbor *neighbor);
void exchange_receive(struct ospf_packet *packet);

/* --- request.c --- */

void request_init(struct ospf_neighbor *neighbor);
void request_add(struct ospf_neighbor *neighbor, const struct lsa_header *header);
void request_clear(struct ospf_neighbor *neighbor);

/* The instance that is on the neighbour's request list under this key, or NULL. */
const struct lsa_header *request_find(const struct ospf_neighbor *neighbor,
				      const struct flood_key *key);
void request_remove(struct ospf_neighbor *neighbor, const struct flood_key *key);

/* Ask for more if all that was asked for has come, or go on to Full if nothing is left. */
void request_continue(struct ospf_neighbor *neighbor);
void request_receive(struct ospf_packet *packet);

/* --- scope.c and flooding.c --- */

void scope_init(struct ospf_scope *scope, struct ospf *ospf, struct ospf_area *area,
		struct ospf_interface *interface);

/* Where LSAs of this type belong; NULL if the interface's area does not take them. */
struct ospf_scope *scope_for(struct ospf_interface *interface, uint16_t type);
bool scope_reaches(const struct ospf_scope *scope, const struct ospf_interface *interface);

static inline struct ospf_scope *scope_of_entry(const struct flood_entry *entry)
{
	return CONTAINER_OF(entry->store, struct ospf_scope, store);
}

/* Call `visit` for the store of each scope. */
void scope_visit_all(struct ospf *ospf, void (*visit)(struct flood_store *store));

void flooding_init_interface(struct ospf_interface *interface);
void flooding_init_neighbor(struct ospf_neighbor *neighbor);

/* Section 13.3. `sender` may be NULL. True if the LSA goes back out of the sender's interface. */
bool flooding_send(struct flood_entry *entry, const struct ospf_neighbor *sender);

/* False for an opaque LSA and an OSPFv2 neighbour that does not know those (RFC 5250 3.1). */
bool flooding_suits(const struct flood_entry *entry, const struct ospf_neighbor *neighbor);
void flooding_receive_update(struct ospf_packet *packet);
void flooding_receive_acks(struct ospf_packet *packet);

/* --- overflow.c --- */

/* Whether an LSA may be stored in place of `old`, which may be NULL; or may be asked for. */
bool overflow_admits(const struct ospf_scope *scope, const struct lsa_header *header,
		     const struct flood_entry *old);
bool overflow_admits_request(const struct ospf_neighbor *neighbor, const struct ospf_scope *scope,
			     const struct lsa_header *header);
void overflow_reset(struct ospf *ospf);

/* --- advertise.c and border.c --- */

/* Declare all of this router's LSAs again, soon. Only those that differ are originated. */
void advertise_soon(struct ospf *ospf);
void advertise_init(struct ospf *ospf);
bool advertise_is_overloaded(const struct ospf *ospf);

/* Whether the area has an interface that is up, or the loopbacks. */
bool area_is_active(const struct ospf_area *area);

/*
 * Append the loopbacks and subnets in the area that the list lacks; `with_transit`, also those that
 * a DR advertises.
 */
void advertise_list_own_prefixes(const struct ospf_area *area, bool with_transit,
				 struct ospf_prefixes *list);

uint8_t border_router_flags(const struct ospf_area *area);
void border_take_routes(struct ospf *ospf, const struct learnt_routes *routes);
void border_advertise(struct ospf *ospf);

/* --- ranges.c --- */

void ranges_take(struct ospf *ospf, const struct learnt_routes *routes);
void ranges_advertise(struct ospf_area *area);

/* --- status.c --- */

bool status_is_synchronized(const struct protocol *protocol, int64_t now_ms);
bool status_is_flooding(const struct protocol *protocol);
void status_list_neighbors(const struct protocol *protocol, struct speaker_neighbors *list);
void status_write(const struct protocol *protocol, enum status_table table,
		  struct json_writer *rows);
