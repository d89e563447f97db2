#include "feed/proto/bgp/transport.h"

#include <errno.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <unistd.h>

#include "feed/common/socket_address.h"

#define SAVED_SYN_SIZE_MAX 512

static int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value)) < 0 ? -errno : 0;
}

static int set_ip_option(int fd, enum ip_family family, int ipv4_name, int ipv6_name, int value)
{
	return family == IP_V4 ? set_option(fd, IPPROTO_IP, ipv4_name, value)
			       : set_option(fd, IPPROTO_IPV6, ipv6_name, value);
}

static int open_socket(enum ip_family family)
{
	int fd = socket(family == IP_V4 ? AF_INET : AF_INET6,
			SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	return fd < 0 ? -errno : fd;
}

static int close_if_failed(int fd, int status)
{
	if (status < 0)
		close(fd);
	return status < 0 ? status : fd;
}

int bgp_transport_set_key(int fd, const struct bgp_peer_settings *peer)
{
	union socket_address address = socket_address_of(&peer->address, 0);
	struct tcp_md5sig signature = {.tcpm_keylen = peer->key_size};

	if (peer->key_size == 0)
		return 0;
	memcpy(&signature.tcpm_addr, &address, sizeof(address));
	memcpy(signature.tcpm_key, peer->key, peer->key_size);
	return setsockopt(fd, IPPROTO_TCP, TCP_MD5SIG, &signature, sizeof(signature)) < 0 ? -errno
											  : 0;
}

int bgp_transport_tune(int fd, const struct bgp_peer_settings *peer)
{
	enum ip_family family = peer->address.family;

	/* A session works without these two, so they may fail. */
	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	set_ip_option(fd, family, IP_TOS, IPV6_TCLASS, IPTOS_CLASS_CS6);
	if (peer->gtsm_hops == 0)
		return 0;

	int status = set_ip_option(fd, family, IP_TTL, IPV6_UNICAST_HOPS, MAXTTL);

	return status < 0 ? status
			  : set_ip_option(fd, family, IP_MINTTL, IPV6_MINHOPCOUNT,
					  MAXTTL + 1 - peer->gtsm_hops);
}

bool bgp_transport_is_too_far(int fd, const struct bgp_peer_settings *peer)
{
	size_t ttl_at = peer->address.family == IP_V4 ? offsetof(struct iphdr, ttl)
						      : offsetof(struct ip6_hdr, ip6_hlim);
	uint8_t syn[SAVED_SYN_SIZE_MAX];
	socklen_t size = sizeof(syn);

	if (peer->gtsm_hops == 0)
		return false;
	if (getsockopt(fd, IPPROTO_TCP, TCP_SAVED_SYN, syn, &size) < 0)
		return errno == EINVAL; /* its headers do not fit */
	/* Linux saves nothing when it answers with a SYN cookie. Later segments are still checked.
	 */
	return size > ttl_at && syn[ttl_at] < MAXTTL + 1 - peer->gtsm_hops;
}

void bgp_transport_refuse(int fd, enum bgp_error reason)
{
	struct buffer message = {0};

	bgp_write_notification(&message, reason, NULL, 0);
	if (!message.failed)
		send(fd, message.data, message.size, MSG_NOSIGNAL);
	buffer_free(&message);
	close(fd);
}

int bgp_transport_call(const struct bgp_peer_settings *peer)
{
	union socket_address remote = socket_address_of(&peer->address, peer->port);
	union socket_address local = socket_address_of(&peer->local, 0);
	int fd = open_socket(peer->address.family);

	if (fd < 0)
		return fd;

	int status = bgp_transport_set_key(fd, peer);

	if (status == 0)
		status = bgp_transport_tune(fd, peer);
	if (status == 0 && address_is_set(&peer->local) && bind(fd, &local.any, sizeof(local)) < 0)
		status = -errno;
	if (status == 0 && connect(fd, &remote.any, sizeof(remote)) < 0 && errno != EINPROGRESS)
		status = -errno;
	return close_if_failed(fd, status);
}

int bgp_transport_listener(enum ip_family family)
{
	int fd = open_socket(family);

	if (fd < 0)
		return fd;

	int status = set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);

	/* Linux answers a call before the caller is known, and one that checks the TTL needs 255.
	 */
	if (status == 0)
		status = set_ip_option(fd, family, IP_TTL, IPV6_UNICAST_HOPS, MAXTTL);
	set_option(fd, IPPROTO_TCP, TCP_SAVE_SYN, 1);
	if (status == 0 && family == IP_V6)
		status = set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
	return close_if_failed(fd, status);
}
