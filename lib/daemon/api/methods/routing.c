#include "daemon/api/methods/routing.h"

#include <errno.h>
#include <sys/param.h>

#include "base/vector.h"
#include "daemon/api/methods/call.h"
#include "rpc/client.h"

#define ROWS_DEFAULT 1000
#define ROWS_MAX 100000

static const char *const table_names[ROUTING_TABLE_COUNT + 1] = {
	[ROUTING_ADJACENCIES] = "adjacencies",	 [ROUTING_DATABASE] = "database",
	[ROUTING_CAPABILITIES] = "capabilities", [ROUTING_PEERS] = "peers",
	[ROUTING_SUMMARY] = "summary",
};

/* A router's ID and name, as JSON strings. */
struct router_name {
	struct json_span id, name;
};

struct page {
	const char *key, *protocol; /* NULL for any */
	uint64_t after, limit;
	uint64_t now_ms;
	VECTOR(struct router_name) names; /* by ID */
};

void routing_status_drop(struct routing_status *status, const struct session *session)
{
	if (status->feed != session)
		return;
	for (size_t i = 0; i < ROUTING_TABLE_COUNT; i++)
		buffer_free(&status->tables[i]);
	status->feed = NULL;
}

struct json_span routing_status_rows(const struct routing_status *status, enum routing_table table)
{
	const struct buffer *text = &status->tables[table];

	return text->size > 0 ? (struct json_span){text->data, text->size}
			      : (struct json_span){"[]", 2};
}

int method_feed_report(struct call *call)
{
	struct routing_status *status = &call->session->context->routing;
	struct json_value place = json_child(&call->params, "status", NULL);
	struct json_span tables[ROUTING_TABLE_COUNT];

	if (!json_split_object(place, call->document, table_names, tables))
		return call_status(call);
	for (size_t i = 0; i < ROUTING_TABLE_COUNT; i++)
		if (tables[i].size > 0 && !json_span_is_array(tables[i]))
			json_fail(json_child(&place, table_names[i], NULL),
				  "expected an array of rows");
	if (call_status(call) < 0)
		return call_status(call);
	status->feed = call->session;
	for (size_t i = 0; i < ROUTING_TABLE_COUNT; i++) {
		struct buffer text = {0};

		if (tables[i].size == 0)
			continue;
		buffer_append(&text, tables[i].text, tables[i].size);
		if (text.failed)
			return error_no_memory(call->err);
		buffer_free(&status->tables[i]);
		status->tables[i] = text;
	}
	return 0;
}

static int compare_ids(const void *left, const void *right)
{
	const struct json_span *a = &((const struct router_name *)left)->id;
	const struct json_span *b = &((const struct router_name *)right)->id;

	return a->size != b->size ? COMPARE(a->size, b->size) : memcmp(a->text, b->text, a->size);
}

static bool index_names(struct page *page, struct json_span capabilities)
{
	struct json_span key, row;
	struct router_name router;

	while (json_span_next(&capabilities, &key, &row))
		if (client_member(row, "id", &router.id) &&
		    client_member(row, "name", &router.name) && !VECTOR_APPEND(page->names, router))
			return false;
	VECTOR_SORT(page->names, compare_ids);
	return true;
}

/* The name of the router that an adjacency leads to or an advert comes from, or NULL. */
static const struct json_span *find_name(const struct page *page, struct json_span row)
{
	struct router_name wanted;

	if (page->names.count == 0 || (!client_member(row, "neighbor", &wanted.id) &&
				       !client_member(row, "origin", &wanted.id)))
		return NULL;

	const struct router_name *found =
		bsearch(&wanted, page->names.items, page->names.count, sizeof(wanted), compare_ids);

	return found != NULL ? &found->name : NULL;
}

static bool says(struct json_span value, const char *text)
{
	char decoded[NAME_LENGTH_MAX + 1];

	return json_span_string(value, decoded, sizeof(decoded)) == 0 && strcmp(decoded, text) == 0;
}

static bool matches(const struct page *page, struct json_span row)
{
	static const char *const keys[] = {"name", "id", "origin", "neighbor", "port", "peer"};
	struct json_span value;

	if (!json_span_is_object(row) ||
	    (page->protocol != NULL &&
	     !(client_member(row, "protocol", &value) && says(value, page->protocol))))
		return false;
	if (page->key == NULL)
		return true;
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		if (client_member(row, keys[i], &value) && says(value, page->key))
			return true;

	const struct json_span *name = find_name(page, row);

	return name != NULL && says(*name, page->key);
}

/* The feed gives moments on the monotonic clock, which both programs share; clients get durations.
 */
static void write_row(const struct page *page, struct json_span row, struct json_writer *w)
{
	const struct json_span *router = find_name(page, row);
	struct json_span name, value;
	uint64_t moment_ms;
	char key[64];

	json_begin_object(w, NULL);
	if (router != NULL)
		json_write_raw(w, "name", router->text, router->size);
	for (struct json_span rest = row; json_span_next(&rest, &name, &value);)
		if (json_span_string(name, key, sizeof(key)) == 0 && strcmp(key, "since_ms") != 0 &&
		    strcmp(key, "expires_ms") != 0)
			json_write_raw(w, key, value.text, value.size);
	if (client_member_uint(row, "since_ms", &moment_ms))
		json_write_uint(w, "uptime_s",
				(page->now_ms - MIN(moment_ms, page->now_ms)) / 1000);
	if (client_member_uint(row, "expires_ms", &moment_ms))
		json_write_uint(w, "lifetime_s",
				(MAX(moment_ms, page->now_ms) - page->now_ms) / 1000);
	json_end_object(w);
}

static void write_page(const struct page *page, const char *table, struct json_span rows,
		       struct json_writer *w)
{
	struct json_span key, row;
	uint64_t total = 0;

	json_begin_array(w, table);
	while (json_span_next(&rows, &key, &row))
		if (matches(page, row) && ++total > page->after &&
		    total <= page->after + page->limit)
			write_row(page, row, w);
	json_end_array(w);
	json_write_uint(w, "total", total);
	if (total > page->after + page->limit)
		json_write_uint(w, "next", page->after + page->limit);
	else
		json_write_null(w, "next");
}

static int list_rows(struct call *call, enum routing_table table, struct json_span rows,
		     struct json_span capabilities)
{
	struct page page = {
		.key = json_read_string(call_param(call, "key"), NULL),
		.protocol = json_read_string(call_param(call, "protocol"), NULL),
		.after = json_read_uint(call_param(call, "after"), 0, UINT32_MAX, 0),
		.limit = json_read_uint(call_param(call, "limit"), 1, ROWS_MAX, ROWS_DEFAULT),
		.now_ms = monotonic_ns() / NS_PER_MS,
	};

	json_read_choice(call_param(call, "protocol"),
			 JSON_WORDS("isis", "ospfv2", "ospfv3", "bgp"), 0);

	int status =
		index_names(&page, capabilities) ? call_status(call) : error_no_memory(call->err);

	if (status == 0) {
		write_page(&page, table_names[table], rows, call->w);
		write_generation(call->router, call->w);
	}
	free(page.names.items);
	return status;
}

static int list_table(struct call *call, enum routing_table table)
{
	const struct routing_status *status = &call->session->context->routing;

	if (status->feed == NULL)
		return error_set(call->err, -ENOENT,
				 "no elsr-feed is running the routing protocols");
	return list_rows(call, table, routing_status_rows(status, table),
			 routing_status_rows(status, ROUTING_CAPABILITIES));
}

int method_adjacencies_list(struct call *call)
{
	return list_table(call, ROUTING_ADJACENCIES);
}

int method_capabilities_list(struct call *call)
{
	return list_table(call, ROUTING_CAPABILITIES);
}

int method_peers_list(struct call *call)
{
	return list_table(call, ROUTING_PEERS);
}

/* What is carried is the rows, a NUL, and the capabilities. */
static int list_carried_database(struct call *call)
{
	const char *text = call->carried.data;
	size_t size = strlen(text);

	return list_rows(call, ROUTING_DATABASE, (struct json_span){text, size},
			 (struct json_span){text + size + 1, call->carried.size - size - 1});
}

/* A database can be too long to list on the main thread, so the compiler thread gets a copy. */
int method_database_list(struct call *call)
{
	const struct routing_status *status = &call->session->context->routing;
	struct json_span rows = routing_status_rows(status, ROUTING_DATABASE);
	struct json_span capabilities = routing_status_rows(status, ROUTING_CAPABILITIES);

	if (status->feed == NULL)
		return list_table(call, ROUTING_DATABASE);
	buffer_append(&call->carried, rows.text, rows.size);
	buffer_append(&call->carried, "", 1);
	buffer_append(&call->carried, capabilities.text, capabilities.size);
	if (call->carried.failed)
		return error_no_memory(call->err);
	return call_continue(call, ON_COMPILER_THREAD, list_carried_database);
}
