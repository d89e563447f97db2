"""One boot serves every test."""

import contextlib
import os

import pytest

os.environ["PATH"] += ":/usr/sbin:/sbin"
pytest.register_assert_rewrite("machine", "router")

import image  # noqa: E402
from machine import NICS, Machine  # noqa: E402
from router import Router  # noqa: E402

pytest_plugins = ["harness.scheduling"]


@pytest.fixture(scope="session")
def booted(tmp_path_factory):
    directory = tmp_path_factory.mktemp("guest")
    machine = Machine(*image.build(directory), directory / "console.log")
    try:
        machine.wait_for_boot()
        yield machine
    finally:
        machine.stop()


@pytest.fixture
def machine(booted):
    """The guest, ready for elsrd: it has hugepages, and vfio-pci has all NICs but Linux's two."""
    booted.reserve_hugepages(512)
    for name, nic in NICS.items():
        booted.set_link(name, True)
        driver = booted.run(f"readlink /sys/bus/pci/devices/{nic.address}/driver", status=None)
        if not name.startswith("linux") and "vfio-pci" not in driver:
            booted.bind(name, "vfio-pci")
    booted.run("chown 0 /dev/vfio/*")
    for cable in booted.cables.values():
        cable.discard()
    return booted


@pytest.fixture
def router(machine):
    """router(document, prefix="", eal="", args="") -> router.Router, which has to stop cleanly"""
    with contextlib.ExitStack() as cleanup:
        def start(document, **options):
            started = Router(machine, document, **options)
            cleanup.callback(started.stop)
            started.wait_for_links()
            return started
        yield start
