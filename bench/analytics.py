"""Aggregates, groups, sorts and joins: trodden's XQuery beside DuckDB, BaseX and Saxon-HE."""

from __future__ import annotations

import base64
import json
import math
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from bench import compare, report
from bench.workload import mean
from tests.e2e.daemon import BINARY, Connection, Daemon

RUNS = 7
EXPORTED = {"id": "id", "type": "type", "login": "actor/login", "stars": "repo/stars"}
Case = dict[str, Any]


def read_cases(workload: Path) -> list[Case]:
    return [json.loads(line) for line in workload.read_text().splitlines() if line.strip()]


def spell(case: Case, language: str, literal: int = -1) -> str:
    """The last literal is the one that is timed, and the others are for tuning."""
    text: str = case[language]
    return text.replace("{}", case["literals"][literal]) if "literals" in case else text


def best_answer(client: Connection, **request: Any) -> tuple[float, bytes]:
    """The least time of a whole answer over HTTP, and that answer."""
    message = client.message("POST", "query", {"limit": -1, "record": False, **request})
    times: list[float] = []
    while len(times) < (RUNS if sum(times) < 1 else 2):
        started = time.perf_counter()
        client.socket.sendall(message)
        response = client.receive()
        times.append(time.perf_counter() - started)
        if response.status != 200:
            raise SystemExit(f"{request}: {response.body[:300]!r}")
    return min(times), response.body


def tune(client: Connection, cases: list[Case]) -> None:
    for case in cases:
        for literal in range(len(case.get("literals", "12")) - 1):
            client.query(spell(case, "xquery", literal), language="xquery")
    client.tune()
    time.sleep(compare.SETTLING_SECONDS)


def time_all(client: Connection, cases: list[Case], output: str) -> list[tuple[float, bytes]]:
    return [
        best_answer(client, query=spell(case, "xquery"), language="xquery", format=output)
        for case in cases
    ]


def duckdb(database: Path | str, script: str) -> str:
    if not shutil.which("duckdb"):
        raise SystemExit("duckdb is not on the path; conda-forge has it as duckdb-cli")
    return subprocess.run(
        ["duckdb", "-json", database], input=script, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def ask_duckdb(database: Path, sql: str) -> tuple[float, list[list[Any]]]:
    """Its timer counts milliseconds, so each run is timed by its profiler instead."""
    rows = [list(row.values()) for row in json.loads(duckdb(database, sql + ";") or "[]")]
    with tempfile.TemporaryDirectory() as folder:
        script = "pragma enable_profiling = 'json';\n" + "".join(
            f"pragma profiling_output = '{folder}/{run}.json';\n{sql};\n" for run in range(RUNS)
        )
        duckdb(database, script + "pragma disable_profiling;")
        return min(json.loads(path.read_text())["latency"] for path in Path(folder).iterdir()), rows


def agree(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, list):
        return len(ours) == len(theirs) and all(map(agree, ours, theirs))
    return bool(ours == theirs) if isinstance(ours, str) else math.isclose(ours, float(theirs))


def rows_of(answer: bytes) -> list[list[Any]]:
    rows = map(json.loads, answer.splitlines())
    return [row if isinstance(row, list) else [row["value"]] for row in rows]


def least_time(work: Callable[[], object], runs: int = 3) -> float:
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def compare_ratio(what: str, ours: float, theirs: float) -> None:
    report.ratio(what, ours / theirs, f"{report.duration(ours)} against {report.duration(theirs)}")


def time_export(client: Connection, database: Path) -> tuple[float, float]:
    request: Case = {"query": "/json/item", "columns": EXPORTED, "format": "csv"}
    client.send("POST", "query", {**request, "limit": -1})
    client.tune()
    ours, table = best_answer(client, **request)
    out = database.with_name("out.csv")
    names = ", ".join(f"{path.replace('/', '.')} as {name}" for name, path in EXPORTED.items())
    theirs = least_time(lambda: duckdb(database, f"copy (select {names} from e) to '{out}';"))
    if table.splitlines() != out.read_bytes().splitlines():
        raise SystemExit("the export differs from DuckDB's")
    return ours, theirs


def time_loads(data: Path, database: Path, source: str) -> tuple[float, float]:
    """Ours and DuckDB's, each the best of five turns into an empty store."""
    ours, theirs = [], []
    for _ in range(5):
        database.unlink(missing_ok=True)
        theirs.append(least_time(lambda: duckdb(database, f"create table e as from {source};"), 1))
        with Daemon() as daemon:
            ours.append(compare.timed_load(daemon, data))
    return min(ours), min(theirs)


def columns(data: Path, workload_file: Path) -> None:
    """JSON Lines and a workload in XQuery and SQL, beside DuckDB on a table `e` of its own"""
    cases = read_cases(workload_file)
    source = f"read_json('{data}', timestampformat = 'none', dateformat = 'none')"
    with tempfile.TemporaryDirectory() as folder, Daemon() as daemon:
        database = Path(folder, "e.duckdb")
        load, their_load = time_loads(data, database, source)
        daemon.run("load", data)
        time.sleep(compare.SETTLING_SECONDS)
        untuned = time_all(daemon.client, cases, "jsonl")
        tune(daemon.client, cases)
        tuned = time_all(daemon.client, cases, "jsonl")
        theirs = [ask_duckdb(database, spell(case, "sql")) for case in cases]
        export = time_export(daemon.client, database)
    report.heading("query", "untuned", "tuned", "DuckDB")
    for case, before, after, peer in zip(cases, untuned, tuned, theirs):
        if before[1] != after[1] or not agree(rows_of(after[1]), peer[1]):
            raise SystemExit(
                f"the answers to {case['name']} disagree: {after[1][:200]!r}, {peer[1][:3]}"
            )
        report.row(case["name"], *(report.duration(run[0]) for run in (before, after, peer)))
    report.heading("figure, of DuckDB's time", "ratio", "from")
    for name, runs in [("tuned", tuned), ("untuned", untuned)]:
        compare_ratio(name, mean(run[0] for run in runs), mean(run[0] for run in theirs))
    worst = max(range(len(cases)), key=lambda at: tuned[at][0] / theirs[at][0])
    compare_ratio(f"worst tuned query ({cases[worst]['name']})", tuned[worst][0], theirs[worst][0])
    compare_ratio("load", load, their_load)
    compare_ratio("export of four columns", *export)
    question = [str(BINARY), "query", spell(cases[0], "xquery"), str(data)]
    compare_ratio(
        "a question to the file",
        least_time(lambda: subprocess.run(question, stdout=subprocess.PIPE, check=True)),
        least_time(
            lambda: duckdb(":memory:", f"with e as (from {source}) {spell(cases[0], 'sql')};")
        ),
    )


def analytics(data: Path, workload_file: Path) -> None:
    """XQuery on any file or folder: by plain evaluation, untuned and tuned"""
    cases = read_cases(workload_file)
    with Daemon() as daemon:
        daemon.run("load", data)
        client = daemon.client
        request = {"language": "xquery", "format": "jsonl", "using": "scan"}
        plain = [best_answer(client, query=spell(case, "xquery"), **request) for case in cases]
        untuned = time_all(client, cases, "jsonl")
        tune(client, cases)
        tuned = time_all(client, cases, "jsonl")
    report.heading("query", "plain", "untuned", "tuned")
    for case, *runs in zip(cases, plain, untuned, tuned):
        if not runs[0][1] or any(run[1] != runs[0][1] for run in runs):
            raise SystemExit(f"the answers to {case['name']} are empty or disagree")
        report.row(case["name"], *(report.duration(run[0]) for run in runs))
    report.heading("figure", "ratio", "from")
    for name, runs in [("plain evaluation", plain), ("untuned", untuned)]:
        slow, fast = mean(run[0] for run in runs), mean(run[0] for run in tuned)
        compare_ratio(f"tuned, times as fast as {name}", slow, fast)


def ask_java(peer: str, jar: str, data: Path, cases: list[Case]) -> list[tuple[float, bytes]]:
    """They get the data without its DTD, by which they would drop some of its whitespace."""
    with tempfile.TemporaryDirectory() as home:
        plain = Path(home, "data.xml")
        plain.write_bytes(re.sub(rb"<!DOCTYPE[^>\[]*>", b"", data.read_bytes(), count=1))
        command: list[str | Path] = ["java", f"-Dorg.basex.path={home}/", "-Dwhole=true"]
        command += ["-cp", f"/usr/share/java/{jar}", compare.PEERS / peer, plain]
        queries = "\n".join(re.sub(r"\s", " ", spell(case, "xquery")) for case in cases)
        lines = subprocess.run(
            command, input=queries, stdout=subprocess.PIPE, text=True, check=True
        ).stdout.splitlines()
    return [(float(line.split()[0]), base64.b64decode(line.split(" ")[1])) for line in lines[1:]]


def canonical(answer: bytes) -> str:
    return ElementTree.canonicalize(f"<answer>{answer.decode()}</answer>")


def time_tuned(files: list[Path], cases: list[Case]) -> list[list[tuple[float, bytes]]]:
    """For each file, the best of three turns. The files alternate, to share the noise."""
    with ExitStack() as stack:
        daemons = [stack.enter_context(Daemon()) for _ in files]
        for daemon, data in zip(daemons, files):
            daemon.run("load", data)
            tune(daemon.client, cases)
        turns = [[time_all(one.client, cases, "serialized") for one in daemons] for _ in range(3)]
    return [[min(runs) for runs in zip(*of_file)] for of_file in zip(*turns)]


def xquery(data: Path, larger: Path, workload_file: Path) -> None:
    """XQuery that builds XML, tuned, beside BaseX and Saxon-HE, and on a larger file of its kind"""
    cases = read_cases(workload_file)
    ours, scaled = time_tuned([data, larger], cases)
    basex = ask_java("Basex.java", "basex.jar", data, cases)
    saxon = ask_java("Saxon.java", "Saxon-HE.jar", data, cases)
    report.heading("query", "tuned", "BaseX", "Saxon-HE", "larger file")
    for case, *runs in zip(cases, ours, basex, saxon, scaled):
        if canonical(runs[0][1]) != canonical(runs[1][1]):
            raise SystemExit(f"the answer to {case['name']} differs from BaseX's")
        report.row(case["name"], *(report.duration(run[0]) for run in runs))
    report.heading("figure", "ratio", "from")
    for name, peer in [("BaseX", basex), ("Saxon-HE", saxon)]:
        compare_ratio(
            f"times as fast as {name}", mean(run[0] for run in peer), mean(run[0] for run in ours)
        )
    for what, slow, fast in [
        ("of BaseX's time", ours, basex),
        ("on the larger file", scaled, ours),
    ]:
        worst = max(range(len(cases)), key=lambda at: slow[at][0] / fast[at][0])
        compare_ratio(
            f"worst query, {what} ({cases[worst]['name']})", slow[worst][0], fast[worst][0]
        )
