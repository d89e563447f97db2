#include "device/pci.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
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

static size_t hugepage_bytes(void)
{
	static const char key[] = "Hugetlb:";
	FILE *file = fopen("/proc/meminfo", "re");
	char line[128];
	size_t bytes = 0;

	if (file == NULL)
		return 0;
	while (fgets(line, sizeof(line), file) != NULL)
		if (strncmp(line, key, strlen(key)) == 0)
			bytes = strtoull(line + strlen(key), NULL, 10) << 10;
	fclose(file);
	return bytes;
}

/*
 * VFIO pins each hugepage that EAL takes. Past the memlock limit EAL only logs, and the NIC is left
 * with buffers that it cannot reach. A locked mapping is subject to the same limit, so try
 * one of that size. With PROT_NONE it takes no memory.
 */
static int check_memlock(const char *address, struct error *err)
{
	size_t size = hugepage_bytes();
	void *memory = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);

	if (memory != MAP_FAILED)
		munmap(memory, size);
	else if (errno == EAGAIN || errno == EPERM)
		return error_set(
			err, -EPERM,
			"%s: the memlock limit is below the %zu MB of hugepages; run as root, with CAP_IPC_LOCK, or after `ulimit -l unlimited`",
			address, size >> 20);
	return 0;
}

static int check_vfio_group(const char *address, struct error *err)
{
	char target[PATH_MAX];
	char path[PATH_MAX];
	const char *group = read_link(address, "iommu_group", target);

	if (group == NULL)
		return 0;
	snprintf(path, sizeof(path), "/dev/vfio/%s", group);

	bool has_iommu = access(path, F_OK) == 0;

	if (!has_iommu)
		snprintf(path, sizeof(path), "/dev/vfio/noiommu-%s", group);

	int fd = open(path, O_RDWR | O_CLOEXEC);

	if (fd >= 0)
		close(fd);
	else if (errno == EPERM && !has_iommu)
		return error_set(
			err, -EPERM,
			"%s: VFIO without an IOMMU needs CAP_SYS_RAWIO, and CAP_SYS_ADMIN and CAP_DAC_READ_SEARCH to find physical addresses; run as root, or give the service the drop-in no-iommu.conf",
			address);
	else if (errno == EACCES || errno == EPERM)
		return error_set(
			err, -EACCES,
			"%s: no permission to open %s; run as root, or give this user that file and an unlimited memlock limit",
			address, path);
	else if (errno == EBUSY)
		return error_set(err, -EBUSY,
				 "%s: another process has %s open; `fuser %s` names it", address,
				 path, path);
	return has_iommu ? check_memlock(address, err) : 0;
}

/* UIO has no device file for the NIC's registers: DPDK maps them from sysfs. */
static int check_uio(const char *address, struct error *err)
{
	char path[PATH_MAX];
	int fd = open(sysfs_path(address, "config", path), O_RDWR | O_CLOEXEC);

	if (fd >= 0)
		close(fd);
	else if (errno == EACCES || errno == EPERM || errno == EROFS)
		return error_set(
			err, -EACCES,
			"%s: UIO needs to write to %s, and CAP_SYS_ADMIN to find physical addresses; run as root, or give the service the drop-in uio.conf",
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
	if (strcmp(driver, "vfio-pci") == 0)
		return check_vfio_group(address, err);
	return strstr(driver, "uio") != NULL ? check_uio(address, err) : 0;
}
