#include "feed/export/verifier.h"

#include "net/label.h"

static void learn(struct verifier *verifier, uint32_t label)
{
	verifier->known[label] = true;
	verifier->knows_any |= label != 0;
}

static void learn_labels(struct verifier *verifier)
{
	const struct topology *topology = verifier->topology;

	verifier->known = memory_get(LABEL_MAX + 1, sizeof(*verifier->known));
	if (verifier->known == NULL)
		return;
	VECTOR_FOREACH (router, topology->routers) {
		const struct capabilities *capabilities = &(*router)->capabilities;

		VECTOR_FOREACH (segment, topology->segments)
			if (!segment->overruled)
				learn(verifier, sid_to_label(segment->sid.sid, capabilities));
		VECTOR_FOREACH (advert, (*router)->adverts)
			VECTOR_FOREACH (adjacency, (*advert)->adjacencies)
				learn(verifier, sid_to_label(adjacency->sid, capabilities));
	}
}

bool verifier_passes(struct verifier *verifier, const struct policy_path *path,
		     const struct policy_list *list)
{
	struct pdu_log *log = verifier->topology->log;
	char endpoint[IP_TEXT_SIZE];

	if (list->to_verify.count == 0)
		return true;
	if (verifier->known == NULL)
		learn_labels(verifier);
	if (verifier->known == NULL || !verifier->knows_any) {
		pdu_log_warning(log,
				"segments with the V flag cannot be verified: no SID is known");
		return true;
	}
	VECTOR_FOREACH (label, list->to_verify) {
		if (*label < LABEL_UNRESERVED_MIN || verifier->known[*label])
			continue;
		pdu_log_warning(
			log,
			"SR Policy color %u, endpoint %s: a segment list is left out: label %u has the V flag, and is no known SID",
			path->color, ip_address_format(&path->endpoint, endpoint), *label);
		return false;
	}
	return true;
}
