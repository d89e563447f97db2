#include "daemon/slowpath/live.h"

#include <stdlib.h>

#include "base/log.h"
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"
#include "rib/model/route_key.h"

#define RETRY_MS 100

static const char *port_name(const struct slowpath *slowpath, unsigned int port)
{
	return router_port(slowpath->router, port)->name;
}

static char *subnet_name(const struct slowpath *slowpath, unsigned int port,
			 char name[LIVE_NAME_SIZE])
{
	return live_link_name(port_name(slowpath, port), name);
}

static char *neighbor_name(const struct slowpath *slowpath, const struct neighbor_key *key,
			   char name[LIVE_NAME_SIZE])
{
	return live_neighbor_name(port_name(slowpath, key->port), &key->address, name);
}

static struct neighbor *find_resolved(const struct slowpath *slowpath,
				      const struct neighbor_key *key)
{
	struct neighbor *neighbor = MAP_ENTRY(map_find(&slowpath->neighbors.map, key, sizeof(*key)),
					      struct neighbor, node);

	return neighbor != NULL && neighbor->resolved ? neighbor : NULL;
}

/* NULL for the global table. */
static const char *vrf_name(const struct slowpath *slowpath, unsigned int port)
{
	return router_port_config(slowpath->router, port)->vrf;
}

static struct ip_prefix host_prefix(const struct ip_address *address)
{
	return (struct ip_prefix){*address, ip_family_bits(address->family)};
}

/* --- Next hops --- */

static void write_link(struct json_writer *w, const struct slowpath *slowpath, unsigned int port)
{
	char name[LIVE_NAME_SIZE];

	json_begin_object(w, subnet_name(slowpath, port, name));
	json_write_string(w, "port", port_name(slowpath, port));
	json_write_bool(w, "up", !slowpath->live.link_down[port]);
	json_end_object(w);
}

static void write_neighbor(struct json_writer *w, const struct slowpath *slowpath,
			   const struct neighbor_key *key)
{
	const struct neighbor *neighbor = find_resolved(slowpath, key);
	char name[LIVE_NAME_SIZE];
	char mac[MAC_TEXT_SIZE];

	if (neighbor == NULL) {
		if (!slowpath->live.all_changed)
			json_write_null(w, neighbor_name(slowpath, key, name));
		return;
	}
	json_begin_object(w, neighbor_name(slowpath, key, name));
	json_write_string(w, "port", port_name(slowpath, key->port));
	json_write_string(w, "mac", mac_format(&neighbor->mac, mac));
	json_end_object(w);
}

static void write_bfd(struct json_writer *w, const struct slowpath *slowpath, unsigned int port,
		      const struct ip_address *address)
{
	char name[LIVE_NAME_SIZE];

	live_bfd_name(port_name(slowpath, port), address, name);
	if (bfd_link_verdict(&slowpath->bfd, port, address) == BFD_PATH_DOWN) {
		json_begin_object(w, name);
		json_write_string(w, "port", port_name(slowpath, port));
		json_write_bool(w, "up", false);
		json_end_object(w);
	} else if (!slowpath->live.all_changed) {
		json_write_null(w, name);
	}
}

static void write_nexthops(struct json_writer *w, const struct slowpath *slowpath)
{
	const struct live *live = &slowpath->live;

	json_begin_object(w, "nexthops");
	if (live->all_changed || live->links_changed)
		ROUTER_FOREACH_PORT (port, slowpath->router)
			write_link(w, slowpath, port);
	if (live->all_changed) {
		MAP_FOREACH (node, &slowpath->neighbors.map)
			write_neighbor(w, slowpath, node->key);
		MAP_FOREACH (node, &slowpath->bfd.peers.by_key) {
			const struct bfd_peer_key *key = node->key;

			write_bfd(w, slowpath, key->port, &key->address);
		}
	}
	for (unsigned int i = 0; !live->all_changed && i < live->note_count; i++) {
		const struct live_note *note = &live->notes[i];

		write_neighbor(w, slowpath, &note->key);
		if (note->has_bfd)
			write_bfd(w, slowpath, note->key.port, &note->key.address);
	}
	json_end_object(w);
}

/* --- Routes --- */

/* Two ports may lie in one subnet, and a document may hold a key only once. The first one wins. */
struct route_writer {
	struct json_writer *w;
	struct map written;
	const char *vrf; /* of the routes being written */
};

struct written_route {
	struct map_node node;
	struct route_key key;
};

/* Returns the key under which to write the route, or NULL if it has been written already. */
static const char *claim(struct route_writer *routes, struct ip_prefix prefix,
			 char text[KEY_TEXT_SIZE])
{
	struct written_route *route = malloc(sizeof(*route));

	if (route == NULL) {
		routes->w->out->failed = true;
		return NULL;
	}

	struct key key = route_key_of(routes->vrf, &prefix, &route->key);

	if (map_find(&routes->written, key.bytes, key.size) != NULL) {
		free(route);
		return NULL;
	}
	map_node_init(&route->node, key.bytes, key.size);
	map_insert(&routes->written, &route->node);
	return route_key_format(key, text);
}

/* With no `via`, the route is local. */
static void write_route(struct route_writer *routes, struct ip_prefix prefix, const char *via)
{
	struct json_writer *w = routes->w;
	char text[KEY_TEXT_SIZE];

	if (address_is_ipv6_link_local(&prefix.address) || claim(routes, prefix, text) == NULL)
		return;
	json_begin_object(w, text);
	if (via == NULL) {
		json_write_bool(w, "local", true);
	} else {
		json_begin_array(w, "paths");
		json_begin_object(w, NULL);
		json_write_string(w, "via", via);
		json_end_object(w);
		json_end_array(w);
	}
	json_end_object(w);
}

static void write_port_routes(struct route_writer *routes, const struct slowpath *slowpath)
{
	const struct port_table *ports = router_snapshot(slowpath->router)->ports;
	struct ip_address broadcast;
	char name[LIVE_NAME_SIZE];

	routes->vrf = NULL;
	for (size_t i = 0; i < ports->loopback_count; i++)
		write_route(routes, host_prefix(&ports->loopbacks[i]), NULL);
	for (unsigned int port = 0; port < ports->count; port++) {
		routes->vrf = vrf_name(slowpath, port);
		for (size_t i = 0; i < ports->ports[port].address_count; i++) {
			const struct ip_prefix *own = &ports->ports[port].addresses[i];

			write_route(routes, host_prefix(&own->address), NULL);
			/* Directed broadcasts are not forwarded (RFC 2644). */
			if (subnet_broadcast(own, &broadcast))
				write_route(routes, host_prefix(&broadcast), NULL);
			write_route(routes, ip_prefix_of(&own->address, own->length),
				    subnet_name(slowpath, port, name));
		}
	}
}

/* Since the packet met the connected route, a longer one may have been added. */
static bool is_still_connected(const struct slowpath *slowpath, const struct neighbor_key *neighbor)
{
	uint32_t match =
		snapshot_match_in(router_snapshot(slowpath->router),
				  slowpath_port(slowpath, neighbor->port)->vrf, &neighbor->address);
	struct ip_prefix prefix = ip_prefix_of(&neighbor->address, fib_match_length(match));
	struct route_key storage;
	struct key key = route_key_of(vrf_name(slowpath, neighbor->port), &prefix, &storage);
	const char *source = model_source_of(router_model(slowpath->router), TABLE_ROUTES, key);

	return source != NULL && strcmp(source, SOURCE_LIVE) == 0;
}

/* False if the neighbour has no route of its own. */
static bool write_neighbor_route(struct route_writer *routes, const struct slowpath *slowpath,
				 const struct neighbor_key *key)
{
	struct neighbor *neighbor = find_resolved(slowpath, key);
	char name[LIVE_NAME_SIZE];

	routes->vrf = vrf_name(slowpath, key->port);
	if (neighbor != NULL && neighbor->routed)
		neighbor->routed = is_still_connected(slowpath, key);
	if (neighbor == NULL || !neighbor->routed)
		return false;
	write_route(routes, host_prefix(&key->address), neighbor_name(slowpath, key, name));
	return true;
}

static void write_routes(struct json_writer *w, const struct slowpath *slowpath)
{
	const struct live *live = &slowpath->live;
	struct route_writer routes = {.w = w};
	char text[KEY_TEXT_SIZE];

	json_begin_object(w, "routes");
	if (live->all_changed) {
		write_port_routes(&routes, slowpath);
		MAP_FOREACH (node, &slowpath->neighbors.map)
			write_neighbor_route(&routes, slowpath, node->key);
	}
	for (unsigned int i = 0; !live->all_changed && i < live->note_count; i++) {
		const struct live_note *note = &live->notes[i];

		if (!write_neighbor_route(&routes, slowpath, &note->key) && note->has_route &&
		    claim(&routes, host_prefix(&note->key.address), text) != NULL)
			json_write_null(w, text);
	}
	json_end_object(w);
	MAP_FOREACH (node, &routes.written)
		free(CONTAINER_OF(node, struct written_route, node));
	map_free(&routes.written);
}

/* --- Publishing --- */

static void add_note(struct live *live, struct live_note added)
{
	for (struct live_note *note = live->notes; note < live->notes + live->note_count; note++) {
		if (memcmp(&note->key, &added.key, sizeof(added.key)) == 0) {
			note->has_route |= added.has_route;
			note->has_bfd |= added.has_bfd;
			return;
		}
	}
	if (live->note_count == LIVE_NOTES_MAX)
		live->all_changed = true;
	else
		live->notes[live->note_count++] = added;
}

void live_note(struct slowpath *slowpath, const struct neighbor *neighbor)
{
	add_note(&slowpath->live,
		 (struct live_note){.key = neighbor->key, .has_route = neighbor->routed});
}

void live_note_bfd(struct slowpath *slowpath, const struct bfd_peer_key *peer)
{
	add_note(&slowpath->live,
		 (struct live_note){.key = {peer->port, peer->address}, .has_bfd = true});
}

static struct slowpath *slowpath_of(struct router_job *job)
{
	return CONTAINER_OF(job, struct slowpath, live.job);
}

static bool has_changed(const struct live *live)
{
	return live->all_changed || live->links_changed || live->note_count > 0;
}

/* Written when the job's turn has come, so that one edit holds all that has changed by then. */
static bool write_document(struct router_job *job)
{
	struct slowpath *slowpath = slowpath_of(job);
	struct live *live = &slowpath->live;
	struct json_writer w = {.out = &live->document};

	json_begin_object(&w, NULL);
	json_write_uint(&w, "version", 1);
	write_nexthops(&w, slowpath);
	write_routes(&w, slowpath);
	json_end_object(&w);
	live->kind = live->all_changed ? EDIT_REPLACE : EDIT_PATCH;
	live->all_changed = live->links_changed = false;
	live->note_count = 0;
	return true;
}

/* On the compiler thread. */
static void apply_document(struct router_job *job)
{
	struct slowpath *slowpath = slowpath_of(job);
	struct live *live = &slowpath->live;
	const struct commit_request request = {
		.edit = {.kind = live->kind,
			 .source = SOURCE_LIVE,
			 .document = {live->document.data, live->document.size}},
	};

	live->status = live->document.failed ? error_no_memory(&live->err)
					     : router_apply(slowpath->router, &request, &live->err);
}

static void retry(struct loop_timer *timer)
{
	live_publish(CONTAINER_OF(timer, struct slowpath, live.retry));
}

static void on_applied(struct router_job *job)
{
	static struct log_limit limit;
	struct slowpath *slowpath = slowpath_of(job);
	struct live *live = &slowpath->live;

	buffer_free(&live->document);
	if (live->status == 0) {
		live_publish(slowpath);
		return;
	}
	if (log_limit_allows(&limit))
		error_log(&live->err, "links and neighbours are not up to date yet");
	live->all_changed = true;
	live->retry.expired = retry;
	loop_timer_start(slowpath->loop, &live->retry, RETRY_MS);
}

void live_publish(struct slowpath *slowpath)
{
	struct live *live = &slowpath->live;

	if (live->job.pending || !has_changed(live))
		return;
	live->job = (struct router_job){
		.prepare = write_document,
		.run = apply_document,
		.done = on_applied,
		.follows_up = true,
	};
	router_submit(slowpath->router, &live->job);
}

int live_start(struct slowpath *slowpath, struct error *err)
{
	live_publish(slowpath);
	if (slowpath->live.status < 0)
		*err = slowpath->live.err;
	return slowpath->live.status;
}
