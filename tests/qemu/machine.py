"""One emulated server. Its NICs are cabled to each other or to socket pairs, and nothing else."""

import json
import select
import socket
import struct
import subprocess
from dataclasses import dataclass

from harness.frames import Frame

# Reached only when something hangs: emulation on a busy machine is slow.
PATIENCE_S = 300
END = "@@status "
VIRTIO = "virtio-net-pci,disable-legacy=on,iommu_platform=on"


@dataclass(frozen=True)
class Nic:
    model: str
    slot: int
    on_hub: bool = False

    @property
    def address(self):
        return f"0000:00:{self.slot:02x}.0"

    @property
    def mac(self):
        return f"52:54:00:00:00:{self.slot:02x}"


NICS = {
    "e1000": Nic("e1000", 3),
    "e1000e": Nic("e1000e", 4),
    "virtio": Nic(VIRTIO, 5),
    "core": Nic(VIRTIO, 6, on_hub=True),
    "linux_in": Nic(VIRTIO, 7, on_hub=True),
    "linux_out": Nic("e1000", 8),
}


class Cable:
    """The far end of a NIC. QEMU puts a length before each frame."""

    def __init__(self):
        self.socket, self.qemu_end = socket.socketpair()
        self.socket.settimeout(PATIENCE_S / 5)

    def send(self, *frames):
        for frame in map(bytes, frames):
            self.socket.sendall(struct.pack("!I", len(frame)) + frame)

    def _read(self, size):
        data = b""
        while len(data) < size:
            more = self.socket.recv(size - len(data))
            assert more, "QEMU has gone"
            data += more
        return data

    def receive(self, count=1, match=lambda frame: True):
        frames = []
        while len(frames) < count:
            try:
                frame = Frame(self._read(*struct.unpack("!I", self._read(4))))
            except TimeoutError:
                raise AssertionError(f"{len(frames)} of {count} frames arrived") from None
            if match(frame):
                frames.append(frame)
        return frames

    def discard(self):
        while select.select([self.socket], [], [], 0)[0]:
            self.receive()


class Machine:
    def __init__(self, kernel, initramfs, console):
        self.cables = {name: Cable() for name, nic in NICS.items() if not nic.on_hub}
        shell, qemu_shell = socket.socketpair()
        monitor, qemu_monitor = socket.socketpair()
        # Nehalem is the oldest CPU that Debian's DPDK runs on, and has no AVX.
        command = f"""qemu-system-x86_64 -nodefaults -no-user-config -display none -no-reboot
            -machine q35,sata=off,smbus=off -accel tcg -cpu Nehalem -smp 1 -m 1024
            -device intel-iommu,intremap=on,aw-bits=48
            -chardev socket,id=shell,fd={qemu_shell.fileno()}
            -chardev socket,id=monitor,fd={qemu_monitor.fileno()} -mon monitor,mode=control
            """.split()
        command += ["-serial", f"file:{console}", "-serial", "chardev:shell",
                    "-kernel", kernel, "-initrd", initramfs, "-append",
                    "console=ttyS0 quiet panic=-1 intel_iommu=on iommu=pt ipv6.disable_ipv6=1 "
                    "no_timer_check cryptomgr.notests mitigations=off"]
        for name, nic in NICS.items():
            cable = ("hubport,hubid=0" if nic.on_hub
                     else f"socket,fd={self.cables[name].qemu_end.fileno()}")
            command += ["-netdev", f"{cable},id=cable_{name}", "-device",
                        f"{nic.model},id={name},netdev=cable_{name},addr={nic.slot:x},"
                        f"mac={nic.mac},romfile="]
        ends = [qemu_shell, qemu_monitor, *(cable.qemu_end for cable in self.cables.values())]
        self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL,
                                         pass_fds=[end.fileno() for end in ends])
        for end in ends:
            end.close()
        shell.settimeout(PATIENCE_S)
        monitor.settimeout(PATIENCE_S)
        self._shell = shell.makefile("rw", errors="backslashreplace")
        self._monitor = monitor.makefile("rw")
        self._console = console

    def wait_for_boot(self):
        self._monitor.readline()
        self.monitor("qmp_capabilities")
        while "ready" not in self._read_line():
            pass

    def _read_line(self):
        line = self._shell.readline()
        assert line, f"the guest has gone:\n{self._console.read_text(errors='replace')}"
        return line

    def run(self, script, status=0):
        """Run shell commands in the guest, expect `status` (None takes any), return the output."""
        self._shell.write(f"(set -e\n{script}\n) </dev/null 2>&1; echo {END}$?\n")
        self._shell.flush()
        output = ""
        while END not in output:
            output += self._read_line()
        output, actual = output.split(END)
        assert status in (None, int(actual)), f"{script}\nexited with {actual}{output}"
        return output

    def monitor(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._monitor,
              flush=True)
        while "event" in (reply := json.loads(self._monitor.readline())):
            pass
        assert "return" in reply, reply

    def set_link(self, name, up):
        self.monitor("set_link", name=name, up=up)

    def bind(self, name, driver):
        """What dpdk-devbind.py does. With no driver, the device is left unbound."""
        address = NICS[name].address
        self.run(f"""cd /sys/bus/pci/devices/{address}
                     [ ! -e driver ] || echo {address} >driver/unbind
                     echo {driver or "none"} >driver_override
                     echo {address} >/sys/bus/pci/drivers_probe""")

    def reserve_hugepages(self, megabytes):
        self.run(f"echo {megabytes // 2} >/proc/sys/vm/nr_hugepages")

    def stop(self):
        self._process.kill()
        self._process.wait()
