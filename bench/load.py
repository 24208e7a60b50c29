"""The daemon under load: throughput, tail latency, ten times the data, and a soak."""

from __future__ import annotations

import itertools
import json
import random
import re
import statistics
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from bench import compare, report, workload
from tests.e2e.daemon import DEFAULT, Connection, Daemon

WRK_SECONDS = 5


def first_look_up(shapes: list[workload.Shape]) -> workload.Shape:
    return next(shape for shape in shapes if shape.kind == "value")


def wrk(daemon: Daemon, queries: list[str], connections: int) -> tuple[float, float]:
    """Requests a second, and the 99th percentile in seconds. With no queries, of /healthz."""
    bodies = ", ".join(f"[==[{json.dumps({'query': q, 'limit': 10})}]==]" for q in queries)
    script = daemon.folder / "wrk.lua"
    script.write_text(
        f"""local messages, turn = {{}}, 0
        function init()
          for i, body in ipairs({{{bodies}}}) do
            messages[i] = wrk.format("POST", "{DEFAULT}/query", nil, body)
          end
          messages[1] = messages[1] or wrk.format("GET", "/healthz")
        end
        function request() turn = turn % #messages + 1 return messages[turn] end
        function done(summary, latency)
          print("p99", latency:percentile(99), summary.errors.status)
        end"""
    )
    command = ["wrk", "-t1", f"-c{connections}", f"-d{WRK_SECONDS}", "-s", str(script), daemon.url]
    output = subprocess.check_output(command, text=True)
    [(rate, tail, errors)] = re.findall(r"Requests/sec:\s*(\S+).*p99\s(\d+)\s(\d+)", output, re.S)
    if int(errors):
        raise SystemExit(f"wrk met {errors} errors")
    return float(rate), int(tail) / 1e6


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Does the work again and again on another thread."""
    done = threading.Event()

    def repeat() -> None:
        while not done.is_set():
            work()

    with ThreadPoolExecutor() as pool:
        running = pool.submit(repeat)
        try:
            yield
        finally:
            done.set()
            running.result()


def throughput(data: Path, workload_file: Path) -> None:
    """tuned look-ups under wrk against /healthz, and their tail during a load and a tuning"""
    shapes = workload.read(workload_file)
    queries = first_look_up(shapes).for_timing
    other = "/v1/collections/other"
    with Daemon("tuning.window=100", "tuning.idle=0s") as daemon:
        daemon.run("load", data)
        workload.tune(daemon.client, [first_look_up(shapes)])
        time.sleep(compare.SETTLING_SECONDS)
        rates = [(wrk(daemon, [], 16)[0], wrk(daemon, queries, 16)[0]) for _ in range(3)]
        empty, looked_up = (statistics.median(pair[side] for pair in rates) for side in (0, 1))
        report.heading("figure", "ratio", "from")
        detail = f"{looked_up:,.0f} against {empty:,.0f} a second"
        report.ratio("look-ups, of the rate of /healthz", looked_up / empty, detail)
        halves = itertools.cycle([shapes[::2], shapes[1::2]])

        def retune() -> None:
            for shape in next(halves) * 8:
                request = {"query": f"false() and {shape.for_tuning[0]}"}
                daemon.client.call("POST", f"{other}/query", request)
            daemon.client.call("POST", f"{other}/tune")

        quiet = wrk(daemon, queries, 16)[1]
        for name, work in [
            ("load", lambda: daemon.run("load", "-c", "other", data)),
            ("tuning", retune),
        ]:
            with meanwhile(work):
                busy = wrk(daemon, queries, 16)[1]
            detail = f"{report.duration(busy)} against {report.duration(quiet)}"
            report.ratio(f"99th percentile during a {name}, of the quiet one", busy / quiet, detail)


def copies(data: Path, workload_file: Path, count: int = 10) -> None:
    """many copies of one file against one, with a cache of 64M"""
    shapes = workload.read(workload_file)
    look_up = first_look_up(shapes)
    figures = []
    for wanted in (1, count):
        with Daemon("storage.cache=64M") as daemon:
            load = sum(compare.timed_load(daemon, data, "--name", str(n)) for n in range(wanted))
            for shape in shapes:
                daemon.client.query(shape.for_timing[0], limit=10, record=False)
            time.sleep(compare.SETTLING_SECONDS)
            memory = daemon.memory()
            workload.tune(daemon.client, [look_up])
            timings = compare.time_queries(daemon.client, look_up.for_timing)
            figures.append((load, compare.time_of(timings, look_up)))
    report.heading("figure", "ratio", "from")
    source = count * data.stat().st_size
    report.ratio("untuned resident memory, of the source", memory / source, report.size(memory))
    for name, one, many in zip(("load", "tuned look-up"), *figures):
        detail = f"{report.duration(many)} against {report.duration(one)}"
        report.ratio(f"{name}, of one copy's", many / one, detail)


SOAK_DOCUMENTS = 40
SOAK_QUERIES = [
    ("//crate/item", "xpath"),
    ("//item[@kind = 'plain']", "xpath"),
    ("//crate[label]/item[weight]", "xpath"),
    ("//item[weight >= 0]", "xpath"),
    ("//item[contains(note, 'packed')]", "xpath"),
    ("//item[starts-with(note, 'pack')]/weight", "xpath"),
    ("//label/@of=>crate/item", "xpath"),
    ("label.@of.crate.item.note", "rpe"),
    ("^_*.item", "rpe"),
]


def items_of(version: int) -> int:
    """How many items the write of that version stores. Version 1 is the rule."""
    return 100 + version * 7919 % 900 if version > 1 else 0


def write_crate(client: Connection, version: int) -> None:
    item = f"<item kind='plain'><weight>{version}</weight><note>packed {version}</note></item>"
    crate = f"<crate name='{version}'><label of='{version}'/>{item * items_of(version)}</crate>"
    client.put(str(version % SOAK_DOCUMENTS), crate)
    time.sleep(0.01)


def check_one(client: Connection, chance: random.Random) -> None:
    shift = int(time.monotonic() / 5)
    query, language = SOAK_QUERIES[(shift + chance.randrange(3)) % len(SOAK_QUERIES)]
    answer = client.query(query, language=language, limit=3)
    version = answer["version"]
    if answer["count"] != sum(map(items_of, range(version - SOAK_DOCUMENTS + 1, version + 1))):
        raise SystemExit(f"{query} gave {answer['count']} at version {version}")


def soak(minutes: float = 10.0) -> None:
    """queries, writes and tunings together: every count is checked, and memory is watched"""
    settings = (
        "tuning.schedule=every 1s",
        "tuning.window=500",
        "tuning.idle=2s",
        "storage.cache=8M",
    )
    with Daemon(*settings) as daemon:
        daemon.client.call(
            "PUT", "", {"references": [{"from": "//label/@of", "to": "//crate/@name"}]}
        )
        writer, versions, chance = daemon.connect(), itertools.count(2), random.Random(1)
        report.heading("minutes", "queries", "writes", "tunings", "compactions", "median resident")
        counters = ("query_duration_seconds_count", "write_duration_seconds_count")
        with meanwhile(lambda: write_crate(writer, next(versions))):
            for fifth in range(1, 6):
                deadline, samples = time.monotonic() + minutes * 12, []
                while time.monotonic() < deadline:
                    for _ in range(200):
                        check_one(daemon.client, chance)
                    samples.append(daemon.memory())
                counts = map(daemon.metric, (*counters, "tunings_total", "compactions_total"))
                resident = report.size(statistics.median(samples))
                report.row(f"{fifth * minutes / 5:g}", *(f"{n:,.0f}" for n in counts), resident)
        daemon.run("check")
