#include "rib/predict/network.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"

#define ENDS_SIZE (2 * (NAME_LENGTH_MAX + 1))

struct known_sid {
	struct map_node node;
	bool is_index;
	uint32_t value;
	char ends[]; /* two strings: the SID's node, and its neighbour or "" */
};

struct loader {
	struct network *network;
	bool failed;
};

static void read_own_router(struct network *network, struct json_span text, struct error *err)
{
	struct json_reader reader = {.err = err};
	cJSON *tree = json_parse_at(json_root(&reader, NULL), text);
	struct json_value router = json_root(&reader, tree);

	snprintf(network->own_name, sizeof(network->own_name), "%s",
		 json_read_string(json_member(&router, "name"), ""));
	network->own_msd =
		(int)json_read_uint(json_member(&router, "msd"), 0, STACK_IMPOSE_MAX, MSD_DEFAULT);
	cJSON_Delete(tree);
}

/* The other tables name ports and next hops, which a document from elsr-feed does not define. */
static void copy_tables(struct network *network, struct json_span document, struct buffer *out,
			struct error *err)
{
	struct json_writer w = {.out = out};
	struct json_span name, value;
	char key[16];

	json_begin_object(&w, NULL);
	while (json_span_next(&document, &name, &value)) {
		if (json_span_string(name, key, sizeof(key)) < 0)
			continue;
		if (strcmp(key, "nodes") == 0 || strcmp(key, "sids") == 0)
			json_write_raw(&w, key, value.text, value.size);
		else if (strcmp(key, "router") == 0 && json_span_is_object(value))
			read_own_router(network, value, err);
	}
	json_end_object(&w);
}

static int load_model(struct network *network, struct json_span document, struct error *err)
{
	struct buffer text = {0};

	copy_tables(network, document, &text, err);

	const struct model_edit edit = {
		.kind = EDIT_REPLACE, .source = SOURCE_STATIC, .document = {text.data, text.size}};
	int rc = text.failed ? error_no_memory(err) : model_apply_now(network->model, &edit, err);

	buffer_free(&text);
	return rc;
}

static void add_routers(void *context, struct key name, const void *entry)
{
	const struct node_config *node = entry;
	struct loader *loader = context;
	struct network *network = loader->network;

	loader->failed |=
		!VECTOR_APPEND(network->routers, (struct network_router){name.bytes, node, 0});
	for (size_t i = 0; i < node->link_count; i++)
		if (model_find(network->model, TABLE_NODES, KEY_OF_NAME(node->links[i].to)) == NULL)
			loader->failed |=
				!VECTOR_APPEND(network->routers,
					       (struct network_router){.name = node->links[i].to});
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct network_router *)a)->name,
		      ((const struct network_router *)b)->name);
}

const struct network_router *network_find(const struct network *network, const char *name)
{
	return bsearch(&(struct network_router){.name = name}, network->routers.items,
		       network->routers.count, sizeof(struct network_router), by_name);
}

const struct network_router *network_read_router(const struct network *network,
						 struct json_value value)
{
	const char *name = json_read_string(value, "");
	const struct network_router *router = network_find(network, name);
	struct text_guess guess = {.typed = name};

	if (router != NULL || !json_present(value))
		return router;
	VECTOR_FOREACH (other, network->routers)
		text_guess_offer(&guess, other->name);
	if (guess.best != NULL)
		json_fail(value, "\"%s\" is not in nodes; did you mean \"%s\"?", name, guess.best);
	json_fail(value, "\"%s\" is not in nodes", name);
	return NULL;
}

static bool number_links(struct network *network)
{
	struct network_router *routers = network->routers.items;
	size_t count = 0;

	VECTOR_SORT(network->routers, by_name);
	VECTOR_FOREACH (router, network->routers)
		if (count == 0 || by_name(&routers[count - 1], router) != 0)
			routers[count++] = *router;
	network->routers.count = count;
	VECTOR_FOREACH (router, network->routers) {
		router->first_link = network->links.count;
		for (size_t i = 0; router->node != NULL && i < router->node->link_count; i++) {
			const struct link_config *config = &router->node->links[i];
			struct network_link link = {router - routers,
						    network_find(network, config->to) - routers,
						    config};

			if (!VECTOR_APPEND(network->links, link))
				return false;
		}
	}
	return true;
}

static size_t write_ends(char *ends, const char *node, const char *neighbor)
{
	return stpcpy(stpcpy(ends, node) + 1, neighbor != NULL ? neighbor : "") - ends;
}

/* Of several SIDs for one router or link, the one with the first key counts. */
static void add_sid(void *context, struct key key, const void *entry)
{
	const struct sid_config *sid = entry;
	struct loader *loader = context;
	const char *slash = strrchr(key.bytes, '/');
	const char *number = slash != NULL ? slash + 1 : key.bytes;
	bool is_adjacency = sid->type == SID_ADJACENCY && sid->neighbors.count == 1;
	char ends[ENDS_SIZE];

	/* A node SID under NODE/LABEL has that label at one router only. */
	if (sid->node == NULL || !(is_adjacency || (sid->type == SID_NODE && slash == NULL)))
		return;

	size_t size = write_ends(ends, sid->node, is_adjacency ? sid->neighbors.names[0] : NULL);

	if (map_find(&loader->network->sids, ends, size) != NULL)
		return;

	struct known_sid *known = malloc(sizeof(*known) + size);

	loader->failed |= known == NULL;
	if (known == NULL)
		return;
	known->is_index = strchr(number, ':') != NULL;
	known->value = strtoul(known->is_index ? strchr(number, ':') + 1 : number, NULL, 10);
	map_node_init(&known->node, memcpy(known->ends, ends, size), size);
	map_insert(&loader->network->sids, &known->node);
}

int network_load(struct network *network, struct json_span document, struct error *err)
{
	struct loader loader = {.network = network};

	if (!json_span_is_object(document))
		return error_set(err, -EINVAL, "expected an object with \"nodes\"");
	network->model = model_create();
	network->view = (struct view){.model = network->model, .topology = topology_create()};
	if (network->model == NULL || network->view.topology == NULL)
		return error_no_memory(err);
	if (load_model(network, document, err) < 0)
		return err->code;
	model_visit(network->model, TABLE_NODES, add_routers, &loader);
	if (!number_links(network) ||
	    model_visit_sorted(network->model, TABLE_SIDS, add_sid, &loader) < 0 || loader.failed)
		return error_no_memory(err);
	if (network->links.count == 0)
		return error_set(err, -EINVAL, "there is no network: no entry of nodes has links");
	return 0;
}

void network_free(struct network *network)
{
	MAP_FOREACH (node, &network->sids)
		free(CONTAINER_OF(node, struct known_sid, node));
	map_free(&network->sids);
	free(network->routers.items);
	free(network->links.items);
	topology_destroy(network->view.topology);
	if (network->model != NULL)
		model_destroy(network->model);
}

unsigned int network_msd(const struct network *network, const struct network_router *router)
{
	if (strcmp(router->name, network->own_name) == 0)
		return network->own_msd;
	if (router->node == NULL || router->node->msd == UNKNOWN)
		return MSD_DEFAULT;
	return MIN(router->node->msd, STACK_IMPOSE_MAX);
}

const struct network_link *network_find_link(const struct network *network,
					     const struct network_router *from, const char *to,
					     size_t skip)
{
	const struct network_link *links = network->links.items + from->first_link;
	const struct network_link *found = NULL;
	uint64_t lowest = UINT64_MAX;
	size_t equals = 0;

	for (size_t i = 0; from->node != NULL && i < from->node->link_count; i++) {
		const struct link_config *config = links[i].config;

		if (config->metric > lowest || strcmp(config->to, to) != 0)
			continue;
		if (config->metric < lowest) {
			lowest = config->metric;
			equals = 0;
			found = NULL;
		}
		if (equals++ == skip)
			found = &links[i];
	}
	return found;
}

uint32_t network_label(const struct network *network, const char *at, const char *node,
		       const char *neighbor)
{
	char ends[ENDS_SIZE];
	const struct known_sid *sid =
		MAP_ENTRY(map_find(&network->sids, ends, write_ends(ends, node, neighbor)),
			  struct known_sid, node);

	if (sid == NULL || !sid->is_index)
		return sid != NULL ? sid->value : ABSENT;

	const struct node_config *config = model_find(network->model, TABLE_NODES, KEY_OF_NAME(at));
	uint32_t index = sid->value;

	for (size_t i = 0; config != NULL && i < config->srgb_count; i++) {
		if (index < config->srgb[i].size)
			return config->srgb[i].first + index;
		index -= config->srgb[i].size;
	}
	return ABSENT;
}
