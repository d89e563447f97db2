"""What the guest boots: Debian's kernel, and an initramfs that holds little but elsr."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness.programs import program

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "elsr" / "qemu"
MODULES = ["vfio_iommu_type1", "vfio-pci", "virtio_pci", "virtio_net", "e1000", "mpls_router",
           "tun"]
DRIVERS = ["bus_pci", "bus_vdev", "mempool_ring", "net_e1000", "net_virtio", "net_tap",
           "net_bond"]


def output_of(*command, **options):
    return subprocess.check_output(list(map(str, command)), text=True, **options)


def unpack_kernel():
    """The directory of the current kernel package. It is unpacked once, and never installed."""
    depends = output_of("apt-cache", "depends", "linux-image-amd64")
    package = re.search(r"linux-image-\d\S+", depends)
    assert package, "apt knows no linux-image-amd64; run `apt-get update`"
    unpacked = CACHE / package[0]
    if not unpacked.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as work:
            output_of("apt-get", "download", package[0], cwd=work)
            output_of("dpkg-deb", "--extract", *Path(work).glob("*.deb"), Path(work, "files"))
            Path(work, "files").rename(unpacked)
    return unpacked


def modules_in_load_order(kernel):
    files = {file.name.split(".")[0].replace("-", "_"): file for file in kernel.rglob("*.ko*")}
    ordered = {}

    def add(name):
        file = files[name.replace("-", "_")]
        code = subprocess.check_output(["xz", "--decompress", "--force", "--stdout", file])
        for needed in re.search(rb"\0depends=([^\0]*)", code)[1].decode().split(","):
            if needed:
                add(needed)
        ordered.setdefault(file.name.split(".")[0], code)

    for name in MODULES:
        add(name)
    return ordered


def copy(source, root, name=None):
    """Links stay links: a library that is loaded as two files registers itself twice."""
    real = Path(source).resolve()
    file, link = (root / str(path).lstrip("/") for path in (real, name or source))
    for path in file, link:
        path.parent.mkdir(parents=True, exist_ok=True)
    if not file.exists():
        shutil.copy(real, file)
    if link != file and not link.is_symlink():
        link.symlink_to(real)


def copy_linked(source, root, name=None):
    copy(source, root, name)
    for library in re.findall(r"(/\S+) \(0x", output_of("ldd", source)):
        copy(library, root)


def build(directory):
    """Returns the kernel and the initramfs."""
    kernel, root = unpack_kernel(), directory / "root"
    # DPDK and the guest's other user both care who may read and write.
    os.umask(0o022)
    for name in "proc", "sys", "dev", "modules", "tmp", "run", "var/run":
        (root / name).mkdir(parents=True)
    (root / "tmp").chmod(0o1777)
    for index, (name, code) in enumerate(modules_in_load_order(kernel).items()):
        (root / "modules" / f"{index:02}-{name}.ko").write_bytes(code)

    shutil.copy(Path(__file__).with_name("init"), root)
    copy(shutil.which("busybox"), root, "bin/busybox")
    (root / "bin/sh").symlink_to("busybox")
    for name in "ip", "setpriv":
        copy_linked(shutil.which(name), root, f"usr/bin/{name}")
    for name in "elsrd", "elsrctl":
        copy_linked(program(name), root, f"usr/bin/{name}")
    libraries = Path(output_of("pkg-config", "--variable=libdir", "libdpdk").strip())
    for driver in DRIVERS:
        copy_linked(next(libraries.glob(f"dpdk/pmds-*/librte_{driver}.so.*.*")), root)
    # EAL loads drivers only if it can open itself under its full name.
    for library in libraries.glob("librte_eal.so.*.*"):
        copy(library, root)

    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    with open(directory / "initramfs", "wb") as archive:
        subprocess.run(["busybox", "cpio", "-o", "-H", "newc", "-R", "0:0"], input=names.encode(),
                       stdout=archive, cwd=root, check=True)
    return next(kernel.glob("boot/vmlinuz-*")), directory / "initramfs"
