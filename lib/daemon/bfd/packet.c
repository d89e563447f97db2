#include "daemon/bfd/packet.h"

#include "base/util.h"
#include "net/headers.h"

#define BFD_VERSION 1
#define DIAGNOSTIC_MASK 0x1f

#define FLAG_POLL 0x20
#define FLAG_FINAL 0x10
#define FLAG_AUTHENTICATED 0x04
#define FLAG_DEMAND 0x02
#define FLAG_MULTIPOINT 0x01

bool bfd_packet_read(struct bfd_packet *packet, const uint8_t *bytes, size_t size)
{
	if (size < BFD_PACKET_SIZE)
		return false;

	uint8_t flags = bytes[1];
	uint8_t length = bytes[3];

	*packet = (struct bfd_packet){
		.state = flags >> 6,
		.diagnostic = bytes[0] & DIAGNOSTIC_MASK,
		.poll = (flags & FLAG_POLL) != 0,
		.final = (flags & FLAG_FINAL) != 0,
		.demand = (flags & FLAG_DEMAND) != 0,
		.multiplier = bytes[2],
		.my_discriminator = load_be32(bytes + 4),
		.your_discriminator = load_be32(bytes + 8),
		.desired_tx_us = load_be32(bytes + 12),
		.required_rx_us = load_be32(bytes + 16),
	};
	if (bytes[0] >> 5 != BFD_VERSION || length < BFD_PACKET_SIZE || length > size)
		return false;
	if ((flags & (FLAG_MULTIPOINT | FLAG_AUTHENTICATED)) != 0)
		return false;
	if (packet->multiplier == 0 || packet->my_discriminator == 0)
		return false;
	/* A peer that has heard from us knows our discriminator. */
	return packet->your_discriminator != 0 || packet->state == BFD_DOWN ||
	       packet->state == BFD_ADMIN_DOWN;
}

void bfd_packet_write(const struct bfd_packet *packet, uint8_t out[BFD_PACKET_SIZE])
{
	out[0] = BFD_VERSION << 5 | packet->diagnostic;
	out[1] = packet->state << 6 | (packet->poll ? FLAG_POLL : 0) |
		 (packet->final ? FLAG_FINAL : 0) | (packet->demand ? FLAG_DEMAND : 0);
	out[2] = packet->multiplier;
	out[3] = BFD_PACKET_SIZE;
	store_be32(out + 4, packet->my_discriminator);
	store_be32(out + 8, packet->your_discriminator);
	store_be32(out + 12, packet->desired_tx_us);
	store_be32(out + 16, packet->required_rx_us);
	store_be32(out + 20, 0); /* asks the peer to send no Echo packets */
}

const char *bfd_state_name(enum bfd_state state)
{
	static const char *const names[] = {"admin-down", "down", "init", "up"};

	return names[state];
}

const char *bfd_diagnostic_name(uint8_t diagnostic)
{
	static const char *const names[] = {
		"none",
		"detection time expired",
		"echo function failed",
		"neighbor signaled down",
		"forwarding plane reset",
		"path down",
		"concatenated path down",
		"administratively down",
		"reverse concatenated path down",
	};

	return diagnostic < ARRAY_SIZE(names) ? names[diagnostic] : "unknown";
}
