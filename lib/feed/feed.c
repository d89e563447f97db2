#include "feed/feed.h"

#include <errno.h>
#include <signal.h>
#include <sys/param.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "feed/common/clock.h"
#include "feed/igp/auth.h"
#include "feed/output.h"
#include "feed/privilege.h"
#include "feed/sniff/replay.h"
#include "feed/sniff/sniffer.h"
#include "feed/speaker/speakers.h"
#include "rpc/protocol.h"

#define AGEING_STEP_MS 250

struct feed {
	const struct feed_options *options;
	struct error *err;
	bool done;

	struct loop loop;
	struct loop_watch signals;
	struct decoder decoder;
	VECTOR(struct capture *) captures;
	struct sniffer *sniffers;
	size_t sniffer_count;
	struct archive archive;
	struct bgp_speaker speaker;
	int route_channel;
	struct broker_channels broker;
	struct speakers *speakers; /* NULL if the feed has inputs of its own */

	struct output output;
	struct loop_timer ageing_timer, takeover_timer;
};

static void on_ageing_timer(struct loop_timer *timer)
{
	lsdb_age(&CONTAINER_OF(timer, struct feed, ageing_timer)->decoder.lsdb, monotonic_ms());
}

static void on_takeover_timer(struct loop_timer *timer)
{
	output_set_complete(&CONTAINER_OF(timer, struct feed, takeover_timer)->output, true);
}

static void on_router_changed(struct output *output)
{
	bgp_speaker_advertise(&CONTAINER_OF(output, struct feed, output)->speaker,
			      &output->local.router);
}

static void on_routes_changed(struct output *output, const struct learnt_routes *routes)
{
	speakers_offer_routes(CONTAINER_OF(output, struct feed, output)->speakers, routes);
}

static void on_signal(struct loop_watch *watch, uint32_t events)
{
	struct feed *feed = CONTAINER_OF(watch, struct feed, signals);
	struct signalfd_siginfo info;

	(void)events;
	if (read(watch->fd, &info, sizeof(info)) != sizeof(info))
		return;
	pdu_log_summary(&feed->decoder.log);
	if (info.ssi_signo == SIGUSR1)
		bgp_speaker_log_states(&feed->speaker);
	else if (feed->speakers != NULL)
		speakers_stop(feed->speakers);
	else
		feed->done = true;
}

/* Arm the timers that the last event calls for. */
static void plan_ahead(struct feed *feed)
{
	const struct lsdb *lsdb = &feed->decoder.lsdb;

	if (feed->speakers != NULL) {
		speakers_run(feed->speakers);
		feed->done = feed->speakers->phase == SPEAKERS_STOPPED;
	}

	bool is_idle = output_schedule(&feed->output);

	if (!feed_is_live(feed->options)) {
		feed->done = is_idle;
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
	for (plan_ahead(feed); !feed->done && feed->output.status == 0; plan_ahead(feed)) {
		int status = loop_run_once(&feed->loop);

		if (status < 0)
			return error_set(feed->err, status, "cannot wait: %s", strerror(-status));
		if (feed->options->bgp.peers.count > 0 && feed->sniffer_count == 0 &&
		    bgp_speaker_has_heard_all(&feed->speaker))
			output_set_complete(&feed->output, true);
	}
	return feed->output.status;
}

/* Reading the wrong file must not replace the source's entries with empty tables. */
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
	output_set_complete(&feed->output, true);
	return check_something_was_learned(feed);
}

static int load_config_file(struct feed *feed, const char *path)
{
	struct buffer text = {0};
	struct json_span document;
	int status = json_load_file(path, REQUEST_SIZE_MAX, &text, &document, feed->err);

	if (status == 0)
		status = output_take_local_config(&feed->output, document);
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
				 feed->broker.requests, &feed->decoder, feed->err) < 0)
			return feed->err->code;
	if (bgp_speaker_open(&feed->speaker, &options->bgp, &feed->loop, &feed->decoder,
			     feed->err) < 0 ||
	    (options->config_path != NULL && load_config_file(feed, options->config_path) < 0))
		return feed->err->code;
	return feed_is_live(options) ? watch_signals(feed) : 0;
}

static int open_speakers(struct feed *feed)
{
	if (!auth_load_library())
		log_warning("libcrypto offers no digest, so authentication will fail");
	feed->output.routes_changed = on_routes_changed;
	feed->speakers = speakers_open(&feed->output, feed->broker, feed->route_channel);
	feed->broker.messages = feed->route_channel = -1;
	return feed->speakers != NULL ? 0 : error_no_memory(feed->err);
}

static void open_archive(struct feed *feed)
{
	archive_open(&feed->archive, &feed->decoder, &feed->loop, feed->broker.messages,
		     feed->options->takeover_s);
	feed->broker.messages = -1;
	for (size_t i = 0; i < feed->sniffer_count; i++)
		sniffer_use_archive(&feed->sniffers[i], &feed->archive);
}

static int run(struct feed *feed)
{
	const struct feed_options *options = feed->options;
	bool may_connect = options->speaks;

	VECTOR_FOREACH (peer, options->bgp.peers)
		may_connect |= !peer->passive;
	if (open_inputs(feed) < 0 || (options->speaks && open_speakers(feed) < 0) ||
	    privilege_drop_for_decoders(options->user, may_connect, feed->err) < 0)
		return feed->err->code;
	if (feed->sniffer_count > 0 && !options->print)
		open_archive(feed);
	if (output_start(&feed->output) < 0)
		return feed->err->code;
	if (feed_is_live(options)) {
		if (!options->speaks)
			loop_timer_start(&feed->loop, &feed->takeover_timer,
					 options->takeover_s * 1000);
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

int feed_run(const struct feed_options *options, int channel, int route_channel,
	     struct broker_channels broker, struct error *err)
{
	struct feed feed = {
		.options = options,
		.err = err,
		.route_channel = route_channel,
		.broker = broker,
		.signals = {.fd = -1, .ready = on_signal},
		.decoder = {.lsdb.next_deadline_ms = LSDB_NEVER,
			    .codes = options->codes,
			    .skips_unknown_sub_tlvs = options->skips_unknown_sub_tlvs},
		.output = {.options = options,
			   .loop = &feed.loop,
			   .decoder = &feed.decoder,
			   .err = err,
			   .router_changed = on_router_changed},
		.ageing_timer.expired = on_ageing_timer,
		.takeover_timer.expired = on_takeover_timer,
	};
	int status = loop_open(&feed.loop);

	output_open(&feed.output, channel);
	status = status < 0 ? error_set(err, status, "cannot start: %s", strerror(-status))
			    : run(&feed);
	speakers_close(feed.speakers);
	archive_close(&feed.archive);
	bgp_speaker_close(&feed.speaker);
	for (size_t i = 0; i < feed.sniffer_count; i++)
		sniffer_close(&feed.sniffers[i]);
	VECTOR_FOREACH (capture, feed.captures)
		capture_close(*capture);
	if (feed.signals.fd >= 0)
		close(feed.signals.fd);
	if (feed.route_channel >= 0)
		close(feed.route_channel);
	if (feed.broker.requests >= 0)
		close(feed.broker.requests);
	if (feed.broker.messages >= 0)
		close(feed.broker.messages);
	output_close(&feed.output);
	loop_close(&feed.loop);
	lsdb_free(&feed.decoder.lsdb);
	free(feed.sniffers);
	free(feed.captures.items);
	return status;
}
