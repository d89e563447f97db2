#include "device/spec_check.h"

#include <ctype.h>
#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/un.h>

#include "base/text.h"
#include "device/spec.h"
#include "net/address.h"

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* A driver's name is only corrected if it is this close to a known one. */
#define TYPO_DISTANCE_MAX 2

/* net_af_xdp needs a buffer to fit in a page, beside the headers of DPDK and of XDP. */
#define AF_XDP_FRAME_SIZE_MAX 3500

enum value_kind {
	ANY,
	NUMBER,
	INTERFACE,
	MAC,
	CHOICE,
};

struct argument {
	const char *key;
	enum value_kind kind;
	const char *const *choices;
};

/* The arguments are those of DPDK 22.11 to 24.11, and elsr's own. */
struct driver {
	const char *name;
	const struct argument *arguments; /* NULL: they are not checked */
	const char *const *needs;	  /* at least one of these */
	const char *example;
};

#define ARGUMENTS(...) ((const struct argument[]){__VA_ARGS__, {"queues", NUMBER, NULL}, {0}})
#define TAKES(name, value_kind)                     \
	{                                           \
		.key = (name), .kind = (value_kind) \
	}
#define CHOOSES(name, ...)                         \
	{                                          \
		(name), CHOICE, WORDS(__VA_ARGS__) \
	}

static const struct driver drivers[] = {
	{"net_af_packet",
	 ARGUMENTS(TAKES("iface", INTERFACE), TAKES("qpairs", NUMBER), TAKES("blocksz", NUMBER),
		   TAKES("framesz", NUMBER), TAKES("framecnt", NUMBER),
		   CHOOSES("qdisc_bypass", "0", "1")),
	 WORDS("iface"), "iface=eth1"},
	{"net_af_xdp",
	 ARGUMENTS(TAKES("iface", INTERFACE), TAKES("start_queue", NUMBER),
		   TAKES("queue_count", NUMBER), TAKES("shared_umem", NUMBER),
		   TAKES("xdp_prog", ANY), TAKES("busy_budget", NUMBER),
		   TAKES("force_copy", NUMBER), TAKES("use_cni", NUMBER),
		   TAKES("use_pinned_map", NUMBER), TAKES("dp_path", ANY)),
	 WORDS("iface"), "iface=eth1"},
	{"net_memif",
	 ARGUMENTS(TAKES("id", NUMBER), CHOOSES("role", "server", "client", "master", "slave"),
		   TAKES("bsize", NUMBER), TAKES("rsize", NUMBER), TAKES("socket", ANY),
		   CHOOSES("socket-abstract", "yes", "no"), TAKES("mac", MAC),
		   CHOOSES("zero-copy", "yes", "no"), TAKES("secret", ANY),
		   TAKES("owner-uid", NUMBER), TAKES("owner-gid", NUMBER),
		   CHOOSES("driver", "dpdk"), CHOOSES("unsealed", "yes", "no")),
	 NULL, NULL},
	{"net_null",
	 ARGUMENTS(TAKES("size", NUMBER), TAKES("copy", NUMBER), TAKES("no-rx", NUMBER)), NULL,
	 NULL},
	{"net_pcap",
	 ARGUMENTS(TAKES("rx_pcap", ANY), TAKES("tx_pcap", ANY), TAKES("rx_iface", ANY),
		   TAKES("rx_iface_in", ANY), TAKES("tx_iface", ANY), TAKES("iface", ANY),
		   TAKES("phy_mac", NUMBER), TAKES("infinite_rx", NUMBER)),
	 WORDS("rx_pcap", "tx_pcap", "rx_iface", "rx_iface_in", "tx_iface", "iface"),
	 "rx_pcap=in.pcap,tx_pcap=out.pcap"},
	{"net_tap",
	 ARGUMENTS(TAKES("iface", INTERFACE), TAKES("remote", INTERFACE), TAKES("mac", ANY),
		   TAKES("persist", ANY)),
	 NULL, NULL},
	{"net_vhost",
	 ARGUMENTS(TAKES("iface", ANY), TAKES("client", NUMBER), TAKES("iommu-support", NUMBER),
		   TAKES("postcopy-support", NUMBER), TAKES("tso", NUMBER),
		   TAKES("linear-buffer", NUMBER), TAKES("ext-buffer", NUMBER),
		   TAKES("legacy-ol-flags", NUMBER)),
	 WORDS("iface"), "iface=/run/elsr/vm.sock"},
	{"net_bonding",
	 ARGUMENTS(CHOOSES("mode", "0", "1", "2", "3", "4", "5", "6"), TAKES("slave", ANY),
		   TAKES("member", ANY), TAKES("primary", ANY),
		   CHOOSES("xmit_policy", "l2", "l23", "l34"),
		   CHOOSES("agg_mode", "count", "stable", "bandwidth"), TAKES("socket_id", NUMBER),
		   TAKES("mac", MAC), TAKES("driver", ANY), TAKES("lsc_poll_period_ms", NUMBER),
		   TAKES("up_delay", NUMBER), TAKES("down_delay", NUMBER)),
	 WORDS("mode"), "mode=4,slave=0000:3b:00.0,slave=0000:3b:00.1"},
	{"net_virtio_user", NULL, WORDS("path"), "path=/run/vm.sock"},
	{.name = "net_failsafe"},
	{.name = "net_kni"},
	{.name = "net_mvneta"},
	{.name = "net_mvpp2"},
	{.name = "net_ring"},
	{.name = "net_softnic"},
	{.name = "net_tun"},
	{.name = "net_vdev_netvsc"},
};

static PRINTF_LIKE(3, 4) enum spec_verdict
	judge(enum spec_verdict verdict, struct error *err, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	error_vset(err, -EINVAL, format, args);
	va_end(args);
	return verdict;
}

static bool starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Old names of the drivers have "eth_" for "net_", or nothing. */
static const struct driver *find_driver(const char *name)
{
	bool has_prefix = starts_with(name, "net_") || starts_with(name, "eth_");

	if (starts_with(name, "eth_bond"))
		return find_driver("net_bonding");
	if (starts_with(name, "virtio_user"))
		return find_driver("net_virtio_user");
	for (size_t i = 0; has_prefix && i < ARRAY_SIZE(drivers); i++)
		if (starts_with(name + strlen("net_"), drivers[i].name + strlen("net_")))
			return &drivers[i];
	return NULL;
}

static bool is_interface_name(const char *text)
{
	return text[0] != '\0' && strlen(text) < IFNAMSIZ && strpbrk(text, " /:") == NULL;
}

/* A device of one of DPDK's rarer buses, such as "auxiliary:mlx5_core.sf.2" or a VMBus UUID. */
static bool is_on_other_bus(const char *name)
{
	static const char *const prefixes[] = {
		"auxiliary:", "mlx5_core.", "fslmc:", "dpni.", "dpaa",	 "fm",	     "vmbus:",
		"vdev:",      "pci:",	    "bus=",   "cdx",   "uacce:", "platform:"};

	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
		if (starts_with(name, prefixes[i]))
			return true;
	return strlen(name) == strlen("01234567-89ab-cdef-0123-456789abcdef") && name[8] == '-';
}

static const char *guess_driver(const char *name)
{
	char stem[SPEC_NAME_SIZE];
	struct text_guess guess = {.typed = stem};
	bool has_prefix = strncasecmp(name, "net", strlen("net")) == 0;
	size_t length = snprintf(stem, sizeof(stem), "%s%.50s", has_prefix ? "" : "net_", name);

	while (isdigit((uint8_t)stem[length - 1]))
		stem[--length] = '\0';
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		text_guess_offer(&guess, drivers[i].name);
	/* Short names of real interfaces, such as tap0 and lan1, are too like those of drivers. */
	if (!has_prefix && length < strlen("net_memif"))
		return NULL;
	return guess.best != NULL && guess.distance <= TYPO_DISTANCE_MAX ? guess.best : NULL;
}

static enum spec_verdict judge_unknown_name(const char *name, struct error *err)
{
	const char *meant = guess_driver(name);

	if (is_on_other_bus(name))
		return SPEC_SOUND;
	if (meant != NULL)
		return judge(SPEC_WRONG, err, "there is no driver for \"%s\"; did you mean %s0?",
			     name, meant);
	if (starts_with(name, "net_"))
		return judge(
			SPEC_DOUBTFUL, err,
			"\"%s\" is not one of DPDK's own virtual devices; a NIC is named by its PCI address",
			name);
	if (strchr(name, ':') != NULL && isxdigit((uint8_t)name[0]))
		return judge(SPEC_WRONG, err, "\"%s\" is not a PCI address like 0000:3b:00.0",
			     name);
	return judge(
		SPEC_WRONG, err,
		"\"%s\" is neither a PCI address nor a DPDK device; for a Linux interface, write \"net_af_packet0,iface=%s\"",
		name, is_interface_name(name) ? name : "eth1");
}

/* Returns what was expected, or NULL if the value will do. */
static const char *value_fault(const struct argument *argument, const char *value, char *text,
			       size_t size)
{
	struct mac_address mac;
	size_t used = 0;

	switch (argument->kind) {
	case NUMBER:
		return isdigit((uint8_t)value[0]) ? NULL : "a number";
	case INTERFACE:
		return is_interface_name(value) ? NULL : "the name of a Linux interface";
	case MAC:
		return mac_parse(value, &mac) == 0 ? NULL : "a MAC address";
	case CHOICE:
		for (const char *const *choice = argument->choices; *choice != NULL; choice++) {
			if (strcmp(*choice, value) == 0)
				return NULL;
			used += snprintf(text + used, size - used, used > 0 ? " or %s" : "%s",
					 *choice);
		}
		return text;
	default:
		return NULL;
	}
}

static enum spec_verdict check_argument(const struct driver *driver, char *pair, struct error *err)
{
	const char *key = strsep(&pair, "=");
	const char *value = pair != NULL ? pair : "";
	struct text_guess guess = {.typed = key};
	char choices[128];

	for (const struct argument *known = driver->arguments; known->key != NULL; known++) {
		if (strcmp(known->key, key) != 0) {
			text_guess_offer(&guess, known->key);
			continue;
		}

		const char *expected = value_fault(known, value, choices, sizeof(choices));

		if (expected == NULL)
			return SPEC_SOUND;
		return judge(SPEC_WRONG, err, "%s takes %s, not \"%s\"", key, expected, value);
	}
	if (guess.best != NULL)
		return judge(SPEC_WRONG, err, "%s has no argument \"%s\"; did you mean \"%s\"?",
			     driver->name, key, guess.best);
	return judge(SPEC_WRONG, err, "%s has no argument \"%s\"", driver->name, key);
}

static enum spec_verdict check_arguments(const struct driver *driver, const char *spec,
					 struct error *err)
{
	char copy[SPEC_SIZE];
	char *position;

	snprintf(copy, sizeof(copy), "%s", spec);
	strtok_r(copy, ",", &position);
	for (char *pair;
	     driver->arguments != NULL && (pair = strtok_r(NULL, ",", &position)) != NULL;)
		if (check_argument(driver, pair, err) != SPEC_SOUND)
			return SPEC_WRONG;
	if (driver->needs == NULL)
		return SPEC_SOUND;
	for (const char *const *key = driver->needs; *key != NULL; key++)
		if (spec_get(spec, *key, NULL, 0))
			return SPEC_SOUND;

	/* A bare name may stand for a device that the EAL option --vdev describes. */
	bool may_be_made_by_eal =
		strchr(spec, ',') == NULL && !starts_with(driver->name, "net_af_");

	return judge(may_be_made_by_eal ? SPEC_DOUBTFUL : SPEC_WRONG, err,
		     "%s needs %s=, as in \"%s0,%s\"", driver->name, driver->needs[0], driver->name,
		     driver->example);
}

static enum spec_verdict check_members(const char *spec, struct error *err)
{
	char name[SPEC_NAME_SIZE];
	unsigned int count = 0;

	for (; spec_member(spec, count, name); count++)
		if (spec_kind(name) != DEVICE_PCI && find_driver(name) == NULL &&
		    !is_on_other_bus(name) && !text_to_uint(name, UINT16_MAX, &(uint64_t){0}))
			return judge(
				SPEC_WRONG, err,
				"the member \"%s\" is neither a PCI address nor the name of a DPDK device",
				name);
	return count > 0 ? SPEC_SOUND
			 : judge(SPEC_WRONG, err, "a bond needs members, as in slave=0000:3b:00.0");
}

static enum spec_verdict check_sizes(const char *spec, unsigned int frame_size, struct error *err)
{
	enum device_kind kind = spec_kind(spec);
	unsigned int slot_size = spec_number(spec, "framesz", UINT32_MAX);
	char path[SPEC_SIZE];

	if (kind == DEVICE_AF_PACKET && slot_size < frame_size + AF_PACKET_RX_OVERHEAD)
		return judge(SPEC_WRONG, err,
			     "framesz=%u is too small for the port's MTU; leave it out", slot_size);
	if (kind == DEVICE_AF_XDP && frame_size > AF_XDP_FRAME_SIZE_MAX)
		return judge(SPEC_DOUBTFUL, err,
			     "with 4 KB pages, af_xdp takes no jumbo frames; lower the port's MTU");
	if (spec_get(spec, kind == DEVICE_VHOST ? "iface" : "socket", path, sizeof(path)) &&
	    strlen(path) >= sizeof(((struct sockaddr_un *)NULL)->sun_path))
		return judge(SPEC_WRONG, err, "the socket's path is too long for a Unix socket");
	return SPEC_SOUND;
}

enum spec_verdict spec_check(const char *spec, unsigned int frame_size, struct error *err)
{
	char name[SPEC_NAME_SIZE];
	const struct driver *driver = find_driver(spec_name(spec, name));

	if (strpbrk(name, " \t") != NULL || strstr(spec, ", ") != NULL)
		return judge(
			SPEC_WRONG, err,
			"a device's name and arguments have commas between them, and no spaces");
	if (spec_kind(spec) == DEVICE_PCI)
		return SPEC_SOUND;
	if (driver == NULL)
		return judge_unknown_name(name, err);

	enum spec_verdict verdict = check_arguments(driver, spec, err);

	if (verdict == SPEC_SOUND && spec_kind(spec) == DEVICE_BOND)
		verdict = check_members(spec, err);
	return verdict == SPEC_SOUND ? check_sizes(spec, frame_size, err) : verdict;
}
