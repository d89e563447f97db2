/*
 * Sends any bytes, in pieces, through a real socket to a real router. Whatever they are, every line
 * that comes back is JSON-RPC, a request sent after them is answered, and the connection ends.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/api/api.h"
#include "daemon/slowpath/slowpath.h"
#include "rig/rig.h"
#include "rpc/client.h"

#define PIECES 3
#define LAST_ID "\"id\":\"the last\""
#define LAST_REQUEST                      \
	"\n{\"jsonrpc\":\"2.0\"," LAST_ID \
	",\"method\":\"events.subscribe\",\"params\":{\"events\":[]}}\n"

#define DOCUMENT                                                                            \
	"{'version':1," RIG_PORT_AND_NEXTHOPS ",'nodes':{'n':{'elc':true,'erld':4}},"       \
	"'sids':{'16':{'type':'node','node':'n'}},'labels':{'16':{'paths':[{'via':'a'}]}}," \
	"'policies':{'q':{'candidates':[{'lists':[{'segments':[16],'via':['a','b']}]}]}},"  \
	"'routes':{'10.0.0.0/8':{'policy':'q'},'::/0':{'drop':true}}}"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static char directory[] = "/tmp/fuzz_socket.XXXXXX";
static char path[sizeof(directory) + sizeof("/socket")];
static struct loop loop;
static struct rig *rig;
static struct slowpath *slowpath;

static void require(bool condition)
{
	if (!condition)
		abort();
}

static void remove_directory(void)
{
	rmdir(directory);
}

static uint64_t stopped_clock(const struct rte_mbuf *mbuf)
{
	(void)mbuf;
	return 0;
}

/* With a clock of its own, the slow path opens no TAP and sends nothing. */
static void open_router(void)
{
	struct error err;

	rig = rig_open(rig_json(DOCUMENT), NULL);
	require(slowpath_create(stopped_clock, &slowpath, &err) == 0 &&
		slowpath_start(slowpath, rig->router, &loop, &err) == 0);
}

static void do_nothing(struct loop_timer *timer)
{
	(void)timer;
}

/* One turn of the worker and of the loop, without waiting. False once the daemon has hung up. */
static bool turn(int fd, struct buffer *replies)
{
	static const uint8_t frame[60] = {RIG_MAC, [12] = 0x88, 0x47, 0, 1, 0, 64, 0, 1, 1, 64};
	struct rte_mbuf *mbuf = rig_mbuf(frame, sizeof(frame), sizeof(frame));
	struct loop_timer at_once = {.expired = do_nothing};
	char bytes[4096];
	ssize_t got;

	rig_receive(rig, 0, &mbuf, 1);
	loop_timer_start(&loop, &at_once, 0);
	require(loop_run_once(&loop) == 0);
	loop_timer_stop(&at_once);
	while ((got = recv(fd, bytes, sizeof(bytes), MSG_DONTWAIT)) > 0)
		buffer_append(replies, bytes, got);
	return got < 0 && errno == EAGAIN;
}

static void send_in_pieces(int fd, const void *bytes, size_t size, struct buffer *replies)
{
	for (size_t done = 0; done < size;) {
		ssize_t sent = send(fd, (const char *)bytes + done,
				    MIN(size - done, size / PIECES + 1), MSG_DONTWAIT);

		done += MAX(sent, 0);
		require(turn(fd, replies));
	}
}

static void check_message(struct json_span message)
{
	struct json_span member;
	bool is_result = client_member(message, "result", &member);
	bool is_error = client_member(message, "error", &member);
	bool is_event = client_member(message, "method", &member);

	require(client_member(message, "jsonrpc", &member));
	require(is_result + is_error + is_event == 1);
	require(client_member(message, "id", &member) != is_event);
}

static void check_replies(const struct buffer *replies)
{
	const char *line = replies->data;
	const char *last = "";

	for (const char *end; line != NULL && (end = strchr(line, '\n')) != NULL; line = end + 1) {
		struct json_span value;
		struct json_span name;
		struct json_span element;
		struct error err;

		require(json_scan(line, end - line, &value, &err) == 0);
		if (json_span_is_array(value))
			while (json_span_next(&value, &name, &element))
				check_message(element);
		else
			check_message(value);
		last = line;
	}
	require(line == replies->data + replies->size);
	require(strstr(last, LAST_ID ",\"result\"") != NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct buffer replies = {0};
	struct history history = {0};
	struct api *api;
	struct client client;
	struct error err;

	if (rig == NULL) {
		require(mkdtemp(directory) != NULL && loop_open(&loop) == 0);
		snprintf(path, sizeof(path), "%s/socket", directory);
		atexit(remove_directory);
		open_router();
	}
	history_start(&history, rig->router, &loop);
	require(api_open(rig->router, &history, &loop, path, &api, &err) == 0);
	api_set_slowpath(api, slowpath);
	require(client_open(&client, path, CLIENT_WAIT_FOREVER, &err) == 0);
	send_in_pieces(client.fd, data, size, &replies);
	send_in_pieces(client.fd, LAST_REQUEST, strlen(LAST_REQUEST), &replies);
	shutdown(client.fd, SHUT_WR);
	while (turn(client.fd, &replies))
		continue;
	check_replies(&replies);
	buffer_free(&replies);
	client_close(&client);
	rig_receive(rig, 0, NULL, 0);
	api_close(api);
	history_stop(&history);
	history_free(&history);

	/* Each input meets the same router, so that a finding can be reproduced from it alone. */
	if (router_generation(rig->router) != 1) {
		slowpath_destroy(slowpath);
		rig_close(rig);
		open_router();
	}
	return 0;
}
