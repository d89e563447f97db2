/*
 * The configuration in force. Each *source* (the file, a controller, the feed) owns one document.
 * A document has *tables*, which map keys to *entries*, and *sections*, such as `router`, which
 * are stored as tables with a single entry. Where several sources hold one key, the entry of the
 * highest-ranking source is *in force*; together those form the *merged configuration*.
 *
 * The model is edited in place under a transaction, at a cost that follows the change. Entries and
 * keys that a change replaces stay readable until the transaction is reclaimed. One thread only.
 */
#pragma once

#include "base/error.h"
#include "base/txn.h"
#include "rib/model/config.h"
#include "rib/model/live.h"
#include "json/scan.h"
#include "json/write.h"

#define SOURCE_STATIC "static"

#define DOCUMENT_VERSION 1
#define DOCUMENT_SIZE_MAX ((size_t)256 << 20)
#define TABLE_ENTRIES_MAX 2000000

/* An entry may name those of earlier tables, so a document is applied in this order. */
enum table {
	TABLE_ROUTER,	   /* the empty key: struct router_config, always present */
	TABLE_VRFS,	   /* name: struct vrf_config */
	TABLE_PORTS,	   /* name: struct port_config */
	TABLE_NEXTHOPS,	   /* name: struct nexthop_config */
	TABLE_NODES,	   /* name: struct node_config */
	TABLE_SIDS,	   /* "LABEL", "NODE/LABEL" or "index:N": struct sid_config */
	TABLE_LABELS,	   /* uint32_t: struct label_config */
	TABLE_POLICIES,	   /* name: struct policy_config */
	TABLE_ROUTES,	   /* see route_key.h: struct route_config */
	TABLE_SLICES,	   /* uint32_t: struct slice_config */
	TABLE_FLOWS,	   /* uint32_t: struct flow_config */
	TABLE_CLASSIFIERS, /* name: struct classifier_config */
	TABLE_ISIS,	   /* the empty key: struct isis_config of protocols.h */
	TABLE_OSPFV2,	   /* the empty key: struct ospf_config */
	TABLE_OSPFV3,	   /* the empty key: struct ospf_config */
	TABLE_BGP,	   /* the empty key: struct bgp_config */
	TABLE_COUNT,
};

/* The tables that are not sections lie together. */
#define TABLE_KEYED_FIRST TABLE_VRFS
#define TABLE_KEYED_LAST TABLE_CLASSIFIERS

/* The size of a name leaves out its NUL, which is there all the same. */
struct key {
	const void *bytes;
	size_t size;
};

#define KEY_OF(object) ((struct key){&(object), sizeof(object)})
#define KEY_OF_NAME(name) ((struct key){(name), __builtin_strlen(name)})
#define KEY_TEXT_SIZE (LIVE_NAME_SIZE + 16)

/* Other ways to find policies. */
enum policy_index {
	POLICIES_BY_COLOR_ENDPOINT, /* struct color_endpoint */
	POLICIES_BY_COLOR,	    /* uint32_t */
	POLICIES_BY_BSID,	    /* uint32_t: the policy or one of its candidates asks for it */
	POLICY_INDEX_COUNT,
};

struct color_endpoint {
	uint32_t color;
	struct ip_address endpoint;
} __attribute__((packed));

/* An entry in force that was added (no `before`), deleted (no `after`) or replaced. */
struct model_change {
	enum table table;
	struct key key;
	const void *before;
	const void *after;
};

/*
 * Each key at most once, in the order of the tables. An entry that its source replaced by an equal
 * one is not a change. An entry keeps its address for as long as no change names it.
 */
struct model_changes {
	struct model_change *items; /* from malloc(); the caller frees it, after a failure too */
	size_t count;
	size_t capacity;
};

enum edit_kind {
	EDIT_REPLACE, /* the document is all that the source holds */
	EDIT_PATCH,   /* it replaces whole entries, but sections key by key; null deletes */
	EDIT_MERGE,   /* RFC 7396: it changes only the fields that it gives */
	EDIT_RESTORE, /* as a patch, but it replaces whole sections too, and may have any size */
};

/*
 * What an edit did to one entry of its own source, whether or not that entry is in force. If both
 * texts are NULL, it asked to delete an entry that only other sources hold.
 */
struct model_revision {
	enum table table;
	struct key key;
	const char *before; /* JSON, or NULL */
	const char *after;
	const char *outranked_by; /* the source that keeps it from having an effect, or NULL */
	const char *field;	  /* if only a field is outranked, the first such */
};

struct model_edit {
	enum edit_kind kind;
	const char *source;
	struct json_span document; /* has passed json_scan() */

	/* Called in the order of the tables, even if the edit fails later. May be NULL. */
	void (*revised)(void *context, const struct model_revision *revision);
	void *context;
};

struct model *model_create(void);
void model_destroy(struct model *model);

/*
 * Parse, check and apply one edit. On failure the caller aborts `txn`, and `err->path` points into
 * the document (or at the entry that would be left naming something that the edit deletes).
 */
int model_apply(struct model *model, struct txn *txn, const struct model_edit *edit,
		struct model_changes *changes, struct error *err);

/*
 * The same in a transaction of its own, for a model that no compiler follows: what the edit
 * replaces is freed at once. On failure the model is as it was.
 */
int model_apply_now(struct model *model, const struct model_edit *edit, struct error *err);

/* 0 if a client may call its source `name`, which rules out SOURCE_LIVE. */
int model_check_source_name(const char *name, struct error *err);

/* Reading the merged configuration. */
const struct router_config *model_router(const struct model *model);
const void *model_find(const struct model *model, enum table table, struct key key);
uint64_t model_edit_count(const struct model *model); /* those that failed too */
size_t model_count(const struct model *model, enum table table);

/* A section such as TABLE_ISIS, or NULL if the configuration has none. */
const void *model_section(const struct model *model, enum table table);

/* The marks of the route with this key, including those that it takes from its VRF. */
struct traffic_marks model_route_marks(const struct model *model, struct key key,
				       const struct route_config *route);

/* The VRF whose own `label` this is, or NULL. */
const struct vrf_config *model_vrf_of_label(const struct model *model, uint32_t label);

/* Write the `description` of the entry in force as a member of that name: a string, or null. */
void model_write_description(const struct model *model, enum table table, struct key key,
			     struct json_writer *w);

/* The source whose entry is in force (the first, where fields are merged), or NULL. */
const char *model_source_of(const struct model *model, enum table table, struct key key);

typedef void model_visitor(void *context, struct key key, const void *entry);

/* In no particular order, and in the order of the keys; the second can fail with -ENOMEM. */
void model_visit(const struct model *model, enum table table, model_visitor *visit, void *context);
int model_visit_sorted(const struct model *model, enum table table, model_visitor *visit,
		       void *context);

/* The entries in force that one source gave, and the routes in force that use one steering. */
void model_visit_source(const struct model *model, const char *source, enum table table,
			model_visitor *visit, void *context);
void model_visit_steered(const struct steering *steering, model_visitor *visit, void *context);

/* Each source that holds an entry, in no particular order. Its name is the key; `entry` is NULL. */
void model_visit_sources(const struct model *model, model_visitor *visit, void *context);
bool model_source_holds(const struct model *model, const char *source, enum table table);

/* The policies of one color, by endpoint and then by name. It lasts until the next edit. */
int model_policies_of_color(const struct model *model, uint32_t color,
			    const struct policy_config *const **policies, size_t *count);

size_t model_count_policies(const struct model *model, enum policy_index index, struct key key);

/* Visits each struct policy_config filed under `key`, in no particular order. */
void model_visit_policies(const struct model *model, enum policy_index index, struct key key,
			  model_visitor *visit, void *context);

/*
 * Write a document that loads back unchanged, keys in order: that of `source`, or the merged one if
 * it is NULL. `only` names one table, or is TABLE_COUNT for all.
 */
int model_dump(const struct model *model, const char *source, enum table only,
	       struct json_writer *w, const char *member);

const char *table_name(enum table table);
bool table_is_section(enum table table);
int table_by_name(const char *name, enum table *table);
char *table_key_format(enum table table, struct key key, char text[KEY_TEXT_SIZE]);

/* Orders keys as dumps and listings do. */
int table_key_compare(enum table table, struct key a, struct key b);

/* The JSON Pointer to an entry, for errors and warnings. */
char *table_entry_pointer(enum table table, struct key key, char *pointer, size_t size);
