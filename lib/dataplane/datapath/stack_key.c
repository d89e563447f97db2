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

/* What the entries down to the first EL, or to the end of what may be read, say of a flow. */
struct stack_summary {
	bool has_entropy;
	uint32_t key;	/* the EL, or else the digest of the labels */
	uint32_t chain; /* the labels hashed one by one, for the payload's hash to go on from */
	unsigned int label_count;
	const uint8_t *payload; /* NULL if the bottom was not reached */
};

static struct stack_summary summarize(const struct settings *settings, const uint8_t *stack,
				      unsigned int count, unsigned int popped, struct trace *trace)
{
	struct stack_walk walk = {.stack = stack, .count = count};
	struct stack_summary summary = {.chain = settings->hash_seed};

	/* Flow-IDs are left out, so that measuring a flow does not move it. */
	while (stack_walk_next(&walk) && walk.role != ENTRY_ENTROPY) {
		if (walk.role != ENTRY_LABEL || walk.depth <= popped)
			continue;
		if (trace != NULL)
			trace->hashed_labels[summary.label_count] = lse_label(walk.lse);
		summary.key = STACK_DIGEST(summary.key, lse_label(walk.lse));
		summary.chain = hash_word(summary.chain, lse_label(walk.lse));
		summary.label_count++;
	}
	if (trace != NULL)
		trace->hashed_label_count = summary.label_count;
	if (lse_is_bottom(walk.lse))
		summary.payload = stack + walk.depth * LSE_SIZE;
	if (walk.role != ENTRY_ENTROPY || lse_label(walk.lse) < LABEL_UNRESERVED_MIN)
		return summary;

	/* RFC 6790 section 4.3: the EL may be the only key, and so it pins the path. */
	summary.has_entropy = true;
	summary.key = lse_label(walk.lse);
	if (trace != NULL) {
		trace->hashed_labels[0] = summary.key;
		trace->hashed_label_count = 1;
		trace->entropy_depth = walk.depth;
	}
	return summary;
}

/* Make the key one of the IP packet under the stack, if there is one before `end`. */
static bool add_payload(struct stack_summary *summary, const struct settings *settings,
			const uint8_t *end, struct trace *trace)
{
	struct ip_flow flow;

	if (summary->payload == NULL ||
	    !ip_flow_guess(&flow, summary->payload, end - summary->payload))
		return false;
	summary->key = ip_flow_hash(&flow, settings, summary->chain, trace);
	return true;
}

uint32_t stack_key_any(const struct settings *settings, const uint8_t *stack, uint32_t size,
		       unsigned int popped, struct trace *trace)
{
	struct stack_summary summary =
		summarize(settings, stack, MIN(settings->erld, size / LSE_SIZE), popped, trace);

	if (!summary.has_entropy && settings->hash_payload)
		add_payload(&summary, settings, stack + size, trace);
	return summary.key;
}

/*
 * The router is the ingress of the pair that it pushes, so its ERLD does not bind it. Under a
 * binding SID that is the last label lies IP, as the policy's end has no other way to tell. Under
 * any further label may lie a pseudowire, so there it guesses only if told to (RFC 9790 2.2).
 */
bool stack_entropy_key(const struct settings *settings, const uint8_t *stack, uint32_t size,
		       unsigned int popped, uint32_t *key, struct trace *trace)
{
	struct stack_summary summary =
		summarize(settings, stack, MIN(STACK_READ_MAX, size / LSE_SIZE), popped, trace);
	bool found = summary.has_entropy || ((settings->hash_payload || summary.label_count == 1) &&
					     add_payload(&summary, settings, stack + size, trace));

	*key = summary.key;
	return found;
}
