/* An unordered list whose links live inside the caller's objects. It starts as `{0}`. */
#pragma once

#include <stddef.h>

struct chain_link {
	struct chain_link *next;
	struct chain_link **previous_next;
};

struct chain {
	struct chain_link *first;
};

/* The body must not remove `link`. */
#define CHAIN_FOREACH(link, chain) \
	for (struct chain_link * (link) = (chain)->first; (link) != NULL; (link) = (link)->next)

static inline void chain_insert_at(struct chain_link **place, struct chain_link *link)
{
	link->next = *place;
	link->previous_next = place;
	if (link->next != NULL)
		link->next->previous_next = &link->next;
	*place = link;
}

static inline void chain_add(struct chain *chain, struct chain_link *link)
{
	chain_insert_at(&chain->first, link);
}

static inline void chain_remove(struct chain_link *link)
{
	*link->previous_next = link->next;
	if (link->next != NULL)
		link->next->previous_next = link->previous_next;
}
