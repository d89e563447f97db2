"""Real routing daemons, each in a namespace of the test's own, and ended with the test."""

import importlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from harness.programs import PATIENCE_S, wait_for
from signalling import bgp

FRR_PROGRAMS = Path("/usr/lib/frr")
GOBGP_PROTOS = Path("/usr/share/gocode/src/github.com/osrg/gobgp/api")


def spawn(cleanup, namespace, log_file, *command):
    with open(log_file, "wb") as log:
        process = subprocess.Popen([*namespace.prefix, *map(str, command)],
                                   stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    cleanup.callback(process.kill)
    cleanup.callback(process.wait, PATIENCE_S)
    cleanup.callback(process.terminate)
    return process


class Frr:
    """zebra and one routing daemon, with all their files in a directory of their own."""

    def __init__(self, cleanup, namespace, daemon, config):
        if not (FRR_PROGRAMS / daemon).exists():
            pytest.skip("FRR is not installed")
        # The daemons run as frr, who cannot enter a test's own directory.
        self.directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="elsr-")))
        self.namespace, self.daemon = namespace, daemon
        shutil.chown(self.directory, "frr", "frr")
        (self.directory / "vtysh.conf").touch()
        for name, text in ("zebra", ""), (daemon, config):
            (self.directory / f"{name}.conf").write_text(text)
            spawn(cleanup, namespace, self.directory / f"{name}.log", FRR_PROGRAMS / name,
                  "-f", self.directory / f"{name}.conf", "-i", self.directory / f"{name}.pid",
                  "-z", self.directory / "zserv.api", "--vty_socket", self.directory,
                  "--vty_port", 0, "--log", "stdout")
            wait_for((self.directory / f"{name}.vty").exists, name)

    def show(self, *commands):
        return self.namespace.run("vtysh", "--vty_socket", self.directory,
                                  "--config_dir", self.directory, "-d", self.daemon,
                                  *(word for command in commands for word in ("-c", command)))

    def configure(self, *commands):
        self.show("configure", *commands)


@pytest.fixture(name="gobgp_api", scope="session")
def gobgp_api_fixture(tmp_path_factory):
    """GoBGP's gRPC modules, compiled from the definitions that Debian ships."""
    if not shutil.which("gobgpd") or not GOBGP_PROTOS.exists():
        pytest.skip("GoBGP or its .proto files are not installed")
    pytest.importorskip("grpc_tools")
    directory = tmp_path_factory.mktemp("gobgp")
    subprocess.run([sys.executable, "-m", "grpc_tools.protoc", f"-I{GOBGP_PROTOS}",
                    f"--python_out={directory}", "gobgp.proto", "attribute.proto"], check=True)
    sys.path.insert(0, str(directory))
    yield importlib.import_module("gobgp_pb2"), importlib.import_module("attribute_pb2")
    sys.path.remove(str(directory))


GOBGP_CONFIG = """
[global.config]
as = {asn}
router-id = "192.0.2.200"
local-address-list = ["127.0.0.2"]
[[neighbors]]
config = {{ neighbor-address = "127.0.0.1", peer-as = {asn} }}
transport.config = {{ passive-mode = {passive}, local-address = "127.0.0.2" }}
timers.config = {{ connect-retry = 1 }}
afi-safis = [{{ config = {{ afi-safi-name = "ls" }} }},
             {{ config = {{ afi-safi-name = "ipv4-srpolicy" }} }}]
"""


class GoBgp:
    """An internal peer of 127.0.0.1, at 127.0.0.2. Its API is on a Unix socket."""

    ASN = 4200000001

    def __init__(self, cleanup, namespace, modules, passive=True):
        self.api, self.attributes = modules
        directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="elsr-gobgp-")))
        config = directory / "gobgpd.toml"
        config.write_text(GOBGP_CONFIG.format(asn=self.ASN, passive=str(passive).lower()))
        self.process = spawn(cleanup, namespace, directory / "log", "gobgpd", "-f", config,
                             "--api-hosts", f"unix://{directory}/api", "--pprof-disable")
        wait_for(lambda: "Add a peer" in (directory / "log").read_text(), "gobgpd")
        self._channel = cleanup.enter_context(
            importlib.import_module("grpc").insecure_channel(f"unix:{directory}/api"))

    def _any(self, kind, **fields):
        packed = importlib.import_module("google.protobuf.any_pb2").Any()
        packed.Pack(getattr(self.attributes, kind)(**fields))
        return packed

    def _call(self, method, request):
        self._channel.unary_unary(f"/apipb.GobgpApi/{method}")(
            request.SerializeToString(), timeout=PATIENCE_S, wait_for_ready=True)

    def _add(self, family, nlri, *attributes):
        """Returns the path, for withdraw()."""
        family = self.api.Family(afi=int.from_bytes(family[:2], "big"), safi=family[2])
        path = self.api.Path(family=family, nlri_binary=nlri, pattrs=[
            self._any("OriginAttribute"), self._any("NextHopAttribute", next_hop="192.0.2.200"),
            *attributes])
        self._call("AddPath", self.api.AddPathRequest(path=path))
        return path

    def withdraw(self, path):
        self._call("DeletePath", self.api.DeletePathRequest(family=path.family, path=path))

    def add_policy(self, color, endpoint, target, *sub_tlvs):
        """GoBGP knows no ELP, so the tunnel attribute goes as bytes."""
        route_target = self._any("IPv4AddressSpecificExtended", is_transitive=True, sub_type=2,
                                 address=target)
        tunnel = bgp.tlv(15, b"".join(sub_tlvs))
        return self._add(bgp.POLICY_IPV4, bgp.policy_nlri(color, endpoint),
                         self._any("ExtendedCommunitiesAttribute", communities=[route_target]),
                         self._any("UnknownAttribute", flags=0xC0, type=23, value=tunnel))

    def add_link_state(self, nlri, *tlvs):
        """GoBGP takes these NLRI only as bytes, and would strip the MSD from a parsed attribute."""
        return self._add(bgp.LINK_STATE, nlri,
                         self._any("UnknownAttribute", flags=0x80, type=29, value=b"".join(tlvs)))

    def received_link_state(self):
        """The BGP-LS paths that it has from its peer, as text."""
        request = self.api.ListPathRequest(table_type=self.api.ADJ_IN, name="127.0.0.1",
                                           family=self.api.Family(afi=16388, safi=71))
        replies = self._channel.unary_stream("/apipb.GobgpApi/ListPath")(
            request.SerializeToString(), timeout=PATIENCE_S)
        return [str(self.api.ListPathResponse.FromString(reply)) for reply in replies]


class Bird:
    """BIRD 2, with its files in a directory of its own."""

    def __init__(self, cleanup, namespace, config):
        if not shutil.which("bird"):
            pytest.skip("BIRD is not installed")
        self.directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="elsr-")))
        self.namespace = namespace
        (self.directory / "bird.conf").write_text("log stderr all;\n" + config)
        self.process = spawn(cleanup, namespace, self.directory / "log", "bird", "-f",
                             "-c", self.directory / "bird.conf", "-s", self.directory / "bird.ctl")
        wait_for(lambda: "Started" in self.log or self.process.poll() is not None, "bird")
        assert self.process.poll() is None, self.log

    @property
    def log(self):
        return (self.directory / "log").read_text()

    def show(self, command):
        return self.namespace.run("birdc", "-s", self.directory / "bird.ctl", "show",
                                  *command.split(), check=False).stdout
