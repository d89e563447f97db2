"""elsr-exporter, by hand and under a real Prometheus. All of it runs in a namespace of its own."""

import contextlib
import http.client
import json
import re
import shutil
import socket
import subprocess
import urllib.parse

import pytest

from harness.configs import config, swap
from harness.frames import frame, write_pcap
from harness.programs import PATIENCE_S, assert_no_sanitizer_report, program, run, wait_for

PORT = 9790
NAME = 'a "quoted" \\ name'


class Site:
    def __init__(self, ns, directory, cleanup):
        self.ns, self.directory, self.cleanup = ns, directory, cleanup

    def spawn(self, name, *command):
        log = self.directory / f"{name}.log"
        with open(log, "wb") as stream:
            process = subprocess.Popen([*self.ns.prefix, *map(str, command)], stdout=stream,
                                       stderr=stream, stdin=subprocess.DEVNULL)
        self.cleanup.callback(process.wait, PATIENCE_S)
        self.cleanup.callback(process.kill)
        return process, log

    def exporter(self, *args):
        process, log = self.spawn("exporter", program("elsr-exporter"), *args)

        def stop():
            process.terminate()
            assert process.wait(PATIENCE_S) == 0
            assert_no_sanitizer_report(log.read_text())

        self.cleanup.callback(stop)
        return wait_for(lambda: re.search(r"serving (\S+)", log.read_text()), "the exporter")[1]

    def request(self, path, method="GET", host="127.0.0.1", port=PORT, **headers):
        with self.ns.entered(), contextlib.closing(
                http.client.HTTPConnection(host, port, timeout=PATIENCE_S)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response.status, response.getheader("Content-Type"), response.read().decode()


@pytest.fixture
def site(network, tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Site(network.namespace(), tmp_path, cleanup)


@pytest.fixture
def router(daemon, tmp_path):
    """It has switched 25 frames."""
    document = config(mtu=1500, router={"name": NAME}, labels={100: swap(200)})
    capture = write_pcap(tmp_path / "in.pcap", [frame(stack=[100])] * 25)
    document["ports"]["in"]["device"] = f"net_pcap0,rx_pcap={capture}"
    started = daemon(document)
    wait_for(lambda: started.stats()["tx"] == 25, "the frames")
    return started


@pytest.mark.skipif(not shutil.which("prometheus"), reason="Prometheus is not installed")
def test_prometheus_scrapes_it_and_sees_the_daemon_stop(site, router):
    site.exporter("--socket", router.socket)
    (site.directory / "prometheus.yml").write_text(json.dumps({"scrape_configs": [{
        "job_name": "elsr", "scrape_interval": "1s",
        "static_configs": [{"targets": [f"127.0.0.1:{PORT}"]}]}]}))
    site.spawn("prometheus", "prometheus", "--config.file", site.directory / "prometheus.yml",
               "--storage.tsdb.path", site.directory / "data",
               "--web.listen-address", "127.0.0.1:9090")

    def ask(path, **query):
        with contextlib.suppress(ConnectionError):
            status, _, body = site.request(f"/api/v1/{path}?{urllib.parse.urlencode(query)}",
                                           port=9090)
            return json.loads(body)["data"] if status == 200 else None

    def values(expression):
        return [row["value"][1] for row in (ask("query", query=expression) or {}).get("result", [])]

    wait_for(lambda: values("up") == ["1"], "a scrape", PATIENCE_S)
    assert values('elsr_port_tx_packets_total{port="out"}') == ["25"]
    assert ask("query", query="elsr_router_info")["result"][0]["metric"]["name"] == NAME
    assert ask("metadata")["elsr_port_tx_packets"][0]["type"] == "counter"
    router.stop()
    wait_for(lambda: values("up") == ["0"], "a failed scrape", PATIENCE_S)


def test_each_client_gets_its_format_and_the_series_that_were_asked_for(site, router):
    site.exporter("--socket", router.socket, "--labels")
    status, kind, text = site.request("/metrics?x=1")
    assert (status, kind) == (200, "text/plain; version=0.0.4; charset=utf-8")
    assert "# TYPE elsr_port_tx_packets_total counter" in text and 'label="100"' in text
    _, kind, text = site.request("/metrics", Accept="application/openmetrics-text;version=1.0.0")
    assert kind.startswith("application/openmetrics-text") and text.endswith("# EOF\n")
    assert site.request("/metrics", "HEAD")[::2] == (200, "")
    assert [site.request(*each)[0] for each in [["/"], ["/other"], ["/metrics", "POST"]]] \
        == [200, 404, 405]


def test_an_idle_or_broken_client_holds_up_no_other(site, router):
    site.exporter("--socket", router.socket)
    with site.ns.entered(), socket.create_connection(("127.0.0.1", PORT)) as idle, \
            socket.create_connection(("127.0.0.1", PORT)) as broken:
        idle.sendall(b"GET /metrics HTTP/1.1\r\n")
        broken.sendall(b"not http\r\n\r\n")
        assert site.request("/metrics")[0] == 200


@pytest.mark.parametrize("args, url, reachable", [
    ([], "http://127.0.0.1:9790/metrics", False),
    (["--listen", "9790"], "http://127.0.0.1:9790/metrics", False),
    (["--listen", "192.0.2.1:9790"], "http://192.0.2.1:9790/metrics", True),
    (["--listen", ":9790"], None, True)])
def test_it_listens_on_loopback_unless_told(site, args, url, reachable):
    site.ns.ip("address", "add", "192.0.2.1/32", "dev", "lo")
    assert url in (site.exporter("--socket", site.directory / "none", *args), None)
    if reachable:
        assert site.request("/metrics", host="192.0.2.1")[0] == 503
    else:
        with pytest.raises(ConnectionRefusedError):
            site.request("/metrics", host="192.0.2.1")


def test_a_port_in_use_is_an_error(site):
    args = ["--socket", site.directory / "none"]
    site.exporter(*args)
    second = site.ns.run(program("elsr-exporter"), *args, check=False)
    assert second.returncode == 1 and "port 9790: Address already in use" in second.stderr


@pytest.mark.parametrize("address", ["localhost", "::1:80", "[::1]", "127.0.0.1:65536", "[:1"])
def test_a_bad_address_is_wrong_usage(address):
    assert "ADDRESS:PORT" in run("elsr-exporter", "--listen", address, "--help", status=2).stderr
