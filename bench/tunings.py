"""What a tuning costs, and what each access path is worth."""

from __future__ import annotations

import json
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from bench import compare, papers, report, workload
from tests.e2e.daemon import Daemon

TURNS = 9  # XMark has ten categories at its smallest scale
FEW_PATHS = [
    "//closed_auction/buyer/@person=>person/name",
    "//watch/@open_auction=>open_auction/itemref/@item=>item/name",
    "//open_auction/bidder/increase",
]


def bytes_written(daemon: Daemon) -> int:
    """To any file or socket; the store's log is nearly all of it."""
    lines = Path(f"/proc/{daemon.process.pid}/io").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("wchar"))


def median_round(daemon: Daemon, change: Callable[[int], object]) -> tuple[float, float]:
    """The seconds and the bytes of a round that follows the change."""
    costs = []
    for turn in range(TURNS):
        change(turn)
        time.sleep(0.25)  # the query log is written by then
        before = bytes_written(daemon)
        record = daemon.client.tune()
        assert record["changes"], "the round had nothing to do"
        costs.append((record["took_us"] / 1e6, bytes_written(daemon) - before))
    return statistics.median(c[0] for c in costs), statistics.median(c[1] for c in costs)


def costs_of_rounds(data: Path) -> dict[str, tuple[float, float]]:
    with Daemon() as daemon:
        daemon.run("load", data)
        client = daemon.client
        client.put("notes", "<notes>" + "".join(f"<n{n}/>" for n in range(TURNS)) + "</notes>")

        def link(turn: int, target: str) -> None:
            client.call(
                "POST", "links", {"from": f"/notes/n{turn}", "to": f"({target})[{turn + 1}]"}
            )

        for turn in range(TURNS):
            link(turn, "//category")
        for query in FEW_PATHS:
            client.query(query, limit=10)
        client.tune()
        time.sleep(compare.SETTLING_SECONDS)
        return {
            "one new path in the tree": median_round(
                daemon, lambda turn: client.query(f"/notes/n{turn}")
            ),
            "one new path across a reference": median_round(
                daemon, lambda turn: client.query(f"/notes/n{turn}=>category/description")
            ),
            "one new link": median_round(daemon, lambda turn: link(turn, "//person")),
        }


def memory_of_few_paths(data: Path) -> None:
    with Daemon() as daemon:
        daemon.run("load", data)
        workload.tune(daemon.client, [workload.Shape("", query, []) for query in FEW_PATHS])
        held = {
            kind: daemon.client.indexes(kind)[0]["bytes"] for kind in ("apex", "dk", "partition")
        }
    learned = held["apex"] + held["dk"]
    detail = f"{report.size(learned)} against {report.size(held['partition'])}"
    report.ratio(
        "APEX and D(k) for three paths, of the partition index", learned / held["partition"], detail
    )


def peak_of_substring_build(data: Path) -> None:
    with Daemon("storage.cache=16M") as daemon:
        daemon.run("load", data)
        daemon.restart()
        daemon.client.query("//item[contains(description, 'gold')]", limit=0)
        before = daemon.memory()
        Path(f"/proc/{daemon.process.pid}/clear_refs").write_text("5")  # resets the peak
        daemon.client.tune()
        peak, kept = daemon.memory("VmHWM") - before, daemon.client.indexes("value")[0]["bytes"]
    detail = f"{report.size(peak)} against {report.size(kept)}"
    report.ratio("the peak of building a substring index, of its size", peak / kept, detail)


def rounds(small: Path, large: Path) -> None:
    """a round for a small change beside little and much XMark, and the memory that tunings take"""
    report.heading("figure", "ratio", "from")
    little, much = costs_of_rounds(small), costs_of_rounds(large)
    for name, (seconds, written) in much.items():
        detail = f"{report.duration(seconds)} against {report.duration(little[name][0])}"
        report.ratio(
            f"{name}: time beside the large, of the small", seconds / little[name][0], detail
        )
        detail = f"{written:,.0f} against {little[name][1]:,.0f}"
        report.ratio(f"{name}: bytes written, likewise", written / little[name][1], detail)
    memory_of_few_paths(large)
    peak_of_substring_build(large)


def ablation(data: Path, workload_file: Path) -> None:
    """how much slower a tuned workload is without each access path"""
    shapes = workload.read(workload_file)
    requests = [{"query": s.for_timing[0], "language": s.language, "limit": 10} for s in shapes]
    with Daemon() as daemon:
        daemon.run("load", data)
        workload.tune(daemon.client, shapes)
        daemon.stop()
        lines = subprocess.check_output(
            [papers.program("ablation"), daemon.data],
            input="".join(json.dumps(request) + "\n" for request in requests),
            text=True,
        )
    times = [json.loads(line) for line in lines.splitlines()]
    kinds = [kind for kind, value in times[0].items() if isinstance(value, dict)]
    losses = {
        k: [t[k]["without"] / t["all"] for t in times] for k in kinds if "without" in times[0][k]
    }
    losses["all that is learned"] = [t["untuned"] / t["all"] for t in times]
    losses["the partition index too"] = [t["scan"]["only"] / t["all"] for t in times]
    report.heading("without", "times as slow", "for the query that loses most")
    for name, ratios in losses.items():
        report.ratio(name, workload.mean(ratios), f"{max(ratios):,.1f}")
    report.heading("query", "µs", "the best access path to insist on", "µs")
    for request, took in zip(requests, times):
        _, best = min((took[kind]["only"], kind) for kind in kinds)
        report.row(f"`{request['query']}`", f"{took['all']:.1f}", best, f"{took[best]['only']:.1f}")
