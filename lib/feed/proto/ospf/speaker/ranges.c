/* A border router passes mapping servers' ranges on: RFC 8665 sections 4 and 7.1, RFC 8666 8.1. */
#include "feed/proto/ospf/speaker/encode.h"

static int compare_ranges(const struct mapping *a, const struct mapping *b)
{
	int order = memcmp(&a->first, &b->first, sizeof(a->first));

	return order != 0 ? order : COMPARE(a->count, b->count);
}

static int compare_sids(const struct mapping *a, const struct mapping *b)
{
	int order = compare_ranges(a, b);

	return order != 0 ? order : COMPARE(a->sid.algorithm, b->sid.algorithm);
}

/* The list that these point into has the preferred ones first. */
static int compare_offers(const void *left, const void *right)
{
	const struct learnt_range *a = *(const struct learnt_range *const *)left;
	const struct learnt_range *b = *(const struct learnt_range *const *)right;
	int order = compare_sids(&a->mapping, &b->mapping);

	return order != 0 ? order : COMPARE(a, b);
}

void ranges_take(struct ospf *ospf, const struct learnt_routes *routes)
{
	VECTOR(const struct learnt_range *) offers = {0};

	VECTOR_FOREACH (range, routes->ranges)
		if (range->igp == ospf->igp && range->mapping.sid.sid.is_index &&
		    range->mapping.first.address.family == ospf->family)
			VECTOR_PUSH(offers, range);
	VECTOR_SORT(offers, compare_offers);
	VECTOR_FOREACH (offer, offers)
		if (offer == offers.items ||
		    compare_sids(&offer[-1]->mapping, &(*offer)->mapping) != 0)
			VECTOR_PUSH(ospf->ranges, **offer);
	free(offers.items);
}

/* A range is advertised once, with a SID for each algorithm. */
void ranges_advertise(struct ospf_area *area)
{
	const struct ospf *ospf = area->scope.ospf;
	const struct learnt_range *ranges = ospf->ranges.items;

	for (size_t first = 0, end = 0; first < ospf->ranges.count; first = end) {
		const struct mapping *range = &ranges[first].mapping;
		struct buffer sids = {0};

		for (; end < ospf->ranges.count && compare_ranges(&ranges[end].mapping, range) == 0;
		     end++)
			if (ranges[end].area != area->config.id)
				encode_prefix_sid(&sids, ospf, OSPF_SID_MAPPED,
						  ranges[end].mapping.sid.algorithm,
						  ranges[end].mapping.sid.sid.value);
		if (sids.failed)
			memory_note_failure();
		else if (sids.size > 0)
			ospf->encoding->range(&area->scope, range, &sids);
		buffer_free(&sids);
	}
}
