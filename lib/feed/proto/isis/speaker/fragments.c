#include "feed/proto/isis/speaker/fragments.h"

#include "feed/proto/isis/speaker/pdu.h"

#define UNPLACED (-1)
#define TOPOLOGY_SIZE 2

void lsp_content_add(struct lsp_content *content, uint64_t identity, uint8_t tlv, uint16_t topology)
{
	struct lsp_item item = {identity,
				tlv,
				topology,
				content->bytes_taken,
				content->bytes.size - content->bytes_taken,
				UNPLACED};

	if (content->bytes.failed)
		memory_note_failure();
	else
		VECTOR_PUSH(content->items, item);
	content->bytes_taken = content->bytes.size;
}

void lsp_content_free(struct lsp_content *content)
{
	buffer_free(&content->bytes);
	free(content->items.items);
}

/* An item is charged for a TLV of its own, so that it fits whatever its neighbours are. */
static size_t cost_of(const struct lsp_item *item)
{
	return item->size + (item->tlv != 0 ? TLV_HEADER_SIZE : 0) +
	       (item->topology != 0 ? TOPOLOGY_SIZE : 0);
}

static int compare_identities(const void *a, const void *b)
{
	return COMPARE(((const struct lsp_item *)a)->identity,
		       ((const struct lsp_item *)b)->identity);
}

static int former_fragment(const struct fragment_plan *plan, const struct lsp_item *item)
{
	if (item->identity == 0)
		return 0;

	const struct lsp_item *place =
		plan->places.count == 0 ? NULL
					: bsearch(item, plan->places.items, plan->places.count,
						  sizeof(*item), compare_identities);

	return place != NULL ? place->fragment : UNPLACED;
}

static void try_fragment(struct lsp_item *item, int fragment, size_t used[FRAGMENT_COUNT],
			 size_t room)
{
	if (fragment == UNPLACED || used[fragment] + cost_of(item) > room)
		return;
	item->fragment = fragment;
	used[fragment] += cost_of(item);
}

/* Those that have a fragment keep it if they can; the others then take the first with room. */
static size_t place_items(struct lsp_item *items, size_t count, const struct fragment_plan *plan,
			  size_t used[FRAGMENT_COUNT], size_t room)
{
	size_t unplaced = 0;

	for (size_t i = 0; i < count; i++)
		try_fragment(&items[i], former_fragment(plan, &items[i]), used, room);
	for (size_t i = 0; i < count; i++) {
		for (int fragment = 0; items[i].fragment == UNPLACED && fragment < FRAGMENT_COUNT;
		     fragment++)
			try_fragment(&items[i], fragment, used, room);
		unplaced += items[i].fragment == UNPLACED;
	}
	return unplaced;
}

size_t lsp_content_place(struct lsp_content *content, struct fragment_plan *plan, size_t room)
{
	struct lsp_item *items = content->items.items;
	size_t essential = content->essential_count;
	size_t used[FRAGMENT_COUNT] = {0};
	size_t unplaced = place_items(items, essential, plan, used, room);

	if (content->items.count > essential)
		unplaced += place_items(items + essential, content->items.count - essential, plan,
					used, room);
	plan->places.count = 0;
	VECTOR_FOREACH (item, content->items)
		VECTOR_PUSH(plan->places, *item);
	VECTOR_SORT(plan->places, compare_identities);
	return unplaced;
}

void lsp_content_write(const struct lsp_content *content, struct buffer bodies[FRAGMENT_COUNT])
{
	const struct lsp_item *previous[FRAGMENT_COUNT] = {0};
	size_t open[FRAGMENT_COUNT] = {0};

	VECTOR_FOREACH (item, content->items) {
		if (item->fragment == UNPLACED || item->size == 0)
			continue;

		struct buffer *body = &bodies[item->fragment];
		const struct lsp_item *before = previous[item->fragment];
		size_t *tlv = &open[item->fragment];
		bool continues = before != NULL && before->tlv == item->tlv &&
				 before->topology == item->topology &&
				 body->size - *tlv + item->size <= TLV_VALUE_MAX;

		if (item->tlv != 0 && !continues) {
			*tlv = isis_tlv_begin(body, item->tlv);
			if (item->topology != 0)
				buffer_append_be(body, item->topology, TOPOLOGY_SIZE);
		}
		buffer_append(body, content->bytes.data + item->offset, item->size);
		if (item->tlv != 0)
			isis_tlv_end(body, *tlv);
		previous[item->fragment] = item;
	}
}
