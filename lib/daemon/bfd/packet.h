/* The BFD control packet (RFC 5880 section 4.1), without authentication. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BFD_PACKET_SIZE 24

/* RFC 5881 section 4. */
#define BFD_UDP_PORT 3784
#define BFD_SOURCE_PORT_MIN 49152

enum bfd_state {
	BFD_ADMIN_DOWN,
	BFD_DOWN,
	BFD_INIT,
	BFD_UP,
};

/* Why a session last left the Up state. A peer may send other values too. */
enum bfd_diagnostic {
	BFD_NO_DIAGNOSTIC = 0,
	BFD_DETECTION_TIME_EXPIRED = 1,
	BFD_NEIGHBOR_SIGNALED_DOWN = 3,
	BFD_ADMINISTRATIVELY_DOWN = 7,
};

struct bfd_packet {
	enum bfd_state state;
	uint8_t diagnostic;
	bool poll;
	bool final;
	bool demand;
	uint8_t multiplier;
	uint32_t my_discriminator;
	uint32_t your_discriminator;
	uint32_t desired_tx_us;
	uint32_t required_rx_us;
};

/* False if RFC 5880 section 6.8.6 says to discard the packet, whatever session it is for. */
bool bfd_packet_read(struct bfd_packet *packet, const uint8_t *bytes, size_t size);
void bfd_packet_write(const struct bfd_packet *packet, uint8_t out[BFD_PACKET_SIZE]);

const char *bfd_state_name(enum bfd_state state);
const char *bfd_diagnostic_name(uint8_t diagnostic);
