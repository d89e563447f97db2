/*
 * Sequence numbers PDUs (ISO 10589 sections 7.3.15.2 to 7.3.17). A complete one (CSNP) lists all of
 * a range of the database, so that neighbours find what either lacks. A partial one (PSNP)
 * acknowledges LSPs, or asks for them by listing an older instance.
 */
#include <sys/param.h>

#include "feed/proto/isis/isis.h"
#include "feed/proto/isis/speaker/instance.h"
#include "net/headers.h"

#define ENTRY_SIZE 16

/* Long enough to gather a burst of LSPs into one PSNP. */
#define PSNP_DELAY_MS 20

/* The first CSNP follows the hello that brings the adjacency up at the other end. */
#define CSNP_DELAY_MS 60
#define CSNP_INTERVAL_MS 10000

/*
 * On a point-to-point link CSNPs are repeated soon until the first exchange is over. Later ones
 * only guard against faults.
 */
#define CSNP_RETRY_MS 2000
#define CSNP_GUARD_MS 300000

/* Time for neighbours to flood what our CSNP lacked. */
#define SETTLING_MS 250

/*
 * A neighbour may list an LSP and never deliver it, for instance one that is signed wrongly. FRR
 * may take 30 s to renew its own.
 */
#define EXCHANGE_PATIENCE_MS 40000
#define MISSING_MAX 100000

static const struct flood_key last_key = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

static int compare_keys(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct flood_key));
}

static void begin_snp(struct pdu_writer *w, const struct flooder *flooder,
		      enum isis_pdu_type of_level_1)
{
	isis_pdu_begin(w, of_level_1 + flooder->level->number - 1);
	buffer_append_be(&w->out, 0, 2);
	buffer_append(&w->out, flooder->level->isis->protocol.self.bytes, ISIS_SYSTEM_ID_SIZE + 1);
}

static void add_authentication(struct pdu_writer *w, const struct level *level)
{
	isis_pdu_add_authentication(w, level->isis->config, isis_level_keys(level));
}

static bool has_room(const struct pdu_writer *w, const struct isis *isis)
{
	return w->out.size + TLV_HEADER_SIZE + ENTRY_SIZE <= isis->settings->lsp_mtu;
}

static struct flood_header header_of(const struct flood_entry *entry)
{
	return (struct flood_header){entry->key, entry->sequence, entry->checksum,
				     isis_remaining_lifetime_s(entry) * 1000};
}

static void add_entry(struct buffer *out, size_t *open, struct flood_header header)
{
	uint8_t entry[ENTRY_SIZE];

	store_be16(entry, header.lifetime_ms / 1000);
	memcpy(entry + 2, header.key.bytes, LSP_ID_SIZE);
	store_be32(entry + 2 + LSP_ID_SIZE, header.sequence);
	store_be16(entry + ENTRY_SIZE - 2, header.checksum);
	isis_tlv_add_item(out, open, TLV_LSP_ENTRIES, entry, sizeof(entry));
}

void isis_mention(struct flooder *flooder, const struct flood_header *header)
{
	VECTOR_PUSH(flooder->to_mention, *header);
	timer_hasten(&flooder->level->isis->timers, &flooder->psnp_timer, PSNP_DELAY_MS);
}

void isis_on_psnp_timer(struct timer *timer)
{
	struct flooder *flooder = CONTAINER_OF(timer, struct flooder, psnp_timer);
	const struct isis *isis = flooder->level->isis;
	const struct flood_header *items = flooder->to_mention.items;
	size_t next = 0;

	VECTOR_SORT(flooder->to_mention, compare_keys);
	while (next < flooder->to_mention.count) {
		struct pdu_writer w;
		size_t open = 0;

		begin_snp(&w, flooder, PSNP_LEVEL_1);
		add_authentication(&w, flooder->level);
		for (; next < flooder->to_mention.count && has_room(&w, isis); next++) {
			const struct flood_entry *entry =
				flood_find(&flooder->level->store, &items[next].key);

			if (next == 0 || compare_keys(&items[next], &items[next - 1]) != 0)
				add_entry(&w.out, &open,
					  entry != NULL ? header_of(entry) : items[next]);
		}
		isis_send(flooder->circuit, flooder->level->number, &w);
	}
	flooder->to_mention.count = 0;
}

static struct flood_key key_after(struct flood_key key)
{
	for (size_t i = LSP_ID_SIZE; i > 0 && ++key.bytes[i - 1] == 0; i--)
		continue;
	return key;
}

/* Send the CSNP that starts at `*start`, and move that on. The ranges leave no gaps. */
static bool send_csnp(struct flooder *flooder, struct flood_key *start)
{
	const struct isis *isis = flooder->level->isis;
	struct flood_entry *entry = flood_seek(&flooder->level->store, start);
	struct flood_key end = last_key;
	struct pdu_writer w;
	size_t open = 0;

	begin_snp(&w, flooder, CSNP_LEVEL_1);
	buffer_append(&w.out, start->bytes, LSP_ID_SIZE);
	buffer_append(&w.out, end.bytes, LSP_ID_SIZE);
	add_authentication(&w, flooder->level);
	for (; entry != NULL && has_room(&w, isis); entry = flood_next(entry)) {
		add_entry(&w.out, &open, header_of(entry));
		end = entry->key;
	}
	if (entry != NULL && !w.out.failed)
		memcpy(w.out.data + CSNP_HEADER_SIZE - LSP_ID_SIZE, end.bytes, LSP_ID_SIZE);
	isis_send(flooder->circuit, flooder->level->number, &w);
	*start = key_after(end);
	return entry != NULL;
}

static void note_comparison(struct flooder *flooder)
{
	if (!flooder->has_compared)
		flooder->compared_ms = flooder->level->isis->timers.now_ms;
	flooder->has_compared = true;
}

void isis_on_csnp_timer(struct timer *timer)
{
	struct flooder *flooder = CONTAINER_OF(timer, struct flooder, csnp_timer);
	struct timers *timers = &flooder->level->isis->timers;
	struct flood_key start = {0};
	int64_t interval_ms = CSNP_INTERVAL_MS;

	if (!flooder->circuit->point_to_point && !flooder->is_dis)
		return;
	while (send_csnp(flooder, &start))
		continue;
	if (flooder->is_dis)
		note_comparison(flooder);
	else
		interval_ms = flooder->has_exchanged ? CSNP_GUARD_MS : CSNP_RETRY_MS;
	timer_start(timers, timer, timers_jitter(timers, interval_ms));
}

/*
 * ISO 10589 section 7.3.17: a new point-to-point neighbour is owed every LSP. They wait for one
 * retransmission interval, in which its CSNPs say which of them it has already.
 */
void isis_start_exchange(struct flooder *flooder)
{
	if (flooder->circuit->point_to_point)
		FLOOD_FOREACH (entry, &flooder->level->store)
			queue_await(&flooder->queue, entry);
	timer_hasten(&flooder->level->isis->timers, &flooder->csnp_timer, CSNP_DELAY_MS);
}

void isis_stop_flooding(struct flooder *flooder)
{
	queue_clear(&flooder->queue);
	timer_stop(&flooder->psnp_timer);
	timer_stop(&flooder->csnp_timer);
	flooder->to_mention.count = flooder->missing.count = 0;
	flooder->has_exchanged = flooder->has_compared = false;
}

static bool lists_neighbor(const struct level *level, const struct node_id *owner,
			   const struct node_id *neighbor)
{
	bool is_listed = false;

	for (struct flood_entry *entry = NULL;
	     (entry = isis_next_fragment(level, owner, entry)) != NULL;) {
		struct fault ignored = {0};
		struct advert advert = {.node = *owner, .level = level->number};

		isis_decode_tlvs(level->isis->protocol.host->decoder,
				 isis_lsp_tlvs(entry, &ignored), &advert);
		VECTOR_FOREACH (link, advert.links)
			is_listed |= node_id_equal(&link->to, neighbor);
		advert_clear(&advert);
	}
	return is_listed;
}

/* Until the neighbours' LSPs list the link too, no route leads over it (ISO 10589 section 7.2.8.2).
 */
static bool is_link_confirmed(const struct flooder *flooder)
{
	const struct level *level = flooder->level;
	const struct node_id *self = &level->isis->protocol.self;
	const struct node_id *lan = &flooder->lan_id;
	bool on_lan = !flooder->circuit->point_to_point;

	VECTOR_FOREACH (adjacency, flooder->circuit->adjacencies)
		if (adjacency_serves(*adjacency, level->number) &&
		    !lists_neighbor(level, &(*adjacency)->id, on_lan ? lan : self))
			return false;
	return !on_lan || lists_neighbor(level, lan, self);
}

void isis_follow_exchange(struct flooder *flooder)
{
	int64_t now_ms = flooder->level->isis->timers.now_ms;

	if (flooder->has_exchanged || !flooder->has_compared)
		return;
	while (flooder->missing.count > 0) {
		const struct flood_header *wanted =
			&flooder->missing.items[flooder->missing.count - 1];
		const struct flood_entry *entry = flood_find(&flooder->level->store, &wanted->key);

		if (entry == NULL || isis_compare_instance(wanted, entry) > 0)
			break;
		flooder->missing.count--;
		flooder->compared_ms = now_ms;
	}
	flooder->has_exchanged =
		(flooder->missing.count == 0 && now_ms >= flooder->compared_ms + SETTLING_MS &&
		 is_link_confirmed(flooder)) ||
		now_ms >= flooder->compared_ms + EXCHANGE_PATIENCE_MS;
}

static void request(struct flooder *flooder, struct flood_header theirs)
{
	if (!flooder->has_exchanged && flooder->missing.count < MISSING_MAX)
		VECTOR_PUSH(flooder->missing, theirs);
	theirs.sequence = 0;
	isis_mention(flooder, &theirs);
}

/* It may be waiting for an acknowledgement that will not come. */
static void send_now(struct flooder *flooder, struct flood_entry *entry)
{
	queue_remove(&flooder->queue, entry);
	queue_add(&flooder->queue, entry);
}

/* ISO 10589 section 7.3.15.2 (b). */
static void take_entry(struct flooder *flooder, const struct flood_header *theirs)
{
	struct flood_entry *entry = flood_find(&flooder->level->store, &theirs->key);

	if (entry == NULL) {
		if (theirs->lifetime_ms != 0 && theirs->sequence != 0 && theirs->checksum != 0)
			request(flooder, *theirs);
		return;
	}

	int order = isis_compare_instance(theirs, entry);

	/* If only the checksums differ, the neighbour needs the LSP itself to resolve the
	 * confusion. */
	if (order < 0 || (order == 0 && !entry->purged && theirs->checksum != entry->checksum)) {
		send_now(flooder, entry);
		return;
	}
	queue_remove(&flooder->queue, entry);
	if (order > 0 && theirs->lifetime_ms != 0 && !entry->purged &&
	    isis_is_own_lsp(flooder->level->isis, &entry->key))
		isis_outnumber(flooder, entry, theirs);
	else if (order > 0)
		request(flooder, *theirs);
}

struct listed_entries {
	VECTOR(struct flood_header) all;
};

static bool read_entries(struct cursor tlvs, struct listed_entries *listed)
{
	struct cursor value;

	while (cursor_next_tlv(&tlvs, TLV_ISIS, &value)) {
		while (value.type == TLV_LSP_ENTRIES && cursor_has_more(&value)) {
			struct flood_header header = {.lifetime_ms = cursor_u16(&value) * 1000};

			cursor_copy(&value, header.key.bytes, LSP_ID_SIZE);
			header.sequence = cursor_u32(&value);
			header.checksum = cursor_u16(&value);
			VECTOR_PUSH(listed->all, header);
		}
	}
	VECTOR_SORT(listed->all, compare_keys);
	return !cursor_failed(&tlvs);
}

/* ISO 10589 section 7.3.15.2 (c): send the live LSPs in the CSNP's range that it does not list. */
static void send_unlisted(struct flooder *flooder, struct cursor range,
			  const struct listed_entries *listed)
{
	struct flood_key start = {0};
	struct flood_key end = {0};

	cursor_copy(&range, start.bytes, LSP_ID_SIZE);
	cursor_copy(&range, end.bytes, LSP_ID_SIZE);
	for (struct flood_entry *entry = flood_seek(&flooder->level->store, &start);
	     entry != NULL && compare_keys(&entry->key, &end) <= 0; entry = flood_next(entry)) {
		if (listed->all.count > 0 &&
		    bsearch(&entry->key, listed->all.items, listed->all.count,
			    sizeof(*listed->all.items), compare_keys) != NULL)
			continue;
		if (entry->purged)
			queue_remove(&flooder->queue, entry);
		else
			send_now(flooder, entry);
	}
	if (compare_keys(&end, &last_key) == 0)
		note_comparison(flooder);
}

void isis_receive_snp(struct flooder *flooder, struct isis_pdu *pdu)
{
	bool is_complete = pdu->type == CSNP_LEVEL_1 || pdu->type == CSNP_LEVEL_2;
	struct listed_entries listed = {0};

	/* On a LAN only the DIS answers requests. */
	if (!is_complete && !flooder->circuit->point_to_point && !flooder->is_dis)
		return;
	cursor_skip(&pdu->fields, 2 + ISIS_SYSTEM_ID_SIZE + 1);
	if (read_entries(pdu->tlvs, &listed)) {
		VECTOR_FOREACH (theirs, listed.all)
			take_entry(flooder, theirs);
		if (is_complete)
			send_unlisted(flooder, pdu->fields, &listed);
	}
	free(listed.all.items);
}
