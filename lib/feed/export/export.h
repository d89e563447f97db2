/* From the database to elsrd's tables. Every call computes the routes anew. */
#pragma once

#include "feed/export/document.h"
#include "feed/export/learnt.h"
#include "feed/export/local.h"
#include "feed/lsdb/decoder.h"
#include "feed/topology/rib.h"

/* What the feed knows and wants if it runs the protocols itself. */
struct table_speaker {
	const struct node_id *selves; /* by enum igp */
	const struct speaker_neighbors *adjacencies;
	bool ti_lfa[IGP_COUNT];
	struct learnt_routes *learnt;  /* to be filled */
	struct document *linux_routes; /* likewise, in its `routes` */
	bool sets_linux_routes[IGP_COUNT];
	struct ip_address sources[IP_FAMILY_COUNT]; /* of Linux's packets; may be absent */
};

/* Lets a build leave `policies` out if they would be as in the last. It starts as `{0}`. */
struct policy_memo {
	uint64_t digest;
	bool is_valid;	/* they were built, and did not depend on the network */
	bool were_kept; /* the latest build left them out */
};

struct table_options {
	const char *self; /* or NULL */
	VECTOR(struct alias) aliases;
	bool backs_static; /* each static next hop in use gets an entry that it outranks */
	bool ti_lfa;	   /* add backup paths in every IGP */
	const struct table_speaker *speaker; /* or NULL */
	struct policy_memo *memo;	     /* or NULL */
};

/* `local` is NULL if not known. Returns false if `self` is given and is not in the topology. */
bool tables_build(struct document *document, struct decoder *decoder,
		  const struct table_options *options, const struct local_config *local);

/* The rest is for the files of this folder. */
struct table_builder {
	struct document *document;
	const struct topology *topology;
	const struct local_config *local;
	const struct code_points *codes;
	bool backs_static;
	bool ti_lfa[IGP_COUNT];
	struct rib *rib;
	const struct table_speaker *speaker; /* or NULL */
};

void tables_add_nodes(const struct table_builder *builder);
void tables_add_sids(const struct table_builder *builder);
void tables_add_forwarding(const struct table_builder *builder);
void tables_add_linux_route(const struct table_builder *builder,
			    const struct destination *destination, const struct igp_route *best);

/* Returns whether any depended on the network, to be verified or to have its labels looked up. */
bool tables_add_policies(const struct table_builder *builder, const struct lsdb_snapshot *snapshot);

/* Leaves the member out unless the claim is a yes or a no. */
void tables_write_claim(struct json_writer *w, const char *key, enum claim claim);

/* The SRGB that all routers with one have in common, or NULL. */
const struct capabilities *tables_common_srgb(const struct topology *topology);

/* An Adj-SID with its label. */
struct labelled_adjacency {
	uint32_t label;
	const struct adjacency *adjacency;
	const struct advert *advert;
	const struct vertex *neighbor;
};

struct adjacency_list {
	VECTOR(struct labelled_adjacency) all; /* by label, then by neighbour */
};

/* Free `all.items`. */
struct adjacency_list tables_list_adjacencies(const struct topology *topology,
					      const struct vertex *router);

/* The index after the last adjacency that shares its label with the one at `first`. */
size_t tables_adjacency_set_end(const struct adjacency_list *list, size_t first);
