#include "device/spec.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/util.h"

static const struct {
	const char *prefix;
	enum device_kind kind;
} drivers[] = {
	{"net_af_packet", DEVICE_AF_PACKET},
	{"eth_af_packet", DEVICE_AF_PACKET},
	{"net_af_xdp", DEVICE_AF_XDP},
	{"net_bonding", DEVICE_BOND},
	{"eth_bond", DEVICE_BOND},
	{"net_memif", DEVICE_MEMIF},
	{"net_null", DEVICE_NULL},
	{"eth_null", DEVICE_NULL},
	{"net_pcap", DEVICE_PCAP},
	{"eth_pcap", DEVICE_PCAP},
	{"net_tap", DEVICE_TAP},
	{"eth_tap", DEVICE_TAP},
	{"net_vhost", DEVICE_VHOST},
	{"eth_vhost", DEVICE_VHOST},
};

struct pci_address {
	unsigned int domain, bus, device, function;
};

/* A hexadecimal number that `end` follows. Moves `*text` past both. */
static bool take_hex(const char **text, char end, unsigned long max, unsigned int *value)
{
	size_t digits = strspn(*text, "0123456789abcdefABCDEF");
	unsigned long number = strtoul(*text, NULL, 16);

	if (digits == 0 || (*text)[digits] != end || number > max)
		return false;
	*value = number;
	*text += digits + 1;
	return true;
}

/* Returns whether the name is a PCI address: [DOMAIN:]BUS:DEVICE.FUNCTION. */
static bool copy_name(const char *spec, char name[SPEC_NAME_SIZE], struct pci_address *pci)
{
	const char *at = name;

	snprintf(name, SPEC_NAME_SIZE, "%.*s", (int)strcspn(spec, ","), spec);
	pci->domain = 0;
	if (strchr(name, ':') != strrchr(name, ':') &&
	    !take_hex(&at, ':', UINT32_MAX, &pci->domain))
		return false;
	return take_hex(&at, ':', 0xff, &pci->bus) && take_hex(&at, '.', 0x1f, &pci->device) &&
	       take_hex(&at, '\0', 7, &pci->function);
}

enum device_kind spec_kind(const char *spec)
{
	char name[SPEC_NAME_SIZE];
	struct pci_address pci;

	if (copy_name(spec, name, &pci))
		return DEVICE_PCI;
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		if (strncmp(name, drivers[i].prefix, strlen(drivers[i].prefix)) == 0)
			return drivers[i].kind;
	return DEVICE_OTHER;
}

bool spec_kind_is_nic(enum device_kind kind)
{
	return kind == DEVICE_PCI || kind == DEVICE_AF_XDP || kind == DEVICE_BOND ||
	       kind == DEVICE_VHOST || kind == DEVICE_OTHER;
}

char *spec_name(const char *spec, char name[SPEC_NAME_SIZE])
{
	struct pci_address pci;

	if (copy_name(spec, name, &pci))
		snprintf(name, SPEC_NAME_SIZE, "%04x:%02x:%02x.%x", pci.domain, pci.bus, pci.device,
			 pci.function);
	return name;
}

/* The comma before `key`, or NULL. */
static const char *find_argument(const char *spec, const char *key)
{
	size_t length = strlen(key);

	for (const char *at = strchr(spec, ','); at != NULL; at = strchr(at + 1, ','))
		if (strncmp(at + 1, key, length) == 0 && at[1 + length] == '=')
			return at;
	return NULL;
}

bool spec_get(const char *spec, const char *key, char *value, size_t size)
{
	const char *at = find_argument(spec, key);

	if (at == NULL)
		return false;
	at += strlen(key) + 2;
	if (size > 0)
		snprintf(value, size, "%.*s", (int)strcspn(at, ","), at);
	return true;
}

bool spec_has(const char *spec, const char *key, const char *value)
{
	char found[SPEC_NAME_SIZE];

	return spec_get(spec, key, found, sizeof(found)) && strcmp(found, value) == 0;
}

unsigned int spec_number(const char *spec, const char *key, unsigned int otherwise)
{
	char text[SPEC_NAME_SIZE];
	uint64_t value;

	if (spec_get(spec, key, text, sizeof(text)) && text_to_uint(text, INT32_MAX, &value))
		return value;
	return otherwise;
}

bool spec_member(const char *spec, unsigned int index, char name[SPEC_NAME_SIZE])
{
	/* DPDK 23.11 renamed the argument. */
	const char *key = find_argument(spec, "member") != NULL ? "member" : "slave";
	const char *at = find_argument(spec, key);

	for (; at != NULL && index > 0; index--)
		at = find_argument(at + 1, key);
	if (at != NULL)
		spec_name(at + strlen(key) + 2, name);
	return at != NULL;
}

static void remove_argument(char *spec, const char *key)
{
	char *at = (char *)find_argument(spec, key);

	if (at != NULL) {
		const char *rest = strchrnul(at + 1, ',');

		memmove(at, rest, strlen(rest) + 1);
	}
}

char *spec_for_driver(const char *spec, char out[SPEC_SIZE])
{
	snprintf(out, SPEC_SIZE, "%s", spec);
	/* Other virtual drivers, net_vhost among them, have a `queues` of their own. */
	if (spec_kind(spec) != DEVICE_OTHER && spec_kind(spec) != DEVICE_VHOST)
		remove_argument(out, "queues");
	if (spec_kind(spec) == DEVICE_MEMIF)
		remove_argument(out, "driver");
	return out;
}

bool spec_copies_frames(const char *spec)
{
	return !spec_kind_is_nic(spec_kind(spec)) && !spec_has(spec, "zero-copy", "yes");
}
