#include "device/memif_driver.h"

#include <dlfcn.h>
#include <errno.h>
#include <semaphore.h>

#include <rte_alarm.h>
#include <rte_interrupts.h>

#include "device/barrier.h"
#include "device/socket_file.h"
#include "device/spec.h"

/*
 * The driver has no hook, but it calls this function of EAL's at just the right moment, and the
 * dynamic linker gives it the program's definition first.
 */
__attribute__((used)) int rte_intr_callback_unregister(const struct rte_intr_handle *intr_handle,
						       rte_intr_callback_fn cb, void *cb_arg)
{
	int (*unregister)(const struct rte_intr_handle *, rte_intr_callback_fn, void *) =
		dlsym(RTLD_NEXT, "rte_intr_callback_unregister");

	if (rte_thread_is_intr())
		barrier_wait_for_bursts();
	return unregister(intr_handle, cb, cb_arg);
}

int memif_check_hook(const char *device, struct error *err)
{
	if (dlsym(RTLD_DEFAULT, "rte_intr_callback_unregister") == rte_intr_callback_unregister &&
	    dlsym(RTLD_NEXT, "rte_intr_callback_unregister") != NULL)
		return 0;
	return error_set(
		err, -ENOTSUP,
		"%s: DPDK's memif driver would crash when its peer leaves; link against DPDK's shared libraries",
		device);
}

struct errand {
	void (*action)(void *argument);
	void *argument;
	sem_t done;
};

static void run_errand(void *argument)
{
	struct errand *errand = argument;

	errand->action(errand->argument);
	sem_post(&errand->done);
}

void memif_between_messages(void (*action)(void *argument), void *argument)
{
	struct errand errand = {.action = action, .argument = argument};

	sem_init(&errand.done, 0, 0);
	if (rte_eal_alarm_set(1, run_errand, &errand) < 0)
		run_errand(&errand);
	while (sem_wait(&errand.done) < 0 && errno == EINTR)
		continue;
	sem_destroy(&errand.done);
}

void memif_remove_stale_socket(const char *spec)
{
	if (spec_has(spec, "role", "server") && spec_has(spec, "socket-abstract", "no"))
		socket_file_remove_if_stale(spec, "socket");
}
