"""The limits of docs/limits.md: input at a limit is taken, and input past it is refused cheaply."""

import json
import resource
from pathlib import Path

import pytest

from harness.configs import config, path, policy, swap
from harness.daemon import RpcError
from harness.frames import frame, udp
from harness.programs import ROOT, program, run

MIB = 1 << 20
# Processor time, which a loaded machine does not stretch.
CPU_CAP_S = 10
MEMORY_CAP = 512 * MIB


def caps():
    # A sanitizer reserves terabytes of address space, and is several times slower.
    sanitized = b"__asan_init" in Path(program("elsrctl")).read_bytes()

    def apply():
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_CAP_S * (6 if sanitized else 1),) * 2)
        if not sanitized:
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP,) * 2)
    return apply


@pytest.fixture
def check(tmp_path):
    def run_check(document, status):
        file = tmp_path / "config.json"
        file.write_text(document if isinstance(document, str) else json.dumps(document))
        try:
            return run("elsrctl", "check", file, preexec_fn=caps(), status=status).stderr
        finally:
            file.unlink()
    return run_check


def names(count):
    return [f"n{index}" for index in range(count)]


def with_port(**keys):
    return {"ports": {"p": {"device": "net_null0", **keys}}}


def with_candidates(candidates):
    return config(policies={"p": {"candidates": candidates}})


# A word of the row in docs/limits.md, the limit, and a document with that many.
COUNTED = [
    ("Ports", 64, lambda n: {"ports": {name: {"device": f"net_null_{name}"} for name in names(n)}}),
    ("`addresses`", 64, lambda n: with_port(addresses=[f"10.0.{i}.1/24" for i in range(n)])),
    ("`device`", 1023, lambda n: with_port(device="net_null0,size=".ljust(n - 2, "0") + "64")),
    ("VLAN tags", 2, lambda n: with_port(vlan=[10] * n)),
    ("`mtu`", 65535, lambda n: with_port(mtu=n)),
    ("A name", 255, lambda n: {"nodes": {"x" * n: {}}}),
    ("`paths`", 128, lambda n: config(n, labels={100: swap(via=names(n))})),
    ("`via`", 128, lambda n: config(n, policies={"p": policy(100, via=names(n))})),
    ("`lists`", 128, lambda n: with_candidates([{"lists": [{"segments": [100]}] * n}])),
    ("`candidates`", 1024, lambda n: with_candidates([{"discriminator": i} for i in range(n)])),
    ("`segments`", 255, lambda n: config(policies={"p": policy(*[100] * n)})),
    ("`srgb`", 255, lambda n: {"nodes": {"a": {
        "srgb": [{"first": 100 + i, "size": 1} for i in range(n)]}}}),
    ("`links`", 65535, lambda n: {"nodes": {"a": {"links": [{"to": to} for to in names(n)]}}}),
    ("`transit`", 65535, lambda n: {"sids": {"100": {"type": "node", "transit": names(n)}}}),
    ("`neighbors`", 65535, lambda n: {"sids": {"100": {"type": "adjacency",
                                                       "neighbors": names(n)}}}),
    ("Colors", 16, lambda n: {"routes": {"10.0.0.0/8": {"color": list(range(1, n + 1)),
                                                        "endpoint": "192.0.2.9"}}}),
    ("`out`", 30, lambda n: config(labels={100: {"paths": [path(out=[200] * n)]}})),
    ("`msd`", 30, lambda n: {"router": {"msd": n}}),
    ("`erld`", 32, lambda n: {"router": {"erld": n}}),
    ("`frld`", 32, lambda n: {"router": {"marking": {"period_ms": 1000, "frld": n}}}),
    ("SLID bits", 16, lambda n: {"router": {"slicing": {"bits": n, "spi_bit": 0}}}),
]


@pytest.mark.parametrize("word, limit, document", COUNTED, ids=[row[0] for row in COUNTED])
def test_a_count_is_taken_at_its_limit_and_refused_past_it(check, word, limit, document):
    rows = [line.split("|") for line in (ROOT / "docs/limits.md").read_text().splitlines()]
    assert any(word in row[1] and f"{limit:,}" in row[2].split() for row in rows if len(row) > 2)
    check(document(limit), status=0)
    assert "memory" not in check(document(limit + 1), status=1)


@pytest.mark.parametrize("opening", ["[", '{"a":'])
def test_deep_nesting_is_refused(check, opening):
    assert "64" in check('{"nodes":' + opening * 1_000_000, status=1)


def test_an_oversize_entry_is_refused(check):
    links = ",".join(['{"to":"b"}'] * (MIB // 2))
    assert "/nodes/a" in check('{"nodes":{"a":{"links":[%s]}}}' % links, status=1)


def test_an_oversize_table_is_refused(check):
    entries = ",".join(f'"{n}":{{}}' for n in range(2_000_001))
    assert "2000000" in check('{"nodes":{%s}}' % entries, status=1).replace(",", "")


@pytest.mark.parametrize("quote", ["", '"'], ids=["number", "text"])
def test_a_huge_value_is_refused_in_few_words(check, quote):
    value = quote + "9" * 10 * MIB + quote
    assert len(check('{"router":{"msd":%s}}' % value, status=1)) < 1000


def test_an_oversize_or_endless_file_is_refused(tmp_path):
    sparse = tmp_path / "sparse.json"
    with open(sparse, "wb") as file:
        file.truncate(256 * MIB + 1)
    for name, args in ("elsrctl", ["check"]), ("elsrd", ["--socket", tmp_path / "s", "--config"]):
        for file in sparse, "/dev/zero":
            assert str(256 * MIB) in run(name, *args, file, preexec_fn=caps(), status=1).stderr


def test_the_socket_refuses_what_is_past_its_limits_and_serves_on(daemon):
    router = daemon(config())
    request = {"jsonrpc": "2.0", "id": 1, "method": "status.get"}
    with router.connect() as client:
        client.send([request] * 1000)
        assert len(client.receive()) == 1000
        client.send([request] * 1001)
        assert client.receive()["error"]["code"] == -32005
        client.send(b"[" * 1_000_000 + b"\n")
        assert "64" in client.receive()["error"]["message"]
        for method, key, limit, others in [("routes.list", "limit", 100_000, {}),
                                           ("capture.start", "buffer_mb", 256, {"port": "in"})]:
            with pytest.raises(RpcError) as refusal:
                client.call(method, **{key: limit + 1}, **others)
            assert refusal.value.data["path"] == f"/params/{key}"
            client.call(method, **{key: limit}, **others)


def test_warnings_past_the_limit_are_counted(daemon):
    policies = {name: policy(999, via=None, color=n) for n, name in enumerate(names(1500), 1)}
    warnings = daemon(config()).call("config.patch", patch={"policies": policies})["warnings"]
    assert len(warnings) == 1001 and "more warnings were left out" in warnings[-1]


def test_a_stack_past_the_limit_is_a_named_drop(replay):
    document = config(labels={100: {"local": True}}, routes={"0.0.0.0/0": swap()})
    result = replay(document, [frame(udp(), [100] * depth) for depth in (200, 201, 2000)])
    assert (len(result.out), result.drops) == (1, {"stack_too_deep": 2})
