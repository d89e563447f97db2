/*
 * The objects of the IS-IS speaker (ISO 10589, RFC 1195). Private to this folder.
 *
 * The *instance* has two *levels*, each with a flooding store of LSPs. It has a *circuit* for each
 * port that runs IS-IS, for as long as the port's link is up. A circuit has *adjacencies*, which
 * hellos create and the holding timer ends. A point-to-point circuit has at most one, which may
 * serve both levels; on a LAN each level has its own. A *flooder* is a circuit's part in one level:
 * the LSPs that it has to send, those to acknowledge or ask for, and on a LAN the designated IS
 * (DIS).
 *
 *   hello_*.c, adjacency.c, election.c   find neighbours (ISO 10589 section 8)
 *   update.c, purge.c, snp.c             keep the databases equal (section 7.3)
 *   advertise.c, content_*.c, leak.c     make this router's own LSPs
 */
#pragma once

#include "feed/igp/advertised.h"
#include "feed/igp/origin.h"
#include "feed/igp/queue.h"
#include "feed/proto/isis/speaker/fragments.h"
#include "feed/proto/isis/speaker/pdu.h"

#define LEVEL_COUNT 2

/* The IDs of the ports serve as circuit IDs, and as the pseudonode numbers of LANs. */
#define CIRCUIT_ID_MAX PORT_MAX

/* Of one level on one LAN. A hello must have room to list them all. */
#define LAN_ADJACENCIES_MAX 128

/* Bits of a set of address families. */
#define FAMILY_BIT(family) (1U << (family))

/* With their values in the three-way handshake (RFC 5303 section 3.1). */
enum adjacency_state {
	ADJACENCY_UP,
	ADJACENCY_INITIALIZING,
	ADJACENCY_DOWN,
};

/* What a neighbour's hellos say that matters to routing. It has no padding. */
struct neighbor_traits {
	uint8_t families;	/* that it routes on this link */
	bool has_ipv6_topology; /* it lists that one among its topologies (RFC 5120 section 2) */
	bool has_standard_topology;
	struct ip_address addresses[IP_FAMILY_COUNT]; /* the IPv6 one is link-local */
	struct ip_address global_ipv6;
};

struct isis_adjacency {
	struct circuit *circuit;
	struct node_id id;
	struct mac_address mac;
	unsigned int levels; /* enum isis_levels */
	enum adjacency_state state;
	int64_t since_ms;
	struct timer hold_timer;
	struct neighbor_traits traits;
	uint32_t labels[IP_FAMILY_COUNT]; /* its Adj-SIDs, or 0 */

	bool has_circuit_id; /* point-to-point: the neighbour's extended circuit ID */
	uint32_t circuit_id;
	uint8_t priority; /* LAN */
	struct node_id lan_id;
};

struct flooder {
	struct circuit *circuit;
	struct level *level;
	size_t up_count;			/* its adjacencies that are up */
	struct flood_queue queue;		/* the SRM flags */
	VECTOR(struct flood_header) to_mention; /* the SSN flags: what the next PSNP lists */
	struct timer psnp_timer, csnp_timer;

	/* Until the first exchange of databases with these neighbours is over. */
	bool has_exchanged;
	bool has_compared; /* a complete set of CSNPs has been seen, or sent as the DIS */
	VECTOR(struct flood_header) missing;
	int64_t compared_ms;

	/* On a LAN. */
	struct node_id lan_id; /* none while there is no DIS */
	bool is_dis;
	struct timer hello_timer, election_timer;
	int64_t hello_sent_ms;
};

struct circuit {
	struct isis *isis;
	uint32_t id;
	const struct speaker_port *port;
	const struct igp_port_config *settings;
	bool point_to_point;
	bool is_closing;
	unsigned int levels; /* enum isis_levels */
	int64_t since_ms;
	VECTOR(struct isis_adjacency *) adjacencies;
	/* The first one's hello timer also serves a point-to-point circuit, whatever its levels. */
	struct flooder flooders[LEVEL_COUNT];
};

/* A prefix of another level or protocol that this router advertises. */
struct leaked_prefix {
	struct advertised_prefix prefix;
	bool is_external;	  /* it comes from another protocol */
	bool has_external_metric; /* which only the narrow TLV 130 can say */
	bool is_readvertised;
	bool is_down; /* from level 2 into level 1 (RFC 5302 section 2) */
};

struct leaked_tlv {
	uint8_t type, size;
	uint8_t value[TLV_VALUE_MAX];
};

/* What a level is told of the world outside it. */
struct leaks {
	VECTOR(struct leaked_prefix) prefixes;
	VECTOR(struct leaked_tlv) tlvs; /* other routers' domain-wide capabilities and bindings */
};

struct level {
	struct isis *isis;
	unsigned int number;
	struct flood_store store;
	uint64_t key_digest; /* of the key that signs this router's LSPs; 0 if there is none */
	struct leaks leaks;
	struct fragment_plan plan; /* which fragment of the own LSP holds what */
	struct log_limit limit;
};

struct isis {
	struct protocol protocol;
	struct timers timers;
	const struct speaker_config *config;
	const struct isis_config *settings; /* NULL while IS-IS is not configured */
	int64_t since_ms;
	uint64_t identity; /* a digest of the system ID, the area and the levels */

	struct flood_rules rules;
	struct level levels[LEVEL_COUNT];
	struct circuit *circuits[CIRCUIT_ID_MAX + 1]; /* by ID */
	unsigned int attached_topologies; /* TOPOLOGY_BIT() of those that lead out of the area */
	struct timer advertise_timer;
	struct log_limit adjacency_limit;
};

#define CIRCUIT_FOREACH(circuit, isis)                                                     \
	for (struct circuit * (circuit) = isis_next_circuit((isis), 0); (circuit) != NULL; \
	     (circuit) = isis_next_circuit((isis), (circuit)->id))

/* The bit of a level in an enum isis_levels happens to be its number. */
static inline bool levels_include(unsigned int levels, unsigned int number)
{
	return (levels & number) != 0;
}

static inline struct pdu_log *isis_log(const struct isis *isis)
{
	return &isis->protocol.host->decoder->log;
}

static inline bool adjacency_serves(const struct isis_adjacency *adjacency, unsigned int level)
{
	return adjacency->state == ADJACENCY_UP && levels_include(adjacency->levels, level);
}

static inline uint16_t isis_topology_of(const struct isis *isis, enum ip_family family)
{
	return family == IP_V6 && isis->settings->ipv6_topology ? TOPOLOGY_IPV6_UNICAST : 0;
}

static inline bool isis_is_in_topology(const struct isis *isis, enum ip_family family,
				       uint16_t topology)
{
	return isis_topology_of(isis, family) == topology;
}

/* Those of a level's LSPs and SNPs (RFC 5310 section 3.2). */
static inline const struct igp_key_list *isis_level_keys(const struct level *level)
{
	const struct isis_config *settings = level->isis->settings;

	return level->number == 1 && settings->has_area_keys ? &settings->area_keys
							     : &settings->common.keys;
}

/* circuit.c */
struct circuit *isis_next_circuit(const struct isis *isis, uint32_t after);
void isis_configure_circuits(struct isis *isis, const struct speaker_config *config);
void isis_close_circuit(struct circuit *circuit, bool takes_leave);
size_t isis_pdu_room(const struct circuit *circuit); /* the longest PDU that it can carry */

/* The address families that this router routes: anywhere, and on one circuit. */
unsigned int isis_router_families(const struct isis *isis);
unsigned int isis_circuit_families(const struct circuit *circuit);

/* The port's first address in a family that is not link-local, or NULL. */
const struct ip_address *isis_port_address(const struct speaker_port *port, enum ip_family family);

/* The router's first loopback in a family, or NULL. The second falls back on the IS-IS ports. */
const struct ip_address *isis_loopback(const struct isis *isis, enum ip_family family);
const struct ip_address *isis_router_address(const struct isis *isis, enum ip_family family);

/* The address that stands for the whole router in IPv4, which may be absent. */
struct ip_address isis_router_id(const struct isis *isis);

/* `level` is 0 for a point-to-point hello. The second finishes and frees the PDU. */
void isis_send_bytes(struct circuit *circuit, unsigned int level, const void *pdu, size_t size);
void isis_send(struct circuit *circuit, unsigned int level, struct pdu_writer *w);

/* hello_receive.c and hello_send.c */
void isis_receive_hello(struct circuit *circuit, struct isis_pdu *pdu,
			const struct mac_address *sender);
void isis_on_hello_timer(struct timer *timer);

/* Tell the neighbours of `level` at once that something has changed, or that the circuit closes. */
void isis_hasten_hello(struct circuit *circuit, unsigned int level);
void isis_send_last_hellos(struct circuit *circuit);

/* TLVs that hellos and LSPs share. `topology_flags` are the O and A bits of the IPv6 topology. */
void isis_add_areas(struct buffer *out, const struct isis *isis);
void isis_add_protocols(struct buffer *out, unsigned int families);
void isis_add_topologies(struct buffer *out, const struct isis *isis, uint16_t topology_flags);

/* adjacency.c. `level` is ignored on a point-to-point circuit. */
struct isis_adjacency *isis_find_adjacency(const struct circuit *circuit, unsigned int level,
					   const struct mac_address *mac);
struct isis_adjacency *isis_add_adjacency(struct circuit *circuit, const struct node_id *id,
					  unsigned int levels);
void isis_set_adjacency_state(struct isis_adjacency *adjacency, enum adjacency_state state,
			      const char *reason);
void isis_remove_adjacency(struct isis_adjacency *adjacency, const char *reason);

/* Its traits or the configuration have changed: take or release Adj-SIDs, and advertise again. */
void isis_refresh_adjacency(struct isis_adjacency *adjacency);

/* Whether traffic of that family may use the adjacency. */
bool isis_adjacency_carries(const struct isis_adjacency *adjacency, enum ip_family family);

/* election.c */
void isis_elect(struct flooder *flooder);
void isis_on_election_timer(struct timer *timer);

/* update.c */
void isis_init_rules(struct isis *isis);
void isis_receive_lsp(struct flooder *flooder, struct isis_pdu *pdu);
void isis_send_queued_lsp(struct flood_queue *queue);

/*
 * A neighbour has listed a newer instance of a live LSP of this router's. Go on from its sequence
 * number without asking for it: it may be signed with a key that is gone (RFC 5304 section 2.1).
 */
void isis_outnumber(struct flooder *flooder, struct flood_entry *entry,
		    const struct flood_header *listed);

/* Positive if the instance in `header` is newer than the stored one, and negative if it is older.
 */
int isis_compare_instance(const struct flood_header *header, const struct flood_entry *entry);
uint16_t isis_remaining_lifetime_s(const struct flood_entry *entry);
char *isis_format_lsp_id(const struct flood_key *key, char text[NODE_ID_TEXT_SIZE]);
struct cursor isis_lsp_tlvs(const struct flood_entry *entry,
			    struct fault *fault); /* none if purged */
struct flood_entry *isis_next_fragment(const struct level *level, const struct node_id *node,
				       struct flood_entry *entry);
bool isis_is_own_lsp(const struct isis *isis, const struct flood_key *key);

/* purge.c. The first says why a signed LSP or purge must be refused, or gives NULL. */
const char *isis_check_purge_tlvs(const struct isis_pdu *pdu, bool is_purge);
void isis_add_purge_tlvs(struct buffer *out, const struct level *level);

/* snp.c */
void isis_receive_snp(struct flooder *flooder, struct isis_pdu *pdu);
void isis_on_psnp_timer(struct timer *timer);
void isis_on_csnp_timer(struct timer *timer);

/* Acknowledge an instance, or ask for the LSP: the next PSNP says what this router holds. */
void isis_mention(struct flooder *flooder, const struct flood_header *header);

/* A neighbour has come up, or the DIS has changed; and the last neighbour has gone. */
void isis_start_exchange(struct flooder *flooder);
void isis_stop_flooding(struct flooder *flooder);

/* Sets `has_exchanged` once nothing is missing. */
void isis_follow_exchange(struct flooder *flooder);

/* advertise.c */
void isis_advertise_soon(struct isis *isis);
void isis_on_advertise_timer(struct timer *timer);

/* content_router.c */
void isis_add_hostname(struct buffer *out, const struct isis *isis);

/* leak.c */
void isis_take_routes(struct isis *isis, const struct learnt_routes *routes);
void isis_free_leaks(struct leaks *leaks);

/* status.c */
void isis_write_status(const struct protocol *protocol, enum status_table table,
		       struct json_writer *rows);
