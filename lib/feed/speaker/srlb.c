#include "feed/speaker/srlb.h"

static uint32_t *find(const struct srlb *srlb, uint32_t label)
{
	VECTOR_FOREACH (taken, srlb->taken)
		if (*taken == label)
			return taken;
	return NULL;
}

uint32_t srlb_take(struct srlb *srlb, const struct router_config *router, uint64_t identity)
{
	uint32_t size = 0;

	for (size_t i = 0; i < router->srlb.count; i++)
		size += router->srlb.ranges[i].size;
	for (uint32_t tried = 0; tried < size; tried++) {
		uint32_t label = label_block_at(&router->srlb, (identity % size + tried) % size);

		if (find(srlb, label) == NULL) {
			VECTOR_PUSH(srlb->taken, label);
			return label;
		}
	}
	return 0;
}

void srlb_release(struct srlb *srlb, uint32_t label)
{
	uint32_t *taken = find(srlb, label);

	if (taken != NULL)
		*taken = srlb->taken.items[--srlb->taken.count];
}

bool srlb_holds(const struct router_config *router, uint32_t label)
{
	return label_block_holds(&router->srlb, label);
}
