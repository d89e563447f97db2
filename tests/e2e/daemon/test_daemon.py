"""elsrd's command line, start-up faults, signals and life under a service manager."""

import json
import os
import signal
import socket

import pytest

from harness.configs import config, swap, write_config
from harness.programs import PATIENCE_S, read_threads, run, thread_cpus, wait_for
from harness.replay import is_accounted

CPUS = sorted(os.sched_getaffinity(0))
POOL_IS_FULL = "every packet buffer is back in its pool"


def threads_of(process):
    """The allowed CPUs of each thread, by name."""
    return dict(read_threads(process.pid, thread_cpus))


@pytest.fixture
def refusal(tmp_path):
    """What elsrd says when it refuses to start with a device."""
    def start(device, eal=(), status=1, **options):
        document = config()
        document["ports"]["out"]["device"] = device
        done = run("elsrd", *eal, "--", "--config", write_config(tmp_path / "c.json", document),
                   "--socket", "s", cwd=tmp_path, status=status, **options)
        assert done.stdout == "" and not (tmp_path / "s").exists()
        return done.stderr
    return start


def test_help_and_version():
    assert "--replay PORT=CAPTURE" in run("elsrd", "--help").stdout
    assert run("elsrd", "--version").stdout.startswith("elsrd 0.")


@pytest.mark.parametrize("args, complaint", [
    ("", "--config FILE is required"),
    ("--config", "needs FILE"),
    ("--confg c", "did you mean --config?"),
    ("-l 0 --config c", "EAL options go first"),
    ("--config c extra", "unexpected argument 'extra'"),
    ("--config c --config=d", "twice"),
    ("--config c --out d", "go together"),
    ("--config c --replay in=x", "go together"),
    ("--config c --replay x --out d", "PORT=CAPTURE"),
    ("--config c --replay in=x --out d --socket s", "no --socket"),
    ("--config c --burst 257", "from 1 to 256"),
    ("--config c --burst=-1", "from 1 to 256"),
    ("--config c --simd mmx", "scalar, avx2 or avx512"),
    ("--config c --spread=yes", "takes no value"),
])
def test_wrong_usage(args, complaint):
    done = run("elsrd", *args.split(), status=2)
    assert complaint in done.stderr and done.stdout == ""


def test_a_bad_configuration_names_its_place(tmp_path):
    (tmp_path / "c.json").write_text('{\n "ports": ]}')
    assert "c.json:2:11: " in run("elsrd", "--config", tmp_path / "c.json", status=1).stderr
    assert "No such file" in run("elsrd", "--config", tmp_path / "none", status=1).stderr


@pytest.mark.parametrize("device, advice", [
    ("net_nothing0", "check its name"),
    ("net_af_packet0", "iface="),
    ("net_af_packet0,iface=elsr-missing0", "no interface elsr-missing0"),
    ("net_pcap0,rx_pcap=missing.pcap", "files can be opened"),
])
def test_a_device_that_cannot_open_says_what_to_do(refusal, device, advice):
    assert advice in refusal(device)


def test_bad_eal_options_are_refused(refusal):
    assert "EAL options" in refusal("net_null1", ["--no-such-option"], status=2)


def test_a_driver_that_does_not_load_is_not_blamed_on_the_options(refusal, tmp_path):
    (tmp_path / "librte_broken.so").write_text("no library")
    for quiet in [], ["--log-level=2"]:
        said = refusal("net_null1", ["-d", tmp_path / "librte_broken.so", *quiet])
        assert "cannot load its drivers" in said and "EAL options" not in said


@pytest.mark.parametrize("driver, advice", [
    ("absent", "no such PCI device"), (None, "bound to no driver"),
    ("ixgbe", "still bound to the kernel's ixgbe driver")])
def test_a_pci_device_that_is_not_ready_says_what_to_do(refusal, tmp_path, driver, advice):
    device = tmp_path / "sysfs" / "0000:ee:1f.7"
    (device.parent if driver == "absent" else device).mkdir(parents=True)
    if driver == "ixgbe":
        (device / "driver").symlink_to("../drivers/ixgbe")
    said = refusal("ee:1f.7", env={**os.environ, "SYSFS_PCI_DEVICES": str(device.parent)})
    assert advice in said and "dpdk-devbind.py" in said


@pytest.mark.parametrize("signal_number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize("workers", [1, 3])
def test_a_signal_under_load_leaves_the_pool_full(daemon, signal_number, workers):
    document = config()
    document["ports"]["in"]["device"] = "net_null0"
    running = daemon(document, eal=["--lcores", f"(0-{workers - 1})@({CPUS[0]},{CPUS[-1]})"],
                     args=["--spread"])
    wait_for(lambda: running.stats()["rx"] > 10000, "traffic")
    running.stop(signal_number)
    assert POOL_IS_FULL in running.log and f"workers {workers} " in running.log


def test_one_cpu_is_enough(daemon):
    os.sched_setaffinity(0, CPUS[-1:])
    try:
        running = daemon(config())
    finally:
        os.sched_setaffinity(0, CPUS)
    assert set(map(frozenset, threads_of(running.process).values())) == {frozenset(CPUS[-1:])}
    assert running.call("config.patch", patch={"labels": {"100": swap(200)}})["generation"] == 2


@pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")
def test_the_control_thread_keeps_off_the_workers_cpus(daemon):
    threads = threads_of(daemon(config(), eal=["--lcores", f"0@{CPUS[0]}"]).process)
    assert (threads["elsrd"], threads["elsr-control"]) == ({CPUS[0]}, set(CPUS[1:]))


def test_instances_run_side_by_side_but_not_on_one_socket(daemon):
    first, second = daemon(config()), daemon(config())
    run("elsrd", "--config", first.config_file, "--socket", first.socket, status=1)
    assert is_accounted(first.stats()) and is_accounted(second.stats())
    assert "warning" not in first.log + second.log


def test_a_router_without_ports_runs(daemon):
    assert daemon({"version": 1}).stats()["rx"] == 0


def test_reload_and_notifications(daemon):
    name = f"elsr-notify-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0" + name)
        manager.settimeout(PATIENCE_S)
        running = daemon(config(), env={**os.environ, "NOTIFY_SOCKET": "@" + name})
        assert manager.recv(99) == b"READY=1"

        for text in json.dumps(config(labels={100: swap(200)})), "{broken":
            running.config_file.write_text(text)
            running.process.send_signal(signal.SIGHUP)
            assert manager.recv(99).startswith(b"RELOADING=1\nMONOTONIC_USEC=")
            assert manager.recv(99) == b"READY=1"
            now = running.call("config.get")
            assert (now["generation"], list(now["config"]["labels"])) == (2, ["100"])

        running.stop()
        assert manager.recv(99) == b"STOPPING=1"
