#include "feed/feed.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/param.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/digest.h"
#include "feed/privilege.h"
#include "feed/sniff/replay.h"
#include "feed/sniff/sniffer.h"
#include "rpc/protocol.h"

/* The PDUs of one event come in a burst; this gathers them into one patch. */
#define GATHER_MS 20
#define AGEING_STEP_MS 250

struct feed {
	const struct feed_options *options;
	struct error *err;
	int status;
	bool done;

	struct loop loop;
	struct loop_watch signals;
	struct decoder decoder;
	VECTOR(struct capture *) captures;
	struct sniffer *sniffers;
	size_t sniffer_count;
	struct bgp_speaker speaker;

	struct stream channel;
	struct local_config local;
	bool has_local;
	bool complete;	    /* all that the network has to say has been heard */
	bool output_is_due; /* although the database may not have changed */
	uint64_t changes_output;
	uint64_t output_ms; /* what the last one took */
	uint64_t printed_digest;
	struct loop_timer output_timer, ageing_timer, takeover_timer;
};

static int64_t monotonic_ms(void)
{
	return (int64_t)(monotonic_ns() / NS_PER_MS);
}

static bool is_live(const struct feed *feed)
{
	return feed->options->captures.count == 0;
}

static int print_tables(struct feed *feed, const struct document *document)
{
	struct buffer text = {0};
	int status = 0;

	document_write(document, is_live(feed) ? DOCUMENT_ONE_LINE : DOCUMENT_ENTRY_PER_LINE,
		       &text);
	if (text.failed || memory_ran_out()) {
		status = error_no_memory(feed->err);
	} else if (digest_string(0, text.data) != feed->printed_digest) {
		feed->printed_digest = digest_string(0, text.data);
		if (puts(text.data) < 0 || fflush(stdout) != 0)
			status = error_set(feed->err, -errno, "cannot print: %s", strerror(errno));
	}
	buffer_free(&text);
	return status;
}

/* The publisher has logged its reason, so there is none to add. */
static int lose_publisher(struct feed *feed)
{
	return error_set(feed->err, -EPIPE, "%s", "");
}

static int send_tables(struct feed *feed, const struct document *document)
{
	struct buffer *out = &feed->channel.output;

	buffer_printf(out, "{\"complete\":%s,\"config\":", feed->complete ? "true" : "false");
	document_write(document, DOCUMENT_UNORDERED, out);
	buffer_append_string(out, "}\n");
	if (out->failed || memory_ran_out())
		return error_no_memory(feed->err);
	return stream_flush(&feed->channel) < 0 ? lose_publisher(feed) : 0;
}

static int output_tables(struct feed *feed)
{
	const struct table_options *options = &feed->options->tables;
	struct document document = {0};
	bool has_self = tables_build(&document, &feed->decoder, options,
				     feed->has_local ? &feed->local : NULL);
	int status;

	if (!has_self && is_live(feed) && feed->decoder.lsdb.changes > 0)
		pdu_log_warning(&feed->decoder.log,
				"--self: no router called %s has been heard of yet", options->self);
	if (!has_self && !is_live(feed))
		status = error_set(
			feed->err, -ENOENT,
			"--self: no router is called %s; --print without --self lists the names",
			options->self);
	else
		status = feed->options->print ? print_tables(feed, &document)
					      : send_tables(feed, &document);
	document_free(&document);
	return status;
}

static void on_output_timer(struct loop_timer *timer)
{
	struct feed *feed = CONTAINER_OF(timer, struct feed, output_timer);
	int64_t start_ms = monotonic_ms();

	feed->output_is_due = false;
	feed->changes_output = feed->decoder.lsdb.changes;
	feed->status = output_tables(feed);
	feed->output_ms = monotonic_ms() - start_ms;
}

static void on_ageing_timer(struct loop_timer *timer)
{
	lsdb_age(&CONTAINER_OF(timer, struct feed, ageing_timer)->decoder.lsdb, monotonic_ms());
}

static void declare_complete(struct feed *feed)
{
	feed->output_is_due |= !feed->complete;
	feed->complete = true;
}

static void on_takeover_timer(struct loop_timer *timer)
{
	declare_complete(CONTAINER_OF(timer, struct feed, takeover_timer));
}

static int take_local_config(struct feed *feed, struct json_span document)
{
	struct local_router before = feed->local.router;

	local_config_free(&feed->local);
	if (local_config_parse(&feed->local, document, feed->err) < 0)
		return feed->err->code;
	if (!feed->has_local || memcmp(&before, &feed->local.router, sizeof(before)) != 0)
		bgp_speaker_advertise(&feed->speaker, &feed->local.router);
	feed->has_local = true;
	feed->output_is_due = true;
	return 0;
}

static void on_channel(struct loop_watch *watch, uint32_t events)
{
	struct feed *feed = CONTAINER_OF(watch, struct feed, channel.watch);
	struct buffer *input = &feed->channel.input;
	struct json_span document;
	const char *end;

	(void)events;
	if (stream_receive(&feed->channel) < 0 || stream_flush(&feed->channel) < 0)
		feed->status = lose_publisher(feed);
	while (feed->status == 0 && (end = memchr(input->data, '\n', input->size)) != NULL) {
		feed->status = json_scan(input->data, end - input->data, &document, feed->err);
		if (feed->status == 0)
			feed->status = take_local_config(feed, document);
		buffer_consume(input, end + 1 - input->data);
	}
}

static void on_signal(struct loop_watch *watch, uint32_t events)
{
	struct feed *feed = CONTAINER_OF(watch, struct feed, signals);
	struct signalfd_siginfo info;

	(void)events;
	if (read(watch->fd, &info, sizeof(info)) != sizeof(info))
		return;
	feed->done = info.ssi_signo != SIGUSR1;
	pdu_log_summary(&feed->decoder.log);
	if (!feed->done)
		bgp_speaker_log_states(&feed->speaker);
}

/* Arm the timers that the last event calls for. */
static void plan_ahead(struct feed *feed)
{
	const struct lsdb *lsdb = &feed->decoder.lsdb;
	bool can_output =
		feed->options->print || (feed->has_local && feed->channel.output.size == 0);
	bool has_news = feed->output_is_due || lsdb->changes != feed->changes_output;

	/* Waiting as long as the last output took leaves half the time for input, however much. */
	if (has_news && can_output && !feed->output_timer.armed)
		loop_timer_start(&feed->loop, &feed->output_timer, MAX(GATHER_MS, feed->output_ms));
	if (!is_live(feed)) {
		feed->done = !has_news && can_output;
		return;
	}
	if (lsdb->next_deadline_ms == LSDB_NEVER)
		return;

	int64_t delay_ms = MAX(lsdb->next_deadline_ms - monotonic_ms(), AGEING_STEP_MS);

	if (!feed->ageing_timer.armed ||
	    monotonic_ns() + delay_ms * NS_PER_MS < feed->ageing_timer.deadline_ns)
		loop_timer_start(&feed->loop, &feed->ageing_timer, delay_ms);
}

static int serve(struct feed *feed)
{
	for (plan_ahead(feed); !feed->done && feed->status == 0; plan_ahead(feed)) {
		int status = loop_run_once(&feed->loop);

		if (status < 0)
			return error_set(feed->err, status, "cannot wait: %s", strerror(-status));
		if (feed->sniffer_count == 0 && bgp_speaker_has_heard_all(&feed->speaker))
			declare_complete(feed);
	}
	return feed->status;
}

/* Empty tables would replace all that the source holds, so the wrong file must not give them. */
static int check_something_was_learned(struct feed *feed)
{
	const struct feed_options *options = feed->options;
	const char *subject =
		options->captures.count == 1 ? options->captures.items[0] : "the captures";

	if (pdu_log_total(&feed->decoder.log) == 0)
		return error_set(feed->err, -ENODATA,
				 "there is no IS-IS, OSPF or BGP in %s; nothing is changed",
				 subject);
	if (feed->decoder.lsdb.taken == 0 && !options->print)
		return error_set(
			feed->err, -ENODATA,
			"there is no sound LSP, LSA or BGP route in %s; nothing is changed",
			subject);
	return 0;
}

static int read_captures(struct feed *feed)
{
	const struct pdu_log *log = &feed->decoder.log;
	uint64_t malformed = 0;

	for (size_t i = 0; i < feed->captures.count; i++) {
		const char *path = feed->options->captures.items[i];

		if (!replay_capture(&feed->decoder, &feed->options->bgp, feed->captures.items[i],
				    path) &&
		    feed->captures.count > 1)
			log_warning("%s: there is no IS-IS, OSPF or BGP in it", path);
	}
	for (size_t kind = 0; kind < PDU_KIND_COUNT; kind++)
		malformed += log->malformed[kind];
	if (malformed > 0 || log->left_out > 0)
		pdu_log_summary(log);
	if (lsdb_holds_only_purges(&feed->decoder.lsdb))
		log_warning("every LSP and LSA that was read is purged");
	declare_complete(feed);
	return check_something_was_learned(feed);
}

static int load_config_file(struct feed *feed, const char *path)
{
	struct buffer text = {0};
	struct json_span document;
	int status = json_load_file(path, REQUEST_SIZE_MAX, &text, &document, feed->err);

	if (status == 0)
		status = take_local_config(feed, document);
	buffer_free(&text);
	if (status < 0) {
		error_log(feed->err, path);
		error_set(feed->err, status, "%s", "");
	}
	return status;
}

static int watch_signals(struct feed *feed)
{
	sigset_t signals;

	feed_signals(&signals);
	feed->signals.fd = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
	if (feed->signals.fd < 0 || loop_watch(&feed->loop, &feed->signals, EPOLLIN) < 0)
		return error_set(feed->err, -errno, "cannot watch for signals: %s",
				 strerror(errno));
	return 0;
}

/* Everything that needs a privilege, or a file. */
static int open_inputs(struct feed *feed)
{
	const struct feed_options *options = feed->options;
	struct capture *capture;

	VECTOR_FOREACH (path, options->captures) {
		if (capture_open(*path, &capture, feed->err) < 0)
			return feed->err->code;
		VECTOR_PUSH(feed->captures, capture);
	}
	feed->sniffers = memory_get(options->interfaces.count, sizeof(*feed->sniffers));
	if (feed->sniffers == NULL)
		return error_no_memory(feed->err);
	VECTOR_FOREACH (interface, options->interfaces)
		if (sniffer_open(&feed->sniffers[feed->sniffer_count++], *interface, &feed->loop,
				 &feed->decoder, feed->err) < 0)
			return feed->err->code;
	if (bgp_speaker_open(&feed->speaker, &options->bgp, &feed->loop, &feed->decoder,
			     feed->err) < 0 ||
	    (options->config_path != NULL && load_config_file(feed, options->config_path) < 0))
		return feed->err->code;
	return is_live(feed) ? watch_signals(feed) : 0;
}

static int run(struct feed *feed)
{
	const struct feed_options *options = feed->options;
	bool may_call = false;

	VECTOR_FOREACH (peer, options->bgp.peers)
		may_call |= !peer->passive;
	if (open_inputs(feed) < 0 ||
	    privilege_drop_for_decoders(options->user, may_call, feed->err) < 0)
		return feed->err->code;
	if (!options->print && stream_flush(&feed->channel) < 0)
		return lose_publisher(feed);
	if (is_live(feed)) {
		loop_timer_start(&feed->loop, &feed->takeover_timer, options->takeover_s * 1000);
		log_info("ready");
	} else if (read_captures(feed) < 0) {
		return feed->err->code;
	}
	return serve(feed);
}

void feed_signals(sigset_t *signals)
{
	sigemptyset(signals);
	sigaddset(signals, SIGTERM);
	sigaddset(signals, SIGINT);
	sigaddset(signals, SIGUSR1);
}

int feed_run(const struct feed_options *options, int channel, struct error *err)
{
	struct feed feed = {
		.options = options,
		.err = err,
		.signals = {.fd = -1, .ready = on_signal},
		.decoder = {.lsdb.next_deadline_ms = LSDB_NEVER,
			    .codes = options->codes,
			    .skips_unknown_sub_tlvs = options->skips_unknown_sub_tlvs},
		.channel = {.watch = {.fd = channel, .ready = on_channel}, .loop = &feed.loop},
		.output_timer.expired = on_output_timer,
		.ageing_timer.expired = on_ageing_timer,
		.takeover_timer.expired = on_takeover_timer,
	};
	int status = loop_open(&feed.loop);

	status = status < 0 ? error_set(err, status, "cannot start: %s", strerror(-status))
			    : run(&feed);
	bgp_speaker_close(&feed.speaker);
	for (size_t i = 0; i < feed.sniffer_count; i++)
		sniffer_close(&feed.sniffers[i]);
	VECTOR_FOREACH (capture, feed.captures)
		capture_close(*capture);
	if (feed.signals.fd >= 0)
		close(feed.signals.fd);
	stream_close(&feed.channel);
	loop_close(&feed.loop);
	local_config_free(&feed.local);
	lsdb_free(&feed.decoder.lsdb);
	free(feed.sniffers);
	free(feed.captures.items);
	return status;
}
