#include "daemon/reload.h"

#include <inttypes.h>
#include <malloc.h>

#include "base/log.h"
#include "daemon/notify.h"

#define GRACE_WAIT_US 10000

static bool take_request(struct router_job *job)
{
	CONTAINER_OF(job, struct reload, job)->requested = false;
	return true;
}

static void load_file(struct router_job *job)
{
	struct reload *reload = CONTAINER_OF(job, struct reload, job);
	struct warnings warnings = {0};
	struct error err;

	reload->succeeded = history_reload(reload->history, reload->path, &warnings, &err) == 0;
	if (reload->succeeded)
		warnings_log(&warnings, reload->path);
	else
		error_log(&err, reload->path);
	warnings_free(&warnings);
	malloc_trim(0);
}

static void finish(struct router_job *job)
{
	struct reload *reload = CONTAINER_OF(job, struct reload, job);
	struct router *router = reload->history->router;

	if (reload->succeeded) {
		router_grace_wait(router, router_grace_start(router), GRACE_WAIT_US);
		log_info("reloaded %s as generation %" PRIu64, reload->path,
			 router_generation(router));
	} else {
		log_error("%s was not reloaded; generation %" PRIu64 " stays in force",
			  reload->path, router_generation(router));
	}
	/* Another signal came after the file had been opened. */
	if (reload->requested)
		router_submit(router, job);
	else
		notify_ready();
}

void reload_request(struct reload *reload)
{
	notify_reloading();
	reload->requested = true;
	if (reload->job.pending)
		return;
	reload->job = (struct router_job){
		.prepare = take_request, .run = load_file, .done = finish, .is_request = true};
	router_submit(reload->history->router, &reload->job);
}
