#include "daemon/replay/replay.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <rte_ethdev.h>
#include <rte_mbuf_dyn.h>

#include "base/text.h"
#include "daemon/api/methods/stats.h"
#include "daemon/replay/input.h"
#include "daemon/replay/output.h"

/* A port and its device have the same index. */
struct replay {
	const struct wiring *wiring;
	const struct device_set *devices;
	struct replay_input inputs[PORT_MAX];
	struct replay_output outputs[PORT_MAX];
};

static int timestamp_offset;
static uint64_t timestamp_flag;

/* Split "PORT=CAPTURE". Either may hold a '=' too. Returns the port's index. */
static int split(const struct wiring *wiring, const char *text, const char **path,
		 struct error *err)
{
	char name[NAME_LENGTH_MAX + 1];
	struct text_guess guess = {.typed = name};

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(text, "="), text);
	for (unsigned int port = 0; port < wiring->port_count; port++) {
		size_t length = strlen(wiring->names[port]);

		if (strncmp(text, wiring->names[port], length) == 0 && text[length] == '=') {
			*path = text + length + 1;
			return port;
		}
		text_guess_offer(&guess, wiring->names[port]);
	}
	if (guess.best != NULL)
		error_set(err, -ENOENT, "--replay: there is no port '%s'; did you mean '%s'?", name,
			  guess.best);
	else
		error_set(err, -ENOENT, "--replay: the configuration has no port '%s'", name);
	return -ENOENT;
}

static int protect(const struct replay *replay, const char *path, struct error *err)
{
	for (unsigned int port = 0; port < replay->wiring->port_count; port++)
		if (replay_output_is(&replay->outputs[port], path))
			return error_set(err, -EEXIST,
					 "%s would overwrite the input %s; choose another --out",
					 replay->outputs[port].path, path);
	return 0;
}

static int protect_inputs(const struct replay *replay, const struct replay_options *options,
			  struct error *err)
{
	const char *path;

	for (unsigned int i = 0; i < options->count; i++)
		if (split(replay->wiring, options->inputs[i], &path, err) < 0 ||
		    protect(replay, path, err) < 0)
			return err->code;
	return protect(replay, options->config, err);
}

static int read_inputs(struct replay *replay, const struct replay_options *options,
		       struct error *err)
{
	for (unsigned int i = 0; i < options->count; i++) {
		const char *path;
		int port = split(replay->wiring, options->inputs[i], &path, err);

		if (port < 0 || replay_input_add(&replay->inputs[port], path, err) < 0)
			return err->code;
	}
	return 0;
}

static int open_outputs(struct replay *replay, struct error *err)
{
	for (unsigned int port = 0; port < replay->wiring->port_count; port++) {
		struct replay_output *output = &replay->outputs[port];

		if (replay_output_open(output, err) < 0)
			return err->code;
		for (unsigned int other = 0; other < port; other++)
			if (replay_output_is(output, replay->outputs[other].path))
				return error_set(err, -EEXIST, "%s and %s are the same file",
						 replay->outputs[other].path, output->path);
	}
	return 0;
}

/* The driver reaches the files by their descriptors, since a device string cannot quote a path. */
static void wire_port(const struct replay *replay, struct wiring *wiring, unsigned int port)
{
	const struct replay_input *input = &replay->inputs[port];
	char *spec = wiring->specs[port];
	int length = snprintf(spec, SPEC_SIZE, "net_pcap_replay%u,tx_pcap=/proc/self/fd/%d", port,
			      replay->outputs[port].fd);

	if (input->file != NULL)
		snprintf(spec + length, SPEC_SIZE - length, ",rx_pcap=/proc/self/fd/%d",
			 fileno(input->file));
	wiring->ports[port].any_mac = true;
	wiring->ports[port].loopback = input->loopback;
}

int replay_open(const struct replay_options *options, struct wiring *wiring, struct replay **opened,
		struct error *err)
{
	struct replay *replay = *opened = calloc(1, sizeof(*replay));

	if (replay == NULL)
		return error_no_memory(err);
	replay->wiring = wiring;
	for (unsigned int port = 0; port < wiring->port_count; port++)
		if (replay_output_name(&replay->outputs[port], options->out, wiring->names[port],
				       err) < 0)
			return err->code;

	/* Twice, because a path such as new/../in.pcap leads somewhere only once `new` exists. */
	if (protect_inputs(replay, options, err) < 0 || read_inputs(replay, options, err) < 0 ||
	    open_outputs(replay, err) < 0 || protect_inputs(replay, options, err) < 0)
		return err->code;
	for (unsigned int port = 0; port < wiring->port_count; port++)
		wire_port(replay, wiring, port);
	return 0;
}

void replay_attach(struct replay *replay, struct device_set *devices)
{
	replay->devices = devices;
	for (unsigned int port = 0; port < devices->count; port++)
		devices->devices[port].mac = (struct mac_address){{0x02, 'e', 'l', 's', 'r', port}};
	if (rte_mbuf_dyn_rx_timestamp_register(&timestamp_offset, &timestamp_flag) < 0)
		timestamp_flag = 0;
}

uint64_t replay_packet_time(const struct rte_mbuf *mbuf)
{
	if ((mbuf->ol_flags & timestamp_flag) == 0)
		return 0;
	return *RTE_MBUF_DYNFIELD(mbuf, timestamp_offset, const rte_mbuf_timestamp_t *) * NS_PER_US;
}

/* The driver signals no end of file, and skips a frame for which the pool has no buffer. */
static uint64_t frames_taken(const struct replay *replay, unsigned int port, uint64_t *skipped)
{
	struct rte_eth_stats stats = {0};

	if (rte_eth_stats_get(replay->devices->devices[port].eth_id, &stats) < 0)
		stats.ipackets = replay->inputs[port].frames;
	*skipped = stats.rx_nombuf + stats.ierrors;
	return stats.ipackets + *skipped;
}

bool replay_is_consumed(const struct replay *replay)
{
	uint64_t skipped;

	for (unsigned int port = 0; port < replay->wiring->port_count; port++)
		if (frames_taken(replay, port, &skipped) < replay->inputs[port].frames)
			return false;
	return true;
}

static void count_unseen(struct counters *counters, unsigned int port, struct traffic unseen,
			 enum drop_reason reason)
{
	counters->rx[port].packets += unseen.packets;
	counters->rx[port].bytes += unseen.bytes;
	counters->drops[reason] += unseen.packets;
}

static int print_statistics(struct router *router, struct error *err)
{
	struct buffer text = {0};
	struct json_writer writer = {.out = &text};
	int status = 0;

	stats_write(router, &writer, NULL);
	if (text.failed)
		status = error_no_memory(err);
	else if (puts(text.data) < 0 || fflush(stdout) != 0)
		status = error_set(err, -errno, "standard output: %s", strerror(errno));
	buffer_free(&text);
	return status;
}

int replay_finish(struct replay *replay, struct router *router, struct error *err)
{
	struct counters *own = workers_control_counters(router_workers(router));
	struct counters sum;

	if (!replay_is_consumed(replay))
		return error_set(err, -EINTR, "stopped before the end of the input");
	/* The driver leaves the header of a capture in its stream until the first frame. */
	fflush(NULL);
	workers_read_counters(router_workers(router), &sum);
	for (unsigned int port = 0; port < replay->wiring->port_count; port++) {
		struct traffic skipped = {0};

		frames_taken(replay, port, &skipped.packets);
		count_unseen(own, port, skipped, DROP_NO_BUFFER);
		count_unseen(own, port, replay->inputs[port].truncated, DROP_FRAME_TRUNCATED);
		count_unseen(own, port, replay->inputs[port].too_long, DROP_FRAME_TOO_LONG);
		if (replay_output_verify(&replay->outputs[port], sum.tx[port], err) < 0)
			return err->code;
	}
	return print_statistics(router, err);
}

void replay_close(struct replay *replay)
{
	if (replay == NULL)
		return;
	for (unsigned int port = 0; port < PORT_MAX; port++) {
		replay_input_close(&replay->inputs[port]);
		replay_output_close(&replay->outputs[port]);
	}
	free(replay);
}
