/*
 * What one LSP, LSA or BGP route says, in terms that are the same for every protocol. Decoders
 * write adverts, the database chooses among their versions, and the topology merges the winners.
 *
 * An address of all zeros is an absent one.
 */
#pragma once

#include "feed/common/memory.h"
#include "feed/lsdb/node_id.h"
#include "net/label.h"

#define NODE_NAME_SIZE 256
#define ALGORITHM_STRICT_SPF 1
#define ISIS_METRIC_MAX 0xffffff

/* What a prefix's ELC or FLC flag says. */
enum claim {
	CLAIM_NONE,
	CLAIM_ZERO, /* clear in a field that OSPF always sends, even if it knows no such flag */
	CLAIM_NO,
	CLAIM_YES,
};

struct depth {
	bool known;
	uint8_t value;
};

struct capabilities {
	struct depth msd, erld, frld;
	VECTOR(struct label_range) srgb;
	uint64_t algorithms[4];		 /* a bit each */
	struct depth mapping_preference; /* of a mapping server (RFC 8661 section 3.2.3) */
	uint64_t preference_rank;	 /* of a router's preferences, the lowest in rank counts */
	/* IS-IS border routers repeat other routers' capabilities (RFC 7981 section 2). */
	struct ip_address router_id;
	bool domain_wide;
	bool leaked_down;
};

struct sid {
	uint32_t value;
	bool is_index; /* into an SRGB; else a label */
};

struct link {
	struct node_id to;
	uint16_t topology;
	uint32_t metric;
	bool narrow;  /* an old-style IS-IS metric, which a wide one overrides */
	bool summary; /* no link, but an OSPF border router's distance to an AS boundary router */
	bool is_virtual; /* an OSPF virtual link */
	struct ip_address local, remote;
	uint32_t local_interface, remote_interface;
	uint32_t options; /* of an OSPFv3 summary: those of the boundary router */
};

struct adjacency {
	struct link link;
	size_t link_number;	 /* IS-IS only: which of the advert's `links` that is, from 1 */
	struct node_id neighbor; /* none: the designated router of the LAN `link.to` */
	struct sid sid;
	bool is_set;
};

/* An address at which neighbours reach the router. */
struct interface {
	uint32_t id; /* of OSPFv3, or the extended circuit ID of an IS-IS hello */
	struct ip_address address;
	struct ip_prefix subnet;
};

/* In order of preference (RFC 2328 section 11, RFC 5302 section 3.2). */
enum route_type {
	ROUTE_INTRA_AREA, /* or level 1 */
	ROUTE_LEVEL_2,
	ROUTE_INTER_AREA, /* or leaked down to level 1 */
	ROUTE_EXTERNAL_1,
	ROUTE_EXTERNAL_2,
	ROUTE_ATTACHED, /* the default route that the IS-IS attached bit stands for */
	ROUTE_NONE,	/* attributes only, or not to be used for routing */
};

struct prefix_sid {
	struct sid sid;
	uint8_t algorithm;
	bool no_php;
	bool explicit_null;
	bool mapped; /* assigned by a mapping server, not by the prefix's owner */
};

struct prefix {
	struct ip_prefix ip;
	uint16_t topology;
	enum route_type type;
	uint32_t metric;
	bool narrow;
	bool leaked;		  /* the advertiser is not the originator */
	struct ip_address source; /* the originator's router ID */
	enum claim elc, flc;
	bool is_node;	      /* the N flag: the prefix identifies its originator */
	bool is_external;     /* redistributed from another protocol */
	bool external_metric; /* IS-IS: its metric is not comparable with those of links */
	bool is_nssa;	      /* from an NSSA-LSA */
	bool propagate;	      /* the P bit of one */
	struct ip_address forwarding;
	uint32_t tag;
	size_t first_sid, sid_count; /* in the advert's `sids` */
};

/* A mapping server gives `count` consecutive prefixes consecutive indexes (RFC 8661). */
struct mapping {
	struct ip_prefix first;
	uint32_t count;
	struct prefix_sid sid;
	bool is_inter_area; /* an OSPF border router repeats it from another area */
};

#define ADVERT_SEGMENT_ELP UINT32_MAX
#define ADVERT_SEGMENT_UNRESOLVED (UINT32_MAX - 1)
#define POLICY_LIST_LENGTH_MAX 255

/* How a controller names a segment, other than by its label (RFC 9256 section 4). */
struct segment_name {
	size_t position; /* in its list */
	enum {
		SEGMENT_NAME_PREFIX,	/* types C and D: `local` is a node's address */
		SEGMENT_NAME_INTERFACE, /* E and G: the addresses are those of the two nodes */
		SEGMENT_NAME_ADDRESSES, /* F and H: they are those of the link's two ends */
	} kind;
	bool has_algorithm;
	uint8_t algorithm;
	struct ip_address local, remote;
	uint32_t local_interface, remote_interface;
};

struct policy_list {
	uint32_t weight;
	VECTOR(uint32_t) segments;  /* labels, ADVERT_SEGMENT_ELP and ADVERT_SEGMENT_UNRESOLVED */
	VECTOR(uint32_t) to_verify; /* the labels that have the V flag */
	VECTOR(struct segment_name)
	names; /* to resolve; a label in their place is to be verified */
};

/* An SR Policy candidate path (RFC 9256 section 2.2). */
struct policy_path {
	uint32_t color; /* 0: the advert is no policy */
	struct ip_address endpoint;
	uint32_t discriminator;
	uint32_t originator_as;
	struct ip_address originator;
	uint32_t preference;
	uint32_t bsid; /* 0 for none */
	uint8_t enlp;  /* as in RFC 9830 section 2.4.5; 0 for none */
	bool drop_upon_invalid;
	VECTOR(struct policy_list) lists;
};

/* The flags of a router-LSA (RFC 2328 appendix A.4.2, RFC 3101 appendix B). */
enum router_role {
	ROLE_AREA_BORDER = 0x01,
	ROLE_AS_BOUNDARY = 0x02,
	ROLE_VIRTUAL_ENDPOINT = 0x04,
	ROLE_NSSA_TRANSLATOR = 0x10,
};

/* What an IS-IS router says of itself in a topology other than 0 (RFC 5120 section 7.1). */
struct topology_flags {
	uint16_t topology;
	bool overloaded;
	bool attached;
};

#define TOPOLOGY_IPV6_UNICAST 2

/* Of an LSA, in order of precedence for most of the Router Information (RFC 8476 section 2). */
enum flooding_scope {
	FLOODS_AREA,
	FLOODS_AS,
	FLOODS_LINK,
};

struct advert {
	struct node_id node;
	uint32_t area;		   /* or IS-IS instance */
	uint8_t level;		   /* IS-IS only */
	enum flooding_scope scope; /* OSPF only */
	uint8_t instance;	   /* OSPFv3 only, like the next two */
	bool is_extended;	   /* from an extended LSA (RFC 8362) */
	uint32_t options;	   /* of a router-LSA */

	bool is_hello;		   /* gives `interfaces` only, and does not make the node exist */
	bool is_root;		   /* fragment 0, router-LSA or network-LSA: all links are listed */
	bool needs_root;	   /* a further fragment, void without fragment 0 */
	bool relayed;		   /* came through BGP-LS */
	bool overloaded;	   /* carries no transit traffic */
	uint8_t roles;		   /* enum router_role */
	bool takes_externals;	   /* the E option of a router-LSA: no stub area, and no NSSA */
	struct node_id designated; /* of an OSPFv2 pseudonode */
	struct node_id hello_to;   /* the LAN or the router that a hello is for, if it says */
	char *name;
	struct ip_address router_ids[IP_FAMILY_COUNT];

	VECTOR(struct capabilities) capabilities;
	VECTOR(struct topology_flags) topologies;
	VECTOR(struct link) links;
	VECTOR(struct adjacency) adjacencies;
	VECTOR(struct interface) interfaces;
	VECTOR(struct prefix) prefixes;
	VECTOR(struct prefix_sid) sids;
	VECTOR(struct mapping) mappings;
	struct policy_path policy;
};

void policy_list_free(struct policy_list *list);

/* Frees what the advert holds and leaves it as `{0}`. */
void advert_clear(struct advert *advert);

/* Keeps the first name given. Bytes that do not belong in a table key become '_'. */
void advert_set_name(struct advert *advert, struct cursor text);

/* Read the entries of an IS-IS multi-topology TLV. */
void advert_read_topologies(struct advert *advert, struct cursor entries);

/* Those that the attached bits of a level 1 router stand for, once its flags have been read. */
void advert_add_default_routes(struct advert *advert, bool is_attached);

/* Takes what `capabilities` holds. */
void advert_add_capabilities(struct advert *advert, struct capabilities *capabilities);

/* `prefix` gets the SIDs that were pushed since the prefix before it. */
void advert_add_prefix(struct advert *advert, struct prefix prefix);

/* Fill in what `capabilities` does not know yet. The SRGB is borrowed, not copied. */
void capabilities_merge(struct capabilities *capabilities, const struct capabilities *other);

bool address_is_set(const struct ip_address *address);
bool address_equal(const struct ip_address *a, const struct ip_address *b);
bool address_is_link_local(const struct ip_address *address);

/* How many leading bits the two share; 0 if either is absent. */
unsigned int address_common_bits(const struct ip_address *a, const struct ip_address *b);

/* Whether a link carries anything by which to tell it from a parallel one. */
bool link_is_identified(const struct link *link);

/* Whether two links of one router are the same, as far as they say. */
bool link_equal(const struct link *a, const struct link *b);

/* Whether the prefix could be that of a link of its advertiser's. */
bool prefix_is_link_subnet(const struct prefix *prefix);

/* The label that `sid` stands for at a router (RFC 8660 section 2.4), or 0. NULL has no SRGB. */
uint32_t sid_to_label(struct sid sid, const struct capabilities *router);
