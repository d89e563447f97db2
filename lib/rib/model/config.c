#include "rib/model/config.h"

#include <stdio.h>
#include <string.h>

bool label_block_holds(const struct label_block *block, uint32_t label)
{
	for (size_t i = 0; i < block->count; i++)
		if (label - block->ranges[i].first < block->ranges[i].size)
			return true;
	return false;
}

uint32_t label_block_at(const struct label_block *block, uint32_t index)
{
	for (size_t i = 0; i < block->count; i++) {
		if (index < block->ranges[i].size)
			return block->ranges[i].first + index;
		index -= block->ranges[i].size;
	}
	return ABSENT;
}

struct traffic_marks route_marks(const struct route_config *route,
				 const struct traffic_marks *of_vrf)
{
	enum steering_kind kind = route->steering->kind;
	struct traffic_marks marks = route->marks;

	/* These push no segments, so nothing could carry a mark. */
	if (of_vrf == NULL || kind == STEER_PATHS || kind == STEER_LOCAL || kind == STEER_DROP)
		return marks;
	if (marks.slice == ABSENT)
		marks.slice = of_vrf->slice;
	if (marks.flow_ids[0] == ABSENT)
		memcpy(marks.flow_ids, of_vrf->flow_ids, sizeof(marks.flow_ids));
	return marks;
}

char *vpn_id_format(const struct vpn_id *id, char text[VPN_ID_TEXT_SIZE])
{
	uint32_t owner = id->administrator;

	if (id->type == VPN_ID_IPV4)
		snprintf(text, VPN_ID_TEXT_SIZE, "%u.%u.%u.%u:%u", owner >> 24, owner >> 16 & 0xff,
			 owner >> 8 & 0xff, owner & 0xff, id->number);
	else
		snprintf(text, VPN_ID_TEXT_SIZE, "%u:%u", owner, id->number);
	return text;
}
