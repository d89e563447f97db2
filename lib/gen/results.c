#include "gen/results.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const struct {
	const char *name;
	double percent;
} percentiles[] = {{"p50", 50}, {"p90", 90}, {"p99", 99}, {"p999", 99.9}};

struct path_description {
	char mac[MAC_TEXT_SIZE];
	uint32_t labels[SINK_SAMPLE_SIZE / LSE_SIZE]; /* an EL is PROFILE_ENTROPY_LABEL */
	uint32_t label_count;
};

double results_wire_bps(double pps, double mean_length)
{
	return pps * (mean_length + WIRE_OVERHEAD) * 8;
}

static struct path_description describe_path(const struct sink_path *path)
{
	struct frame_layout layout = frame_parse(path->sample, path->sample_size);
	struct path_description description = {0};
	struct mac_address mac;
	uint32_t above = 0;

	memcpy(mac.bytes, path->sample, MAC_SIZE);
	mac_format(&mac, description.mac);
	for (uint32_t at = layout.labels_at; at < layout.ip_at; at += LSE_SIZE) {
		above = above == LABEL_ELI ? PROFILE_ENTROPY_LABEL
					   : lse_label(frame_read32(path->sample + at));
		description.labels[description.label_count++] = above;
	}
	return description;
}

static const char *label_name(uint32_t label)
{
	if (label == PROFILE_ENTROPY_LABEL)
		return "EL";
	return label == LABEL_ELI ? "ELI" : NULL;
}

static int compare_paths(const void *left, const void *right)
{
	const struct sink_path *a = *(const struct sink_path *const *)left;
	const struct sink_path *b = *(const struct sink_path *const *)right;

	return memcmp(a->sample, b->sample, SINK_SAMPLE_SIZE);
}

static void sort_paths(const struct sink_counts *counts, const struct sink_path **sorted)
{
	for (uint32_t i = 0; i < counts->path_count; i++)
		sorted[i] = &counts->paths[i];
	qsort(sorted, counts->path_count, sizeof(*sorted), compare_paths);
}

static void path_text(struct buffer *out, const struct sink_path *path, uint64_t received)
{
	struct path_description description = describe_path(path);

	buffer_printf(out, "  %6.2f%%  %8" PRIu64 " flows  %s ",
		      100 * share_of(path->frames, received), path->flows, description.mac);
	for (uint32_t i = 0; i < description.label_count; i++) {
		const char *name = label_name(description.labels[i]);

		if (name != NULL)
			buffer_printf(out, " %s", name);
		else
			buffer_printf(out, " %u", description.labels[i]);
	}
	buffer_printf(out, "%s\n", description.label_count == 0 ? " no labels" : "");
}

static void paths_text(struct buffer *out, const struct sink_counts *counts)
{
	const struct sink_path *sorted[SINK_PATHS_MAX];
	uint64_t others = counts->paths[SINK_PATHS_MAX].frames;

	sort_paths(counts, sorted);
	buffer_printf(out, "paths      %u\n", counts->path_count);
	for (uint32_t i = 0; i < counts->path_count; i++)
		path_text(out, sorted[i], counts->received);
	if (others > 0)
		buffer_printf(out, "  %6.2f%%  on further paths\n",
			      100 * share_of(others, counts->received));
}

static void latency_text(struct buffer *out, const struct histogram *latency)
{
	if (latency->count == 0)
		return;
	buffer_printf(out, "latency    min %.1f", share_of(latency->min, NS_PER_US));
	for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
		buffer_printf(
			out, ", p%g %.1f", percentiles[i].percent,
			share_of(histogram_percentile(latency, percentiles[i].percent), NS_PER_US));
	buffer_printf(out, ", max %.1f us\n", share_of(latency->max, NS_PER_US));
}

static void rate_text(struct buffer *out, const char *name, uint64_t frames, uint64_t ns,
		      double mean_length)
{
	double pps = per_second(frames, ns);

	buffer_printf(out, "%-10s %" PRIu64 " frames in %.3f s: %.3f Mpps, %.3f Gbit/s on a wire\n",
		      name, frames, share_of(ns, NS_PER_SECOND), pps / 1e6,
		      results_wire_bps(pps, mean_length) / 1e9);
}

static void count_text_if_any(struct buffer *out, const char *name, uint64_t count,
			      const char *meaning)
{
	if (count > 0)
		buffer_printf(out, "%-10s %" PRIu64 " (%s)\n", name, count, meaning);
}

static void arrivals_text(struct buffer *out, const struct trial_result *result)
{
	const struct sink_counts *counts = result->counts;

	rate_text(out, "received", counts->received, result->receive_ns,
		  share_of(counts->bytes, counts->received));
	buffer_printf(out, "lost       %" PRIu64 " (%.4f%%)\n", result->lost,
		      100 * share_of(result->lost, result->sent));
	count_text_if_any(out, "missed", result->missed, "dropped by the generator's own port");
	buffer_printf(out, "reordered  %" PRIu64 "\n", counts->reordered);
	count_text_if_any(out, "duplicated", counts->duplicated, "came twice");
	count_text_if_any(out, "late", counts->late, "sent in an earlier trial");
	count_text_if_any(out, "foreign", counts->foreign, "not sent by the generator");
	buffer_printf(out,
		      "flows      %" PRIu64 ", with %" PRIu64 " entropy labels and %" PRIu64
		      " changes of path or label\n",
		      counts->flows, counts->entropy_labels, counts->flow_changes);
	latency_text(out, &counts->latency_ns);
	paths_text(out, counts);
}

void results_write_text(struct buffer *out, const struct traffic *traffic,
			const struct trial_result *result)
{
	if (result->plan.role != TRIAL_RECEIVE_ONLY)
		rate_text(out, "sent", result->sent, result->send_ns, traffic_mean_length(traffic));
	count_text_if_any(out, "unsent", result->unsent, "the rate was not reached");
	if (result->plan.role != TRIAL_SEND_ONLY)
		arrivals_text(out, result);
	buffer_printf(out, "generator  %.0f%% idle\n",
		      100 * share_of(result->idle_ns, result->send_ns));
}

static void path_json(struct json_writer *w, const struct sink_path *path, uint64_t received)
{
	struct path_description description = describe_path(path);
	char hex[2 * SINK_SAMPLE_SIZE + 1] = "";

	json_begin_object(w, NULL);
	json_write_string(w, "mac", description.mac);
	json_begin_array(w, "labels");
	for (uint32_t i = 0; i < description.label_count; i++) {
		const char *name = label_name(description.labels[i]);

		if (name != NULL)
			json_write_string(w, NULL, name);
		else
			json_write_uint(w, NULL, description.labels[i]);
	}
	json_end_array(w);
	json_write_uint(w, "frames", path->frames);
	json_write_double(w, "share", share_of(path->frames, received));
	json_write_uint(w, "flows", path->flows);
	for (uint32_t i = 0; i < path->sample_size; i++)
		snprintf(hex + 2 * i, 3, "%02x", path->sample[i]);
	json_write_string(w, "sample", hex);
	json_end_object(w);
}

static void latency_json(struct json_writer *w, const struct histogram *latency)
{
	if (latency->count == 0) {
		json_write_null(w, "latency_ns");
		return;
	}
	json_begin_object(w, "latency_ns");
	json_write_uint(w, "samples", latency->count);
	json_write_uint(w, "min", latency->min);
	json_write_uint(w, "mean", latency->sum / latency->count);
	for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
		json_write_uint(w, percentiles[i].name,
				histogram_percentile(latency, percentiles[i].percent));
	json_write_uint(w, "max", latency->max);
	json_end_object(w);
}

static void arrivals_json(struct json_writer *w, const struct trial_result *result)
{
	const struct sink_counts *counts = result->counts;
	const struct sink_path *sorted[SINK_PATHS_MAX];
	double pps = per_second(counts->received, result->receive_ns);

	json_write_uint(w, "received", counts->received);
	json_write_uint(w, "received_bytes", counts->bytes);
	json_write_double(w, "rx_pps", pps);
	json_write_double(w, "rx_wire_bps",
			  results_wire_bps(pps, share_of(counts->bytes, counts->received)));
	json_write_uint(w, "lost", result->lost);
	json_write_double(w, "loss_share", share_of(result->lost, result->sent));
	json_write_uint(w, "missed", result->missed);
	json_write_uint(w, "reordered", counts->reordered);
	json_write_uint(w, "duplicated", counts->duplicated);
	json_write_uint(w, "late", counts->late);
	json_write_uint(w, "foreign", counts->foreign);
	json_write_uint(w, "flows", counts->flows);
	json_write_uint(w, "flow_changes", counts->flow_changes);
	json_write_uint(w, "entropy_labels", counts->entropy_labels);
	latency_json(w, &counts->latency_ns);
	sort_paths(counts, sorted);
	json_begin_array(w, "paths");
	for (uint32_t i = 0; i < counts->path_count; i++)
		path_json(w, sorted[i], counts->received);
	json_end_array(w);
	json_write_uint(w, "on_further_paths", counts->paths[SINK_PATHS_MAX].frames);
}

void results_write_json(struct json_writer *w, const struct traffic *traffic,
			const struct trial_result *result)
{
	double pps = per_second(result->sent, result->send_ns);

	json_write_double(w, "seconds", share_of(result->send_ns, NS_PER_SECOND));
	json_write_double(w, "idle_share", share_of(result->idle_ns, result->send_ns));
	if (result->plan.role != TRIAL_RECEIVE_ONLY) {
		json_write_double(w, "frame_size",
				  traffic_mean_length(traffic) + RTE_ETHER_CRC_LEN);
		if (result->plan.rate_pps != 0)
			json_write_double(w, "rate_pps", result->plan.rate_pps);
		else
			json_write_null(w, "rate_pps");
		json_write_uint(w, "sent", result->sent);
		json_write_uint(w, "unsent", result->unsent);
		json_write_double(w, "tx_pps", pps);
		json_write_double(w, "tx_wire_bps",
				  results_wire_bps(pps, traffic_mean_length(traffic)));
	}
	if (result->plan.role != TRIAL_SEND_ONLY)
		arrivals_json(w, result);
}
