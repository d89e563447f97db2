/*
 * The configuration in force: one document for each source, and their merged view.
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

enum table {
	TABLE_ROUTER,	   /* the empty key: struct router_config, always present */
	TABLE_PORTS,	   /* name: struct port_config */
	TABLE_NEXTHOPS,	   /* name: struct nexthop_config */
	TABLE_NODES,	   /* name: struct node_config */
	TABLE_SIDS,	   /* "LABEL", "NODE/LABEL" or "index:N": struct sid_config */
	TABLE_LABELS,	   /* uint32_t: struct label_config */
	TABLE_POLICIES,	   /* name: struct policy_config */
	TABLE_ROUTES,	   /* struct ip_prefix: struct route_config */
	TABLE_SLICES,	   /* uint32_t: struct slice_config */
	TABLE_FLOWS,	   /* uint32_t: struct flow_config */
	TABLE_CLASSIFIERS, /* name: struct classifier_config */
	TABLE_COUNT,
};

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

/* An entry of the merged view that came (no `before`), went (no `after`) or changed. */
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
	EDIT_REPLACE,
	EDIT_PATCH
};

struct model_edit {
	enum edit_kind kind;
	const char *source;
	struct json_span document; /* has passed json_scan() */
};

struct model *model_create(void);
void model_destroy(struct model *model);

/*
 * Parse, check and apply one edit. On failure the caller aborts `txn`, and `err->path` points into
 * the document (or the merged view, for an entry that the edit would leave with a missing name).
 */
int model_apply(struct model *model, struct txn *txn, const struct model_edit *edit,
		struct model_changes *changes, struct error *err);

/* 0 if a client may call its source `name`, which rules out SOURCE_LIVE. */
int model_check_source_name(const char *name, struct error *err);

/* Reading the merged view. */
const struct router_config *model_router(const struct model *model);
const void *model_find(const struct model *model, enum table table, struct key key);
size_t model_count(const struct model *model, enum table table);

/* The source whose entry is in force (the first, where fields are merged), or NULL. */
const char *model_source_of(const struct model *model, enum table table, struct key key);

typedef void model_visitor(void *context, struct key key, const void *entry);

/* In no particular order, and in the order of the keys; the second can fail with -ENOMEM. */
void model_visit(const struct model *model, enum table table, model_visitor *visit, void *context);
int model_visit_sorted(const struct model *model, enum table table, model_visitor *visit,
		       void *context);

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
int table_by_name(const char *name, enum table *table);
char *table_key_format(enum table table, struct key key, char text[KEY_TEXT_SIZE]);

/* The JSON Pointer to an entry, for errors and warnings. */
char *table_entry_pointer(enum table table, struct key key, char *pointer, size_t size);
