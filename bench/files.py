"""trodden beside the tools that read a file for each question: jq and xmllint."""

from __future__ import annotations

import json
import random
import subprocess
import tempfile
import time
from pathlib import Path

from bench import compare, report
from tests.e2e.daemon import BINARY, Daemon

WORDS = "oak ash larch birch stone moss fern brook ridge dale heath tarn crag fell".split()


def write_orders(path: Path, size: int) -> None:
    chance = random.Random(1)
    with open(path, "w") as out:
        for number in range(size):
            if out.tell() >= size:
                return
            lines = [
                {"sku": f"s{chance.randrange(50000)}", "price": chance.randrange(10000) / 100}
                for _ in range(chance.randint(1, 4))
            ]
            note = " ".join(chance.choices(WORDS, k=chance.randint(3, 20)))
            order = {"id": f"o{number}", "paid": number % 3 == 0, "note": note, "lines": lines}
            out.write(json.dumps(order) + "\n")


def node_rate(daemon: Daemon, data: Path) -> float:
    seconds = compare.timed_load(daemon, data)
    return float(daemon.client.call("GET", "")["nodes"]) / seconds


def load_of_keys(folder: Path, count: int) -> float:
    path = folder / "keys.json"
    path.write_text(json.dumps({f"key{number}": number for number in range(count)}))
    with Daemon() as daemon:
        return compare.timed_load(daemon, path)


def json_lines(xml: Path) -> None:
    """110 MB of made-up JSON Lines against the load of an XML file and against jq"""
    with Daemon() as daemon:
        xml_rate = node_rate(daemon, xml)
    with tempfile.TemporaryDirectory() as name, Daemon() as daemon:
        orders = Path(name, "orders.jsonl")
        write_orders(orders, 110_000_000)
        rate = node_rate(daemon, orders)
        request = {"query": "$[?@.id == 'o5'].note", "language": "jsonpath"}
        daemon.client.call("POST", "query", request)
        daemon.client.tune()
        request["query"] = "$[?@.id == 'o123456'].note"
        ours = compare.best_of(
            daemon.client, daemon.client.message("POST", "query", request)
        ).seconds
        started = time.perf_counter()
        wanted = subprocess.check_output(["jq", "-r", 'select(.id == "o123456") | .note', orders])
        theirs = time.perf_counter() - started
        if daemon.client.texts(**request) != wanted.decode().splitlines():
            raise SystemExit("the answer differs from jq's")
        few, many = (load_of_keys(Path(name), count) for count in (100_000, 1_000_000))
    report.heading("figure", "ratio", "from")
    detail = f"{rate / 1e6:.1f} against {xml_rate / 1e6:.1f} million a second"
    report.ratio("nodes loaded, of the XML rate", rate / xml_rate, detail)
    detail = f"{report.duration(theirs)} against {report.duration(ours)}"
    report.ratio("a tuned filter, times as fast as jq", theirs / ours, detail)
    detail = f"{report.duration(many)} against {report.duration(few)}"
    report.ratio("a million distinct keys, of 100,000", many / few, detail)


def records(data: Path, names: str = "item,person") -> None:
    """the load of a file as records, against its load as one document"""

    def load(*options: str) -> tuple[float, int]:
        with Daemon() as daemon:
            seconds = compare.timed_load(daemon, *options, data)
            return seconds, daemon.client.call("GET", "")["documents"]

    ways: list[list[str]] = [[], ["--records", names], ["--records", names, "--key", "@id"]]
    turns = [[load(*way) for way in ways] for _ in range(5)]  # alternating, to share the noise
    (whole, _), *cut = (min(runs) for runs in zip(*turns))
    report.heading("figure", "ratio", "from")
    for figure, (seconds, count) in zip(["records", "records named by @id"], cut):
        detail = f"{count:,} in {report.duration(seconds)} against {report.duration(whole)}"
        report.ratio(f"{figure}, of the whole file's time", seconds / whole, detail)


def measure(*command: str | Path) -> tuple[float, float, str]:
    """The best seconds of three runs, with that run's peak memory and its output."""
    runs = []
    for _ in range(3):
        timed = ["/usr/bin/time", "-f", "%e %M", *command]
        done = subprocess.run(timed, capture_output=True, text=True, check=True)
        seconds, kibibytes = map(float, done.stderr.split()[-2:])
        runs.append((seconds, kibibytes * 1024, done.stdout))
    return min(runs)


def xmllint(data: Path, query: str = "//person[@id='person7']/name/text()") -> None:
    """`trodden query EXPR FILE` against `xmllint --xpath`"""
    ours = measure(BINARY, "query", query, data)
    theirs = measure("xmllint", "--xpath", query, data)
    if ours[2] != theirs[2]:
        raise SystemExit("the output differs from xmllint's")
    report.heading("figure", "ratio", "from")
    detail = f"{report.duration(ours[0])} against {report.duration(theirs[0])}"
    report.ratio("time, of xmllint's", ours[0] / theirs[0], detail)
    detail = f"{report.size(ours[1])} against {report.size(theirs[1])}"
    report.ratio("peak memory, of xmllint's", ours[1] / theirs[1], detail)
