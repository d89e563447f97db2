#include "feed/sniff/sniffer.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <pcap/pcap.h>
#include <sys/socket.h>
#include <unistd.h>

#define SNAP_LENGTH 65536
#define RECEIVE_BUFFER_SIZE (8 << 20)
#define FRAMES_PER_TURN 256

/* IS-IS, plain or jumbo; OSPF, also in IPv6 fragments and behind an authentication header. */
#define ROUTING_FRAMES                                                                             \
	"((ether[12:2] <= 1500 or ether[12:2] = 0x8870) and ether[14:2] = 0xfefe) or ip proto 89 " \
	"or ip6 proto 89 or (ip6 proto 51 and ip6[40] = 89)"

static void warn_of_losses(struct sniffer *sniffer)
{
	struct tpacket_stats stats = {0};

	getsockopt(sniffer->watch.fd, SOL_PACKET, PACKET_STATISTICS, &stats,
		   &(socklen_t){sizeof(stats)});
	if (stats.tp_drops > 0 && log_limit_allows(&sniffer->limit))
		log_warning(
			"%s: %u frames were lost; what they said is missing until it is flooded again",
			sniffer->interface, stats.tp_drops);
}

static void on_frames(struct loop_watch *watch, uint32_t events)
{
	struct sniffer *sniffer = CONTAINER_OF(watch, struct sniffer, watch);
	struct decoder *decoder = sniffer->reader.decoder;
	uint8_t frame[SNAP_LENGTH];

	(void)events;
	decoder->now_ms = (int64_t)(monotonic_ns() / NS_PER_MS);
	for (int i = 0; i < FRAMES_PER_TURN; i++) {
		ssize_t size = recv(watch->fd, frame, sizeof(frame), MSG_DONTWAIT);

		if (size < 0) {
			if (errno != EAGAIN && log_limit_allows(&sniffer->limit))
				log_warning("%s: %s", sniffer->interface, strerror(errno));
			break;
		}
		pdu_log_place(&decoder->log, sniffer->interface, 0);
		frame_read(&sniffer->reader, frame, size);
	}
	warn_of_losses(sniffer);
}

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

int sniffer_open(struct sniffer *sniffer, const char *interface, struct loop *loop,
		 struct decoder *decoder, struct error *err)
{
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_ALL),
		.sll_ifindex = (int)if_nametoindex(interface),
	};

	*sniffer = (struct sniffer){
		.watch = {.fd = -1, .ready = on_frames},
		.interface = interface,
		.reader.decoder = decoder,
	};
	if (address.sll_ifindex == 0)
		return error_set(err, -ENODEV, "cannot listen on %s: there is no such interface",
				 interface);
	sniffer->watch.fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	if (sniffer->watch.fd < 0 || attach(sniffer->watch.fd, &address) < 0 ||
	    loop_watch(loop, &sniffer->watch, EPOLLIN) < 0)
		return error_set(err, -errno, "cannot listen on %s: %s%s", interface,
				 strerror(errno), errno == EPERM ? "; this needs CAP_NET_RAW" : "");
	if (address.sll_hatype != ARPHRD_ETHER && address.sll_hatype != ARPHRD_LOOPBACK)
		return error_set(err, -ENOTSUP, "cannot listen on %s: it is not Ethernet",
				 interface);
	return 0;
}

void sniffer_close(struct sniffer *sniffer)
{
	if (sniffer->watch.fd >= 0)
		close(sniffer->watch.fd);
	frame_reader_finish(&sniffer->reader);
}
