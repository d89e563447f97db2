"""Frames through `elsrd --replay`."""

import json
from dataclasses import dataclass
from pathlib import Path

from harness.configs import write_config
from harness.frames import read_pcap, write_pcap
from harness.programs import run


def drops_of(stats):
    """The drop reasons that occurred, with their counts."""
    return {reason: count for reason, count in stats["drops"].items() if count}


def is_accounted(stats):
    return stats["rx"] + stats["generated"] == \
        stats["tx"] + stats["consumed"] + stats["queued"] + sum(stats["drops"].values())


@dataclass
class Replay:
    ports: dict  # name -> [Frame]
    stats: dict
    stderr: str
    directory: Path  # holds PORT.pcap

    @property
    def out(self):
        return self.ports["out"]

    @property
    def drops(self):
        return drops_of(self.stats)


def replay_in(directory, document, frames, port="in", args=(), eal=()):
    """Replay, and check that every frame is accounted for.

    `frames` is a list of frames or the Path of a capture, which arrives on `port`,
    or a dictionary of those by port. `document` is a dictionary or the Path of a file.
    """
    directory.mkdir(parents=True)
    if isinstance(document, Path):
        file, document = document, json.loads(document.read_text())
    else:
        file = write_config(directory / "config.json", document)
    command = [*eal, "--"] if eal else []
    command += ["--config", file, "--out", directory / "out", *args]
    inputs = frames if isinstance(frames, dict) else {port: frames}
    for index, (name, capture) in enumerate(inputs.items()):
        if not isinstance(capture, Path):
            capture = write_pcap(directory / f"input{index}.pcap", capture)
        command += ["--replay", f"{name}={capture}"]

    done = run("elsrd", *command)
    stats = json.loads(done.stdout)
    ports = {name: read_pcap(directory / "out" / f"{name}.pcap") for name in document["ports"]}

    assert is_accounted(stats), stats
    assert stats["queued"] == 0, stats
    assert stats["tx"] == sum(map(len, ports.values())), stats
    if all(isinstance(capture, list) for capture in inputs.values()):
        assert stats["rx"] == sum(map(len, inputs.values())), stats
    return Replay(ports, stats, done.stderr, directory / "out")
