#include "rib/predict/demands.h"

#include <errno.h>
#include <string.h>

#include "net/sizes.h"

#define TRAFFIC_MAX 1e18

/* Keys of elsrd's that a policy and a candidate may both have, and that change no load. */
#define CANDIDATE_KEYS "bsid", "enlp", "drop_upon_invalid", "description"

/* One entry of `policies` while it is read. */
struct demand {
	struct demands *demands;
	const char *name;
	double traffic;
	struct itinerary itinerary;
};

/* The list is valid afterwards unless its weight is returned as 0. */
static uint64_t read_list(struct demand *demand, const struct json_value *list)
{
	itinerary_read(&demand->itinerary, json_required(list, "segments"));

	uint64_t weight = json_read_uint(json_member(list, "weight"), 0, UINT32_MAX, 1);

	return demand->itinerary.fault[0] == '\0' && list->reader->status == 0 ? weight : 0;
}

static void warn(struct demand *demand, const char *what, const char *why)
{
	struct buffer *warnings = &demand->demands->warnings;

	buffer_printf(warnings, "policy \"%s\"%s: %s", demand->name, what, why);
	buffer_append(warnings, "", 1);
}

/* The sum of the weights of the valid lists. */
static uint64_t weigh_lists(struct demand *demand, const struct json_value *lists)
{
	uint64_t total = 0;

	json_read_array(*lists, 0, GROUP_MEMBERS_MAX);
	JSON_FOREACH (list, lists) {
		json_read_object(list, JSON_WORDS("segments", "weight", "via"));
		total += read_list(demand, &list);
		if (demand->itinerary.fault[0] != '\0')
			warn(demand, " has a list that is not in use", demand->itinerary.fault);
	}
	return total;
}

static void add_list(struct demand *demand, const struct json_value *list, double traffic)
{
	if (prediction_add(demand->demands->prediction, &demand->itinerary, traffic) < 0)
		json_fail_memory(list->reader);
}

/* The valid candidate with the highest preference, the first on a tie, takes the traffic. */
static bool carry_candidates(struct demand *demand, const struct json_value *candidates)
{
	struct json_value best = {0};
	uint64_t best_preference = 0;
	uint64_t best_weight = 0;

	json_read_array(*candidates, 0, CANDIDATES_MAX);
	JSON_FOREACH (candidate, candidates) {
		json_read_object(candidate,
				 JSON_WORDS("lists", "preference", "origin", "originator",
					    "discriminator", CANDIDATE_KEYS));

		struct json_value lists = json_member(&candidate, "lists");
		uint64_t weight = weigh_lists(demand, &lists);
		uint64_t preference = json_read_uint(json_member(&candidate, "preference"), 0,
						     UINT32_MAX, PREFERENCE_DEFAULT);

		if (weight > 0 && (best_weight == 0 || preference > best_preference)) {
			best = candidate;
			best_preference = preference;
			best_weight = weight;
		}
	}
	if (best_weight == 0)
		return false;

	struct json_value lists = json_member(&best, "lists");

	JSON_FOREACH (list, &lists) {
		uint64_t weight = read_list(demand, &list);

		if (weight > 0)
			add_list(demand, &list,
				 demand->traffic * (double)weight / (double)best_weight);
	}
	return true;
}

static bool carry_segments(struct demand *demand, const struct json_value *policy)
{
	if (read_list(demand, policy) == 0) {
		warn(demand, " is left out", demand->itinerary.fault);
		return false;
	}
	add_list(demand, policy, demand->traffic);
	return true;
}

/* --- Markers --- */

static void mark_list(struct demand *demand, const struct json_value *list)
{
	const struct prediction *prediction = demand->demands->prediction;
	enum placement_strategy strategy =
		prediction->outcomes[prediction->outcome_count - 1].strategy;

	if (read_list(demand, list) == 0)
		return;

	cJSON *marked = itinerary_place(&demand->itinerary, strategy) == 0
				? itinerary_with_markers(&demand->itinerary)
				: NULL;

	if (!cJSON_ReplaceItemInObjectCaseSensitive(list->item, "segments", marked)) {
		cJSON_Delete(marked);
		json_fail_memory(list->reader);
	}
}

/* Turn `"segments": S` into the `candidates` that elsrd takes. */
static bool spell_out_candidates(cJSON *policy)
{
	cJSON *segments = cJSON_DetachItemFromObjectCaseSensitive(policy, "segments");

	if (segments == NULL)
		return true;

	cJSON *candidates = cJSON_Parse("[{\"lists\":[{}]}]");
	cJSON *lists = candidates != NULL ? candidates->child->child : NULL;

	if (lists == NULL || !cJSON_AddItemToObjectCS(lists->child, "segments", segments)) {
		cJSON_Delete(segments);
		cJSON_Delete(candidates);
		return false;
	}
	return cJSON_AddItemToObjectCS(policy, "candidates", candidates);
}

static void mark_policy(struct demand *demand, const struct json_value *policy)
{
	if (!spell_out_candidates(policy->item))
		json_fail_memory(policy->reader);

	struct json_value candidates = json_member(policy, "candidates");

	JSON_FOREACH (candidate, &candidates) {
		struct json_value lists = json_member(&candidate, "lists");

		JSON_FOREACH (list, &lists)
			mark_list(demand, &list);
	}
	cJSON_DeleteItemFromObjectCaseSensitive(policy->item, "headend");
	cJSON_DeleteItemFromObjectCaseSensitive(policy->item, "traffic");
	cJSON_DeleteItemFromObjectCaseSensitive(policy->item, "service_label");

	struct marked_policy marked = {demand->itinerary.headend, strdup(demand->name),
				       cJSON_PrintUnformatted(policy->item)};

	if (marked.name == NULL || marked.json == NULL ||
	    !VECTOR_APPEND(demand->demands->marked, marked)) {
		free(marked.name);
		cJSON_free(marked.json);
		json_fail_memory(policy->reader);
	}
}

static int by_headend_and_name(const void *left, const void *right)
{
	const struct marked_policy *a = left;
	const struct marked_policy *b = right;

	return a->headend != b->headend ? COMPARE(a->headend, b->headend)
					: strverscmp(a->name, b->name);
}

void demands_write_markers(struct demands *demands, struct buffer *out)
{
	const struct network_router *headend = NULL;

	VECTOR_SORT(demands->marked, by_headend_and_name);
	buffer_append_string(out, "{");
	VECTOR_FOREACH (policy, demands->marked) {
		if (policy->headend != headend) {
			buffer_append_string(out, headend != NULL ? "\n  }},\n  " : "\n  ");
			json_write_string(&(struct json_writer){.out = out}, NULL,
					  policy->headend->name);
		}
		buffer_append_string(out, policy->headend != headend ? ": {\"policies\": {\n    "
								     : ",\n    ");
		json_write_string(&(struct json_writer){.out = out}, NULL, policy->name);
		buffer_printf(out, ": %s", policy->json);
		headend = policy->headend;
	}
	buffer_append_string(out, headend != NULL ? "\n  }}\n}\n" : "}\n");
}

/* --- Policies --- */

static double read_traffic(struct json_value value)
{
	if (!json_present(value))
		return 1;
	if (!cJSON_IsNumber(value.item))
		json_fail_type(value, "a number, in any one unit");
	else if (!(value.item->valuedouble >= 0 && value.item->valuedouble <= TRAFFIC_MAX))
		json_fail(value, "expected a number from 0 to %g", TRAFFIC_MAX);
	return value.item->valuedouble;
}

static const struct network_router *read_headend(const struct network *network,
						 const struct json_value *policy)
{
	const struct network_router *own = network_find(network, network->own_name);

	if (own != NULL && !json_present(json_member(policy, "headend")))
		return own;
	return network_read_router(network, json_required(policy, "headend"));
}

static bool read_service_label(struct json_value value)
{
	if (cJSON_IsNumber(value.item))
		return json_read_uint(value, 0, LABEL_MAX, 0) <= LABEL_MAX;
	return json_read_bool(value, false);
}

static void read_policy(struct demand *demand, const struct json_value *policy)
{
	struct demands *demands = demand->demands;
	struct itinerary *itinerary = &demand->itinerary;
	const struct network *network = itinerary->network;

	if (!json_read_object(*policy, JSON_WORDS("headend", "traffic", "segments", "service_label",
						  "candidates", "color", "endpoint", "placement",
						  CANDIDATE_KEYS)))
		return;

	struct json_value candidates = json_member(policy, "candidates");

	demand->name = policy->key;
	demand->traffic = read_traffic(json_member(policy, "traffic"));
	itinerary->headend = read_headend(network, policy);
	itinerary->has_service_label = read_service_label(json_member(policy, "service_label"));
	if (json_present(candidates) && json_present(json_member(policy, "segments")))
		json_fail(*policy, "give either \"segments\" or \"candidates\", not both");
	if (policy->reader->status < 0)
		return;
	itinerary->msd = demands->msd != UNKNOWN ? (unsigned int)demands->msd
						 : network_msd(network, itinerary->headend);
	if (json_present(candidates) ? carry_candidates(demand, &candidates)
				     : carry_segments(demand, policy))
		demands->prediction->policies++;
	else
		demands->left_out++;
	if (demands->wants_markers && policy->reader->status == 0)
		mark_policy(demand, policy);
}

struct seen_name {
	struct map_node node;
	char text[];
};

/* A repeated policy would count twice. */
static void refuse_repetition(struct map *seen, struct json_value policy)
{
	size_t length = strlen(policy.key);

	if (map_find(seen, policy.key, length) != NULL) {
		json_fail(policy, "this key is given twice");
		return;
	}

	struct seen_name *name = malloc(sizeof(*name) + length);

	if (name == NULL) {
		json_fail_memory(policy.reader);
		return;
	}
	map_node_init(&name->node, memcpy(name->text, policy.key, length), length);
	map_insert(seen, &name->node);
}

static struct json_span find_policies(struct json_span document)
{
	struct json_span name, value;
	char key[16];

	while (json_span_next(&document, &name, &value))
		if (json_span_string(name, key, sizeof(key)) == 0 && strcmp(key, "policies") == 0)
			return value;
	return (struct json_span){0};
}

int demands_read(struct demands *demands, struct json_span document, struct error *err)
{
	struct json_reader reader = {.err = err};
	struct json_value top = json_root(&reader, NULL);
	struct json_value table = json_child(&top, "policies", NULL);
	struct demand demand = {.demands = demands,
				.itinerary.network = demands->prediction->network};
	char key[NAME_LENGTH_MAX + 1];
	struct json_span name, text;
	struct map seen = {0};

	if (!json_expect_object(top, document))
		return reader.status;

	struct json_span rest = find_policies(document);

	if (rest.size == 0)
		return error_set(err, -EINVAL, "there are no policies to predict the load of");
	json_expect_object(table, rest);
	while (reader.status == 0 && json_span_next(&rest, &name, &text) &&
	       json_decode_key(table, name, key, sizeof(key))) {
		struct json_value policy = json_child(&table, key, NULL);

		refuse_repetition(&seen, policy);
		policy.item = json_parse_at(policy, text);
		read_policy(&demand, &policy);
		cJSON_Delete(policy.item);
	}
	MAP_FOREACH (node, &seen)
		free(CONTAINER_OF(node, struct seen_name, node));
	map_free(&seen);
	return demands->warnings.failed ? error_no_memory(err) : reader.status;
}

void demands_free(struct demands *demands)
{
	VECTOR_FOREACH (policy, demands->marked) {
		free(policy->name);
		cJSON_free(policy->json);
	}
	free(demands->marked.items);
	buffer_free(&demands->warnings);
}
