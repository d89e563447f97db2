/* Unicast, labelled and VPN routes from two peers, through the RIB to entries of `routes`. */
#include "feed/proto/bgp/rib/patch.h"
#include "feed/proto/bgp/update.h"
#include "fuzz/feed/fuzz.h"
#include "fuzz/feed/oracle.h"

#define PEERS 2
#define TARGET(number) (UINT64_C(65000) << 32 | (number))

/* Besides the types of BGP's messages. */
enum {
	ITEM_MARK_STALE = 3,
	ITEM_CHANGE_IMPORTS,
	ITEM_DRAIN_QUEUE,
};

/* Each of the low six bits has one of two VRFs import one of three route targets. */
static void set_imports(struct bgp_rib *rib, unsigned int bits)
{
	struct bgp_imports imports = {0};

	for (unsigned int i = 0; i < 6; i++) {
		struct bgp_import import = {TARGET(1 + i / 2),
					    bgp_rib_table(rib, i % 2 == 0 ? "red" : "blue")};

		if (bits & 1U << i)
			VECTOR_PUSH(imports.all, import);
	}
	bgp_rib_set_imports(rib, &imports);
}

static void drain_queue(struct bgp_rib *rib, struct buffer *out)
{
	struct bgp_decision decision = {.max_paths = 2};
	struct buffer unused = {0};

	bgp_patch_write(out != NULL ? out : &unused, rib, &decision, SIZE_MAX);
	buffer_free(&unused);
	free(decision.paths.items);
}

static void require_valid_routes(struct bgp_rib *rib)
{
	struct buffer document = {0};

	drain_queue(rib, NULL);
	bgp_rib_queue_all(rib, 0, SIZE_MAX);
	buffer_append_string(&document, "{\"routes\":");
	drain_queue(rib, &document);
	buffer_append_string(&document, "}");
	require_valid_configuration(&document);
	buffer_free(&document);
}

/* Once the peers have gone, nothing may be left of their routes or of the counts of them. */
static void require_clean_end(struct bgp_rib *rib, struct bgp_source sources[PEERS])
{
	for (struct bgp_source *source = sources; source < sources + PEERS; source++) {
		bgp_rib_mark_stale(source, BGP_FAMILIES_OF_RIB);
		bgp_rib_sweep_stale(rib, source, BGP_FAMILIES_OF_RIB);
		BGP_FAMILY_FOREACH (family, BGP_FAMILIES_OF_RIB)
			if (source->routes[family] != 0 || source->stale_routes[family] != 0)
				abort();
	}
	drain_queue(rib, NULL);
	if (rib->destinations.count + rib->vpn_routes.count + rib->store.sets.count > 0)
		abort();
}

static void take_item(struct decoder *decoder, struct bgp_sender *sender,
		      const struct bgp_message *message)
{
	if (message->type == BGP_OPEN)
		bgp_open_decode(message, &sender->open);
	else if (message->type == BGP_UPDATE)
		bgp_update_decode(decoder, sender, message);
	else if (message->type == ITEM_MARK_STALE)
		bgp_rib_mark_stale(sender->source, BGP_FAMILIES_OF_RIB);
	else if (message->type == ITEM_CHANGE_IMPORTS)
		set_imports(sender->rib, message->body_size > 0 ? message->body[0] : 0);
	else if (message->type == ITEM_DRAIN_QUEUE)
		drain_queue(sender->rib, NULL);
}

/* An item is a message from its type on. The type's top bit says which peer sends it. */
void fuzz_decode(struct decoder *decoder, const uint8_t *data, size_t size)
{
	struct bgp_rib rib = {0};
	struct bgp_source sources[PEERS];
	struct bgp_sender senders[PEERS];
	size_t length;

	for (size_t i = 0; i < PEERS; i++) {
		sources[i] = (struct bgp_source){.address = {IP_V4, {10, 0, 0, 1 + i}},
						 .keeps_all_vpn_routes = i == 1};
		senders[i] = (struct bgp_sender){
			.address = sources[i].address,
			.open = {.as = 65000, .four_octet_as = true},
			.local_as = 65000,
			.local_id = {IP_V4, {192, 0, 2, 1}},
			.is_live = true,
			.rib_families = BGP_FAMILIES_OF_RIB,
			.rib = &rib,
			.source = &sources[i],
		};
	}
	set_imports(&rib, 0x0b);
	for (uint8_t *item; (item = fuzz_next_item(&data, &size, &length)) != NULL; free(item))
		take_item(decoder, &senders[item[0] >> 7],
			  &(struct bgp_message){.type = item[0] & 0x7f,
						.body = item + 1,
						.body_size = length - 1});
	require_valid_routes(&rib);
	require_clean_end(&rib, sources);
	bgp_rib_free(&rib);
}
