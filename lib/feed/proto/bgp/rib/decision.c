#include "feed/proto/bgp/rib/decision.h"

#include <string.h>

/* Negative if `a` is the better path. */
typedef int path_order(const struct bgp_path *a, const struct bgp_path *b);

/* Section 9.1.2, then steps a and b of section 9.1.2.2. */
static int by_preference(const struct bgp_path *left, const struct bgp_path *right)
{
	const struct bgp_attributes *a = &left->attributes->values;
	const struct bgp_attributes *b = &right->attributes->values;

	if (a->local_preference != b->local_preference)
		return COMPARE(b->local_preference, a->local_preference);
	if (a->as_path_length != b->as_path_length)
		return COMPARE(a->as_path_length, b->as_path_length);
	return COMPARE(a->origin, b->origin);
}

/* Steps d and e. Then a labelled route wins: RFC 8277 section 5 leaves that choice open. */
static int by_exit(const struct bgp_path *left, const struct bgp_path *right)
{
	const struct bgp_attribute_set *a = left->attributes;
	const struct bgp_attribute_set *b = right->attributes;

	if (a->values.is_external != b->values.is_external)
		return COMPARE(b->values.is_external, a->values.is_external);
	if (a->next_hop->distance != b->next_hop->distance)
		return COMPARE(a->next_hop->distance, b->next_hop->distance);
	return COMPARE(bgp_families[b->values.family].has_label,
		       bgp_families[a->values.family].has_label);
}

/* Steps f and g, as RFC 4456 section 9 amends them. This is for qsort(). */
static int by_identifier(const void *left, const void *right)
{
	const struct bgp_attributes *a =
		&(*(const struct bgp_path *const *)left)->attributes->values;
	const struct bgp_attributes *b =
		&(*(const struct bgp_path *const *)right)->attributes->values;

	if (a->originator != b->originator)
		return COMPARE(a->originator, b->originator);
	if (a->cluster_list_length != b->cluster_list_length)
		return COMPARE(a->cluster_list_length, b->cluster_list_length);
	if (a->source != b->source)
		return memcmp(&a->source->address, &b->source->address, sizeof(struct ip_address));
	return COMPARE(a->rd, b->rd);
}

static void swap(const struct bgp_path **paths, size_t i, size_t j)
{
	const struct bgp_path *path = paths[i];

	paths[i] = paths[j];
	paths[j] = path;
}

/* Move the best of `count` paths to the front, and return how many they are. */
static size_t keep_best(const struct bgp_path **paths, size_t count, path_order *order)
{
	size_t kept = 1;

	for (size_t i = 1; i < count; i++) {
		int outcome = order(paths[i], paths[0]);

		if (outcome < 0)
			kept = 0;
		if (outcome <= 0)
			swap(paths, kept++, i);
	}
	return kept;
}

static bool loses_on_med(const struct bgp_path *path, const struct bgp_path **rivals, size_t count)
{
	const struct bgp_attributes *own = &path->attributes->values;

	for (size_t i = 0; i < count; i++) {
		const struct bgp_attributes *rival = &rivals[i]->attributes->values;

		if (rival->neighbor_as == own->neighbor_as && rival->med < own->med)
			return true;
	}
	return false;
}

/* Step c. Only the MEDs of one neighbouring AS compare, so this is no order of all paths. */
static size_t keep_lowest_meds(const struct bgp_path **paths, size_t count)
{
	size_t kept = 0;

	for (size_t i = 0; i < count; i++)
		if (paths[i]->attributes->values.med == 0 || !loses_on_med(paths[i], paths, count))
			swap(paths, kept++, i);
	return kept;
}

/* Two route reflectors usually send the same path. */
static bool is_chosen_already(const struct bgp_decision *decision, const struct bgp_path *path)
{
	const struct bgp_attribute_set *a = path->attributes;

	for (size_t i = 0; i < decision->count; i++) {
		const struct bgp_path *chosen = decision->choices[i].path;
		const struct bgp_attribute_set *b = chosen->attributes;

		if (a->next_hop == b->next_hop && path->label == chosen->label &&
		    memcmp(a->values.color_only, b->values.color_only, BGP_COLORS_MAX) == 0 &&
		    memcmp(a->values.colors, b->values.colors, sizeof(a->values.colors)) == 0)
			return true;
	}
	return false;
}

/* Give the next rank to the best of `paths`. Returns how many, at the front, are dealt with. */
static size_t choose_rank(struct bgp_decision *decision, const struct bgp_path **paths,
			  size_t count)
{
	size_t first = decision->count;
	unsigned int rank = first == 0 ? 0 : decision->choices[first - 1].rank + 1;
	size_t done = 0;

	count = keep_best(paths, count, by_preference);
	count = keep_lowest_meds(paths, count);
	count = keep_best(paths, count, by_exit);
	if (count > 1)
		qsort(paths, count, sizeof(*paths), by_identifier);
	for (; done < count && decision->count - first < decision->max_paths &&
	       decision->count < BGP_CHOICES_MAX;
	     done++)
		if (!is_chosen_already(decision, paths[done]))
			decision->choices[decision->count++] =
				(struct bgp_choice){paths[done], rank};
	return done;
}

void bgp_decide(struct bgp_decision *decision, const struct bgp_destination *destination)
{
	decision->count = decision->paths.count = 0;
	for (const struct bgp_path *path = destination->paths; path != NULL; path = path->next)
		VECTOR_PUSH(decision->paths, path);
	for (size_t done = 0; done < decision->paths.count && decision->count < BGP_CHOICES_MAX;)
		done += choose_rank(decision, decision->paths.items + done,
				    decision->paths.count - done);
}
