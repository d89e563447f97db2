#include "feed/lsdb/node_id.h"

#include <arpa/inet.h>
#include <stdio.h>

struct node_id node_id_read(struct cursor *cursor, enum igp igp, size_t size)
{
	struct node_id id = {.igp = igp, .size = size};

	cursor_copy(cursor, id.bytes, size);
	if (size == ISIS_SYSTEM_ID_SIZE + 1 && id.bytes[ISIS_SYSTEM_ID_SIZE] == 0)
		id.size = ISIS_SYSTEM_ID_SIZE;
	return id;
}

struct node_id node_id_designated(const struct node_id *pseudonode)
{
	struct node_id id = {
		.igp = pseudonode->igp,
		.size = pseudonode->size == ISIS_SYSTEM_ID_SIZE + 1 ? ISIS_SYSTEM_ID_SIZE
								    : OSPF_ROUTER_ID_SIZE,
	};

	memcpy(id.bytes, pseudonode->bytes, id.size);
	return id;
}

struct node_id node_id_of_network(const struct node_id *designated, uint32_t interface)
{
	struct node_id id = {.igp = designated->igp, .size = sizeof(id.bytes)};
	uint32_t interface_be = htonl(interface);

	if (id.igp != IGP_OSPFV2)
		memcpy(id.bytes, designated->bytes, OSPF_ROUTER_ID_SIZE);
	memcpy(id.bytes + OSPF_ROUTER_ID_SIZE, &interface_be, sizeof(interface_be));
	return id;
}

char *node_id_format(const struct node_id *id, char text[NODE_ID_TEXT_SIZE])
{
	const uint8_t *b = id->bytes;
	int at;

	if (id->size == ISIS_SYSTEM_ID_SIZE || id->size == ISIS_SYSTEM_ID_SIZE + 1) {
		at = snprintf(text, NODE_ID_TEXT_SIZE, "%02x%02x.%02x%02x.%02x%02x", b[0], b[1],
			      b[2], b[3], b[4], b[5]);
		if (node_id_is_pseudonode(id))
			snprintf(text + at, NODE_ID_TEXT_SIZE - at, ".%02x", b[6]);
		return text;
	}
	at = snprintf(text, NODE_ID_TEXT_SIZE, "%u.%u.%u.%u", b[0], b[1], b[2], b[3]);
	if (node_id_is_pseudonode(id))
		snprintf(text + at, NODE_ID_TEXT_SIZE - at, "-%u.%u.%u.%u", b[4], b[5], b[6], b[7]);
	return text;
}
