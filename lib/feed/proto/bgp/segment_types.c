#include "feed/proto/bgp/segment_types.h"

#include "net/label.h"

#define SEGMENT_HAS_ALGORITHM 0x40
#define SEGMENT_HAS_SID 0x20

enum {
	TYPE_C = 3,
	TYPE_D,
	TYPE_E,
	TYPE_F,
	TYPE_G,
	TYPE_H,
};

bool bgp_segment_is_named(unsigned int type)
{
	return type >= TYPE_C && type <= TYPE_H;
}

/* RFC 9831 sections 2.1 to 2.6 */
static void read_name(struct cursor *value, struct segment_name *name)
{
	unsigned int type = value->type;
	enum ip_family family = type == TYPE_C || type == TYPE_E || type == TYPE_F ? IP_V4 : IP_V6;

	if (type == TYPE_E || type == TYPE_G) {
		name->kind = SEGMENT_NAME_INTERFACE;
		name->local_interface = cursor_u32(value);
	} else if (type == TYPE_F || type == TYPE_H) {
		name->kind = SEGMENT_NAME_ADDRESSES;
	}
	name->local = cursor_address(value, family);
	if (type == TYPE_G)
		name->remote_interface = cursor_u32(value);
	if (type >= TYPE_F)
		name->remote = cursor_address(value, family);
}

const char *bgp_named_segment_read(struct cursor value, struct policy_list *list)
{
	uint8_t flags = cursor_u8(&value);
	struct segment_name name = {
		.position = list->segments.count,
		.has_algorithm = flags & SEGMENT_HAS_ALGORITHM,
		.algorithm = cursor_u8(&value),
	};
	uint32_t label = ADVERT_SEGMENT_UNRESOLVED;

	read_name(&value, &name);
	/* Senders from before the S flag do not set it, so the length decides. */
	if (value.left > 0) {
		cursor_expect(&value, LSE_SIZE);
		label = lse_label(cursor_u32(&value));
	}
	if (label == 0 && !(flags & SEGMENT_HAS_SID))
		label = ADVERT_SEGMENT_UNRESOLVED;
	VECTOR_PUSH(list->segments, label);
	if (label != ADVERT_SEGMENT_UNRESOLVED && !(flags & BGP_SEGMENT_VERIFY))
		return NULL;
	VECTOR_PUSH(list->names, name);
	return address_is_set(&name.local)
		       ? NULL
		       : "it has segments that are not labels, and name nothing";
}
