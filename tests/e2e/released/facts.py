"""Facts about an interface, such as "ports[].mtu:number", and the files that record them."""

import json
import os
from pathlib import Path

RECORDING = bool(os.environ.get("ELSR_RECORD"))
RECORDED = Path(__file__).parent / "recorded"
SAVED = Path(__file__).parent / "saved"

TYPES = {dict: "object", list: "array", str: "string", int: "number", float: "number",
         bool: "boolean", type(None): "null"}


def fields(value, path=""):
    """The path and JSON type of every leaf. The items of an array share one path."""
    if isinstance(value, dict) and value:
        return {fact for key, item in value.items()
                for fact in fields(item, f"{path}.{key}" if path else key)}
    if isinstance(value, list) and value:
        return {fact for item in value for fact in fields(item, f"{path}[]")}
    return {f"{path}:{TYPES[type(value)]}"}


def recorded(name):
    return json.loads((RECORDED / f"{name}.json").read_text())


def record(name, subjects):
    lines = [f"{json.dumps(subject)}: {json.dumps(facts)}" for subject, facts in subjects.items()]
    (RECORDED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def still_holds(fact, facts):
    """An object or array that was empty may have gained members since."""
    path, _, kind = fact.rpartition(":")
    members = {"object": f"{path}." if path else "", "array": f"{path}[]"}.get(kind)
    return fact in facts or (members is not None and any(f.startswith(members) for f in facts))


def assert_kept(name, subjects):
    """`subjects` maps a method, command or the like to its facts. New facts are welcome."""
    if RECORDING:
        record(name, {subject: sorted(facts) for subject, facts in subjects.items()})
    lost = [(subject, fact) for subject, facts in recorded(name).items() for fact in facts
            if not still_holds(fact, subjects.get(subject, ()))]
    assert lost == []
