"""A cluster with all its nodes on this machine, beside a single daemon."""

from __future__ import annotations

import json
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from bench import analytics, compare, report, workload
from tests.e2e.cluster import Cluster, Postgres
from tests.e2e.daemon import Connection, Daemon, wait_for

XMARK_RECORDS = "item,person,open_auction,closed_auction,category"


@contextmanager
def three_nodes(layout: dict[str, int], *settings: str) -> Iterator[tuple[Postgres, Cluster]]:
    with Postgres() as postgres, Cluster(postgres.address(), 3, *settings) as cluster:
        cluster.nodes[0].client.call("PUT", "", layout)
        if layout:
            cluster.settle(layout["shards"], layout["replicas"])
        yield postgres, cluster


def catch_up(cluster: Cluster) -> None:
    for node in cluster.nodes:
        wait_for(lambda: node.client.send("GET", "documents?limit=0").status == 200, 600)


def processor_time(pids: Sequence[int]) -> float:
    """Seconds that all the threads of the processes have run."""
    threads = [path for pid in pids for path in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def memory(data: Path, count: int = 10, shards: int = 12) -> None:
    """copies of XMark as records on three nodes, with one replica: memory and disk"""

    def load(daemon: Daemon) -> float:
        options = ["--records", XMARK_RECORDS]
        return sum(
            compare.timed_load(daemon, *options, "--name", str(n), data) for n in range(count)
        )

    def at_rest(daemons: Sequence[Daemon]) -> list[int]:
        daemons[0].client.query("count(//keyword[. = 'x'])", record=False)
        time.sleep(3 * compare.SETTLING_SECONDS)
        return [daemon.memory() for daemon in daemons]

    settings = ["storage.cache=64M", "limits.client_time=1h"]
    with Daemon(*settings) as single:
        alone = load(single)
        whole = at_rest([single])[0]
        counts = single.client.call("GET", "")
    layout = {"shards": shards, "replicas": 1}
    with three_nodes(layout, *settings) as (postgres, cluster):
        together = load(cluster.nodes[0])
        if cluster.nodes[1].client.call("GET", "")["nodes"] != counts["nodes"]:
            raise SystemExit("the cluster has other nodes than the single daemon")
        largest = max(at_rest(cluster.nodes))
        stored = int(postgres.sql("SELECT pg_database_size(current_database())"))
        disk = sum(node.disk() for node in cluster.nodes)
    source = count * data.stat().st_size
    report.heading(f"{counts['documents']:,} records, {counts['nodes']:,} nodes", "ratio", "from")
    detail = f"{report.size(largest)} against {report.size(whole)}"
    report.ratio("the largest node's memory, of a single daemon's", largest / whole, detail)
    analytics.compare_ratio("the load, of a single daemon's", together, alone)
    report.ratio("the database, of the source", stored / source, report.size(stored))
    report.ratio("the nodes' stores together, of the source", disk / source, report.size(disk))


def split_lines(data: Path, folder: Path, parts: int) -> None:
    lines = data.read_bytes().splitlines(keepends=True)
    size = -(-len(lines) // parts)
    for part in range(parts):
        first, end = part * size, (part + 1) * size
        (folder / f"{part:03}.jsonl").write_bytes(b"".join(lines[first:end]))


class Work(NamedTuple):
    processor: float
    wall: float
    answer: bytes


def work_for(daemons: Sequence[Daemon], query: str) -> Work:
    """Of one query to the first of the daemons, as a mean over a fifth of a second."""
    client, pids = daemons[0].client, [daemon.process.pid for daemon in daemons]
    request = {"query": query, "language": "xquery", "format": "jsonl", "limit": -1}
    message = client.message("POST", "query", {**request, "record": False})
    runs = 0
    before, started = processor_time(pids), time.perf_counter()
    while runs < 3 or time.perf_counter() < started + 0.2:
        client.socket.sendall(message)
        answer = client.receive()
        runs += 1
    elapsed = time.perf_counter() - started
    return Work((processor_time(pids) - before) / runs, elapsed / runs, answer.body)


def compare_work(sides: Sequence[Sequence[Daemon]], case: analytics.Case) -> list[Work]:
    """For each side, the median of five turns. The sides alternate, to share the noise."""
    turns = [[work_for(side, analytics.spell(case, "xquery")) for side in sides] for _ in range(5)]
    if len({work.answer for turn in turns for work in turn}) > 1:
        raise SystemExit(f"the answers to {case['name']} differ: {turns[0][-1].answer[:200]!r}")
    return [sorted(works)[len(works) // 2] for works in zip(*turns)]


def report_work(cases: list[analytics.Case], works: list[list[Work]]) -> None:
    report.heading("query", "a single daemon", "three nodes", "ratio")
    for case, (one, three) in zip(cases, works):
        times = (report.duration(one.processor), report.duration(three.processor))
        report.row(case["name"], *times, f"{three.processor / one.processor:.2f}")
    sides = list(zip(*works))[::-1]
    report.heading("figure, of a single daemon's", "ratio", "from")
    totals = [sum(work.processor for work in side) for side in sides]
    analytics.compare_ratio("processor time of the workload", *totals)
    means = [workload.mean(work.processor for work in side) for side in sides]
    analytics.compare_ratio("the same, as a mean of the queries", *means)
    walls = [sum(work.wall for work in side) for side in sides]
    analytics.compare_ratio("wall time of the workload", *walls)


def sharded(data: Path, workload_file: Path, parts: int = 48, shards: int = 3) -> None:
    """JSON Lines in parts, and a workload in XQuery: the processor time of three shards"""
    cases = analytics.read_cases(workload_file)
    layout = {"shards": shards, "replicas": 1}
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon() as single,
        three_nodes(layout) as (_, cluster),
    ):
        split_lines(data, Path(folder), parts)
        sides = [[single], cluster.nodes]
        for side in sides:
            side[0].run("load", folder)
            analytics.tune(side[0].client, cases)
        report_work(cases, [compare_work(sides, case) for case in cases])


def median_times(askers: Sequence[tuple[Connection, dict[str, Any]]]) -> list[float]:
    """They take turns, so that a slow spell of the machine falls on all."""
    times: list[list[float]] = [[] for _ in askers]
    for turn in range(20):
        for own, (client, fields) in zip(times, askers):
            for number in range(200):
                query = f"//person[@id = 'person{turn * 200 + number}']/name"
                own.append(
                    client.timed(client.message("POST", "query", {"query": query, **fields}))[0]
                )
    return [statistics.median(own) for own in times]


def small_writes(client: Connection) -> float:
    message = client.message("PUT", "/v1/collections/small/documents/a", f"<a>{'x' * 1000}</a>")
    return statistics.median(client.timed(message)[0] for _ in range(300))


def replicas(data: Path) -> None:
    """XMark in three replicas: its load, a tuned look-up, and a small write"""
    with Daemon() as single, three_nodes({}) as (_, cluster):
        node = cluster.nodes[0]
        loads: list[tuple[float, float]] = []
        for _ in range(3):
            for daemon in (single, node):
                daemon.client.send("DELETE", "")
            time.sleep(compare.SETTLING_SECONDS)
            alone = compare.timed_load(single, data)
            time.sleep(compare.SETTLING_SECONDS)
            started = time.perf_counter()
            node.run("load", data)
            catch_up(cluster)
            loads.append((time.perf_counter() - started, alone))
        for daemon in (single, node):
            for number in range(5):
                daemon.client.query(f"//person[@id = 'person{number}']/name")
            daemon.client.tune()
        time.sleep(2 * compare.SETTLING_SECONDS)
        alone, local, strong = median_times(
            [(single.client, {}), (node.client, {"consistency": "local"}), (node.client, {})]
        )
        writes = small_writes(node.client), small_writes(single.client)
    report.heading("figure, of a single daemon's time", "ratio", "from")
    best = min(load[0] for load in loads), min(load[1] for load in loads)
    analytics.compare_ratio("a load, until all three replicas have it", *best)
    analytics.compare_ratio("a tuned look-up, `local`", local, alone)
    analytics.compare_ratio("a tuned look-up, `strong`", strong, alone)
    analytics.compare_ratio("a write of 1 KB", *writes)


def look_ups(client: Connection, count: int) -> list[list[str]]:
    """For each of the commonest paths that have values, a search for each of its samples."""
    paths = [path for path in client.call("GET", "paths")["paths"] if len(path["samples"]) == 3]
    paths = [path for path in paths if all(len(s) < 40 and "'" not in s for s in path["samples"])]
    paths.sort(key=lambda path: -int(path["count"]))
    return [[f"{path['path']}[. = '{s}']" for s in path["samples"]] for path in paths[:count]]


def tune_in_turn(daemons: Sequence[Daemon], shapes: list[list[str]]) -> None:
    """On two literals of each shape, which each node is asked."""
    for daemon in daemons:
        for shape in shapes:
            for query in shape[:2]:
                daemon.client.query(query, limit=10)
    for daemon in daemons:
        daemon.client.tune()
    time.sleep(compare.SETTLING_SECONDS)


def ask_in_turn(daemons: Sequence[Daemon], shapes: list[list[str]], read: str) -> list[float]:
    """The time of each shape's third literal, as a mean of the nodes."""
    times = []
    for shape in shapes:
        request = {"query": shape[2], "limit": 10, "record": False, "consistency": read}
        message = Connection.message("POST", "query", json.dumps(request))
        medians = [statistics.median(d.client.timed(message)[0] for _ in range(9)) for d in daemons]
        times.append(statistics.mean(medians))
    return times


def routing(data: Path, count: int = 3, shapes: int = 36) -> None:
    """three replicas of some copies, each with a third of the budget that look-ups want"""

    def load(daemon: Daemon) -> None:
        for number in range(count):
            daemon.run("load", "--name", str(number), data)

    with Daemon() as single:
        load(single)
        queries = look_ups(single.client, shapes)
        tune_in_turn([single], queries)
        wanted = single.client.call("GET", "indexes")["bytes"]
    times: dict[str, list[list[float]]] = {"strong": [], "local": []}
    for choice in ("off", "auto"):
        settings = [f"tuning.memory={wanted // 3}", f"cluster.routing={choice}"]
        with three_nodes({}, *settings) as (_, cluster):
            load(cluster.nodes[0])
            catch_up(cluster)
            time.sleep(compare.SETTLING_SECONDS)
            tune_in_turn(cluster.nodes, queries)
            for read, runs in times.items():
                runs.append(ask_in_turn(cluster.nodes, queries, read))
    report.heading(f"{len(queries)} shapes that want {report.size(wanted)}", "ratio", "from")
    for read, (off, on) in times.items():
        analytics.compare_ratio(f"`{read}`, times as fast with routing", sum(off), sum(on))
        analytics.compare_ratio("the same, as a mean of the shapes", *map(workload.mean, (off, on)))
