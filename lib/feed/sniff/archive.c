#include "feed/sniff/archive.h"

#include <sys/param.h>

#include "feed/common/clock.h"
#include "feed/sniff/frame.h"
#include "rpc/client.h"
#include "rpc/hex.h"

/* A save follows a change soon, but saving takes at most a tenth of the time. */
#define SAVE_DELAY_MS 10
#define SAVE_PAUSE_FACTOR 10

/* Hellos and refreshes pile up between changes. So many more than are in use start a sweep. */
#define SURPLUS_MAX 1024

/* All from `igp` on is saved as it lies in memory; only the same machine reads it back. */
struct archived_pdu {
	uint64_t serial;
	size_t size; /* of what is saved */
	uint8_t igp;
	struct mac_address sender;
	struct ip_address source, destination;
	uint8_t bytes[];
};

#define SAVED_HEADER_SIZE \
	(offsetof(struct archived_pdu, bytes) - offsetof(struct archived_pdu, igp))

static int compare_numbers(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

static bool holds(const struct lsdb_numbers *numbers, uint64_t number)
{
	return numbers->all.count > 0 && bsearch(&number, numbers->all.items, numbers->all.count,
						 sizeof(number), compare_numbers) != NULL;
}

/* Free the PDUs that no entry comes from any more. Returns the keys of the entries. */
static struct lsdb_numbers sweep(struct archive *archive)
{
	struct lsdb_numbers keys = {0};
	struct lsdb_numbers serials = {0};
	size_t kept = 0;

	lsdb_list_overheard(&archive->decoder->lsdb, &keys, &serials);
	VECTOR_SORT(serials.all, compare_numbers);
	VECTOR_FOREACH (pdu, archive->pdus) {
		if (holds(&serials, (*pdu)->serial))
			archive->pdus.items[kept++] = *pdu;
		else
			free(*pdu);
	}
	archive->pdus.count = archive->kept_count = kept;
	free(serials.all.items);
	return keys;
}

static void save(struct archive *archive)
{
	struct json_writer w = {.out = &archive->broker.stream.output};
	struct lsdb_numbers keys = sweep(archive);

	json_begin_object(&w, NULL);
	json_begin_array(&w, "pdus");
	VECTOR_FOREACH (pdu, archive->pdus)
		hex_write(&w, NULL, &(*pdu)->igp, (*pdu)->size);
	json_end_array(&w);
	hex_write(&w, "keys", (const uint8_t *)keys.all.items, keys.all.count * sizeof(uint64_t));
	json_end_object(&w);
	buffer_append_string(w.out, "\n");
	stream_flush(&archive->broker.stream);
	archive->changes_saved = archive->decoder->lsdb.changes;
	free(keys.all.items);
}

static void on_timer(struct loop_timer *timer)
{
	struct archive *archive = CONTAINER_OF(timer, struct archive, timer);
	uint64_t start_ns = monotonic_ns();

	save(archive);
	archive->save_ms = (monotonic_ns() - start_ns) / NS_PER_MS;
}

static void save_soon(struct archive *archive)
{
	if (archive->has_recalled && !archive->timer.armed)
		loop_timer_start(archive->broker.stream.loop, &archive->timer,
				 MAX(SAVE_DELAY_MS, SAVE_PAUSE_FACTOR * archive->save_ms));
}

/* Takes the PDU. The entries that it makes in `decoder`'s database carry its serial number. */
static void decode_and_keep(struct archive *archive, struct decoder *decoder,
			    struct archived_pdu *pdu)
{
	struct link_packet packet = {
		.igp = pdu->igp,
		.peer = pdu->sender,
		.source = pdu->source,
		.destination = pdu->destination,
		.bytes = pdu->bytes,
		.size = pdu->size - SAVED_HEADER_SIZE,
	};

	decoder->lsdb.pdu_serial = pdu->serial = ++archive->last_serial;
	frame_decode_pdu(decoder, &packet);
	if (!VECTOR_APPEND(archive->pdus, pdu))
		free(pdu);
}

void archive_decode(struct archive *archive, const struct link_packet *packet)
{
	struct archived_pdu *pdu = memory_get(1, sizeof(*pdu) + packet->size);

	if (pdu == NULL)
		return;
	*pdu = (struct archived_pdu){0,
				     SAVED_HEADER_SIZE + packet->size,
				     packet->igp,
				     packet->peer,
				     packet->source,
				     packet->destination};
	memcpy(pdu->bytes, packet->bytes, packet->size);
	decode_and_keep(archive, archive->decoder, pdu);
	if (archive->decoder->lsdb.changes != archive->changes_saved)
		save_soon(archive);
	if (archive->pdus.count > archive->kept_count + SURPLUS_MAX)
		free(sweep(archive).all.items);
}

/* `hex` is a JSON value. Returns how many bytes it has given, which is 0 unless it is hexadecimal.
 */
static size_t decode_hex(struct json_span hex, void *bytes)
{
	ssize_t size = hex.text[0] == '"'
			       ? hex_decode(hex.text + 1, hex.size - 2, bytes, hex.size / 2)
			       : 0;

	return MAX(size, 0);
}

static void replay_pdu(struct archive *archive, struct decoder *earlier, struct json_span hex)
{
	struct archived_pdu *pdu = memory_get(1, sizeof(*pdu) + hex.size / 2);

	if (pdu == NULL)
		return;
	pdu->size = decode_hex(hex, (uint8_t *)pdu + offsetof(struct archived_pdu, igp));
	if (pdu->size > SAVED_HEADER_SIZE && pdu->source.family < IP_FAMILY_COUNT &&
	    pdu->destination.family < IP_FAMILY_COUNT)
		decode_and_keep(archive, earlier, pdu);
	else
		free(pdu);
}

static bool was_in_force(const void *keys, uint64_t key)
{
	return holds(keys, key);
}

/* The PDUs go into a database of their own, so that none displaces what has just been heard. */
static void recall(struct archive *archive, struct json_span pdus, struct json_span hex)
{
	struct decoder *earlier = memory_get(1, sizeof(*earlier));
	struct lsdb_numbers keys = {.all.items = memory_get(1, hex.size)};
	struct json_span name, pdu;

	if (earlier != NULL && keys.all.items != NULL) {
		earlier->lsdb.next_deadline_ms = LSDB_NEVER;
		earlier->codes = archive->decoder->codes;
		earlier->now_ms = monotonic_ms();
		pdu_log_place(&earlier->log, "the earlier run", 0);
		while (json_span_next(&pdus, &name, &pdu))
			replay_pdu(archive, earlier, pdu);
		keys.all.count = decode_hex(hex, keys.all.items) / sizeof(uint64_t);
		VECTOR_SORT(keys.all, compare_numbers);
		lsdb_inherit(&archive->decoder->lsdb, &earlier->lsdb, was_in_force, &keys,
			     earlier->now_ms + archive->lifetime_ms);
		lsdb_free(&earlier->lsdb);
	}
	free(keys.all.items);
	free(earlier);
}

/* The broker sends what elsrd holds each time that it connects. A restarted elsrd holds nothing. */
static void on_broker(struct loop_watch *watch, uint32_t events)
{
	struct archive *archive = CONTAINER_OF(watch, struct archive, broker.stream.watch);
	struct line_stream *lines = &archive->broker;

	(void)events;
	for (lines_receive(lines); lines_available(lines); lines_take(lines)) {
		struct json_span message, pdus, keys;
		struct error err;
		size_t size;
		const char *line = lines_peek(lines, &size);

		if (!archive->has_recalled && json_scan(line, size, &message, &err) == 0 &&
		    client_member(message, "pdus", &pdus) && json_span_is_array(pdus) &&
		    client_member(message, "keys", &keys))
			recall(archive, pdus, keys);
		archive->has_recalled = true;
		save_soon(archive);
	}
	lines_shrink(lines);
	if (lines->ended || stream_flush(&lines->stream) < 0) {
		archive->has_recalled = false;
		loop_timer_stop(&archive->timer);
		stream_close(&lines->stream);
	}
}

void archive_open(struct archive *archive, struct decoder *decoder, struct loop *loop, int channel,
		  uint32_t takeover_s)
{
	*archive = (struct archive){
		.decoder = decoder,
		.lifetime_ms = (int64_t)takeover_s * 1000,
		.broker.stream = {.watch = {channel, on_broker}, .loop = loop},
		.timer.expired = on_timer,
	};
	stream_flush(&archive->broker.stream);
}

void archive_close(struct archive *archive)
{
	if (archive->decoder == NULL)
		return;
	loop_timer_stop(&archive->timer);
	stream_close(&archive->broker.stream);
	VECTOR_FOREACH (pdu, archive->pdus)
		free(*pdu);
	free(archive->pdus.items);
}
