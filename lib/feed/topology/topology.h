/*
 * The network that the adverts in force describe. It is built afresh from a snapshot of the
 * database, in key order, so it cannot depend on the order in which anything arrived. It points
 * into the adverts, and lasts until the database changes.
 */
#pragma once

#include "feed/common/pdu_log.h"
#include "feed/lsdb/lsdb.h"

/* One graph: an OSPF area, or a level of an IS-IS instance, in one topology. */
struct scope {
	uint32_t area;
	uint16_t topology;
	uint8_t level;
};

static inline bool scope_equal(struct scope a, struct scope b)
{
	return a.area == b.area && a.level == b.level && a.topology == b.topology;
}

struct edge {
	struct vertex *to;
	struct scope scope;
	const struct link *link;
};

/* What holds for a vertex throughout an area or level. */
struct membership {
	uint32_t area;
	uint8_t level;
	bool has_root;
	const struct advert *advert; /* that says so; NULL if there is none */
};

/* A router within one IGP, or a pseudonode. Vertices of one name are one router. */
struct vertex {
	struct map_node node;
	struct node_id id;
	size_t index;
	bool described; /* by an advert of its own, and not merely named by others */
	/*
	 * This router cannot reach it, so its adverts are probably left over from before it failed.
	 * It stays in the tables, but loses every conflict.
	 */
	bool is_cut_off;
	uint8_t cut_off_levels; /* IS-IS: the same by the links of level 1 or 2 alone, as bits 1 and
				   2 */
	const char *hostname;
	char name[NODE_NAME_SIZE];
	struct ip_address router_ids[IP_FAMILY_COUNT];
	struct node_id designated;
	struct capabilities capabilities; /* its SRGB is borrowed from an advert */
	enum claim elc, flc;		  /* never CLAIM_ZERO once built */
	VECTOR(struct membership) memberships;
	VECTOR(struct edge) edges;
	VECTOR(struct edge) summaries; /* to the border routers that say how far this one is */
	VECTOR(const struct advert *) adverts; /* hellos too */
};

/* One router's word on one prefix. */
struct reach {
	const struct prefix *prefix;
	const struct advert *advert;
	struct vertex *vertex;
	size_t order;
	enum route_type type; /* the prefix's, or ROUTE_NONE if the advert only adds attributes */
};

/* One router's word on a range of prefixes. */
struct known_mapping {
	const struct mapping *mapping;
	const struct advert *advert;
	const struct vertex *server;
	size_t order;
};

/* A prefix, with all that is said of it. */
struct destination {
	const struct reach *reaches, *reaches_end;
	size_t first_segment, segment_count;
};

/* A Prefix-SID, however many routers advertise it. */
struct segment {
	const struct destination *destination;
	enum igp igp;
	struct prefix_sid sid;
	const struct vertex *advertiser; /* the first; a label means something only there */
	bool is_cut_off;		 /* all its advertisers are */
	bool is_of_range;		 /* and not of a prefix that a router advertises */
	bool overruled;			 /* another prefix has the index */
};

struct alias {
	const char *id;
	const char *name;
};

/* Who looks at the network. */
struct viewpoint {
	const char *self;	   /* this router's name, system ID or router ID; or NULL */
	const struct node_id *ids; /* or its ID in each IGP, by enum igp; or NULL */
	const struct alias *aliases;
	size_t alias_count;
};

struct topology {
	struct pdu_log *log;
	const struct vertex *selves[IGP_COUNT]; /* this router, in each IGP that has it */
	bool speaks_ospfv3;			/* itself, and so in sparse mode */
	struct map by_id;
	VECTOR(struct vertex *) vertices;
	VECTOR(struct vertex *) routers; /* by name, then by IGP */
	VECTOR(struct reach) reaches;
	VECTOR(struct destination) destinations;
	VECTOR(struct segment) segments;
	VECTOR(struct known_mapping) mappings; /* the preferred ones first */
};

void topology_build(struct topology *topology, const struct lsdb_snapshot *snapshot,
		    const struct viewpoint *viewpoint, struct pdu_log *log);
void topology_free(struct topology *topology);

/* The lookups return NULL where there is none. */
struct vertex *topology_find(const struct topology *topology, const struct node_id *id);
struct vertex *topology_find_router_id(const struct topology *topology, enum igp igp,
				       const struct ip_address *router_id);

const struct destination *topology_find_destination(const struct topology *topology,
						    const struct ip_prefix *prefix);

/* The router at the far end of an adjacency; its LAN, if that router is not known. */
const struct vertex *topology_neighbor(const struct topology *topology,
				       const struct adjacency *adjacency);

/* Whether `text` is the vertex's name, its ID or one of its router IDs. */
bool vertex_is_called(const struct vertex *vertex, const char *text);

struct membership vertex_membership(const struct vertex *vertex, uint32_t area, uint8_t level);

/* Whether it is an extended LSA in sparse mode, whose links and prefixes are not for routing. */
bool topology_is_sparse(const struct topology *topology, const struct vertex *vertex,
			const struct advert *advert);

/* Whether it carries no transit traffic. */
bool vertex_is_overloaded(const struct vertex *vertex, struct scope scope);

/* Whether a shortest path in `scope` may leave `from` by `edge`, if the far end agrees. */
bool edge_is_in(const struct vertex *from, const struct edge *edge, struct scope scope);

/* The far end's edge over the same link (RFC 2328 section 16.1, step 2b), or NULL. */
const struct edge *edge_reverse(const struct vertex *from, const struct edge *edge,
				struct scope scope);

/* The segment as this router advertises it, with its flags, or NULL. */
const struct prefix_sid *reach_find_sid(const struct reach *reach, const struct segment *segment);

/* What two statements of one capability come to: a set flag outweighs a clear one. */
static inline enum claim claim_merge(enum claim a, enum claim b)
{
	return a > b ? a : b;
}

/* Steps of topology_build(). */
void topology_name_vertices(struct topology *topology, const struct viewpoint *viewpoint);
void topology_find_selves(struct topology *topology, const struct viewpoint *viewpoint);
void topology_mark_cut_off(struct topology *topology);
void topology_list_routers(struct topology *topology);
void topology_gather_prefixes(struct topology *topology);
