#include "feed/sniff/sniffer.h"

#include <bsd/string.h>
#include <errno.h>

#include "feed/common/clock.h"

static void on_frame(struct packet_socket *socket, const uint8_t *frame, size_t size)
{
	struct sniffer *sniffer = CONTAINER_OF(socket, struct sniffer, socket);
	struct decoder *decoder = sniffer->reader.decoder;

	decoder->now_ms = monotonic_ms();
	pdu_log_place(&decoder->log, socket->interface, 0);
	frame_read(&sniffer->reader, frame, size);
}

static void on_change(struct packet_socket *socket)
{
	if (packet_socket_is_open(socket))
		log_info("%s is back; listening on it again", socket->interface);
	else
		log_warning("%s has gone; waiting for an interface of that name",
			    socket->interface);
}

static const char *explain(int code)
{
	if (code == -ENODEV)
		return "there is no such interface";
	return code == -ENOTSUP ? "it is not Ethernet" : strerror(-code);
}

int sniffer_open(struct sniffer *sniffer, const char *interface, struct loop *loop, int broker,
		 struct decoder *decoder, struct error *err)
{
	int fd = packet_socket_open(interface);

	if (fd < 0)
		return error_set(err, fd, "cannot listen on %s: %s%s", interface, explain(fd),
				 fd == -EPERM ? "; this needs CAP_NET_RAW" : "");
	*sniffer = (struct sniffer){
		.socket = {.loop = loop,
			   .broker = broker,
			   .receive = on_frame,
			   .changed = on_change},
		.reader.decoder = decoder,
	};
	strlcpy(sniffer->socket.interface, interface, sizeof(sniffer->socket.interface));
	packet_socket_start(&sniffer->socket, fd);
	return 0;
}

static void on_pdu(struct frame_reader *reader, struct link_packet *packet)
{
	archive_decode(CONTAINER_OF(reader, struct sniffer, reader)->archive, packet);
}

void sniffer_use_archive(struct sniffer *sniffer, struct archive *archive)
{
	sniffer->archive = archive;
	sniffer->reader.take = on_pdu;
}

void sniffer_close(struct sniffer *sniffer)
{
	packet_socket_close(&sniffer->socket);
	frame_reader_finish(&sniffer->reader);
}
