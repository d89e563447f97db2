#include "feed/broker/broker.h"

#include <errno.h>
#include <linux/filter.h>
#include <unistd.h>

#include "feed/broker/relay.h"
#include "feed/broker/request.h"
#include "feed/common/socket_address.h"
#include "feed/proto/bgp/message.h"
#include "feed/proto/ospf/ospf.h"
#include "feed/sniff/packet_socket.h"

struct broker {
	const struct feed_options *options;
	struct loop loop;
	struct loop_watch requests;
	struct relay relay;
	bool done;
};

static bool may_open(const struct broker *broker, const char *interface)
{
	VECTOR_FOREACH (listened, broker->options->interfaces)
		if (strcmp(*listened, interface) == 0)
			return true;
	return relay_knows_tap(&broker->relay, interface);
}

static int open_interface(const struct broker *broker, struct broker_request *request)
{
	request->interface[sizeof(request->interface) - 1] = '\0';
	return may_open(broker, request->interface) ? packet_socket_open(request->interface)
						    : -ENODEV;
}

static int bind_for_bgp(const struct broker *broker, const struct broker_request *request, int fd)
{
	union socket_address address = socket_address_of(&request->address, request->port);

	if (request->port != BGP_PORT && request->port != broker->options->bgp.listen_port)
		return -EACCES;
	return bind(fd, &address.any, sizeof(address)) < 0 ? -errno : 0;
}

static void on_request(struct loop_watch *watch, uint32_t events)
{
	struct broker *broker = CONTAINER_OF(watch, struct broker, requests);
	struct broker_request request;
	int answer;
	int fd;

	(void)events;
	if (broker_receive_datagram(watch->fd, &request, sizeof(request), &fd) < 0) {
		broker->done = true;
		return;
	}
	if (request.kind == BROKER_BIND) {
		answer = bind_for_bgp(broker, &request, fd);
		broker_send_datagram(watch->fd, &answer, sizeof(answer), -1);
	} else {
		int opened = open_interface(broker, &request);

		answer = opened < 0 ? opened : 0;
		broker_send_datagram(watch->fd, &answer, sizeof(answer), opened);
		if (opened >= 0)
			close(opened);
	}
	if (fd >= 0)
		close(fd);
}

/*
 * OSPF's packets are read from packet sockets, and Linux gets them too. It answers the unicast ones
 * with ICMP errors unless it has a raw socket for the protocol. This one discards everything.
 */
static int claim_ospf(int family)
{
	struct sock_filter discard = BPF_STMT(BPF_RET | BPF_K, 0);
	struct sock_fprog filter = {1, &discard};
	int fd = socket(family, SOCK_RAW | SOCK_CLOEXEC, OSPF_IP_PROTOCOL);

	if (fd >= 0)
		setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter));
	return fd;
}

int broker_run(const struct feed_options *options, struct broker_channels channels)
{
	struct broker broker = {.options = options, .requests = {channels.requests, on_request}};
	int claims[] = {options->speaks ? claim_ospf(AF_INET) : -1,
			options->speaks ? claim_ospf(AF_INET6) : -1};
	int status = loop_open(&broker.loop);

	if (status == 0)
		status = loop_watch(&broker.loop, &broker.requests, EPOLLIN);
	if (status == 0 && channels.messages >= 0)
		relay_open(&broker.relay, &options->publisher, options->speaks, &broker.loop,
			   channels.messages);
	while (status == 0 && !broker.done && !broker.relay.done)
		status = loop_run_once(&broker.loop);
	if (status < 0)
		log_error("the broker cannot wait: %s", strerror(-status));
	relay_close(&broker.relay);
	loop_close(&broker.loop);
	for (size_t i = 0; i < ARRAY_SIZE(claims); i++)
		if (claims[i] >= 0)
			close(claims[i]);
	return status;
}
