#include "feed/proto/bgp/originate.h"

#define ORIGIN_IGP 0

size_t bgp_begin_attribute(struct buffer *out, uint8_t flags, enum bgp_attribute type)
{
	bgp_put(out, flags | BGP_EXTENDED_LENGTH, 1);
	bgp_put(out, type, 1);
	return bgp_begin_length(out);
}

static void put_number_attribute(struct buffer *out, enum bgp_attribute type, uint32_t value,
				 size_t size)
{
	buffer_append(out, (uint8_t[]){BGP_TRANSITIVE, type, size}, 3);
	bgp_put(out, value, size);
}

static void put_path_of(struct buffer *out, uint8_t flags, enum bgp_attribute type, uint32_t as,
			size_t as_size)
{
	buffer_append(out, (uint8_t[]){flags, type, 2 + as_size, BGP_AS_SEQUENCE, 1}, 5);
	bgp_put(out, as, as_size);
}

void bgp_put_own_attributes(struct buffer *out, const struct bgp_sender *peer)
{
	uint32_t as = peer->local_as;

	put_number_attribute(out, BGP_ORIGIN, ORIGIN_IGP, 1);
	if (peer->open.as == as) {
		put_number_attribute(out, BGP_AS_PATH, 0, 0);
		put_number_attribute(out, BGP_LOCAL_PREF, BGP_LOCAL_PREF_DEFAULT, 4);
	} else if (peer->open.four_octet_as || as <= UINT16_MAX) {
		put_path_of(out, BGP_TRANSITIVE, BGP_AS_PATH, as, peer->open.four_octet_as ? 4 : 2);
	} else {
		put_path_of(out, BGP_TRANSITIVE, BGP_AS_PATH, BGP_AS_TRANS, 2);
		put_path_of(out, BGP_OPTIONAL | BGP_TRANSITIVE, BGP_AS4_PATH, as, 4);
	}
}
