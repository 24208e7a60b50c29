"""What writes cost: beside much data, in number, and after much replacing."""

from __future__ import annotations

import statistics
import tempfile
import time
from pathlib import Path

from bench import compare, report, workload
from tests.e2e.daemon import Daemon


def small_document(number: int, turn: int = 0) -> str:
    person = f"<person id='new{number}'><name>Name {number} {turn}</name><phone>1</phone></person>"
    return f"<site><people>{person}</people></site>"


def small_write(data: Path, shapes: list[workload.Shape]) -> float:
    with Daemon() as daemon:
        daemon.run("load", data)
        workload.tune(daemon.client, shapes)
        time.sleep(compare.SETTLING_SECONDS)
        times = []
        for number in range(300):
            started = time.perf_counter()
            daemon.client.put(str(number % 100), small_document(number))
            daemon.client.send("GET", f"documents/{number % 100}")
            times.append(time.perf_counter() - started)
    return statistics.median(times)


def load_of_many(count: int) -> float:
    with tempfile.TemporaryDirectory() as folder, Daemon() as daemon:
        for number in range(count):
            Path(folder, f"{number}.xml").write_text(small_document(number))
        return compare.timed_load(daemon, folder)


def after_replacing(data: Path, shapes: list[workload.Shape]) -> list[tuple[int, int]]:
    """Memory and disk after a fresh load of 20 copies, and after replacing each ten times."""
    figures = []
    with Daemon() as daemon:
        for turns in (1, 10):
            for number in range(20 * turns):
                daemon.run("load", data, "--name", str(number % 20))
            workload.tune(daemon.client, shapes)
            time.sleep(2 * compare.SETTLING_SECONDS)
            figures.append((daemon.memory(), daemon.disk()))
    return figures


def costs(small: Path, large: Path, workload_file: Path) -> None:
    """a small write beside little and much tuned data, many documents, and replacing them all"""
    shapes = workload.read(workload_file)
    report.heading("figure", "ratio", "from")
    little, much = (small_write(data, shapes) for data in (small, large))
    detail = f"{report.duration(much)} against {report.duration(little)}"
    report.ratio(
        "a small write and read beside the large data, of the small", much / little, detail
    )
    few, many = map(load_of_many, (10000, 100000))
    detail = f"{report.duration(many)} against {report.duration(few)}"
    report.ratio("100,000 documents, of 10,000", many / few, detail)
    for name, fresh, worn in zip(("memory", "disk"), *after_replacing(small, shapes)):
        detail = f"{report.size(worn)} against {report.size(fresh)}"
        report.ratio(f"{name} after ten replacings, of a fresh load", worn / fresh, detail)
