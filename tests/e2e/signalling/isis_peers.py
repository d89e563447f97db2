"""IS-IS configurations for elsr and for FRR, in the numbering of signalling/speakers.py."""

import json
import subprocess

from signalling import speakers, wire
from signalling.peers import Frr


def system_id(n):
    return f"0000.0000.{n:04}"


def isis_document(n, neighbors, port=None, area="49.0001", **keys):
    """`port` has the keys of every port, and `keys` those of the section."""
    ports = {f"to{m}": {"network": "point-to-point", "hello_s": 1, **(port or {})}
             for m in neighbors}
    return speakers.document(n, neighbors, isis={
        "net": f"{area}.{system_id(n)}.00", "level": "2", "ports": ports, **keys})


def start_frr(lab, namespace, n, neighbors, router="", interface="", area="49.0001",
              level="level-2-only", network="isis network point-to-point", labels=True):
    return Frr(lab.cleanup, namespace, "isisd", f"""hostname r{n}
router isis core
 lsp-gen-interval 1
 spf-interval 1
 is-type {level}
 {router}
 net {area}.{system_id(n)}.00
 {"segment-routing on" * labels}
 segment-routing global-block 20000 20999
 segment-routing node-msd 8
 segment-routing prefix {speakers.loopback(n)}/32 index {n}
interface lo
 ip router isis core
 ipv6 router isis core
 isis passive
""" + "".join(f"""interface to{m}
 ip router isis core
 ipv6 router isis core
 {network}
 isis hello-interval 1
 isis csnp-interval 1
 isis psnp-interval 1
 {interface}
""" for m in neighbors))


def takes_transit(router):
    return "taking transit traffic" in router.feed.log


def is_isis(frame):
    return bytes(frame)[14:18] == b"\xfe\xfe\x03\x83"


def dissect(path, frames, display_filter):
    """The fields of each frame that passes tshark's filter; those of an LSP have short names."""
    done = subprocess.run(["tshark", "-r", wire.write_capture(path, list(map(bytes, frames))),
                           "-Y", display_filter, "-T", "ek"],
                          capture_output=True, text=True, check=True)
    return [{key.removeprefix("isis_lsp_isis_lsp_"): value
             for layer in row["layers"].values() if isinstance(layer, dict)
             for key, value in layer.items()}
            for row in map(json.loads, done.stdout.splitlines()) if "layers" in row]
