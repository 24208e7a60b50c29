"""Everyday forms of predicates, words, and long texts."""

from __future__ import annotations

import sqlite3
import time
from pathlib import Path

from bench import analytics, compare, report, workload
from bench.workload import mean
from tests.e2e.daemon import Connection, Daemon

DESCRIPTIONS = "//item/description"
WORD_PAIRS = ["horse crown", "sword river", "stone candle", "gold silver"]
COPIES = 10


def time_inside(client: Connection, shapes: list[workload.Shape]) -> list[tuple[float, list[int]]]:
    timings = compare.time_queries(
        client, [query for shape in shapes for query in shape.for_timing]
    )
    return [
        (
            mean(timings[query].inside for query in shape.for_timing),
            [timings[query].count for query in shape.for_timing],
        )
        for shape in shapes
    ]


def idioms(data: Path, workload_file: Path, baseline: Path) -> None:
    """a workload, tuned, by took_us, against another build of trodden that is not tuned"""
    shapes = workload.read(workload_file)
    with Daemon(binary=baseline) as daemon:
        daemon.run("load", data)
        before = time_inside(daemon.client, shapes)
    with Daemon() as daemon:
        daemon.run("load", data)
        workload.tune(daemon.client, shapes)
        time.sleep(compare.SETTLING_SECONDS)
        after = time_inside(daemon.client, shapes)
    report.heading("query", "baseline", "tuned", "times as fast")
    gains = []
    for shape, old, new in zip(shapes, before, after):
        if old[1] != new[1]:
            raise SystemExit(f"the counts of {shape.text} disagree: {old[1]}, {new[1]}")
        gains.append(old[0] / new[0])
        report.row(
            f"`{shape.text}`", report.duration(old[0]), report.duration(new[0]), f"{gains[-1]:.0f}"
        )
    print(
        f"\nThe geometric mean is {mean(gains):.0f} times as fast, and the least {min(gains):.1f}."
    )


def time_sqlite(texts: list[str]) -> float:
    database = sqlite3.connect(":memory:")
    database.execute("create virtual table d using fts5(text)")
    database.executemany("insert into d values (?)", ((text,) for text in texts))
    database.execute("insert into d(d) values ('optimize')")
    sql = "select rowid, rank, snippet(d, 0, '[', ']', '', 24) from d(?) order by rank limit 10"
    return mean(
        analytics.least_time(lambda: database.execute(sql, [pair]).fetchall(), 50)
        for pair in WORD_PAIRS
    )


def best_ten(words: str) -> str:
    return f"trodden:search({DESCRIPTIONS}, '{words}')[position() <= 10] ! [?score, ?snippet]"


def words(data: Path) -> None:
    """XMark's descriptions: the ten best for two words beside FTS5, and the indexes' sizes"""
    with Daemon() as daemon:
        client = daemon.client
        daemon.run("load", data)
        texts = client.texts(DESCRIPTIONS, record=False)
        client.query(best_ten("king queen"), language="xquery")
        client.query("//item[contains(description, 'lead')]")
        client.tune()
        time.sleep(compare.SETTLING_SECONDS)
        ours = mean(
            compare.best_of(
                client,
                client.message("POST", "query", {"query": best_ten(pair), "language": "xquery"}),
            ).seconds
            for pair in WORD_PAIRS
        )
        trip = compare.best_of(client, client.message("GET", "/healthz")).seconds
        sizes = {kind: client.indexes(kind)[0]["bytes"] for kind in ("words", "value")}
    report.heading("figure", "ratio", "from")
    analytics.compare_ratio("the ten best, of FTS5's time", ours, time_sqlite(texts) + trip)
    covered = sum(len(text.encode()) for text in texts)
    for name, size in zip(["words index", "substring index"], sizes.values()):
        report.ratio(
            f"{name}, of its text", size / covered, f"{report.size(size)} of {report.size(covered)}"
        )


def small_cache(data: Path) -> None:
    """a sum and a substring search, tuned, on one and ten copies of XMark with a cache of 64 MB"""
    queries = ["sum(//closed_auction/price)", "//item[contains(description, 'gold')]"]
    content = data.read_bytes()
    with Daemon("storage.cache=64M") as daemon:
        daemon.run("load", data)
        for query in queries:
            daemon.client.query(query)
        daemon.client.tune()
        one = compare.time_queries(daemon.client, queries)
        for copy in range(1, COPIES):
            daemon.client.put(f"copy-{copy}.xml", content)
        time.sleep(compare.SETTLING_SECONDS)
        many = compare.time_queries(daemon.client, queries)
    report.heading("query, of one copy's time", "ratio", "from")
    for query in queries:
        analytics.compare_ratio(f"`{query}`", many[query].seconds, one[query].seconds)
