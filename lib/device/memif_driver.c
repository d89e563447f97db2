#include "device/memif_driver.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <rte_alarm.h>
#include <rte_interrupts.h>

#include "device/spec.h"

static struct {
	pthread_mutex_t lock;
	void (*wait)(void *context);
	void *context;
} barrier = {.lock = PTHREAD_MUTEX_INITIALIZER};

void memif_set_burst_barrier(void (*wait)(void *context), void *context)
{
	pthread_mutex_lock(&barrier.lock);
	barrier.wait = wait;
	barrier.context = context;
	pthread_mutex_unlock(&barrier.lock);
}

void memif_wait_for_bursts(void)
{
	pthread_mutex_lock(&barrier.lock);
	if (barrier.wait != NULL)
		barrier.wait(barrier.context);
	pthread_mutex_unlock(&barrier.lock);
}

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
		memif_wait_for_bursts();
	return unregister(intr_handle, cb, cb_arg);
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
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	struct stat status;

	if (!spec_has(spec, "role", "server") || !spec_has(spec, "socket-abstract", "no") ||
	    !spec_get(spec, "socket", address.sun_path, sizeof(address.sun_path)) ||
	    lstat(address.sun_path, &status) < 0 || !S_ISSOCK(status.st_mode))
		return;

	/* The wrong socket type: a live server's socket gives EPROTOTYPE, and it sees no client. */
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return;
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0 && errno == ECONNREFUSED)
		unlink(address.sun_path);
	close(fd);
}
