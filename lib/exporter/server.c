#include "exporter/server.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <microhttpd.h>

#include "base/log.h"
#include "rpc/client.h"
#include "json/write.h"

#define CONNECTIONS_MAX 256
#define CONNECTIONS_OF_ONE_HOST_MAX 32
#define IDLE_TIMEOUT_S 30

#define TYPE_OPENMETRICS "application/openmetrics-text"
#define TYPE_TEXT "text/plain; charset=utf-8"

/* The result is for free(); NULL after an error. */
static char *take_text(struct json_span result, struct error *err)
{
	struct json_span quoted;

	if (!client_member(result, "text", &quoted)) {
		error_set(err, -EPROTO, "the daemon's reply has no metrics");
		return NULL;
	}

	char *text = malloc(quoted.size);

	if (text != NULL && json_span_string(quoted, text, quoted.size) == 0)
		return text;
	free(text);
	error_no_memory(err);
	return NULL;
}

/* A new connection each time, so that a restart of the daemon needs no care. */
static char *fetch_metrics(const struct scrape_settings *settings, const char *format,
			   struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = {.out = &params};
	struct json_span result;
	struct client client;

	json_begin_object(&w, NULL);
	json_write_string(&w, "format", format);
	json_write_bool(&w, "policies", settings->policies);
	json_write_bool(&w, "labels", settings->labels);
	json_end_object(&w);

	int rc = client_open(&client, settings->socket, (int)settings->timeout_s * 1000, err);

	if (rc == 0)
		rc = client_call(&client, "metrics.get", &params, &result, err);

	char *text = rc == 0 ? take_text(result, err) : NULL;

	client_close(&client);
	buffer_free(&params);
	return text;
}

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned int status,
			       const char *type, const char *body)
{
	struct MHD_Response *response =
		MHD_create_response_from_buffer(strlen(body), (void *)body, MHD_RESPMEM_MUST_COPY);

	if (response == NULL)
		return MHD_NO;
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
	if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
		MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");

	enum MHD_Result queued = MHD_queue_response(connection, status, response);

	MHD_destroy_response(response);
	return queued;
}

/* A failed scrape is an HTTP error, which Prometheus records as `up` 0. */
static enum MHD_Result serve_metrics(struct MHD_Connection *connection,
				     const struct scrape_settings *settings)
{
	static struct log_limit limit = {.subject = "failed scrapes"};
	const char *accept =
		MHD_lookup_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_ACCEPT);
	bool openmetrics = accept != NULL && strcasestr(accept, TYPE_OPENMETRICS) != NULL;
	struct error err;
	char *text = fetch_metrics(settings, openmetrics ? "openmetrics" : "prometheus", &err);

	if (text == NULL) {
		if (log_limit_allows(&limit))
			log_warning("%s", err.message);
		return respond(connection, MHD_HTTP_SERVICE_UNAVAILABLE, TYPE_TEXT,
			       "elsrd does not answer; the exporter's log says why.\n");
	}

	enum MHD_Result queued =
		respond(connection, MHD_HTTP_OK,
			openmetrics ? TYPE_OPENMETRICS "; version=1.0.0; charset=utf-8"
				    : "text/plain; version=0.0.4; charset=utf-8",
			text);

	free(text);
	return queued;
}

static enum MHD_Result on_request(void *settings, struct MHD_Connection *connection,
				  const char *url, const char *method, const char *version,
				  const char *body, size_t *body_size, void **request)
{
	(void)version;
	(void)body;
	if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
		return respond(connection, MHD_HTTP_METHOD_NOT_ALLOWED, TYPE_TEXT, "Use GET.\n");
	/* Answering before the request has been read to its end would close the connection. */
	if (*request == NULL || *body_size != 0) {
		*request = connection;
		*body_size = 0;
		return MHD_YES;
	}
	if (strcmp(url, "/metrics") == 0)
		return serve_metrics(connection, settings);
	return respond(connection, strcmp(url, "/") == 0 ? MHD_HTTP_OK : MHD_HTTP_NOT_FOUND,
		       TYPE_TEXT, "This is elsr-exporter. The metrics are at /metrics.\n");
}

struct MHD_Daemon *http_server_start(int listener, const struct scrape_settings *settings,
				     struct error *err)
{
	struct MHD_Daemon *server = MHD_start_daemon(
		MHD_USE_AUTO_INTERNAL_THREAD, 0, NULL, NULL, on_request, (void *)settings,
		MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT, CONNECTIONS_MAX,
		MHD_OPTION_PER_IP_CONNECTION_LIMIT, CONNECTIONS_OF_ONE_HOST_MAX,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S + settings->timeout_s,
		MHD_OPTION_END);

	if (server == NULL)
		error_set(err, -EIO, "cannot start the HTTP server");
	return server;
}

void http_server_stop(struct MHD_Daemon *server)
{
	MHD_stop_daemon(server);
}
