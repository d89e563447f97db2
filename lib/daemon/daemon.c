#include "daemon/daemon.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include <rte_lcore.h>

#include "base/log.h"
#include "daemon/api/api.h"
#include "daemon/links.h"
#include "daemon/supervisor.h"
#include "dataplane/marking/marking.h"
#include "device/eal.h"

/* The parts, in the order in which they start. */
struct daemon {
	const struct daemon_options *options;
	struct loop loop;
	struct history history;
	struct router *router;
	struct wiring wiring;
	struct replay *replay; /* NULL on live devices */
	struct api *api;       /* NULL in a replay */
	bool has_eal;
	struct device_set devices;
	struct slowpath *slowpath;
	struct links links;
	const char *subject; /* the file that an error is about, or NULL */
	bool misused;	     /* the error is one of usage */
};

static int load_configuration(struct daemon *daemon, struct error *err)
{
	const char *path = daemon->options->config;
	const char *directory = daemon->options->state;

	if (directory != NULL && history_open_state(&daemon->history, directory, err) < 0)
		return err->code;

	int status = history_load(&daemon->history, path, &daemon->router, err);
	bool is_about_state = directory != NULL && (status == -EIO || status == -ENOTSUP);

	if (status < 0 && !is_about_state && strstr(err->message, path) != err->message)
		daemon->subject = path;
	return status;
}

/* What can be refused without DPDK comes first. */
static int open_files(struct daemon *daemon, struct error *err)
{
	const struct daemon_options *options = daemon->options;
	bool replays = options->replay_count > 0;

	if (!replays)
		supervisor_hold_signals();
	if (load_configuration(daemon, err) < 0 ||
	    wiring_create(&daemon->wiring, router_model(daemon->router), replays, err) < 0)
		return err->code;
	if (replays) {
		const struct replay_options replay = {options->replays, options->replay_count,
						      options->out, options->config};

		return replay_open(&replay, &daemon->wiring, &daemon->replay, err);
	}
	return api_open(daemon->router, &daemon->history, &daemon->loop, options->socket,
			&daemon->api, err);
}

static int start_eal(struct daemon *daemon, struct error *err)
{
	const char *specs[DEVICE_MAX];
	const struct eal_options eal = {
		.argc = daemon->options->eal_argc,
		.argv = daemon->options->eal_argv,
		.devices = specs,
		.device_count = daemon->wiring.device_count,
		.offline = daemon->replay != NULL,
	};

	for (unsigned int i = 0; i < eal.device_count; i++)
		specs[i] = daemon->wiring.specs[i];
	supervisor_hold_signals();
	if (eal_start(&eal, err) < 0) {
		daemon->misused = err->code == -EINVAL;
		return err->code;
	}
	daemon->has_eal = true;
	if (rte_lcore_count() > WORKER_MAX)
		return error_set(err, -E2BIG, "%u lcores are more than the limit of %d workers",
				 rte_lcore_count(), WORKER_MAX);
	return 0;
}

static int open_devices(struct daemon *daemon, struct error *err)
{
	struct wiring *wiring = &daemon->wiring;
	const struct device_options options = {
		.queues = rte_lcore_count(),
		.buffers_held = rte_lcore_count() * WORKER_BUFFERS_HELD + SLOWPATH_BUFFERS_HELD,
		.doubled = true, /* slices may queue up to half of a pool */
		.pool_size = daemon->options->buffers,
		.descriptors = daemon->options->descriptors,
	};

	if (devices_open(&daemon->devices, wiring->devices, wiring->device_count, &options, err) <
	    0)
		return err->code;
	if (daemon->replay != NULL)
		replay_attach(daemon->replay, &daemon->devices);
	wiring_update(wiring, router_model(daemon->router), &daemon->devices);
	return 0;
}

static int start_router(struct daemon *daemon, struct error *err)
{
	const struct daemon_options *options = daemon->options;
	const struct worker_options workers = {
		.devices = daemon->devices.devices,
		.device_count = daemon->devices.count,
		.burst = options->burst,
		.simd = options->simd,
		.spread = options->spread,
		.idle_sleep = options->idle_sleep || daemon->replay != NULL,
		.lossless = daemon->replay != NULL,
		.on_exception = slowpath_handle,
		.context = daemon->slowpath,
	};
	struct warnings warnings = {0};
	int status = router_start(daemon->router, daemon->wiring.ports, daemon->wiring.port_count,
				  &workers, &warnings, err);

	warnings_log(&warnings, options->config);
	warnings_free(&warnings);
	if (status < 0 && err->path[0] != '\0')
		daemon->subject = options->config;
	return status;
}

static int start(struct daemon *daemon, struct error *err)
{
	if (open_files(daemon, err) < 0 || start_eal(daemon, err) < 0 ||
	    open_devices(daemon, err) < 0 ||
	    slowpath_create(daemon->replay != NULL ? replay_packet_time : NULL, &daemon->slowpath,
			    err) < 0 ||
	    start_router(daemon, err) < 0 ||
	    slowpath_start(daemon->slowpath, daemon->router, &daemon->loop, err) < 0)
		return err->code;
	if (daemon->replay != NULL) {
		marking_follow_packets(router_marking(daemon->router), replay_packet_time);
		return 0;
	}
	history_start(&daemon->history, daemon->router, &daemon->loop);
	api_set_slowpath(daemon->api, daemon->slowpath);
	daemon->links = (struct links){
		.router = daemon->router,
		.slowpath = daemon->slowpath,
		.wiring = &daemon->wiring,
		.devices = &daemon->devices,
		.loop = &daemon->loop,
	};
	return links_start(&daemon->links, err);
}

static int run(struct daemon *daemon, struct error *err)
{
	const struct workers *workers = router_workers(daemon->router);
	struct supervisor supervisor = {
		.router = daemon->router,
		.loop = &daemon->loop,
		.reload = {.history = &daemon->history, .path = daemon->options->config},
		.replay = daemon->replay,
	};

	if (daemon->replay != NULL)
		return supervisor_run(&supervisor, err) < 0
			       ? err->code
			       : replay_finish(daemon->replay, daemon->router, err);

	log_info("forwarding: ports %u, workers %u (%s), %s", daemon->wiring.port_count,
		 workers_count(workers), workers_simd(workers),
		 rte_eal_has_hugepages() ? "hugepages" : "no hugepages");
	api_telemetry_start(daemon->router);

	int status = supervisor_run(&supervisor, err);

	api_telemetry_stop();
	return status;
}

/* Returns how many buffers were lost. */
static unsigned int stop(struct daemon *daemon)
{
	api_close(daemon->api);
	links_stop(&daemon->links);
	slowpath_destroy(daemon->slowpath);
	history_free(&daemon->history);
	router_destroy(daemon->router);

	unsigned int missing = devices_close(&daemon->devices);

	if (daemon->has_eal)
		eal_stop();
	replay_close(daemon->replay);
	loop_close(&daemon->loop);
	return missing;
}

int daemon_run(const struct daemon_options *options)
{
	static struct daemon daemon;
	struct error err;

	/* Both are reported as errors of the write. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	daemon.options = options;
	if (options->replay_count == 0)
		log_as_daemon();

	int status = loop_open(&daemon.loop);

	if (status < 0)
		error_set(&err, status, "cannot create the event loop: %s", strerror(-status));
	else if ((status = start(&daemon, &err)) == 0)
		status = run(&daemon, &err);
	if (status < 0)
		error_log(&err, daemon.subject);

	unsigned int missing = stop(&daemon);

	if (missing > 0) {
		log_error("%u packet buffers did not come back to their pool", missing);
		return EXIT_FAILURE;
	}
	if (status < 0)
		return daemon.misused ? EXIT_USAGE : EXIT_FAILURE;
	if (options->replay_count == 0)
		log_info("stopped; every packet buffer is back in its pool");
	return EXIT_SUCCESS;
}
