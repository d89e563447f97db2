#include "device/eal.h"

#include <errno.h>
#include <linux/mman.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_log.h>

#include "base/buffer.h"
#include "device/pci.h"
#include "device/spec.h"

#define HUGEPAGES_NEEDED_BYTES ((size_t)128 << 20)
#define HUGEPAGES_ADVICE "reserve some with `dpdk-hugepages.py --setup 1G`"
#define DRIVERS_ALERT "Cannot init plugins"

/* Without hugepages the heap cannot grow; its pages cost nothing until they are touched. */
#define HEAP_MB "256"
#define HEAP_WITH_POOLS_MB "1024"

static cpu_set_t allowed_cpus;
static bool has_memif;
static bool drivers_failed;

/* EAL keeps pointers into its arguments. `words` holds them in a row, NUL-terminated. */
static struct buffer words;
static char **arguments;

static void add(const char *word)
{
	buffer_append(&words, word, strlen(word) + 1);
}

static void add_pair(const char *option, const char *value)
{
	add(option);
	add(value);
}

/* Matches "-l", "-l0", "--lcores" and "--lcores=0". */
static bool is_option(const char *word, const char *option)
{
	size_t length = strlen(option);

	return strncmp(word, option, length) == 0 &&
	       (length == 2 || word[length] == '\0' || word[length] == '=');
}

static bool given(const struct eal_options *options, const char *option)
{
	for (int i = 0; i < options->argc; i++)
		if (is_option(options->argv[i], option))
			return true;
	return false;
}

static void add_user_options(const struct eal_options *options)
{
	for (int i = 0; i < options->argc; i++) {
		const char *word = options->argv[i];

		/* Only named devices are probed, and EAL refuses a block list beside that. */
		if (strcmp(word, "-b") == 0 || strcmp(word, "--block") == 0)
			i++;
		else if (!is_option(word, "-b") && !is_option(word, "--block"))
			add(word);
	}
}

static void add_log_levels(const struct eal_options *options)
{
	if (given(options, "--log-level"))
		return;
	add(options->offline ? "--log-level=error" : "--log-level=warning");
	/* These two warn that features are off which nobody asked for. */
	add("--log-level=lib.telemetry:error");
	add("--log-level=pmd.net.memif:error");
}

static void add_lcores(const struct eal_options *options)
{
	const char *separator = "0@(";

	if (given(options, "-l") || given(options, "-c") || given(options, "--lcores"))
		return;
	add("--lcores");
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (CPU_ISSET(cpu, &allowed_cpus)) {
			buffer_printf(&words, "%s%d", separator, cpu);
			separator = ",";
		}
	}
	add(")");
}

/* mmap() reserves hugepages at once, so a trial mapping fails wherever EAL's own would. */
static bool hugepages_are_free(void)
{
	static const int page_bits[] = {21, 30};

	for (size_t i = 0; i < ARRAY_SIZE(page_bits); i++) {
		size_t size = RTE_MAX(HUGEPAGES_NEEDED_BYTES, (size_t)1 << page_bits[i]);
		int flags =
			MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB | page_bits[i] << MAP_HUGE_SHIFT;
		void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, -1, 0);

		if (memory != MAP_FAILED)
			return munmap(memory, size) == 0;
	}
	return false;
}

static bool wants_hugepages(const struct eal_options *options)
{
	if (given(options, "--no-huge"))
		return false;
	return given(options, "--in-memory") || given(options, "--huge-dir") ||
	       given(options, "--socket-mem") || (!options->offline && hugepages_are_free());
}

static void add_memory(const struct eal_options *options, bool hugepages)
{
	bool pools_in_heap = false;

	if (hugepages)
		return;
	for (unsigned int i = 0; i < options->device_count; i++)
		pools_in_heap |= !spec_copies_frames(options->devices[i]);
	if (!given(options, "--no-huge"))
		add("--no-huge");
	if (!given(options, "-m"))
		add_pair("-m", pools_in_heap ? HEAP_WITH_POOLS_MB : HEAP_MB);
}

static void add_runtime_files(const struct eal_options *options, bool hugepages)
{
	if (options->offline && !given(options, "--telemetry") && !given(options, "--no-telemetry"))
		add("--no-telemetry");
	if (given(options, "--file-prefix") || given(options, "--proc-type"))
		return;
	if (hugepages && (given(options, "--legacy-mem") || given(options, "--huge-dir"))) {
		buffer_printf(&words, "--file-prefix=elsr%d", getpid());
		add("");
		return;
	}
	add("--file-prefix=elsr");
	if (!given(options, "--in-memory") && !given(options, "--no-shconf"))
		add(hugepages ? "--in-memory" : "--no-shconf");
}

/* Returns 1 if `device` is a PCI device, which EAL then probes; or 0. */
static int allow_if_pci(const struct eal_options *options, const char *device, bool hugepages,
			struct error *err)
{
	char name[SPEC_NAME_SIZE];
	char spec[SPEC_SIZE];

	if (spec_kind(device) != DEVICE_PCI)
		return 0;
	if (pci_check(spec_name(device, name), err) < 0)
		return err->code;
	if (!hugepages && !given(options, "--no-huge"))
		return error_set(err, -ENOMEM,
				 "%s needs hugepages, and too few are free; " HUGEPAGES_ADVICE,
				 name);
	add_pair("-a", spec_for_driver(device, spec));
	return 1;
}

static int add_pci_devices(const struct eal_options *options, bool hugepages, struct error *err)
{
	bool any = given(options, "-a") || given(options, "--allow");

	for (unsigned int i = 0; i < options->device_count; i++) {
		const char *device = options->devices[i];
		char member[SPEC_NAME_SIZE];
		int status = allow_if_pci(options, device, hugepages, err);

		any |= status > 0;
		for (unsigned int n = 0; status >= 0 && spec_member(device, n, member); n++) {
			status = allow_if_pci(options, member, hugepages, err);
			any |= status > 0;
		}
		if (status < 0)
			return status;
	}
	if (!any && !given(options, "--no-pci"))
		add("--no-pci");
	return 0;
}

static ssize_t relay_alerts(void *original, const char *text, size_t size)
{
	drivers_failed |= memmem(text, size, DRIVERS_ALERT, strlen(DRIVERS_ALERT)) != NULL;
	return (ssize_t)fwrite(text, 1, size, original);
}

/*
 * Bad options and a driver that does not load both give EINVAL. Only the alert that EAL prints or
 * logs tells them apart. The stream stays open, since a driver may have kept it.
 */
static FILE *watch_alerts(FILE *original)
{
	FILE *watched = fopencookie(original, "w", (cookie_io_functions_t){.write = relay_alerts});

	if (watched == NULL)
		return original;
	setvbuf(watched, NULL, _IOLBF, 0);
	return watched;
}

static int init_from_words(bool hugepages, struct error *err)
{
	int count = 0;

	arguments = calloc(words.size + 1, sizeof(*arguments));
	if (words.failed || arguments == NULL)
		return error_no_memory(err);
	for (size_t at = 0; at < words.size; at += strlen(words.data + at) + 1)
		arguments[count++] = words.data + at;

	/* EAL prints its usage text on standard output, which is for results. */
	FILE *results = stdout;
	FILE *messages = stderr;

	stdout = messages;
	stderr = watch_alerts(messages);
	rte_openlog_stream(stderr);

	int parsed = rte_eal_init(count, arguments);

	fflush(stderr);
	stdout = results;
	stderr = messages;
	rte_openlog_stream(messages);
	if (parsed < 0 && drivers_failed)
		return error_set(
			err, -ELIBACC,
			"DPDK cannot load its drivers; each, installed or given with -d, must "
			"be a library of this DPDK release, under no world-writable directory");
	if (parsed < 0 && rte_errno == EINVAL)
		return error_set(err, -EINVAL, "DPDK refuses the EAL options");
	if (parsed < 0)
		return error_set(err, -EIO, "DPDK cannot start: %s%s", rte_strerror(rte_errno),
				 hugepages ? "; if hugepages are short, " HUGEPAGES_ADVICE : "");
	if (parsed < count - 1)
		return error_set(err, -EINVAL, "'%s' is not an EAL option", arguments[parsed + 1]);
	return 0;
}

int eal_start(const struct eal_options *options, struct error *err)
{
	bool hugepages = wants_hugepages(options);

	if (sched_getaffinity(0, sizeof(allowed_cpus), &allowed_cpus) < 0)
		return error_set(err, -errno, "cannot read the CPU affinity: %s", strerror(errno));
	for (unsigned int i = 0; i < options->device_count; i++)
		has_memif |= spec_kind(options->devices[i]) == DEVICE_MEMIF;
	add(program_invocation_short_name);
	add_log_levels(options);
	add_lcores(options);
	add_memory(options, hugepages);
	add_runtime_files(options, hugepages);
	if (add_pci_devices(options, hugepages, err) < 0)
		return err->code;
	add_user_options(options);
	return init_from_words(hugepages, err);
}

void eal_stop(void)
{
	/*
	 * A closed memif server leaves its listener with the interrupt thread, which would read it
	 * after EAL has unmapped its heap. The end of the process frees all the same things.
	 */
	if (has_memif)
		return;
	rte_eal_cleanup();
	free(arguments);
	buffer_free(&words);
}

void eal_spare_cpus(cpu_set_t *cpus)
{
	unsigned int lcore;

	*cpus = allowed_cpus;
	RTE_LCORE_FOREACH (lcore) {
		rte_cpuset_t taken = rte_lcore_cpuset(lcore);

		CPU_AND(&taken, &taken, cpus);
		CPU_XOR(cpus, cpus, &taken);
	}
	if (CPU_COUNT(cpus) == 0)
		*cpus = allowed_cpus;
}
