/* The `policies` table: one entry for each color and endpoint, with a candidate for each route. */
#include "feed/export/resolver.h"
#include "feed/export/verifier.h"

#define ORIGIN_BGP 20 /* RFC 9256 section 2.3 */

/* What checks a segment list against the topology. */
struct list_checks {
	struct verifier verifier;
	struct resolver resolver;
};

static int compare_policies(const struct policy_path *a, const struct policy_path *b)
{
	return a->color != b->color ? COMPARE(a->color, b->color)
				    : memcmp(&a->endpoint, &b->endpoint, sizeof(a->endpoint));
}

static int compare_paths(const void *left, const void *right)
{
	const struct policy_path *a = *(const struct policy_path *const *)left;
	const struct policy_path *b = *(const struct policy_path *const *)right;
	int order = compare_policies(a, b);

	return order != 0 ? order : COMPARE(a->discriminator, b->discriminator);
}

static void write_list(struct json_writer *w, const struct policy_list *list,
		       const uint32_t *labels)
{
	json_begin_object(w, NULL);
	json_begin_array(w, "segments");
	for (size_t i = 0; i < list->segments.count; i++) {
		if (labels[i] == ADVERT_SEGMENT_ELP)
			json_write_string(w, NULL, "ELP");
		else
			json_write_uint(w, NULL, labels[i]);
	}
	json_end_array(w);
	json_write_uint(w, "weight", list->weight);
	json_end_object(w);
}

static void write_candidate(struct json_writer *w, struct list_checks *checks,
			    const struct policy_path *path)
{
	static const char *const enlp_names[] = {NULL, "ipv4", "ipv6", "both", "none"};
	uint32_t labels[POLICY_LIST_LENGTH_MAX];
	char address[IP_TEXT_SIZE];

	json_begin_object(w, NULL);
	json_write_uint(w, "preference", path->preference);
	json_write_uint(w, "origin", ORIGIN_BGP);
	json_begin_object(w, "originator");
	json_write_uint(w, "asn", path->originator_as);
	json_write_string(w, "address", ip_address_format(&path->originator, address));
	json_end_object(w);
	json_write_uint(w, "discriminator", path->discriminator);
	if (path->bsid != 0)
		json_write_uint(w, "bsid", path->bsid);
	if (path->enlp != 0)
		json_write_string(w, "enlp", enlp_names[path->enlp]);
	if (path->drop_upon_invalid)
		json_write_bool(w, "drop_upon_invalid", true);
	json_begin_array(w, "lists");
	VECTOR_FOREACH (list, path->lists)
		if (verifier_passes(&checks->verifier, path, list) &&
		    resolver_resolve(&checks->resolver, path, list, labels))
			write_list(w, list, labels);
	json_end_array(w);
	json_end_object(w);
}

static void add_policy(struct document *document, struct list_checks *checks,
		       const struct policy_path *const *paths, size_t count)
{
	struct json_writer *w = document_begin(document);
	char endpoint[IP_TEXT_SIZE];

	json_write_uint(w, "color", paths[0]->color);
	json_write_string(w, "endpoint", ip_address_format(&paths[0]->endpoint, endpoint));
	json_begin_array(w, "candidates");
	for (size_t i = 0; i < count; i++)
		write_candidate(w, checks, paths[i]);
	json_end_array(w);
	document_end(document, FEED_POLICIES, "bgp-%u-%s", paths[0]->color, endpoint);
}

bool tables_add_policies(const struct table_builder *builder, const struct lsdb_snapshot *snapshot)
{
	struct list_checks checks = {.verifier.topology = builder->topology,
				     .resolver.builder = builder};
	VECTOR(const struct policy_path *) paths = {0};
	size_t end;

	VECTOR_FOREACH (advert, snapshot->adverts)
		if ((*advert)->policy.color != 0)
			VECTOR_PUSH(paths, &(*advert)->policy);
	VECTOR_SORT(paths, compare_paths);
	for (size_t first = 0; first < paths.count; first = end) {
		for (end = first + 1; end < paths.count; end++)
			if (compare_policies(paths.items[first], paths.items[end]) != 0)
				break;
		add_policy(builder->document, &checks, paths.items + first, end - first);
	}

	bool used_network = checks.verifier.known != NULL || checks.resolver.is_indexed;

	free(checks.verifier.known);
	free(checks.resolver.index.items);
	free(paths.items);
	return used_network;
}
