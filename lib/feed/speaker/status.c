#include "feed/speaker/status.h"

#include <sys/param.h>

#include "base/digest.h"
#include "feed/speaker/capabilities.h"

/* Adjacencies and peers are reported soon after a change, and their counts at this interval. */
#define SMALL_DELAY_MS 20
#define SMALL_INTERVAL_MS 1000

/* The database is large. Its report waits for the routes, and takes at most 5% of the time. */
#define LARGE_DELAY_MS 300
#define LARGE_PAUSE_FACTOR 20

/* Purges are forgotten without any sign in the lsdb, so the database is also looked at this often.
 */
#define LARGE_INTERVAL_MS 10000

static const char *const table_names[REPORTED_TABLE_COUNT] = {
	[STATUS_ADJACENCIES] = "adjacencies",
	[STATUS_DATABASE] = "database",
	[STATUS_PEERS] = "peers",
	[STATUS_CAPABILITIES] = "capabilities",
	[STATUS_SUMMARY] = "summary",
};

static bool is_overloaded(const struct speaker_config *config, enum igp igp)
{
	const struct ospf_config *ospf = igp == IGP_OSPFV2 ? config->ospfv2 : config->ospfv3;

	if (igp == IGP_ISIS)
		return config->isis != NULL &&
		       (config->overloaded || config->isis->common.overload);
	return ospf != NULL && (config->overloaded || ospf->common.overload);
}

static void write_summary(const struct status_reporter *reporter, struct json_writer *rows)
{
	static const enum pdu_kind kinds[IGP_COUNT] = {[IGP_ISIS] = PDU_ISIS,
						       [IGP_OSPFV2] = PDU_OSPFV2,
						       [IGP_OSPFV3] = PDU_OSPFV3,
						       [IGP_NONE] = PDU_BGP};
	const struct pdu_log *log = &reporter->output->decoder->log;

	VECTOR_FOREACH (protocol, reporter->protocols->all) {
		enum igp igp = (*protocol)->class->igp;

		json_begin_object(rows, NULL);
		json_write_string(rows, "protocol", (*protocol)->class->name);
		json_write_uint(rows, "received", log->received[kinds[igp]]);
		json_write_uint(rows, "discarded", log->malformed[kinds[igp]]);
		if (igp != IGP_NONE) {
			json_write_bool(rows, "overloaded",
					(*protocol)->lacks_room ||
						is_overloaded(reporter->output->config, igp));
			json_write_uint(rows, "entries", reporter->database_rows[igp]);
		}
		json_end_object(rows);
	}
}

static size_t count_rows(const struct buffer *out, size_t start)
{
	size_t count = 0;

	/* A row of the database is a flat object, and no text of a peer's is in it. */
	for (size_t i = start; i < out->size; i++)
		count += out->data[i] == '{';
	return count;
}

static void write_protocol_rows(struct status_reporter *reporter, enum status_table table,
				struct json_writer *rows)
{
	VECTOR_FOREACH (protocol, reporter->protocols->all) {
		const struct protocol_class *class = (*protocol)->class;
		size_t start = rows->out->size;

		if (class->write_status != NULL)
			class->write_status(*protocol, table, rows);
		if (table == STATUS_DATABASE)
			reporter->database_rows[class->igp] = count_rows(rows->out, start);
	}
}

static void write_rows(struct status_reporter *reporter, int table, struct json_writer *rows)
{
	const struct output *output = reporter->output;

	if (table == STATUS_CAPABILITIES)
		capabilities_write_status(output->decoder, &output->options->tables, rows);
	else if (table == STATUS_SUMMARY)
		write_summary(reporter, rows);
	else
		write_protocol_rows(reporter, table, rows);
}

/* A channel that has failed is noticed by its owner, when it next reads. */
static void send_if_changed(struct status_reporter *reporter, int table)
{
	struct buffer line = {0};
	struct json_writer w = {.out = &line};

	json_begin_object(&w, NULL);
	json_begin_array(&w, table_names[table]);
	write_rows(reporter, table, &w);
	json_end_array(&w);
	json_end_object(&w);
	buffer_append_string(&line, "\n");

	uint64_t digest = line.failed ? 0 : digest_bytes(0, line.data, line.size);

	if (!line.failed && digest != reporter->digests[table]) {
		reporter->digests[table] = digest;
		stream_queue(reporter->channel, &line);
		stream_flush(reporter->channel);
	}
	buffer_free(&line);
}

static void on_small_timer(struct loop_timer *timer)
{
	struct status_reporter *reporter = CONTAINER_OF(timer, struct status_reporter, small_timer);

	send_if_changed(reporter, STATUS_ADJACENCIES);
	send_if_changed(reporter, STATUS_PEERS);
	send_if_changed(reporter, STATUS_SUMMARY);
	loop_timer_start(reporter->output->loop, timer, SMALL_INTERVAL_MS);
}

/* A refreshed LSP or LSA is `taken` without being one of the `changes`. */
static void on_large_timer(struct loop_timer *timer)
{
	struct status_reporter *reporter = CONTAINER_OF(timer, struct status_reporter, large_timer);
	const struct lsdb *lsdb = &reporter->output->decoder->lsdb;
	uint64_t start_ns = monotonic_ns();

	if (lsdb->changes != reporter->lsdb_changes_seen)
		send_if_changed(reporter, STATUS_CAPABILITIES);
	send_if_changed(reporter, STATUS_DATABASE);
	reporter->lsdb_changes_seen = lsdb->changes;
	reporter->lsdb_taken_seen = lsdb->taken;
	reporter->large_cost_ms = (monotonic_ns() - start_ns) / NS_PER_MS;
	loop_timer_start(reporter->output->loop, timer, LARGE_INTERVAL_MS);
}

/* Starts the timer unless it is due sooner already. */
static void hasten(struct loop *loop, struct loop_timer *timer, uint64_t delay_ms)
{
	if (!timer->armed || timer->deadline_ns > monotonic_ns() + delay_ms * NS_PER_MS)
		loop_timer_start(loop, timer, delay_ms);
}

void status_reporter_follow(struct status_reporter *reporter, uint64_t neighbor_changes)
{
	const struct lsdb *lsdb = &reporter->output->decoder->lsdb;
	struct loop *loop = reporter->output->loop;

	if (neighbor_changes != reporter->neighbor_changes_seen)
		hasten(loop, &reporter->small_timer, SMALL_DELAY_MS);
	reporter->neighbor_changes_seen = neighbor_changes;
	if (lsdb->changes != reporter->lsdb_changes_seen ||
	    lsdb->taken != reporter->lsdb_taken_seen)
		hasten(loop, &reporter->large_timer,
		       MAX(LARGE_DELAY_MS, LARGE_PAUSE_FACTOR * reporter->large_cost_ms));
}

void status_reporter_forget(struct status_reporter *reporter)
{
	memset(reporter->digests, 0, sizeof(reporter->digests));
	reporter->lsdb_changes_seen = UINT64_MAX;
}

void status_reporter_open(struct status_reporter *reporter, const struct protocol_list *protocols,
			  const struct output *output, struct stream *channel)
{
	*reporter = (struct status_reporter){
		.protocols = protocols,
		.output = output,
		.channel = channel,
		.small_timer.expired = on_small_timer,
		.large_timer.expired = on_large_timer,
	};
}

void status_reporter_close(struct status_reporter *reporter)
{
	loop_timer_stop(&reporter->small_timer);
	loop_timer_stop(&reporter->large_timer);
}
