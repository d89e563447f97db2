#include "feed/sniff/fragments.h"

#include "feed/lsdb/advert.h"

#define DATAGRAM_SIZE_MAX 65536
#define UNIT 8
#define TIMEOUT_MS 30000

struct reassembly {
	struct datagram first; /* what the fragments have in common */
	int64_t deadline_ms;
	bool done;
	size_t size; /* 0 until the last fragment is seen */
	bool present[DATAGRAM_SIZE_MAX / UNIT];
	uint8_t bytes[DATAGRAM_SIZE_MAX];
};

static bool belongs(const struct reassembly *slot, const struct datagram *datagram, int64_t now_ms)
{
	return slot != NULL && !slot->done && now_ms < slot->deadline_ms &&
	       slot->first.id == datagram->id && slot->first.protocol == datagram->protocol &&
	       address_equal(&slot->first.source, &datagram->source) &&
	       address_equal(&slot->first.destination, &datagram->destination);
}

static struct reassembly *slot_for(struct fragments *fragments, const struct datagram *datagram,
				   int64_t now_ms)
{
	for (size_t i = 0; i < FRAGMENT_SLOTS; i++)
		if (belongs(fragments->slots[i], datagram, now_ms))
			return fragments->slots[i];

	struct reassembly **slot = &fragments->slots[fragments->next_slot++ % FRAGMENT_SLOTS];

	free(*slot);
	*slot = memory_get(1, sizeof(**slot));
	if (*slot != NULL) {
		(*slot)->first = *datagram;
		(*slot)->deadline_ms = now_ms + TIMEOUT_MS;
	}
	return *slot;
}

bool fragments_add(struct fragments *fragments, struct datagram *datagram, int64_t now_ms)
{
	size_t end = datagram->offset + datagram->payload.left;

	if (end > DATAGRAM_SIZE_MAX || (datagram->more_follows && end % UNIT != 0))
		return false;

	struct reassembly *slot = slot_for(fragments, datagram, now_ms);

	if (slot == NULL)
		return false;
	cursor_copy(&datagram->payload, slot->bytes + datagram->offset, end - datagram->offset);
	for (size_t at = datagram->offset; at < end; at += UNIT)
		slot->present[at / UNIT] = true;
	if (!datagram->more_follows)
		slot->size = end;
	slot->done = slot->size > 0 &&
		     memchr(slot->present, false, (slot->size + UNIT - 1) / UNIT) == NULL;
	datagram->payload = cursor_of(slot->bytes, slot->size, datagram->payload.fault);
	return slot->done;
}

void fragments_free(struct fragments *fragments)
{
	for (size_t i = 0; i < FRAGMENT_SLOTS; i++)
		free(fragments->slots[i]);
	*fragments = (struct fragments){0};
}
