#include "dataplane/datapath/stack_key.h"

#include "dataplane/datapath/ip_flow.h"
#include "dataplane/datapath/stack_walk.h"

unsigned int stack_find_entropy(const uint8_t *stack, unsigned int count)
{
	struct stack_walk walk = {.stack = stack, .count = count};

	while (stack_walk_next(&walk))
		if (walk.role == ENTRY_ENTROPY)
			return lse_label(walk.lse) >= LABEL_UNRESERVED_MIN ? walk.depth - 1 : 0;
	return 0;
}

static uint32_t hash_label(uint32_t hash, uint32_t label, struct trace *trace)
{
	if (trace != NULL)
		trace->hashed_labels[trace->hashed_label_count++] = label;
	return hash_word(hash, label);
}

uint32_t stack_key_any(const struct settings *settings, const uint8_t *stack, uint32_t size,
		       unsigned int popped, struct trace *trace)
{
	struct stack_walk walk = {.stack = stack, .count = MIN(settings->erld, size / LSE_SIZE)};
	uint32_t hash = settings->hash_seed;
	struct ip_flow flow;

	/* Flow-IDs are left out, so that measuring a flow does not move it. */
	while (stack_walk_next(&walk) && walk.role != ENTRY_ENTROPY)
		if (walk.role == ENTRY_LABEL && walk.depth > popped)
			hash = hash_label(hash, lse_label(walk.lse), trace);

	if (walk.role == ENTRY_ENTROPY && lse_label(walk.lse) >= LABEL_UNRESERVED_MIN) {
		/* RFC 6790 section 4.3: the EL may be the only key, and so it pins the path. */
		if (trace != NULL) {
			trace->hashed_labels[0] = lse_label(walk.lse);
			trace->hashed_label_count = 1;
			trace->entropy_depth = walk.depth;
		}
		return lse_label(walk.lse);
	}
	if (settings->hash_payload && lse_is_bottom(walk.lse) &&
	    ip_flow_guess(&flow, stack + walk.depth * LSE_SIZE, size - walk.depth * LSE_SIZE))
		return ip_flow_hash(&flow, settings, hash, trace);
	return hash;
}
