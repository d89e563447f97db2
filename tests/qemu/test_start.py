"""What a new server gets wrong, and what `elsrd` then says."""

import pytest

from harness.configs import swap
from harness.frames import frame
from machine import NICS
from router import AS_SERVICE, AS_USER, SERVICE_UID, command, config

ADDRESS = NICS["e1000"].address


def refusal(machine, document=None, prefix="", **options):
    """The last line of an elsrd that exits with 1."""
    line = command(machine, document or config("e1000"), f"timeout 60 {prefix}", **options)
    return machine.run(line, status=1).splitlines()[-1]


def test_no_hugepages(machine):
    machine.reserve_hugepages(0)
    message = refusal(machine)
    assert f"{ADDRESS} needs hugepages" in message and "dpdk-hugepages.py --setup" in message


def test_too_few_hugepages(machine):
    machine.reserve_hugepages(160)
    assert "reserve more hugepages" in refusal(machine, args="--buffers 200000")


@pytest.mark.parametrize("nic, driver", [("e1000", "e1000"), ("virtio", "virtio-pci")])
def test_bound_to_the_kernel(machine, nic, driver):
    machine.bind(nic, driver)
    message = refusal(machine, config(nic))
    assert f"still bound to the kernel's {driver} driver" in message
    assert f"dpdk-devbind.py --bind=vfio-pci {NICS[nic].address}" in message


def test_bound_to_nothing(machine):
    machine.bind("e1000", None)
    assert f"dpdk-devbind.py --bind=vfio-pci {ADDRESS}" in refusal(machine)


def test_no_such_device(machine):
    document = config("e1000", port={"device": "0000:00:1e.0"})
    assert "0000:00:1e.0: no such PCI device" in refusal(machine, document)


def test_no_permission(machine):
    group = machine.run(f"basename $(readlink /sys/bus/pci/devices/{ADDRESS}/iommu_group)")
    message = refusal(machine, prefix=AS_SERVICE)
    assert f"no permission to open /dev/vfio/{group.strip()}" in message


def test_low_memlock_limit(machine):
    machine.run(f"chown {SERVICE_UID} /dev/vfio/*")
    assert "the memlock limit is below the 512 MB" in refusal(machine, prefix=AS_USER)


def test_device_in_use(machine, router):
    router(config("e1000"))
    line = "timeout 60 elsrd --config /tmp/config.json --socket /tmp/second.sock"
    assert "another process" in machine.run(line, status=1).splitlines()[-1]


def test_mtu_over_the_devices_limit(machine):
    message = refusal(machine, config("e1000e", port={"mtu": 9500}))
    assert "an MTU of 9500 is over the device's limit" in message


def test_the_services_user_can_forward(machine, router):
    machine.run(f"chown {SERVICE_UID} /dev/vfio/*")
    router(config("e1000", "virtio", labels={"100": swap(200, via=["virtio"])}), prefix=AS_SERVICE)
    machine.cables["e1000"].send(frame(stack=[100], dst=NICS["e1000"].mac))
    assert machine.cables["virtio"].receive()[0].labels == [200]
