/* One stack in words: why each pair and triple is where it is, and what each reader finds. */
#include "rib/explain/explain_stack.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define NAMES_SHOWN_MAX 4

struct stack_reader {
	size_t segment;
	const char *name;
	int erld;
	int frld;
	double fork_weight;
};

struct story {
	const struct layout *layout;
	struct json_writer *w;
	int sources[PLACEMENT_SEGMENTS_MAX];
	size_t reader_count;
	struct stack_reader *readers; /* by segment, then by name */
	struct buffer storage;
	size_t visited; /* the segment whose readers are being gathered */
	struct buffer text;
};

static void add_reader(void *context, const struct reader *found)
{
	const struct node_config *node = found->node;
	struct story *story = context;
	struct stack_reader reader = {
		story->visited, found->name, node != NULL ? node->erld : UNKNOWN,
		node != NULL ? node->frld : UNKNOWN, layout_fork_weight(story->layout, found)};

	buffer_append(&story->storage, &reader, sizeof(reader));
}

static int by_segment_and_name(const void *a, const void *b)
{
	const struct stack_reader *x = a;
	const struct stack_reader *y = b;

	if (x->segment != y->segment)
		return x->segment < y->segment ? -1 : 1;
	return strcmp(x->name, y->name);
}

static int gather_readers(struct story *story)
{
	const struct layout *layout = story->layout;

	for (size_t i = 0; i < layout->request.count; i++) {
		story->visited = i;
		story->sources[i] = segment_visit_readers(&layout->planner->view,
							  &layout->segments[i], add_reader, story);
		if (story->sources[i] < 0)
			return story->sources[i];
	}
	if (story->storage.failed)
		return -ENOMEM;
	story->readers = (struct stack_reader *)story->storage.data;
	story->reader_count = story->storage.size / sizeof(struct stack_reader);
	if (story->reader_count > 1)
		qsort(story->readers, story->reader_count, sizeof(struct stack_reader),
		      by_segment_and_name);
	return 0;
}

static bool within(unsigned int depth, int limit)
{
	return depth != 0 && limit >= (int)depth;
}

static bool finds(const struct stack_reader *reader, const struct placement *placement, bool flow)
{
	if (flow)
		return within(placement_flow_depth(placement, reader->segment), reader->frld);
	return within(placement_entropy_depth(placement, reader->segment), reader->erld);
}

/* Whether the strategy tries to bring an EL within this reader's reach. */
static bool is_catered_for(const struct layout *layout, const struct stack_reader *reader)
{
	if (layout->rules->strategy == PLACEMENT_BALANCED)
		return reader->fork_weight > 0;
	return layout->request.segments[reader->segment].balance;
}

/*
 * Name the readers that can read the label in the real placement but could not in `other`. Returns
 * how many there are.
 */
static size_t name_losers(struct story *story, const struct placement *other, bool flow)
{
	const struct layout *layout = story->layout;
	bool all_count = flow || layout->rules->strategy == PLACEMENT_RFC8662;
	size_t count = 0;

	for (size_t i = 0; i < story->reader_count; i++) {
		const struct stack_reader *reader = &story->readers[i];

		if (!(all_count || is_catered_for(layout, reader)) ||
		    !finds(reader, &layout->placement, flow) || finds(reader, other, flow))
			continue;
		if (count++ < NAMES_SHOWN_MAX)
			buffer_printf(&story->text, "%s%s (%s %d)", count > 1 ? ", " : "",
				      reader->name, flow ? "frld" : "erld",
				      flow ? reader->frld : reader->erld);
	}
	if (count > NAMES_SHOWN_MAX)
		buffer_printf(&story->text, " and %zu more", count - NAMES_SHOWN_MAX);
	return count;
}

/* The next allowed position under `index`, or 0 if there is none. */
static uint32_t next_position(const struct layout *layout, size_t index)
{
	for (size_t i = index + 1; i < layout->request.count; i++)
		if (layout->request.segments[i].pair_allowed)
			return position_bit(i);
	return 0;
}

static void tell_why_pair(struct story *story, size_t index)
{
	const struct layout *layout = story->layout;
	uint32_t next = next_position(layout, index);
	struct placement other = layout->placement;
	struct buffer *text = &story->text;

	other.pairs &= ~position_bit(index);
	if (layout->rules->markers) {
		buffer_append_string(text, "the controller's marker");
	} else if (!layout->segments[index].sent) {
		buffer_append_string(text, "the only place left to carry the slice");
	} else if (next == 0) {
		buffer_append_string(text, "the deepest place allowed");
	} else if (layout->rules->strategy == PLACEMENT_RFC8662) {
		if (name_losers(story, &other, false) > 0)
			buffer_append_string(text, " cannot reach the next EL");
	} else {
		other.pairs |= next;
		if (name_losers(story, &other, false) > 0)
			buffer_append_string(text, " would not reach it any deeper");
	}
}

static void tell_why_triple(struct story *story, size_t index)
{
	struct placement other = story->layout->placement;

	other.triples &= ~position_bit(index);
	if (index + 1 == story->layout->request.count)
		buffer_append_string(&story->text, "follows the last segment");
	else if (name_losers(story, &other, true) > 0)
		buffer_append_string(&story->text, " cannot reach the next copy");
	else
		buffer_append_string(&story->text, "a copy for routers with a shallow frld");
}

static const struct {
	const char *name;
	const char *stand_in; /* for the label, in the short form of a stack */
} roles[] = {
	[ROLE_LABEL] = {"label", NULL},
	[ROLE_ELI] = {"eli", "ELI"},
	[ROLE_ENTROPY] = {"entropy", "EL"},
	[ROLE_SERVICE_LABEL] = {"service_label", "SERVICE"},
	[ROLE_EXTENSION] = {"extension", "XL"},
	[ROLE_FLOW_INDICATOR] = {"flow_id_indicator", "FLI"},
	[ROLE_TRANSPORT_FLOW] = {"transport_flow_id", "FL"},
	[ROLE_SERVICE_FLOW] = {"service_flow_id", "FL"},
};

static void write_entry(struct story *story, const struct stack_entry *entry, size_t origin)
{
	bool in_segments = origin < story->layout->request.count;
	struct json_writer *w = story->w;

	json_begin_object(w, NULL);
	json_write_string(w, "role", roles[entry->role].name);
	if (entry->role == ROLE_LABEL || entry->label != 0)
		json_write_uint(w, "label", entry->label);
	if (in_segments)
		json_write_uint(w, "segment", origin);
	if (entry->role == ROLE_ENTROPY)
		tell_why_pair(story, origin);
	else if (entry->role == ROLE_TRANSPORT_FLOW)
		tell_why_triple(story, origin);
	else if (entry->role == ROLE_SERVICE_FLOW)
		buffer_append_string(&story->text, "follows the service label");
	else if (entry->role == ROLE_LABEL && !in_segments)
		buffer_append_string(&story->text, "the explicit null that enlp asks for");
	if (story->text.size > 0) {
		json_write_string(w, "why", story->text.data);
		buffer_consume(&story->text, story->text.size);
	}
	json_end_object(w);
}

static void write_entries(struct story *story)
{
	size_t origins[STACK_IMPOSE_MAX];
	struct json_writer *w = story->w;
	struct stack stack;

	layout_write_stack(story->layout, &stack, origins);
	json_begin_array(w, "stack");
	for (unsigned int i = 0; i < stack.depth; i++) {
		if (stack.entries[i].role == ROLE_LABEL)
			json_write_uint(w, NULL, stack.entries[i].label);
		else
			json_write_string(w, NULL, roles[stack.entries[i].role].stand_in);
	}
	json_end_array(w);
	json_begin_array(w, "entries");
	for (unsigned int i = 0; i < stack.depth; i++)
		write_entry(story, &stack.entries[i], origins[i]);
	json_end_array(w);
}

/* Why a reader is not served, although its ERLD is enough for a pair under its own segment. */
static const char *why_no_nearer_pair(const struct layout *layout,
				      const struct stack_reader *reader)
{
	struct placement alone = {.triples = layout->placement.triples};
	bool possible = false;

	if (!layout->request.segments[reader->segment].balance)
		return "the segment needs no balancing";
	if (!is_catered_for(layout, reader))
		return "it has only one way on";
	if (!layout->rules->markers && layout->rules->strategy == PLACEMENT_NONE)
		return "placement is none";
	for (size_t i = reader->segment; i < layout->request.count; i++) {
		alone.pairs = position_bit(i);
		possible |=
			layout->request.segments[i].pair_allowed && finds(reader, &alone, false);
	}
	if (!possible)
		return layout->rules->markers ? "no usable marker is within its reach"
					      : "no pair is allowed within its reach";
	if (layout->rules->markers || placement_searches(layout->rules->strategy))
		return "the MSD has no room for another pair";
	return "the strategy puts no pair within its reach";
}

static void write_reader(const struct story *story, const struct stack_reader *reader)
{
	const struct layout *layout = story->layout;
	bool served = finds(reader, &layout->placement, false);
	struct json_writer *w = story->w;

	json_begin_object(w, NULL);
	json_write_string(w, "router", reader->name);
	json_write_int_or_null(w, "erld", reader->erld != UNKNOWN, reader->erld);
	json_write_bool(w, "served", served);
	if (reader->erld == UNKNOWN)
		json_write_string(w, "reason", "its erld is unknown");
	else if (reader->erld <= PAIR_LABELS)
		json_write_string(w, "reason", "an erld under 3 reaches no EL");
	else if (!served)
		json_write_string(w, "reason", why_no_nearer_pair(layout, reader));
	if (layout->placement.triples != 0) {
		json_write_int_or_null(w, "frld", reader->frld != UNKNOWN, reader->frld);
		json_write_bool(w, "measures", finds(reader, &layout->placement, true));
	}
	json_end_object(w);
}

static const char *why_no_pair(const struct layout *layout, const struct segment *segment,
			       char text[PHRASE_SIZE])
{
	if (!segment->sent && !(layout->planner->traits & TRAFFIC_SLICED))
		return "it is not sent";
	if (layout->rules->markers && !segment->marked)
		return "it has no marker";
	return capability_describe(segment->elc, CAPABILITY_ELC, text);
}

static void write_segment(const struct story *story, size_t index)
{
	static const char *const types[] = {
		[SID_NODE] = "node", [SID_ADJACENCY] = "adjacency", [SID_BINDING] = "binding"};
	static const char *const sources[] = {
		[READERS_TRANSIT] = "transit", [READERS_LINKS] = "links", [READERS_NODE] = "node"};
	const struct layout *layout = story->layout;
	const struct segment *segment = &layout->segments[index];
	const struct placement_segment *input = &layout->request.segments[index];
	struct json_writer *w = story->w;
	char text[PHRASE_SIZE];

	json_begin_object(w, NULL);
	json_write_uint(w, "label", segment->label);
	json_write_bool(w, "sent", segment->sent);
	json_write_string(w, "type", segment->sid != NULL ? types[segment->sid->type] : NULL);
	json_write_string(w, "node", segment->sid != NULL ? segment->sid->node : NULL);
	json_write_bool(w, "balance", input->balance);
	json_write_bool(w, "pair_allowed", input->pair_allowed);
	if (!input->pair_allowed)
		json_write_string(w, "reason", why_no_pair(layout, segment, text));

	int depth = segment->sent ? placement_entropy_depth(&layout->placement, index) : 0;

	json_write_int_or_null(w, "entropy_depth", depth != 0, depth);
	if (layout->placement.triples != 0 && segment->sent)
		json_write_uint(w, "flow_id_depth",
				placement_flow_depth(&layout->placement, index));
	json_write_string(w, "readers_from", sources[story->sources[index]]);
	json_begin_array(w, "readers");
	for (size_t i = 0; i < story->reader_count; i++)
		if (story->readers[i].segment == index)
			write_reader(story, &story->readers[i]);
	json_end_array(w);
	json_end_object(w);
}

/* Among the readers of segments that need balancing. A router is named once for each segment. */
static void write_names(const struct story *story, const char *key, bool served)
{
	const struct layout *layout = story->layout;

	json_begin_array(story->w, key);
	for (size_t i = 0; i < story->reader_count; i++) {
		const struct stack_reader *reader = &story->readers[i];

		if (layout->request.segments[reader->segment].balance &&
		    finds(reader, &layout->placement, false) == served)
			json_write_string(story->w, NULL, reader->name);
	}
	json_end_array(story->w);
}

static void write_forks(const struct story *story)
{
	struct json_writer *w = story->w;
	double blind_share = 0;

	json_begin_array(w, "forks");
	for (size_t i = 0; i < story->reader_count; i++) {
		const struct stack_reader *reader = &story->readers[i];
		bool blind = !finds(reader, &story->layout->placement, false);

		if (reader->fork_weight == 0)
			continue;
		json_begin_object(w, NULL);
		json_write_string(w, "router", reader->name);
		json_write_uint(w, "segment", reader->segment);
		json_write_double(w, "share", reader->fork_weight);
		json_write_bool(w, "blind", blind);
		json_end_object(w);
		blind_share += blind ? reader->fork_weight : 0;
	}
	json_end_array(w);
	json_write_double(w, "blind_share", blind_share);
}

int explain_stack(const struct layout *layout, struct json_writer *w)
{
	struct story story = {.layout = layout, .w = w};
	int ret = gather_readers(&story);

	if (ret == 0) {
		write_entries(&story);
		json_begin_array(w, "segments");
		for (size_t i = 0; i < layout->request.count; i++)
			write_segment(&story, i);
		json_end_array(w);
		write_names(&story, "served", true);
		write_names(&story, "unserved", false);
		write_forks(&story);
	}
	if (story.text.failed)
		ret = -ENOMEM;
	buffer_free(&story.text);
	buffer_free(&story.storage);
	return ret;
}
