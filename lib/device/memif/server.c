/*
 * The sockets that clients connect to. Each has its own thread, because closing a client's session
 * waits until the workers have left its rings.
 */
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "device/memif/session.h"

/* A connected client for each port, and as many again that are still shaking hands. */
#define SESSIONS_MAX 128

struct listener {
	struct listener *next;
	struct sockaddr_un address;
	int fd;
	int stop_fd;
	bool running;
	pthread_t thread;
	cpu_set_t cpus;
	struct memif_server *servers;
	unsigned int session_count;
	struct session *sessions[SESSIONS_MAX]; /* the oldest first */
};

static struct listener *listeners;

static void end_session(struct listener *listener, unsigned int index)
{
	session_close(listener->sessions[index]);
	listener->session_count--;
	memmove(&listener->sessions[index], &listener->sessions[index + 1],
		(listener->session_count - index) * sizeof(struct session *));
}

/* When the table is full, the oldest client that has not yet named a port is disconnected. */
static void accept_client(struct listener *listener)
{
	int fd = accept4(listener->fd, NULL, NULL, SOCK_CLOEXEC);

	if (fd < 0) {
		/* Out of descriptors: the client stays queued, and polling again at once would
		 * spin. */
		if (errno == EMFILE || errno == ENFILE)
			usleep(10000);
		return;
	}
	for (unsigned int i = 0; listener->session_count == SESSIONS_MAX; i++)
		if (listener->sessions[i]->server == NULL)
			end_session(listener, i);

	struct session *session = session_open(fd, listener->servers);

	if (session != NULL)
		listener->sessions[listener->session_count++] = session;
}

static void *serve(void *argument)
{
	struct listener *listener = argument;
	struct pollfd fds[2 + SESSIONS_MAX] = {{.fd = listener->stop_fd, .events = POLLIN},
					       {.fd = listener->fd, .events = POLLIN}};

	while (fds[0].revents == 0) {
		for (unsigned int i = 0; i < listener->session_count; i++)
			fds[2 + i] =
				(struct pollfd){.fd = listener->sessions[i]->fd, .events = POLLIN};
		if (poll(fds, 2 + listener->session_count, -1) <= 0)
			continue;
		for (unsigned int i = listener->session_count; i-- > 0;)
			if (fds[2 + i].revents != 0 &&
			    !session_serve(listener->sessions[i], listener->servers))
				end_session(listener, i);
		if (fds[1].revents != 0)
			accept_client(listener);
	}
	while (listener->session_count > 0)
		end_session(listener, listener->session_count - 1);
	return NULL;
}

static void listener_free(struct listener *listener)
{
	if (listener->fd >= 0)
		close(listener->fd);
	if (listener->stop_fd >= 0)
		close(listener->stop_fd);
	free(listener);
}

static struct listener *listener_for(const char *name, struct error *err)
{
	struct sockaddr_un address;
	int size = memif_address(name, &address, err);
	struct listener *listener;

	if (size < 0)
		return NULL;
	for (listener = listeners; listener != NULL; listener = listener->next)
		if (memcmp(&listener->address, &address, sizeof(address)) == 0)
			return listener;
	listener = malloc(sizeof(*listener));
	if (listener == NULL) {
		error_no_memory(err);
		return NULL;
	}
	*listener = (struct listener){
		.next = listeners,
		.address = address,
		.fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
		.stop_fd = eventfd(0, EFD_CLOEXEC),
	};
	if (listener->fd < 0 || listener->stop_fd < 0 ||
	    bind(listener->fd, (struct sockaddr *)&address, size) < 0 ||
	    listen(listener->fd, SESSIONS_MAX) < 0) {
		error_set(err, -errno, "cannot listen on %s: %s", name,
			  errno == EADDRINUSE ? "another server has that socket" : strerror(errno));
		listener_free(listener);
		return NULL;
	}
	listeners = listener;
	return listener;
}

int memif_server_open(const struct memif_server_options *options, struct memif_server **out,
		      struct error *err)
{
	if (strlen(options->secret) > MEMIF_SECRET_SIZE)
		return error_set(err, -EINVAL, "a secret has at most %d characters",
				 MEMIF_SECRET_SIZE);

	struct memif_server *server = calloc(1, sizeof(*server));

	if (server == NULL)
		return error_no_memory(err);

	struct listener *listener = listener_for(options->socket, err);
	const struct memif_server *twin = listener != NULL ? listener->servers : NULL;

	while (twin != NULL && twin->id != options->id)
		twin = twin->next;
	if (twin != NULL)
		error_set(err, -EEXIST, "two ports on %s have id=%u", options->socket, options->id);
	if (listener == NULL || twin != NULL) {
		free(server);
		return err->code;
	}
	server->listener = listener;
	server->next = listener->servers;
	server->id = options->id;
	server->queues = options->queues;
	server->takes_unsealed = options->takes_unsealed;
	listener->cpus = options->cpus;
	server->wait_for_bursts = options->wait_for_bursts;
	snprintf(server->secret, sizeof(server->secret), "%s", options->secret);
	listener->servers = server;
	*out = server;
	return 0;
}

int memif_server_start(struct memif_server *server, struct rte_mempool *pool, struct error *err)
{
	struct listener *listener = server->listener;
	int rc = listener->running ? 0 : pthread_create(&listener->thread, NULL, serve, listener);

	if (rc != 0)
		return error_set(err, -rc, "cannot start a thread: %s", strerror(rc));
	if (CPU_COUNT(&listener->cpus) > 0)
		pthread_setaffinity_np(listener->thread, sizeof(listener->cpus), &listener->cpus);
	pthread_setname_np(listener->thread, "elsr-memif");
	listener->running = true;
	server->pool = pool;
	return 0;
}

static void listener_close(struct listener *listener)
{
	struct listener **link = &listeners;

	while (*link != listener)
		link = &(*link)->next;
	*link = listener->next;
	if (listener->address.sun_path[0] != '\0')
		unlink(listener->address.sun_path);
	listener_free(listener);
}

void memif_server_close(struct memif_server *server)
{
	struct listener *listener = server->listener;
	struct memif_server **link = &listener->servers;

	if (listener->running) {
		eventfd_write(listener->stop_fd, 1);
		pthread_join(listener->thread, NULL);
		listener->running = false;
	}
	while (*link != server)
		link = &(*link)->next;
	*link = server->next;
	free(server);
	if (listener->servers == NULL)
		listener_close(listener);
}

bool memif_server_is_connected(const struct memif_server *server)
{
	return server->connected != NULL;
}

uint64_t memif_server_bad_frames(const struct memif_server *server)
{
	return server->bad_frames;
}

uint64_t memif_server_pool_misses(const struct memif_server *server)
{
	return server->pool_misses;
}
