"""Draws latency falling as the daemon learns, and recovering when the workload shifts."""

from __future__ import annotations

import itertools
import math
import time
from datetime import datetime
from pathlib import Path

from bench import workload
from tests.e2e.daemon import Daemon

SECONDS_PER_PHASE = 8
SLOT = 0.2
WIDTH, HEIGHT, LEFT, TOP, BOTTOM = 760, 260, 64, 28, 226
DECADES = (1, 4)


def x_of(seconds: float) -> float:
    return round(LEFT + seconds / (2 * SECONDS_PER_PHASE) * (WIDTH - LEFT - 16), 1)


def y_of(micros: float) -> float:
    share = (math.log10(micros) - DECADES[0]) / (DECADES[1] - DECADES[0])
    return round(BOTTOM - share * (BOTTOM - TOP), 1)


def label(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{text}</text>'


def draw(slots: dict[int, list[float]], marks: list[tuple[float, str]]) -> str:
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" fill="#555"',
        ' font-family="sans-serif" font-size="13"><rect width="100%" height="100%" fill="#fff"/>',
    ]
    for micros, text in [(10, "10 µs"), (100, "100 µs"), (1000, "1 ms"), (10000, "10 ms")]:
        parts.append(f'<path d="M{LEFT} {y_of(micros)}H{WIDTH - 16}" stroke="#ddd"/>')
        parts.append(label(LEFT - 8, y_of(micros) + 4, text, "end"))
    for second in range(0, 2 * SECONDS_PER_PHASE, 2):
        parts.append(label(x_of(second), HEIGHT - 12, f"{second} s"))
    for seconds, text in marks:
        line = f"M{x_of(seconds)} {TOP}V{BOTTOM}"
        parts.append(f'<path d="{line}" stroke="#c48e3a" stroke-width="2" stroke-dasharray="4 3"/>')
        parts.append(label(x_of(seconds), TOP - 8, text))
    parts.append('<polyline fill="none" stroke="#2f6b4f" stroke-width="2.5" points="')
    parts += [
        f"{x_of((n + 0.5) * SLOT)},{y_of(workload.mean(times))}" for n, times in slots.items()
    ]
    return "\n".join([*parts, '"/></svg>\n'])


def chart(data: Path, workload_file: Path, svg: Path) -> None:
    """a chart of latency while every other shape with a predicate runs, and then the rest"""
    shapes = [shape for shape in workload.read(workload_file) if "[" in shape.text]
    slots: dict[int, list[float]] = {}
    with Daemon("tuning.schedule=every 5s") as daemon:
        daemon.run("load", data)
        daemon.restart()
        start = time.time()
        for phase in range(2):
            queries = [q for shape in shapes[phase::2] for q in (shape.for_timing * 3)[:3]]
            for query in itertools.cycle(queries):
                if (now := time.time() - start) > (phase + 1) * SECONDS_PER_PHASE:
                    break
                message = daemon.client.message("POST", "query", {"query": query, "limit": 10})
                slots.setdefault(int(now / SLOT), []).append(daemon.client.timed(message)[0] * 1e6)
        tunings = daemon.client.call("GET", "tunings")["tunings"]
    times = [datetime.fromisoformat(t["at"]).timestamp() - start for t in tunings]
    marks = [(seconds, "tuned") for seconds in times]
    svg.write_text(draw(slots, [*marks, (SECONDS_PER_PHASE, "workload shifts")]))
