#include "feed/speaker/capabilities.h"

#include <stdio.h>

#include "rib/model/write_ranges.h"

#define PLACE_TEXT_SIZE 48
#define PLACES_MAX 16

static const char *const protocol_names[IGP_COUNT] = {
	[IGP_OSPFV2] = "ospfv2", [IGP_OSPFV3] = "ospfv3", [IGP_ISIS] = "isis", [IGP_NONE] = "bgp"};

static void write_claim(struct json_writer *w, const char *key, enum claim claim)
{
	if (claim == CLAIM_YES || claim == CLAIM_NO)
		json_write_bool(w, key, claim == CLAIM_YES);
	else
		json_write_null(w, key);
}

static void format_place(const struct advert *advert, char text[PLACE_TEXT_SIZE])
{
	const char *relay = advert->relayed ? " by BGP-LS" : "";
	uint32_t area = advert->area;

	if (advert->node.igp == IGP_ISIS)
		snprintf(text, PLACE_TEXT_SIZE, "level %u%s", advert->level, relay);
	else
		snprintf(text, PLACE_TEXT_SIZE, "area %u.%u.%u.%u%s", area >> 24, area >> 16 & 0xff,
			 area >> 8 & 0xff, area & 0xff, relay);
}

/* The levels and areas in which the router describes itself, each once. */
static void write_places(struct json_writer *w, const struct vertex *router)
{
	char places[PLACES_MAX][PLACE_TEXT_SIZE];
	size_t count = 0;

	json_begin_array(w, "learnt_from");
	VECTOR_FOREACH (advert, router->adverts) {
		if (count == PLACES_MAX ||
		    (!(*advert)->is_root && (*advert)->capabilities.count == 0))
			continue;

		size_t same = 0;

		format_place(*advert, places[count]);
		while (strcmp(places[same], places[count]) != 0)
			same++;
		if (same == count)
			json_write_string(w, NULL, places[count++]);
	}
	json_end_array(w);
}

static void write_router(struct json_writer *w, const struct vertex *router)
{
	const struct capabilities *capabilities = &router->capabilities;
	char id[NODE_ID_TEXT_SIZE];

	json_begin_object(w, NULL);
	json_write_string(w, "name", router->name);
	json_write_string(w, "protocol", protocol_names[router->id.igp]);
	json_write_string(w, "id", node_id_format(&router->id, id));
	write_claim(w, "elc", router->elc);
	json_write_int_or_null(w, "erld", capabilities->erld.known, capabilities->erld.value);
	json_write_int_or_null(w, "msd", capabilities->msd.known, capabilities->msd.value);
	write_claim(w, "flc", router->flc);
	json_write_int_or_null(w, "frld", capabilities->frld.known, capabilities->frld.value);
	write_label_ranges(w, "srgb", capabilities->srgb.items, capabilities->srgb.count);
	write_places(w, router);
	json_end_object(w);
}

void capabilities_write_status(struct decoder *decoder, const struct table_options *options,
			       struct json_writer *rows)
{
	struct lsdb_snapshot snapshot = lsdb_snapshot(&decoder->lsdb);
	struct viewpoint viewpoint = {.aliases = options->aliases.items,
				      .alias_count = options->aliases.count};
	struct topology topology;

	pdu_log_place(&decoder->log, NULL, 0);
	topology_build(&topology, &snapshot, &viewpoint, &decoder->log);
	VECTOR_FOREACH (router, topology.routers)
		write_router(rows, *router);
	topology_free(&topology);
	free(snapshot.adverts.items);
}
