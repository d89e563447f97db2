#include "gen/gen.h"

#include <errno.h>
#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>

#include "base/log.h"
#include "gen/options.h"
#include "gen/results.h"
#include "gen/round_trip.h"
#include "gen/search.h"
#include "gen/values.h"

/* How long to send unpaced, to learn where a search with no --rate should start. */
#define PROBE_NS NS_PER_SECOND

#define DEMAND_PPS_MAX 1e10

static volatile sig_atomic_t stop_requested;

static void request_stop(int signal_number __rte_unused)
{
	stop_requested = 1;
}

/* The first signal ends the trial and prints its result; a second one ends the program. */
static void catch_signals(void)
{
	struct sigaction action = {.sa_handler = request_stop, .sa_flags = SA_RESETHAND};

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

/* Frees `out`. */
static int print(struct buffer *out, struct error *err)
{
	int result = 0;

	if (out->failed)
		result = error_no_memory(err);
	else if (fputs(out->data, stdout) < 0 || fflush(stdout) != 0)
		result = error_set(err, -EIO, "cannot write the result: %s", strerror(errno));
	buffer_free(out);
	return result;
}

static int run_once(struct tester *tester, const struct trial_plan *plan, bool json,
		    struct error *err)
{
	struct buffer out = {0};
	struct json_writer w = {.out = &out};
	struct trial_result result;
	int status = trial_run(tester, plan, &result, err);

	if (json) {
		json_begin_object(&w, NULL);
		results_write_json(&w, tester->cursor.traffic, &result);
		json_end_object(&w);
		buffer_append_string(&out, "\n");
	} else {
		results_write_text(&out, tester->cursor.traffic, &result);
	}
	return print(&out, err) < 0 ? err->code : status;
}

/* A line holds a duration, and may go on with a rate in frames a second for that trial. */
static int read_demand(char *line, struct trial_plan *plan, struct error *err)
{
	char *rate = line;
	char *end;

	line[strcspn(line, "\r\n")] = '\0';
	strsep(&rate, " ");
	if (!value_parse_time(line, &plan->duration_ns))
		return error_set(err, -EINVAL, "standard input: \"%s\" is no time, such as 50ms",
				 line);
	if (rate == NULL)
		return 0;
	plan->rate_pps = strtod(rate, &end);
	plan->window = 0; /* it would slow the sender down to the router's pace */
	if (*end != '\0' || !(plan->rate_pps >= 1 && plan->rate_pps <= DEMAND_PPS_MAX))
		return error_set(err, -EINVAL,
				 "standard input: \"%s\" is no number of frames a second", rate);
	return 0;
}

static int run_on_demand(struct tester *tester, const struct gen_options *options,
			 struct error *err)
{
	char line[64];

	while (!stop_requested && fgets(line, sizeof(line), stdin) != NULL) {
		struct trial_plan plan = options->plan;

		if (read_demand(line, &plan, err) < 0 ||
		    run_once(tester, &plan, options->json, err) < 0)
			return err->code;
	}
	return 0;
}

static int find_ceiling(struct tester *tester, struct trial_plan plan, struct search *search,
			struct error *err)
{
	struct trial_result result;

	search->ceiling_pps = plan.rate_pps;
	if (plan.rate_pps != 0)
		return 0;
	plan.duration_ns = RTE_MIN(plan.duration_ns, PROBE_NS);
	if (trial_run(tester, &plan, &result, err) < 0)
		return err->code;
	search->ceiling_pps = per_second(result.sent, result.send_ns);
	return 0;
}

/* Writes each trial to `w`, and the results of the best, as text, to `best`. */
static int run_search_trials(struct tester *tester, struct trial_plan plan, struct search *search,
			     struct json_writer *w, struct buffer *best, struct error *err)
{
	struct trial_result result;

	while ((plan.rate_pps = search_next_rate(search)) != 0 && !stop_requested) {
		if (trial_run(tester, &plan, &result, err) < 0)
			return err->code;
		if (stop_requested)
			break;

		bool passed = search_record(search, &result);

		if (tester->show_progress)
			log_info("%.6f Mpps %s: %" PRIu64 " lost, %" PRIu64 " unsent",
				 plan.rate_pps / 1e6, passed ? "passed" : "failed", result.lost,
				 result.unsent);
		json_begin_object(w, NULL);
		json_write_bool(w, "passed", passed);
		results_write_json(w, tester->cursor.traffic, &result);
		json_end_object(w);
		if (passed) {
			buffer_free(best);
			results_write_text(best, tester->cursor.traffic, &result);
		}
	}
	return stop_requested ? error_set(err, -EINTR, "the search was cut short") : 0;
}

static int run_search(struct tester *tester, const struct gen_options *options, struct error *err)
{
	struct search search = {.resolution = options->resolution,
				.loss_allowed = options->loss_allowed};
	struct buffer json = {0};
	struct buffer text = {0};
	struct json_writer w = {.out = &json};

	if (find_ceiling(tester, options->plan, &search, err) < 0)
		return err->code;
	json_begin_object(&w, NULL);
	json_begin_array(&w, "trials");

	int status = run_search_trials(tester, options->plan, &search, &w, &text, err);
	double bps =
		results_wire_bps(search.passed_pps, traffic_mean_length(tester->cursor.traffic));

	json_end_array(&w);
	json_write_double(&w, "ceiling_pps", search.ceiling_pps);
	json_write_double(&w, "throughput_pps", search.passed_pps);
	json_write_double(&w, "throughput_wire_bps", bps);
	json_write_bool(&w, "complete", status == 0);
	json_end_object(&w);
	buffer_append_string(&json, "\n");
	buffer_printf(&text, "throughput %.6f Mpps, %.3f Gbit/s on a wire%s\n",
		      search.passed_pps / 1e6, bps / 1e9,
		      search.passed_pps > 0 && search.failed_pps == 0 ? " (the highest rate tried)"
								      : "");
	if (status == 0 && search.passed_pps == 0)
		status = error_set(err, -ERANGE, "no rate passed");
	buffer_free(options->json ? &text : &json);
	return print(options->json ? &json : &text, err) < 0 ? err->code : status;
}

static int build_traffic(struct gen_options *options, struct traffic *traffic, struct error *err)
{
	struct traffic_profile *profile = &options->profile;
	struct buffer prefixes = {0};
	int result = 0;

	if (options->replay.path != NULL)
		return traffic_from_capture(traffic, &options->replay, err);
	if (options->dst_file != NULL)
		result = destinations_read(options->dst_file, &prefixes, err);
	if (result == 0 && prefixes.size > 0) {
		profile->destinations = (const struct ip_prefix *)prefixes.data;
		profile->destination_count = prefixes.size / sizeof(struct ip_prefix);
		if (!options->flows_given)
			profile->flows =
				RTE_MIN(profile->destination_count, (size_t)TRAFFIC_FLOWS_MAX);
		result =
			gen_options_set_family(options, profile->destinations->address.family, err);
	}
	if (result == 0)
		result = traffic_from_profile(traffic, profile, err);
	buffer_free(&prefixes);
	return result;
}

static int pin_to_cpu(uint32_t cpu, struct error *err)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	if (sched_setaffinity(0, sizeof(set), &set) < 0)
		return error_set(err, -errno, "cannot run on CPU %u: %s", cpu, strerror(errno));
	return 0;
}

static int run_trials(struct tester *tester, const struct gen_options *options, struct error *err)
{
	if (options->pinned && pin_to_cpu(options->cpu, err) < 0)
		return err->code;
	catch_signals();
	if (options->search)
		return run_search(tester, options, err);
	if (options->on_demand)
		return run_on_demand(tester, options, err);
	return run_once(tester, &options->plan, options->json, err);
}

static int send_traffic(struct gen_options *options, const struct traffic *traffic,
			struct error *err)
{
	struct tester tester = {
		.sink = sink_new(traffic, options->plan.role == TRIAL_RECEIVE_ONLY),
		.cursor.traffic = traffic,
		.stop = &stop_requested,
		.show_progress = !options->quiet,
	};
	int result;

	if (tester.sink == NULL)
		return error_no_memory(err);
	if (options->rate_bps != 0)
		options->plan.rate_pps =
			options->rate_bps / results_wire_bps(1, traffic_mean_length(traffic));
	if (options->memif.socket != NULL)
		result = backend_open_memif(&options->memif, traffic, options->wait_ns,
					    &tester.backend, err);
	else
		result = backend_open_ethdev(&options->ethdev, traffic, options->wait_ns,
					     &tester.backend, err);
	if (result == 0) {
		result = run_trials(&tester, options, err);
		tester.backend->close(tester.backend);
	}
	sink_free(tester.sink);
	return result;
}

static int time_round_trip(const struct gen_options *options, struct error *err)
{
	struct buffer out = {0};
	uint64_t ns;

	if (pin_to_cpu(options->cpu, err) < 0 ||
	    round_trip_measure(options->round_trip_cpu, &ns, err) < 0)
		return err->code;
	buffer_printf(&out,
		      options->json ? "{\"round_trip_ns\":%" PRIu64 "}\n" : "%" PRIu64 " ns\n", ns);
	return print(&out, err);
}

static int run(struct gen_options *options, struct error *err)
{
	if (options->times_round_trip)
		return time_round_trip(options, err);

	struct traffic traffic = {0};
	int result = build_traffic(options, &traffic, err);

	if (result == 0 && options->write != NULL)
		result = traffic_save(&traffic, options->write,
				      options->plan.count ? options->plan.count : traffic.count,
				      err);
	else if (result == 0)
		result = send_traffic(options, &traffic, err);
	traffic_free(&traffic);
	return result;
}

int gen_main(int argc, char **argv)
{
	struct gen_options options;
	struct error err;

	if (gen_options_parse(argc, argv, &options, &err) < 0) {
		error_log(&err, NULL);
		fputs("Try elsr-gen --help.\n", stderr);
		return EXIT_USAGE;
	}
	if (options.help) {
		gen_options_print_help(stdout);
	} else if (options.version) {
		puts("elsr-gen " ELSR_VERSION);
	} else if (run(&options, &err) < 0) {
		error_log(&err, NULL);
		return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}
