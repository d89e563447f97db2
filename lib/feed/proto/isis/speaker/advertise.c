/* Declares this router's LSPs to the flooding store, which sends those that have changed. */
#include "feed/proto/isis/speaker/content.h"

/* The events of one moment, such as the adjacencies of a port that fails, make one LSP. */
#define GATHER_MS 1

/* ISO 10589 section 9.9: the type of the IS is 1 for level 1 only, and otherwise 3. */
static uint8_t system_type(const struct isis *isis)
{
	return isis->settings->levels == ISIS_LEVELS_1 ? ISIS_LEVELS_1 : ISIS_LEVELS_BOTH;
}

/* `pseudonode` is 0 for the router itself. It also serves as the group of the origins. */
static void declare(struct level *level, uint8_t pseudonode, struct lsp_content *content,
		    struct fragment_plan *plan, uint8_t first_flags)
{
	const struct isis *isis = level->isis;
	size_t room = isis->settings->lsp_mtu - LSP_HEADER_SIZE -
		      (isis_level_keys(level)->count > 0 ? AUTHENTICATION_SIZE_MAX : 0);
	size_t left_out = lsp_content_place(content, plan, room);
	struct buffer bodies[FRAGMENT_COUNT] = {0};
	struct flood_key key = {0};

	if (left_out > 0 && log_limit_allows(&level->limit))
		log_warning(
			"IS-IS: the 256 fragments of the level %u LSP are full; %zu prefixes are not advertised",
			level->number, left_out);
	VECTOR_FOREACH (item, content->items)
		if (item->fragment >= 0 && bodies[item->fragment].size == 0)
			buffer_append_be(
				&bodies[item->fragment],
				system_type(isis) | (item->fragment == 0 ? first_flags : 0), 1);
	lsp_content_write(content, bodies);
	memcpy(key.bytes, isis->protocol.self.bytes, ISIS_SYSTEM_ID_SIZE);
	key.bytes[ISIS_SYSTEM_ID_SIZE] = pseudonode;
	for (size_t fragment = 0; fragment < FRAGMENT_COUNT; fragment++) {
		struct buffer *body = &bodies[fragment];

		key.bytes[LSP_ID_SIZE - 1] = fragment;
		if (body->failed)
			memory_note_failure();
		else if (body->size > 0)
			origin_want(&level->store, pseudonode, &key, body->data, body->size);
		buffer_free(body);
	}
	origin_commit(&level->store, pseudonode);
	lsp_content_free(content);
}

static void advertise_router(struct level *level)
{
	struct lsp_content content = {0};

	isis_describe_router(&content, level);
	isis_describe_links(&content, level);
	isis_describe_prefixes(&content, level);
	content.essential_count = content.items.count;
	isis_describe_leaks(&content, level);
	declare(level, 0, &content, &level->plan,
		(isis_is_overloaded(level->isis) ? LSP_OVERLOADED : 0) |
			(isis_claims_attachment(level, 0) ? LSP_ATTACHED : 0));
}

/* It nearly always has one fragment, so where its items were is not remembered. */
static void advertise_pseudonode(struct flooder *flooder)
{
	struct lsp_content content = {0};
	struct fragment_plan plan = {0};

	if (flooder->is_dis)
		isis_describe_lan(&content, flooder);
	declare(flooder->level, flooder->circuit->id, &content, &plan, 0);
	free(plan.places.items);
}

void isis_on_advertise_timer(struct timer *timer)
{
	struct isis *isis = CONTAINER_OF(timer, struct isis, advertise_timer);

	for (struct level *level = isis->levels; level < isis->levels + LEVEL_COUNT; level++) {
		if (!levels_include(isis->settings->levels, level->number))
			continue;
		advertise_router(level);
		CIRCUIT_FOREACH (circuit, isis)
			if (!circuit->point_to_point)
				advertise_pseudonode(&circuit->flooders[level->number - 1]);
	}
}

void isis_advertise_soon(struct isis *isis)
{
	timer_hasten(&isis->timers, &isis->advertise_timer, GATHER_MS);
}
