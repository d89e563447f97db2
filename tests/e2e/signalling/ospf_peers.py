"""OSPF configurations of elsr, FRR and BIRD for the routers of speakers.py, with short timers."""

import ipaddress

from signalling import speakers
from signalling.peers import Bird, Frr

FAMILY = {2: 4, 3: 6}
DEAD_S = 5
SECRET = "sesame"


def keys(lab, algorithm):
    """elsr's `keys`: the key with id 7."""
    file = lab.directory / "key"
    file.write_text(SECRET + "\n")
    file.chmod(0o600)
    return [{"id": 7, "algorithm": algorithm, "key_file": str(file)}]


def elsr_document(version, n, ports, **keys):
    """`ports` gives the keys of the port toward each neighbour, and `keys` the section's own."""
    defaults = {"network": "point-to-point", "hello_s": 1, "dead_s": DEAD_S, "retransmit_s": 1}
    section = {"ports": {f"to{m}": defaults | port for m, port in ports.items()}, **keys}
    return speakers.document(n, ports, **{f"ospfv{version}": section})


def frr(lab, namespace, version, n, ports, router_lines=""):
    """`ports` gives lines for the interface toward each neighbour, without `ip ospf`."""
    word = "ip ospf" if version == 2 else "ipv6 ospf6"
    common = ["hello-interval 1", f"dead-interval {DEAD_S}", "retransmit-interval 1", "cost 10"]
    identity = (f"router ospf\n ospf router-id {speakers.loopback(n)}\n capability opaque\n"
                " timers throttle lsa all 10\n" if version == 2 else
                f"router ospf6\n ospf6 router-id {speakers.loopback(n)}\n")
    text = f"hostname r{n}\ninterface lo\n {word} area 0\nexit\n"
    text += f"{identity} timers lsa min-arrival 0\n{router_lines}\nexit\n"
    for m, lines in ports.items():
        text += f"interface to{m}\n" + "".join(f" {word} {line}\n" for line in [*common, *lines])
        text += "exit\n"
    return Frr(lab.cleanup, namespace, "ospfd" if version == 2 else "ospf6d", text)


def bird(lab, namespace, version, n, areas, protocols=""):
    """`areas` gives each area's own lines, and those of the interface toward each neighbour."""
    channel = f"ipv{FAMILY[version]}"
    own = ipaddress.ip_network(speakers.loopback(n, FAMILY[version]))
    text = f"router id {speakers.loopback(n)};\nprotocol device {{}}\n{protocols}\n"
    text += f"protocol kernel {{ {channel} {{ export where source != RTS_STATIC; }}; }}\n"
    text += f"protocol ospf v{version} {{ {channel} {{ export where source = RTS_STATIC; }};\n"
    for area, (lines, ports) in areas.items():
        text += f"area {area} {{ {lines} stubnet {own} {{ cost 1; }};\n"
        for m, port in ports.items():
            text += (f'interface "to{m}" {{ hello 1; dead {DEAD_S}; wait 2; retransmit 2; '
                     f"{port} }};\n")
        text += "};\n"
    return Bird(lab.cleanup, namespace, text + "}\n")
