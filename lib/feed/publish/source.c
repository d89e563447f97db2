#include "feed/publish/source.h"

#include <errno.h>
#include <string.h>

void source_reset(struct source *source)
{
	free(source->own_generations.items);
	memset(&source->own_generations, 0, sizeof(source->own_generations));
	source->is_subscribed = false;
}

int source_subscribe(struct source *source, struct error *err)
{
	struct buffer params = {0};

	buffer_append_string(&params, "{\"events\":[\"generation\"]}");

	int status = client_call(source->client, "events.subscribe", &params, NULL, err);

	buffer_free(&params);
	source->is_subscribed = status == 0;
	return status;
}

enum source_event source_take_event(struct source *source, struct json_span params)
{
	uint64_t *own = source->own_generations.items;
	char name[sizeof(((struct error *)NULL)->path)];
	uint64_t generation;

	if (!client_member_uint(params, "generation", &generation) ||
	    !client_member_string(params, "source", name, sizeof(name)) ||
	    strcmp(name, source->name) != 0)
		return SOURCE_OTHER_SOURCE_CHANGED;
	if (source->own_generations.count == 0 || own[0] != generation)
		return SOURCE_OVERWRITTEN;
	memmove(own, own + 1, --source->own_generations.count * sizeof(*own));
	return SOURCE_OWN_CHANGE;
}

/* One of these warnings is the alert that RFC 9256 section 6.2 wants for a binding SID in use. */
static void log_warnings(struct source *source, struct json_span reply)
{
	struct json_span warnings, name, warning;
	char text[2048];

	if (!client_member(reply, "warnings", &warnings) || !json_span_is_array(warnings))
		return;
	while (json_span_next(&warnings, &name, &warning))
		if (json_span_string(warning, text, sizeof(text)) == 0 &&
		    log_limit_allows(&source->warning_limit))
			log_warning("elsrd: %s", READABLE_POINTER(text));
}

static struct json_writer begin_params(const struct source *source, struct buffer *params)
{
	struct json_writer w = {.out = params};

	json_begin_object(&w, NULL);
	json_write_string(&w, "source", source->name);
	return w;
}

/* Ends the parameters that `w` is writing, sends them, and frees them. */
static int send_change(struct source *source, const char *method, struct json_writer *w,
		       struct error *err)
{
	struct json_span reply = {0};
	uint64_t generation;

	json_end_object(w);

	int status = memory_ran_out() ? error_no_memory(err)
				      : client_call(source->client, method, w->out, &reply, err);

	buffer_free(w->out);
	if (status < 0)
		return status;
	if (source->is_subscribed && client_member_uint(reply, "generation", &generation))
		VECTOR_PUSH(source->own_generations, generation);
	log_warnings(source, reply);
	return 0;
}

int source_replace(struct source *source, const struct document *document, struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = begin_params(source, &params);

	buffer_append_string(&params, ",\"config\":");
	document_write(document, DOCUMENT_UNORDERED, &params);
	return send_change(source, "config.replace", &w, err);
}

int source_patch(struct source *source, const struct document *from, const struct document *to,
		 struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = begin_params(source, &params);

	if (document_write_patch(from, to, &w, "patch") > 0)
		return send_change(source, "config.patch", &w, err);
	buffer_free(&params);
	return memory_ran_out() ? error_no_memory(err) : 0;
}

int source_delete_nexthop(struct source *source, const char *name, struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = begin_params(source, &params);

	json_begin_object(&w, "patch");
	json_begin_object(&w, feed_table_names[FEED_NEXTHOPS]);
	json_write_null(&w, name);
	json_end_object(&w);
	json_end_object(&w);
	return send_change(source, "config.patch", &w, err);
}

int source_patch_table(struct source *source, const char *table, struct json_span entries,
		       struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = begin_params(source, &params);

	json_begin_object(&w, "patch");
	json_write_raw(&w, table, entries.text, entries.size);
	json_end_object(&w);
	return send_change(source, "config.patch", &w, err);
}

static int fetch(struct source *source, const char *table, struct json_span *config,
		 struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = begin_params(source, &params);
	struct json_span reply;

	json_write_string(&w, "table", table);
	json_end_object(&w);

	int status = client_call(source->client, "config.get", &params, &reply, err);

	if (status < 0 || !client_member(reply, "config", config) || !json_span_is_object(*config))
		*config = (struct json_span){"{}", 2};
	buffer_free(&params);
	return status;
}

int source_fetch_nexthops(struct source *source, struct document *nexthops, struct error *err)
{
	struct json_span config;
	int status = fetch(source, feed_table_names[FEED_NEXTHOPS], &config, err);

	document_load(nexthops, config);
	return status;
}

int source_fetch_table(struct source *source, const char *table, struct json_span *entries,
		       struct error *err)
{
	struct json_span config;
	int status = fetch(source, table, &config, err);

	if (!client_member(config, table, entries) || !json_span_is_object(*entries))
		*entries = (struct json_span){"{}", 2};
	return status;
}

bool source_was_refused(const struct source *source, int status)
{
	return status == -EREMOTE && source->client->refusal == RPC_INVALID_CONFIG;
}
