"""trodden beside BaseX and pugixml, on given data and a workload."""

from __future__ import annotations

import gzip
import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench import report, workload
from bench.workload import Shape, mean
from tests.e2e.daemon import Connection, Daemon

PEERS = Path(__file__).parent / "peers"
SETTLING_SECONDS = 2


@dataclass
class Timing:
    seconds: float
    count: int
    inside: float = 0  # by took_us


Timings = dict[str, Timing]


def run_peer(command: Sequence[str | Path], queries: dict[str, str]) -> tuple[float, Timings]:
    """`queries` gives the peer's spelling of each."""
    lines = subprocess.run(
        command, input="\n".join(queries.values()), stdout=subprocess.PIPE, text=True, check=True
    ).stdout.splitlines()
    pairs = (line.split() for line in lines[1:])
    return float(lines[0]), {q: Timing(float(s), int(n)) for q, (s, n) in zip(queries, pairs)}


def run_basex(data: Path, queries: list[str]) -> tuple[float, Timings]:
    with tempfile.TemporaryDirectory() as home:
        command: list[str | Path] = ["java", f"-Dorg.basex.path={home}/"]
        command += ["-cp", "/usr/share/java/basex.jar", PEERS / "Basex.java", data]
        return run_peer(command, {query: workload.with_id_calls(query) for query in queries})


def run_pugixml(data: Path, queries: list[str]) -> tuple[float, Timings]:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "peer"
        subprocess.run(
            ["g++", "-O2", "-o", program, PEERS / "pugixml.cpp", "-lpugixml"], check=True
        )
        in_trees = {query: query for query in queries if "=>" not in query}
        return run_peer([program, *workload.files_of(data)], in_trees)


def best_of(client: Connection, message: bytes) -> Timing:
    deadline = time.monotonic() + 0.05
    best = Timing(float("inf"), 0, float("inf"))
    runs = 0
    while runs < 5 or time.monotonic() < deadline:
        seconds, response = client.timed(message)
        answer = response.json
        inside = max(answer.get("took_us", 1), 1) / 1e6
        best = Timing(min(best.seconds, seconds), answer.get("count", 0), min(best.inside, inside))
        runs += 1
    return best


def time_queries(client: Connection, queries: list[str]) -> Timings:
    fields = {"limit": 10, "fields": ["text"], "record": False}
    return {
        query: best_of(client, client.message("POST", "query", {"query": query, **fields}))
        for query in queries
    }


def timed_load(daemon: Daemon, *arguments: str | Path) -> float:
    started = time.perf_counter()
    daemon.run("load", *arguments)
    return time.perf_counter() - started


def timed_restart(daemon: Daemon, query: str) -> float:
    daemon.stop()
    started = time.perf_counter()
    daemon.start()
    daemon.client.query(query, limit=10, record=False)
    return time.perf_counter() - started


def has_run(timings: Timings, shape: Shape) -> bool:
    return all(query in timings for query in shape.for_timing)


def time_of(timings: Timings, shape: Shape, extra: float = 0) -> float:
    return mean(timings[query].seconds + extra for query in shape.for_timing)


def report_queries(
    shapes: list[Shape], ours: list[Timings], peers: list[Timings], trip: float
) -> None:
    untuned, tuned = ours
    report.heading("query", "untuned", "tuned", "took", "BaseX", "pugixml")
    for shape in shapes:
        times = [time_of(untuned, shape), time_of(tuned, shape)]
        times.append(mean(tuned[query].inside for query in shape.for_timing))
        theirs = [time_of(peer, shape, trip) if has_run(peer, shape) else 0 for peer in peers]
        report.row(f"`{shape.text}`", *(report.duration(t) if t else "" for t in times + theirs))


def report_ratios(
    shapes: list[Shape], ours: list[Timings], peers: list[Timings], trip: float
) -> None:
    untuned, tuned = ours
    report.heading("figure", "ratio", "from")
    for label, mine, name, peer in [
        ("tuned", tuned, "BaseX", peers[0]),
        ("tuned", tuned, "pugixml", peers[1]),
        ("untuned", untuned, "BaseX", peers[0]),
    ]:
        shared = [shape for shape in shapes if has_run(peer, shape)]
        if shared:
            theirs = mean(time_of(peer, shape, trip) for shape in shared)
            own = mean(time_of(mine, shape) for shape in shared)
            detail = f"{report.duration(theirs)} against {report.duration(own)}"
            report.ratio(f"{label}, times as fast as {name}", theirs / own, detail)
    against_best = {
        query: timing.seconds / (min(peer[query].seconds for peer in peers if query in peer) + trip)
        for query, timing in tuned.items()
        if any(query in peer for peer in peers)
    }
    if against_best:
        worst = max(against_best, key=lambda query: against_best[query])
        report.ratio(
            "worst tuned query, of the faster peer's time", against_best[worst], f"`{worst}`"
        )
    before, after = (
        mean(mean(run[query].inside for query in shape.for_timing) for shape in shapes)
        for run in ours
    )
    detail = f"{report.duration(before)} against {report.duration(after)}"
    report.ratio("what tuning gains, by took_us", before / after, detail)


def leave_out_missed_ids(data: Path, ours: Timings, basex: Timings) -> None:
    """BaseX tells an ID by its attribute's name and not by the DTD. libxml2 is the judge."""
    doubted = [query for query in ours if "=>" in query and ours[query].count != basex[query].count]
    if not doubted:
        return
    for query, texts in workload.ask_libxml2(workload.files_of(data), doubted).items():
        if len(texts) == ours[query].count:
            found = basex.pop(query).count
            print(f"BaseX is left out for {query}: it finds {found}, not {len(texts)}")


def check_counts(runs: list[Timings]) -> None:
    for query, timing in runs[0].items():
        counts = [run[query].count for run in runs if query in run]
        if set(counts) != {timing.count}:
            raise SystemExit(f"the counts of {query} disagree: {counts}")


def peers(data: Path, workload_file: Path) -> None:
    """a file or folder and a workload, beside BaseX and pugixml; the default, on kanjidic-xml"""
    if data.suffix != ".gz":
        return compare(data, workload_file)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, data.stem)
        plain.write_bytes(gzip.decompress(data.read_bytes()))
        return compare(plain, workload_file)


def compare(data: Path, workload_file: Path) -> None:
    shapes = workload.read(workload_file)
    queries = [query for shape in shapes for query in shape.for_timing]
    source = sum(file.stat().st_size for file in workload.files_of(data))
    with Daemon() as daemon:
        load = timed_load(daemon, data)
        time.sleep(SETTLING_SECONDS)
        untuned = time_queries(daemon.client, queries)
        workload.tune(daemon.client, shapes)
        time.sleep(SETTLING_SECONDS)
        tuned = time_queries(daemon.client, queries)
        trip = best_of(daemon.client, daemon.client.message("GET", "/healthz")).seconds
        memory, disk = daemon.memory(), daemon.disk()
        restart = statistics.median(timed_restart(daemon, queries[-1]) for _ in range(3))
    basex_load, basex = run_basex(data, queries)
    pugixml = run_pugixml(data, queries)[1]
    leave_out_missed_ids(data, tuned, basex)
    check_counts([untuned, tuned, basex, pugixml])
    for write in (report_queries, report_ratios):
        write(shapes, [untuned, tuned], [basex, pugixml], trip)
    detail = f"{report.duration(basex_load)} against {report.duration(load)}"
    report.ratio("load, times as fast as BaseX", basex_load / load, detail)
    report.ratio(
        "restart to the first answer, of the load", restart / load, report.duration(restart)
    )
    report.ratio("disk, of the source", disk / source, report.size(disk))
    report.ratio("resident memory, of the source", memory / source, report.size(memory))
    print(f"\nThe empty round trip, added to each peer's time, is {report.duration(trip)}.")
