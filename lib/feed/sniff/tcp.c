#include "feed/sniff/tcp.h"

#define TCP_HEADER_SIZE 20
#define TCP_FIN 0x01
#define TCP_SYN 0x02
#define TCP_RST 0x04

/* Once this much data waits after a gap, the capture is taken to have lost the gap's bytes. */
#define HELD_SIZE_MAX ((size_t)8 << 20)

struct flow_key {
	struct ip_address source, destination;
	uint16_t source_port, destination_port;
};

struct segment {
	int64_t position;
	uint64_t frame;
	size_t size;
	uint8_t bytes[];
};

struct tcp_flow {
	struct map_node node;
	struct flow_key key;
	struct bgp_sender sender;
	bool sent_routes;

	/* Without a SYN the start is unknown, so everything is held until the flow ends. */
	bool anchored;
	uint32_t first_sequence;
	int64_t next;		       /* positions count from first_sequence, and do not wrap */
	VECTOR(struct segment *) held; /* by position, from `held_start` on */
	size_t held_start;
	size_t held_size;
	struct buffer input;
	bool searching; /* for the next message header */
};

static const uint8_t marker[BGP_MARKER_SIZE] =
	"\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff";

static struct tcp_flow *find_flow(struct tcp_reader *reader, const struct flow_key *key)
{
	return MAP_ENTRY(map_find(&reader->flows, key, sizeof(*key)), struct tcp_flow, node);
}

static struct tcp_flow *find_reverse(struct tcp_reader *reader, const struct flow_key *key)
{
	return find_flow(reader, &(struct flow_key){key->destination, key->source,
						    key->destination_port, key->source_port});
}

/* RFC 6793 section 4: AS numbers have four octets only if both ends said so. */
static void agree_on_as_size(struct tcp_reader *reader, struct tcp_flow *flow)
{
	const struct tcp_flow *reverse = find_reverse(reader, &flow->key);

	if (reverse != NULL && reverse->sender.open.as != 0)
		flow->sender.open.four_octet_as &= reverse->sender.open.four_octet_as;
}

static void end_session(struct tcp_reader *reader, struct tcp_flow *flow)
{
	if (flow->sent_routes)
		lsdb_mark_stale(&reader->decoder->lsdb, &flow->key.source,
				reader->decoder->now_ms + (int64_t)reader->config->stale_s * 1000);
	flow->sent_routes = false;
}

static void read_message(struct tcp_reader *reader, struct tcp_flow *flow,
			 const struct bgp_message *message)
{
	struct pdu_log *log = &reader->decoder->log;
	enum bgp_error error;

	pdu_log_count(log, PDU_BGP);
	if (message->type == BGP_UPDATE) {
		flow->sent_routes = true;
		agree_on_as_size(reader, flow);
		bgp_update_decode(reader->decoder, &flow->sender, message);
	} else if (message->type == BGP_NOTIFICATION) {
		end_session(reader, flow);
	} else if (message->type == BGP_OPEN) {
		error = bgp_open_decode(message, &flow->sender.open);
		if (error != BGP_NO_ERROR)
			pdu_log_malformed(log, "malformed, skipped: %s", bgp_error_text(error));
	}
}

static void read_messages(struct tcp_reader *reader, struct tcp_flow *flow)
{
	struct pdu_log *log = &reader->decoder->log;
	struct buffer *input = &flow->input;
	struct bgp_message message;
	size_t done = 0;

	while (done < input->size) {
		if (bgp_message_peek(input->data + done, input->size - done, &message) !=
		    BGP_NO_ERROR) {
			if (!flow->searching) {
				pdu_log_count(log, PDU_BGP);
				pdu_log_malformed(log,
						  "no message header here; skipping to the next");
			}
			flow->searching = true;
			done++;
			continue;
		}
		if (message.size == 0)
			break;
		flow->searching = false;
		read_message(reader, flow, &message);
		done += message.size;
	}
	buffer_consume(input, done);
}

static void take_segment(struct tcp_reader *reader, struct tcp_flow *flow,
			 const struct segment *segment)
{
	struct pdu_log *log = &reader->decoder->log;
	uint64_t current_frame = log->frame;

	pdu_log_place(log, log->place, segment->frame);
	if (flow->anchored && segment->position > flow->next) {
		pdu_log_warning(log, "%lld bytes of a BGP session are missing before this frame",
				(long long)(segment->position - flow->next));
		flow->input.size = 0;
		flow->searching = true;
	}
	if (!flow->anchored || segment->position > flow->next)
		flow->next = segment->position;
	flow->anchored = true;

	size_t repeated = flow->next - segment->position;

	if (repeated < segment->size) {
		buffer_append(&flow->input, segment->bytes + repeated, segment->size - repeated);
		if (flow->input.failed)
			memory_note_failure();
		flow->next += (int64_t)(segment->size - repeated);
		read_messages(reader, flow);
	}
	log->frame = current_frame;
}

static void release_held(struct tcp_reader *reader, struct tcp_flow *flow, bool across_gaps)
{
	for (; flow->held_start < flow->held.count; flow->held_start++) {
		struct segment *segment = flow->held.items[flow->held_start];

		if (!across_gaps && (!flow->anchored || segment->position > flow->next))
			return;
		take_segment(reader, flow, segment);
		flow->held_size -= segment->size;
		free(segment);
	}
	flow->held_start = flow->held.count = 0;
}

static void hold(struct tcp_flow *flow, uint32_t sequence, struct cursor payload, uint64_t frame)
{
	struct segment *segment = memory_get(1, sizeof(*segment) + payload.left);
	size_t at = flow->held.count;

	if (segment == NULL)
		return;
	segment->position =
		flow->next + (int32_t)(sequence - flow->first_sequence - (uint32_t)flow->next);
	segment->frame = frame;
	segment->size = payload.left;
	memcpy(segment->bytes, payload.at, payload.left);
	VECTOR_PUSH(flow->held, segment);
	if (flow->held.count == at) {
		free(segment);
		return;
	}
	for (; at > flow->held_start && flow->held.items[at - 1]->position > segment->position;
	     at--)
		flow->held.items[at] = flow->held.items[at - 1];
	flow->held.items[at] = segment;
	flow->held_size += segment->size;
}

static struct tcp_flow *add_flow(struct tcp_reader *reader, const struct flow_key *key,
				 uint32_t sequence)
{
	struct tcp_flow *flow = memory_get(1, sizeof(*flow));

	if (flow == NULL)
		return NULL;
	flow->key = *key;
	flow->first_sequence = sequence;
	flow->sender.address = key->source;
	flow->sender.local_id = reader->config->router_id;
	map_node_init(&flow->node, &flow->key, sizeof(flow->key));
	map_insert(&reader->flows, &flow->node);
	VECTOR_PUSH(reader->in_order_seen, flow);
	return flow;
}

static void end_flow(struct tcp_reader *reader, struct tcp_flow *flow)
{
	if (flow == NULL)
		return;
	release_held(reader, flow, true);
	end_session(reader, flow);
}

static void start_flow(struct tcp_reader *reader, struct tcp_flow *flow, uint32_t sequence)
{
	if (flow->anchored && flow->first_sequence == sequence)
		return;

	/* Decode what an earlier connection on these ports left first, since it is older. */
	VECTOR_FOREACH (other, reader->in_order_seen)
		if (*other != flow && address_equal(&(*other)->key.source, &flow->key.source))
			release_held(reader, *other, true);
	end_flow(reader, flow);
	flow->sender.open = (struct bgp_open){0};
	flow->anchored = true;
	flow->first_sequence = sequence;
	flow->next = 0;
	flow->input.size = 0;
}

static bool is_bgp(const struct tcp_reader *reader, const struct flow_key *key,
		   const struct cursor *payload)
{
	uint16_t port = reader->config->listen_port;

	return key->source_port == BGP_PORT || key->destination_port == BGP_PORT ||
	       key->source_port == port || key->destination_port == port ||
	       (payload->left >= sizeof(marker) &&
		memcmp(payload->at, marker, sizeof(marker)) == 0);
}

void tcp_read(struct tcp_reader *reader, struct datagram *datagram)
{
	struct cursor *tcp = &datagram->payload;
	struct flow_key key = {datagram->source, datagram->destination, cursor_u16(tcp), 0};

	key.destination_port = cursor_u16(tcp);

	uint32_t sequence = cursor_u32(tcp);

	cursor_skip(tcp, 4);

	size_t header_size = (cursor_u8(tcp) >> 4) * 4;
	uint8_t flags = cursor_u8(tcp);

	if (header_size < TCP_HEADER_SIZE)
		return;
	cursor_skip(tcp, header_size - 14);
	if (cursor_failed(tcp))
		return;

	struct tcp_flow *flow = find_flow(reader, &key);

	if (flow == NULL && is_bgp(reader, &key, tcp))
		flow = add_flow(reader, &key, sequence);
	if (flow == NULL)
		return;
	if (flags & TCP_SYN)
		start_flow(reader, flow, ++sequence);
	if (tcp->left > 0 && !(flags & TCP_RST))
		hold(flow, sequence, *tcp, reader->decoder->log.frame);
	release_held(reader, flow, flow->held_size > HELD_SIZE_MAX);
	if (flags & (TCP_FIN | TCP_RST)) {
		end_flow(reader, flow);
		end_flow(reader, find_reverse(reader, &key));
	}
}

static void drain(struct tcp_reader *reader, struct tcp_flow *flow)
{
	struct pdu_log *log = &reader->decoder->log;

	release_held(reader, flow, true);
	pdu_log_place(log, log->place, 0);
	if (flow->input.size > 0 && !flow->searching)
		pdu_log_warning(log, "the capture ends inside a BGP message");
}

void tcp_reader_finish(struct tcp_reader *reader)
{
	/* Decoding one flow looks at its reverse, so none is freed until all are done. */
	VECTOR_FOREACH (flow, reader->in_order_seen)
		drain(reader, *flow);
	VECTOR_FOREACH (flow, reader->in_order_seen) {
		buffer_free(&(*flow)->input);
		free((*flow)->held.items);
		free(*flow);
	}
	free(reader->in_order_seen.items);
	map_free(&reader->flows);
	*reader = (struct tcp_reader){0};
}
