#include "daemon/slowpath/stack.h"

#include "daemon/slowpath/packet.h"
#include "dataplane/datapath/stack_walk.h"

bool stack_has_ordinary_label(const uint8_t *stack, size_t size)
{
	struct stack_walk walk = {.stack = stack, .count = size / LSE_SIZE};

	while (stack_walk_next(&walk))
		if (walk.role == ENTRY_LABEL)
			return true;
	return false;
}

void stack_renew_ttls(uint8_t *stack, size_t size)
{
	struct stack_walk walk = {.stack = stack, .count = size / LSE_SIZE};

	/* An EL or a Flow-ID keeps its TTL field (RFC 6790 section 4.2, RFC 9714 section 3). */
	while (stack_walk_next(&walk))
		if (walk.role != ENTRY_ENTROPY && walk.role != ENTRY_FLOW_ID)
			store_be32(stack + (walk.depth - 1) * LSE_SIZE,
				   (walk.lse & ~LSE_TTL_MASK) | OWN_TTL);
}

size_t stack_remove_flow_ids(uint8_t *stack, size_t size, size_t from)
{
	struct stack_walk walk = {.stack = stack + from, .count = (size - from) / LSE_SIZE};
	uint8_t *end = stack + from;

	while (stack_walk_next(&walk)) {
		store_be32(end, walk.lse);
		end += LSE_SIZE;
		/* A reserved value names no flow, and nobody counts it. */
		if (walk.role == ENTRY_FLOW_ID && lse_label(walk.lse) >= LABEL_UNRESERVED_MIN)
			end -= TRIPLE_BYTES;
	}
	if (end > stack)
		store_be32(end - LSE_SIZE, load_be32(end - LSE_SIZE) | LSE_BOTTOM);
	return end - stack;
}
