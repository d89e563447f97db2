#include "feed/sniff/packet_socket.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <net/if_arp.h>
#include <pcap/pcap.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "feed/broker/request.h"

#define RETRY_MS 100
#define SNAP_LENGTH 65536
#define RECEIVE_BUFFER_SIZE (8 << 20)
#define FRAMES_PER_TURN 256

/* IS-IS, plain or jumbo; OSPF, also in IPv6 fragments and behind an authentication header. */
#define ROUTING_FRAMES                                                                             \
	"((ether[12:2] <= 1500 or ether[12:2] = 0x8870) and ether[14:2] = 0xfefe) or ip proto 89 " \
	"or ip6 proto 89 or (ip6 proto 51 and ip6[40] = 89)"

/* The kernel drops everything else, so the feed never sees users' traffic. */
static int attach_filter(int fd)
{
	pcap_t *compiler = pcap_open_dead(DLT_EN10MB, SNAP_LENGTH);
	struct bpf_program program;
	int status = -1;

	errno = ENOMEM;
	if (compiler == NULL)
		return status;
	if (pcap_compile(compiler, &program, ROUTING_FRAMES, 1, PCAP_NETMASK_UNKNOWN) == 0) {
		struct sock_fprog filter = {program.bf_len, (struct sock_filter *)program.bf_insns};

		status = setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter));
		pcap_freecode(&program);
	}
	pcap_close(compiler);
	return status;
}

/* Like the system calls that it makes, this returns -1 and sets errno. */
static int attach(int fd, struct sockaddr_ll *address)
{
	struct packet_mreq multicast = {.mr_ifindex = address->sll_ifindex,
					.mr_type = PACKET_MR_ALLMULTI};
	int size = RECEIVE_BUFFER_SIZE;

	/* A whole database can arrive in one burst. */
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) < 0)
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	if (attach_filter(fd) < 0 || bind(fd, (struct sockaddr *)address, sizeof(*address)) < 0 ||
	    setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &multicast, sizeof(multicast)) < 0)
		return -1;
	return getsockname(fd, (struct sockaddr *)address, &(socklen_t){sizeof(*address)});
}

int packet_socket_open(const char *interface)
{
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_ALL),
		.sll_ifindex = (int)if_nametoindex(interface),
	};

	if (address.sll_ifindex == 0)
		return -ENODEV;

	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;

	int status = attach(fd, &address) < 0 ? -errno : 0;

	if (status == 0 && address.sll_hatype != ARPHRD_ETHER &&
	    address.sll_hatype != ARPHRD_LOOPBACK)
		status = -ENOTSUP;
	if (status < 0)
		close(fd);
	return status < 0 ? status : fd;
}

static void warn_of_losses(struct packet_socket *socket)
{
	struct tpacket_stats stats = {0};

	getsockopt(socket->watch.fd, SOL_PACKET, PACKET_STATISTICS, &stats,
		   &(socklen_t){sizeof(stats)});
	if (stats.tp_drops > 0 && log_limit_allows(&socket->limit))
		log_warning(
			"%s: %u frames were lost; what they said is missing until it is flooded again",
			socket->interface, stats.tp_drops);
}

static void on_frames(struct loop_watch *watch, uint32_t events)
{
	struct packet_socket *socket = CONTAINER_OF(watch, struct packet_socket, watch);
	uint8_t frame[SNAP_LENGTH];
	ssize_t size = 0;
	bool went_down = false;

	(void)events;
	for (int i = 0; i < FRAMES_PER_TURN; i++) {
		size = recv(watch->fd, frame, sizeof(frame), MSG_DONTWAIT);
		went_down |= size < 0 && errno == ENETDOWN;
		if (size < 0 && errno == ENETDOWN)
			continue;
		if (size < 0)
			break;
		loop_timer_stop(&socket->timer);
		socket->receive(socket, frame, size);
	}
	/* Linux says so when an interface goes down, but not when it is then deleted. */
	if (went_down)
		loop_timer_start(socket->loop, &socket->timer, 0);
	else if (size < 0 && errno != EAGAIN && log_limit_allows(&socket->limit))
		log_warning("%s: %s", socket->interface, strerror(errno));
	warn_of_losses(socket);
}

static void release(struct packet_socket *socket)
{
	if (!packet_socket_is_open(socket))
		return;
	loop_unwatch(socket->loop, &socket->watch);
	close(socket->watch.fd);
	socket->watch.fd = -1;
}

/* Takes `fd`, or the error that came instead. */
static void adopt(struct packet_socket *socket, int fd)
{
	socket->watch.fd = fd < 0 ? -1 : fd;

	int status = fd < 0 ? fd : loop_watch(socket->loop, &socket->watch, EPOLLIN);

	if (status < 0) {
		release(socket);
		loop_timer_start(socket->loop, &socket->timer, RETRY_MS);
	}
	if (status < 0 && status != socket->logged_error && status != -ENODEV)
		log_warning("cannot open %s: %s%s", socket->interface, strerror(-status),
			    status == -EPERM ? "; this needs CAP_NET_RAW" : "");
	socket->logged_error = status;
}

static bool has_lost_interface(const struct packet_socket *socket)
{
	struct sockaddr_ll address = {0};

	getsockname(socket->watch.fd, (struct sockaddr *)&address, &(socklen_t){sizeof(address)});
	return address.sll_ifindex <= 0;
}

/* Runs while the interface is missing, and from when it goes down until a frame comes. */
static void on_timer(struct loop_timer *timer)
{
	struct packet_socket *socket = CONTAINER_OF(timer, struct packet_socket, timer);

	if (!packet_socket_is_open(socket)) {
		adopt(socket, broker_open_interface(socket->broker, socket->interface));
		if (packet_socket_is_open(socket))
			socket->changed(socket);
		return;
	}
	loop_timer_start(socket->loop, timer, RETRY_MS);
	if (has_lost_interface(socket)) {
		release(socket);
		socket->changed(socket);
	}
}

void packet_socket_start(struct packet_socket *socket, int fd)
{
	socket->watch.ready = on_frames;
	socket->timer.expired = on_timer;
	adopt(socket, fd >= 0 ? fd : broker_open_interface(socket->broker, socket->interface));
}

void packet_socket_close(struct packet_socket *socket)
{
	release(socket);
	loop_timer_stop(&socket->timer);
	*socket = (struct packet_socket){0};
}
