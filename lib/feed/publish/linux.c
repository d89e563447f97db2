#include "feed/publish/linux.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/param.h>

#include "net/sizes.h"
#include "rpc/client.h"

/* A dump can send up to this much at once. */
#define MESSAGE_SIZE_MAX 32768

/* Events come in bursts. Nothing tells of a route that someone else deletes, so look regularly. */
#define LOOK_AFTER_EVENT_NS (200 * NS_PER_MS)
#define LOOK_PERIOD_NS (60000 * NS_PER_MS)

struct message {
	_Alignas(struct nlmsghdr) char bytes[MESSAGE_SIZE_MAX];
};

void linux_routes_patch(struct linux_routes *routes, struct json_span patch)
{
	document_patch(&routes->wanted, patch);
	routes->is_pending = true;
}

void linux_routes_set_ports(struct linux_routes *routes, struct json_span ports)
{
	__typeof__(routes->taps) old = routes->taps;
	struct json_span name, row;

	memset(&routes->taps, 0, sizeof(routes->taps));
	while (json_span_next(&ports, &name, &row)) {
		struct port_tap tap = {0};

		if (client_member_string(row, "name", tap.port, sizeof(tap.port)) &&
		    client_member_string(row, "tap", tap.tap, sizeof(tap.tap)))
			VECTOR_PUSH(routes->taps, tap);
	}
	if (old.count != routes->taps.count ||
	    (old.count > 0 &&
	     memcmp(old.items, routes->taps.items, old.count * sizeof(*old.items)) != 0))
		routes->look_ns = 0;
	free(old.items);
}

int linux_routes_fd(const struct linux_routes *routes)
{
	return routes->events != NULL ? mnl_socket_get_fd(routes->events) : -1;
}

static void close_sockets(struct linux_routes *routes)
{
	if (routes->requests != NULL)
		mnl_socket_close(routes->requests);
	if (routes->events != NULL)
		mnl_socket_close(routes->events);
	routes->requests = routes->events = NULL;
}

void linux_routes_free(struct linux_routes *routes)
{
	close_sockets(routes);
	document_free(&routes->wanted);
	document_free(&routes->installed);
	free(routes->taps.items);
}

static bool open_sockets(struct linux_routes *routes)
{
	const unsigned int groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR;

	routes->requests = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	routes->events = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (routes->requests != NULL && routes->events != NULL &&
	    mnl_socket_bind(routes->requests, 0, MNL_SOCKET_AUTOPID) == 0 &&
	    mnl_socket_bind(routes->events, groups, MNL_SOCKET_AUTOPID) == 0)
		return true;
	if (log_limit_allows(&routes->limit))
		log_warning("Linux gets no routes: cannot open netlink: %s", strerror(errno));
	close_sockets(routes);
	return false;
}

/* --- Requests --- */

static struct nlmsghdr *begin_request(struct message *message, uint16_t type, uint16_t flags)
{
	struct nlmsghdr *header = mnl_nlmsg_put_header(message->bytes);

	header->nlmsg_type = type;
	header->nlmsg_flags = NLM_F_REQUEST | flags;
	mnl_nlmsg_put_extra_header(header, sizeof(struct rtmsg));
	return header;
}

/* Send the request in `message`, and pass each reply to `take`. Returns 0 or a negative errno. */
static int transact(struct linux_routes *routes, struct message *message, mnl_cb_t take,
		    void *context)
{
	struct nlmsghdr *header = (struct nlmsghdr *)message->bytes;
	int status = MNL_CB_OK;

	header->nlmsg_seq = ++routes->sequence;
	if (mnl_socket_sendto(routes->requests, header, header->nlmsg_len) < 0)
		return -errno;
	while (status == MNL_CB_OK) {
		ssize_t size = mnl_socket_recvfrom(routes->requests, message->bytes,
						   sizeof(message->bytes));

		if (size < 0)
			return -errno;
		/* The rest of a dump that was interrupted may still be waiting. */
		if (header->nlmsg_seq == routes->sequence)
			status = mnl_cb_run(message->bytes, size, 0, 0, take, context);
	}
	return status == MNL_CB_ERROR ? -errno : 0;
}

static void put_address(struct nlmsghdr *header, uint16_t type, const struct ip_address *address)
{
	mnl_attr_put(header, type, ip_family_bits(address->family) / 8, address->bytes);
}

static struct rtmsg *put_prefix(struct nlmsghdr *header, const struct ip_prefix *prefix)
{
	struct rtmsg *route = mnl_nlmsg_get_payload(header);

	route->rtm_family = prefix->address.family == IP_V4 ? AF_INET : AF_INET6;
	route->rtm_dst_len = prefix->length;
	route->rtm_table = RT_TABLE_MAIN;
	put_address(header, RTA_DST, &prefix->address);
	mnl_attr_put_u32(header, RTA_PRIORITY, LINUX_ROUTE_METRIC);
	return route;
}

static bool read_address(struct json_span object, const char *key, enum ip_family family,
			 struct ip_address *address)
{
	char text[IP_TEXT_SIZE];

	return client_member_string(object, key, text, sizeof(text)) &&
	       ip_address_parse(text, address) == 0 && address->family == family;
}

static unsigned int find_interface(const struct linux_routes *routes, struct json_span nexthop)
{
	char port[NODE_NAME_SIZE];

	if (client_member_string(nexthop, "port", port, sizeof(port)))
		VECTOR_FOREACH (tap, routes->taps)
			if (strcmp(tap->port, port) == 0)
				return if_nametoindex(tap->tap);
	return 0;
}

/* Returns how many of them can be used. A gateway on an unnumbered link is in no subnet. */
static size_t put_nexthops(const struct linux_routes *routes, struct nlmsghdr *header,
			   struct json_span entry, enum ip_family family)
{
	struct nlattr *nest = mnl_attr_nest_start(header, RTA_MULTIPATH);
	struct json_span list, name, nexthop;
	size_t count = 0;

	if (!client_member(entry, "nexthops", &list) || !json_span_is_array(list))
		return 0;
	while (count < GROUP_MEMBERS_MAX && json_span_next(&list, &name, &nexthop)) {
		unsigned int interface = find_interface(routes, nexthop);
		struct ip_address gateway;

		if (interface == 0 || !read_address(nexthop, "address", family, &gateway))
			continue;

		struct rtnexthop *hop = mnl_nlmsg_put_extra_header(header, sizeof(*hop));

		hop->rtnh_ifindex = (int)interface;
		hop->rtnh_flags = family == IP_V4 ? RTNH_F_ONLINK : 0;
		put_address(header, RTA_GATEWAY, &gateway);
		hop->rtnh_len = (char *)mnl_nlmsg_get_payload_tail(header) - (char *)hop;
		count++;
	}
	mnl_attr_nest_end(header, nest);
	nest->nla_type = RTA_MULTIPATH;
	return count;
}

static int delete_route(struct linux_routes *routes, const struct ip_prefix *prefix,
			uint8_t protocol)
{
	struct message message;
	struct rtmsg *route = put_prefix(begin_request(&message, RTM_DELROUTE, NLM_F_ACK), prefix);

	route->rtm_scope = RT_SCOPE_NOWHERE;
	route->rtm_protocol = protocol;

	int status = transact(routes, &message, NULL, NULL);

	return status == -ESRCH ? 0 : status;
}

/* Naming the protocol makes sure that only a route of the feed's goes. */
static int remove_route(struct linux_routes *routes, const struct ip_prefix *prefix)
{
	int status = delete_route(routes, prefix, RTPROT_ISIS);

	return status < 0 ? status : delete_route(routes, prefix, RTPROT_OSPF);
}

static int replace_route(struct linux_routes *routes, const struct ip_prefix *prefix,
			 struct json_span entry, bool with_source)
{
	struct message message;
	struct nlmsghdr *header =
		begin_request(&message, RTM_NEWROUTE, NLM_F_ACK | NLM_F_CREATE | NLM_F_REPLACE);
	struct rtmsg *route = put_prefix(header, prefix);
	struct ip_address source;
	char igp[8] = "";

	client_member_string(entry, "igp", igp, sizeof(igp));
	route->rtm_type = RTN_UNICAST;
	route->rtm_protocol = strcmp(igp, "isis") == 0 ? RTPROT_ISIS : RTPROT_OSPF;
	if (with_source && read_address(entry, "source", prefix->address.family, &source))
		put_address(header, RTA_PREFSRC, &source);
	if (put_nexthops(routes, header, entry, prefix->address.family) == 0)
		return remove_route(routes, prefix);
	return transact(routes, &message, NULL, NULL);
}

/* `json` is NULL to delete the route. */
static void set_route(struct linux_routes *routes, const char *key, const char *json)
{
	struct json_span entry = {json, json != NULL ? strlen(json) : 0};
	struct ip_prefix prefix;

	if (ip_prefix_parse(key, &prefix) < 0)
		return;

	int status = json != NULL ? replace_route(routes, &prefix, entry, true)
				  : remove_route(routes, &prefix);

	/* Linux refuses a source that it does not have, as when elsrd has yet to add the loopback.
	 */
	if (status == -EINVAL && json != NULL)
		status = replace_route(routes, &prefix, entry, false);
	if (status < 0 && status != -ENETDOWN && status != -ENODEV &&
	    log_limit_allows(&routes->limit))
		log_warning("cannot set Linux's route to %s: %s%s", key, strerror(-status),
			    status == -EPERM ? "; that needs CAP_NET_ADMIN" : "");
}

/* --- Keeping in step --- */

/* Note a route of the feed's as installed, with content that equals no entry of `wanted`. */
static int note_installed(const struct nlmsghdr *header, void *context)
{
	const struct rtmsg *route = mnl_nlmsg_get_payload(header);
	struct ip_prefix prefix = {.address.family = route->rtm_family == AF_INET ? IP_V4 : IP_V6,
				   .length = route->rtm_dst_len};
	const struct nlattr *attribute;
	char key[IP_TEXT_SIZE];
	uint32_t metric = 0;

	mnl_attr_for_each (attribute, header, sizeof(*route)) {
		if (mnl_attr_get_type(attribute) == RTA_PRIORITY)
			metric = mnl_attr_get_u32(attribute);
		else if (mnl_attr_get_type(attribute) == RTA_DST)
			memcpy(prefix.address.bytes, mnl_attr_get_payload(attribute),
			       MIN(mnl_attr_get_payload_len(attribute), IP_ADDRESS_SIZE));
	}
	if (route->rtm_table == RT_TABLE_MAIN && metric == LINUX_ROUTE_METRIC &&
	    (route->rtm_protocol == RTPROT_ISIS || route->rtm_protocol == RTPROT_OSPF))
		document_add(context, FEED_ROUTES, ip_prefix_format(&prefix, key), "");
	return MNL_CB_OK;
}

/* Forget what was installed, so that all is set again; and find an earlier run's leftovers. */
static void look_at_table(struct linux_routes *routes, bool is_complete)
{
	struct message message;

	MAP_FOREACH (node, &routes->installed.tables[FEED_ROUTES])
		MAP_ENTRY(node, struct document_entry, node)->json = "";
	routes->look_ns = monotonic_ns() + LOOK_PERIOD_NS;
	routes->was_complete = is_complete;
	routes->is_pending = true;
	begin_request(&message, RTM_GETROUTE, NLM_F_DUMP);
	if (is_complete && transact(routes, &message, note_installed, &routes->installed) < 0)
		routes->look_ns = monotonic_ns() + LOOK_AFTER_EVENT_NS;
}

/* An overrun (ENOBUFS) counts as an event. */
static void take_events(struct linux_routes *routes)
{
	struct message message;

	while (mnl_socket_recvfrom(routes->events, message.bytes, sizeof(message.bytes)) >= 0 ||
	       errno == ENOBUFS || errno == ENOSPC)
		routes->look_ns = MIN(routes->look_ns, monotonic_ns() + LOOK_AFTER_EVENT_NS);
}

static void install(struct linux_routes *routes)
{
	MAP_FOREACH (node, &routes->wanted.tables[FEED_ROUTES]) {
		const struct document_entry *entry = MAP_ENTRY(node, struct document_entry, node);
		const char *installed = document_find(&routes->installed, FEED_ROUTES, entry->key);

		if (installed == NULL || strcmp(installed, entry->json) != 0)
			set_route(routes, entry->key, entry->json);
	}
	MAP_FOREACH (node, &routes->installed.tables[FEED_ROUTES]) {
		const char *key = MAP_ENTRY(node, struct document_entry, node)->key;

		if (document_find(&routes->wanted, FEED_ROUTES, key) == NULL)
			set_route(routes, key, NULL);
	}
	document_free(&routes->installed);
	document_add_all(&routes->installed, &routes->wanted);
	routes->is_pending = false;
}

void linux_routes_run(struct linux_routes *routes, bool is_complete)
{
	if (routes->requests == NULL && !(routes->is_pending && open_sockets(routes)))
		return;
	take_events(routes);
	if (monotonic_ns() >= routes->look_ns || (is_complete && !routes->was_complete))
		look_at_table(routes, is_complete);
	if (routes->is_pending && !memory_ran_out())
		install(routes);
}
