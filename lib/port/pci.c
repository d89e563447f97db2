#include "port/pci.h"

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* With the last three, the kernel and DPDK share the device. */
static const char *const usable_drivers[] = {
	"vfio-pci", "uio_pci_generic", "igb_uio", "mlx4_core", "mlx5_core", "mana",
};

static char *sysfs_path(const char *address, const char *file, char path[PATH_MAX])
{
	/* DPDK heeds this variable too. */
	const char *root = getenv("SYSFS_PCI_DEVICES");

	snprintf(path, PATH_MAX, "%s/%s/%s", root != NULL ? root : "/sys/bus/pci/devices", address,
		 file);
	return path;
}

/* The last part of where a link of the device points, or NULL. */
static const char *read_link(const char *address, const char *file, char target[PATH_MAX])
{
	char path[PATH_MAX];
	ssize_t length = readlink(sysfs_path(address, file, path), target, PATH_MAX - 1);

	if (length < 0)
		return NULL;
	target[length] = '\0';
	return basename(target);
}

static bool is_usable(const char *driver)
{
	for (size_t i = 0; i < ARRAY_SIZE(usable_drivers); i++)
		if (strcmp(driver, usable_drivers[i]) == 0)
			return true;
	return false;
}

static int check_vfio_group(const char *address, struct error *err)
{
	char target[PATH_MAX];
	char path[PATH_MAX];
	const char *group = read_link(address, "iommu_group", target);

	if (group == NULL)
		return 0;
	snprintf(path, sizeof(path), "/dev/vfio/%s", group);
	if (access(path, F_OK) < 0)
		snprintf(path, sizeof(path), "/dev/vfio/noiommu-%s", group);
	if (access(path, R_OK | W_OK) < 0 && errno == EACCES)
		return error_set(
			err, -EACCES,
			"%s: no permission to open %s; run as root, or give this user that file and an unlimited memlock limit",
			address, path);
	return 0;
}

int pci_check(const char *address, struct error *err)
{
	char path[PATH_MAX];

	if (access(sysfs_path(address, "", path), F_OK) < 0)
		return error_set(err, -ENODEV,
				 "%s: no such PCI device; `dpdk-devbind.py --status` lists them",
				 address);

	const char *driver = read_link(address, "driver", path);

	if (driver == NULL)
		return error_set(
			err, -ENODEV,
			"%s is bound to no driver; run `modprobe vfio-pci` and `dpdk-devbind.py --bind=vfio-pci %s`",
			address, address);
	if (!is_usable(driver))
		return error_set(
			err, -EBUSY,
			"%s is still bound to the kernel's %s driver; take its interface down, then run `modprobe vfio-pci` and `dpdk-devbind.py --bind=vfio-pci %s`",
			address, driver, address);
	return strcmp(driver, "vfio-pci") == 0 ? check_vfio_group(address, err) : 0;
}
