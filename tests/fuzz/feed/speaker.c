#include "fuzz/feed/speaker.h"

#include <sys/param.h>

#include "fuzz/feed/fuzz.h"

#define PACKET_SIZE_MAX 2048

enum {
	EDIT_KEEP_ORIGINAL = 0x01, /* the damaged packet comes as well, not instead */
	EDIT_RESIZE = 0x02,	   /* it ends after the new bytes */
	EDIT_NO_REPAIR = 0x04,
	EDIT_FAR = 0x08, /* 256 bytes further on */
};

static struct fault input_fault;
static struct cursor input;
static unsigned int packets_to_pass;

static bool damage(struct sim_router *sender, const struct link_packet *original)
{
	if (sender->number != 2 || original->port != 1 || !cursor_has_more(&input) ||
	    packets_to_pass-- > 0)
		return true;

	uint8_t edit = cursor_u8(&input);
	size_t offset = cursor_u8(&input) + (edit & EDIT_FAR ? 256 : 0);
	size_t count = cursor_u8(&input);
	struct link_packet link = *original;
	uint8_t whole[PACKET_SIZE_MAX] = {0};

	memcpy(whole, original->bytes, MIN(original->size, sizeof(whole)));
	cursor_copy(&input, whole + offset, count);
	link.size = edit & EDIT_RESIZE ? offset + count : MIN(original->size, sizeof(whole));
	link.peer = sender->ports[0].mac;
	if (!(edit & EDIT_NO_REPAIR))
		fuzz_repair(whole, &link);

	/* A block of its own, so that reading past its end is caught. */
	uint8_t *exact = malloc(link.size);

	link.bytes = memcpy(exact, whole, link.size);
	network_deliver(sender->network->routers.items[0], &link);
	free(exact);
	packets_to_pass = cursor_u8(&input) % 8;
	return edit & EDIT_KEEP_ORIGINAL;
}

static bool is_adjacent(const struct sim_router *router)
{
	cJSON *rows = network_status(router, STATUS_ADJACENCIES);
	const cJSON *state = cJSON_GetObjectItem(cJSON_GetArrayItem(rows, 0), "state");
	const char *wanted = router->network->class->igp == IGP_ISIS ? "up" : "full";
	bool adjacent = cJSON_GetArraySize(rows) == 1 && strcmp(state->valuestring, wanted) == 0;

	cJSON_Delete(rows);
	return adjacent;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	input_fault = (struct fault){0};
	input = cursor_of(data, size, &input_fault);

	struct network *network = fuzz_build(cursor_u8(&input));

	packets_to_pass = cursor_u8(&input) % 32;
	network->filter = damage;
	network->route = network_offer_routes;
	network_start_all(network);
	for (int seconds = 0; seconds < 60 && cursor_has_more(&input); seconds++)
		network_run(network, 1000);
	input.left = 0;
	network_run(network, 20000);
	if (!is_adjacent(network->routers.items[1]))
		abort();
	network_destroy(network);
	return 0;
}
