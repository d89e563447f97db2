/* The update process: storing and flooding LSPs (ISO 10589 sections 7.3.15.1 and 7.3.16). */
#include <stdio.h>
#include <sys/param.h>

#include "feed/proto/isis/isis.h"
#include "feed/proto/isis/speaker/instance.h"
#include "net/headers.h"

#define ZERO_AGE_LIFETIME_MS 60000
#define MAX_AGE_MS 1200000

/* RFC 3719 section 2.1: time for a refresh to reach every router before the old LSP expires. */
#define REFRESH_MARGIN_MS 300000

/* Between two instances of an own LSP: short after a calm, and longer while changes go on. */
#define HOLD_MIN_MS 50
#define HOLD_MAX_MS 5000

static struct level *level_of(const struct flood_store *store)
{
	return CONTAINER_OF(store, struct level, store);
}

char *isis_format_lsp_id(const struct flood_key *key, char text[NODE_ID_TEXT_SIZE])
{
	const uint8_t *id = key->bytes;

	snprintf(text, NODE_ID_TEXT_SIZE, "%04x.%04x.%04x.%02x-%02x", load_be16(id),
		 load_be16(id + 2), load_be16(id + 4), id[6], id[7]);
	return text;
}

struct cursor isis_lsp_tlvs(const struct flood_entry *entry, struct fault *fault)
{
	return cursor_of(entry->bytes + LSP_HEADER_SIZE,
			 entry->purged ? 0 : entry->size - LSP_HEADER_SIZE, fault);
}

/* The fragment after `entry`, or the first if that is NULL, of the LSP of a router or pseudonode.
 */
struct flood_entry *isis_next_fragment(const struct level *level, const struct node_id *node,
				       struct flood_entry *entry)
{
	struct flood_key first = {0};

	memcpy(first.bytes, node->bytes, ISIS_SYSTEM_ID_SIZE + 1);
	entry = entry != NULL ? flood_next(entry) : flood_seek(&level->store, &first);
	return entry != NULL && memcmp(entry->key.bytes, first.bytes, ISIS_SYSTEM_ID_SIZE + 1) == 0
		       ? entry
		       : NULL;
}

bool isis_is_own_lsp(const struct isis *isis, const struct flood_key *key)
{
	return memcmp(key->bytes, isis->protocol.self.bytes, ISIS_SYSTEM_ID_SIZE) == 0;
}

uint16_t isis_remaining_lifetime_s(const struct flood_entry *entry)
{
	return entry->purged ? 0 : MAX(flood_lifetime_ms(entry) / 1000, 1);
}

/* ISO 10589 section 7.3.16.4: at one sequence number, a purge is the newer. */
int isis_compare_instance(const struct flood_header *header, const struct flood_entry *entry)
{
	if (header->sequence != entry->sequence)
		return COMPARE(header->sequence, entry->sequence);
	return COMPARE(header->lifetime_ms == 0, entry->purged);
}

static void begin_lsp(struct pdu_writer *w, const struct level *level,
		      const struct flood_header *header, uint8_t flags)
{
	const struct isis *isis = level->isis;

	isis_pdu_begin(w, level->number == 1 ? LSP_LEVEL_1 : LSP_LEVEL_2);
	buffer_append_be(&w->out, 0, 2);
	buffer_append_be(&w->out, header->lifetime_ms / 1000, 2);
	buffer_append(&w->out, header->key.bytes, LSP_ID_SIZE);
	buffer_append_be(&w->out, header->sequence, 4);
	buffer_append_be(&w->out, 0, 2);
	buffer_append_be(&w->out, flags, 1);
	isis_pdu_add_authentication(w, isis->config, isis_level_keys(level));
}

/* An LSP that could not be signed is stored all the same, and made again when there is a key. */
static void finish_lsp(struct pdu_writer *w, struct flood_header *header, struct buffer *pdu)
{
	isis_pdu_finish(w);
	if (!w->out.failed)
		header->checksum = load_be16((uint8_t *)w->out.data + LSP_CHECKSUM_AT);
	*pdu = w->out;
}

/* The body is the last byte of the header, with its flags, and then the TLVs. */
static void seal(struct flood_store *store, struct flood_header *header, const uint8_t *body,
		 size_t size, struct buffer *pdu)
{
	struct pdu_writer w;

	begin_lsp(&w, level_of(store), header, size > 0 ? body[0] : 0);
	if (size > 1)
		buffer_append(&w.out, body + 1, size - 1);
	finish_lsp(&w, header, pdu);
}

static void seal_purge(const struct flood_entry *entry, struct flood_header *header,
		       struct buffer *pdu)
{
	const struct level *level = level_of(entry->store);
	struct pdu_writer w;

	begin_lsp(&w, level, header, entry->bytes[LSP_HEADER_SIZE - 1]);
	isis_add_purge_tlvs(&w.out, level);
	finish_lsp(&w, header, pdu);
}

static void on_changed(struct flood_entry *entry)
{
	isis_mirror_lsp(level_of(entry->store)->isis->protocol.host->decoder, entry->bytes,
			entry->size, entry->purged);
}

static void flood_except(struct flood_entry *entry, const struct circuit *source)
{
	const struct level *level = level_of(entry->store);

	CIRCUIT_FOREACH (circuit, level->isis) {
		struct flooder *flooder = &circuit->flooders[level->number - 1];

		if (circuit != source && flooder->up_count > 0)
			queue_add(&flooder->queue, entry);
	}
}

static void flood_everywhere(struct flood_entry *entry)
{
	flood_except(entry, NULL);
}

void isis_init_rules(struct isis *isis)
{
	int64_t lifetime_ms = (int64_t)isis->settings->lsp_lifetime_s * 1000;
	int64_t margin_ms = MAX(lifetime_ms / 4, MIN(REFRESH_MARGIN_MS, lifetime_ms / 2));

	isis->rules = (struct flood_rules){
		.lifetime_ms = lifetime_ms,
		.refresh_ms = lifetime_ms - margin_ms,
		.hold_min_ms = HOLD_MIN_MS,
		.hold_max_ms = HOLD_MAX_MS,
		.purge_hold_ms = ZERO_AGE_LIFETIME_MS,
		.wrap_wait_ms = MAX(lifetime_ms, MAX_AGE_MS) + ZERO_AGE_LIFETIME_MS,
		.seal = seal,
		.seal_purge = seal_purge,
		.changed = on_changed,
		.flood = flood_everywhere,
	};
}

/* The bytes go out as they came, but for the remaining lifetime, which the checksum leaves out. */
void isis_send_queued_lsp(struct flood_queue *queue)
{
	struct flooder *flooder = CONTAINER_OF(queue, struct flooder, queue);
	struct flood_entry *entry = queue_peek(queue);
	struct circuit *circuit = flooder->circuit;
	char id[NODE_ID_TEXT_SIZE];

	/* RFC 5310 section 3.4: what could not be signed is not sent. */
	if (entry->originated && isis_level_keys(flooder->level)->count > 0 &&
	    flooder->level->key_digest == 0) {
		queue_remove(queue, entry);
		return;
	}
	if (entry->size > isis_pdu_room(circuit)) {
		if (log_limit_allows(&flooder->level->limit))
			log_warning("IS-IS: LSP %s has %zu bytes, which is too long for port %s",
				    isis_format_lsp_id(&entry->key, id), entry->size,
				    circuit->port->name);
		queue_remove(queue, entry);
		return;
	}
	store_be16(entry->bytes + LSP_LIFETIME_AT, isis_remaining_lifetime_s(entry));
	isis_send_bytes(circuit, flooder->level->number, entry->bytes, entry->size);
	queue_sent(queue);
}

static bool read_header(const struct level *level, struct isis_pdu *pdu,
			struct flood_header *header)
{
	struct cursor *fields = &pdu->fields;
	char id[NODE_ID_TEXT_SIZE];

	cursor_skip(fields, 2);
	header->lifetime_ms = cursor_u16(fields) * 1000;
	cursor_copy(fields, header->key.bytes, LSP_ID_SIZE);
	header->sequence = cursor_u32(fields);
	header->checksum = cursor_u16(fields);
	pdu_log_subject(isis_log(level->isis), "IS-IS level %u LSP %s", pdu->level,
			isis_format_lsp_id(&header->key, id));

	/* RFC 3719 sections 7 and 8: a corrupt LSP is dropped, not purged, and a purge is not
	 * checked. */
	if (header->lifetime_ms != 0 &&
	    (header->checksum == 0 ||
	     !checksum_fletcher_is_valid(pdu->bytes + LSP_ID_AT, pdu->size - LSP_ID_AT)))
		cursor_fail(fields, "its checksum, 0x%04x, is wrong", header->checksum);
	if (header->lifetime_ms != 0 && header->sequence == 0)
		cursor_fail(fields, "its sequence number is 0");

	/* Without keys, a TLV that is out of place is only ignored (RFC 8918 section 3). */
	const char *flaw = isis_level_keys(level)->count > 0
				   ? isis_check_purge_tlvs(pdu, header->lifetime_ms == 0)
				   : NULL;

	if (flaw != NULL)
		cursor_fail(fields, "%s", flaw);
	return !cursor_failed(fields);
}

static void acknowledge(struct flooder *flooder, const struct flood_header *header)
{
	if (flooder->circuit->point_to_point)
		isis_mention(flooder, header);
}

/* ISO 10589 section 7.3.16.1: it is from an earlier run, so it is superseded or purged. */
static void reclaim(struct flooder *flooder, struct flood_entry *entry)
{
	char id[NODE_ID_TEXT_SIZE];

	if (origin_reclaim(entry) && log_limit_allows(&flooder->level->limit))
		log_warning(
			"IS-IS: LSP %s keeps being replaced from port %s; another router has this system ID",
			isis_format_lsp_id(&entry->key, id), flooder->circuit->port->name);
}

void isis_outnumber(struct flooder *flooder, struct flood_entry *entry,
		    const struct flood_header *listed)
{
	if (flood_install(entry->store, listed, entry->bytes, entry->size) != NULL)
		reclaim(flooder, entry);
}

static void take_newer(struct flooder *flooder, const struct isis_pdu *pdu,
		       struct flood_header header)
{
	const struct isis *isis = flooder->level->isis;

	/* RFC 7987: the lifetime is not protected, so a corrupt one must not cause an early purge.
	 */
	if (header.lifetime_ms != 0)
		header.lifetime_ms = MAX(header.lifetime_ms, isis->rules.lifetime_ms);

	struct flood_entry *entry =
		flood_install(&flooder->level->store, &header, pdu->bytes, pdu->size);

	if (entry == NULL)
		return;
	acknowledge(flooder, &header);
	if (isis_is_own_lsp(isis, &header.key))
		reclaim(flooder, entry);
	if (!isis_is_own_lsp(isis, &header.key) || entry->purged)
		flood_except(entry, flooder->circuit);
}

/* ISO 10589 section 7.3.16.2: two LSPs with one sequence number. A purge has their source renew it.
 */
static void resolve_confusion(struct flooder *flooder, const struct isis_pdu *pdu,
			      const struct flood_header *header, struct flood_entry *entry)
{
	if (isis_is_own_lsp(flooder->level->isis, &header->key))
		take_newer(flooder, pdu, *header);
	else
		flood_purge(entry);
}

void isis_receive_lsp(struct flooder *flooder, struct isis_pdu *pdu)
{
	struct flood_header header = {0};

	if (!read_header(flooder->level, pdu, &header))
		return;

	struct flood_entry *entry = flood_find(&flooder->level->store, &header.key);
	int order = entry != NULL ? isis_compare_instance(&header, entry) : 1;

	if (entry == NULL && header.lifetime_ms == 0) {
		/* Section 7.3.16.4: the purge of an unknown LSP is acknowledged, but not kept. */
		acknowledge(flooder, &header);
	} else if (order > 0) {
		take_newer(flooder, pdu, header);
	} else if (order < 0) {
		queue_add(&flooder->queue, entry);
	} else if (!entry->purged && header.checksum != entry->checksum) {
		resolve_confusion(flooder, pdu, &header, entry);
	} else {
		queue_remove(&flooder->queue, entry);
		acknowledge(flooder, &header);
	}
}
